"""From frames to the bodies in each."""
