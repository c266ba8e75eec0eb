"""Showing data whose y grows downward. Pictures always have y upward in steps, so its steps are mirrored."""

from dataclasses import replace

from gpuflow.model.tracks import Tracks


def mirrored(tracks: Tracks, wanted: bool) -> Tracks:
    """The same planar tracks, in a frame that is mirrored or not."""
    if tracks.frame.mirrored == wanted or tracks.crs is not None:
        return tracks
    return replace(tracks, y=-tracks.y, frame=replace(tracks.frame, mirrored=wanted))
