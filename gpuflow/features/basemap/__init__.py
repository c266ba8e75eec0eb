"""Backgrounds under the tracks: pictures, outlines and map tiles."""
