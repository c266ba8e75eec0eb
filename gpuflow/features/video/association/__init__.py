"""From the bodies in each frame to paths."""
