"""Data association: linking the bodies of each frame into paths."""
