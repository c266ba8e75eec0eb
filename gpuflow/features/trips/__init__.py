"""Stops, the trips between them, and the origin-destination matrix of those trips."""
