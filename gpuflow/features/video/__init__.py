"""Tracks from a fixed camera's video."""
