"""Principal curves, and the fundamental diagrams that are made of them."""
