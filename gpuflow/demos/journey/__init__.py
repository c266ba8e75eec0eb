"""Years of one simulated person's trips, in two cities and between them."""
