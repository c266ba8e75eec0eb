"""A video's scene and frames, under its tracks."""
