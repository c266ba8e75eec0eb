"""An hour of simulated people on a square: its plan, their errands, and the walking."""
