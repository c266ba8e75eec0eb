"""Fisheye lenses that place themselves. The warp itself is in model/lens.py."""
