"""An hour of simulated people on a square: its plan, their itineraries, and their walks."""
