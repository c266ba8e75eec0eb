"""Detection: finding the bodies in each frame."""
