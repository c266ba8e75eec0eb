"""The conversion of simulated fixes to Tracks, and the clock that the scenes share."""

from dataclasses import replace

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.tracks import Tracks

MIDNIGHT = np.datetime64("2024-05-14T00:00:00", "us")
"""The start of the simulated day, a Tuesday, in UTC."""
HOUR_S = 3600


def make_tracks(positions: Points, track: Ints, clock_s: Floats) -> Tracks:
    """Returns planar tracks in metres. The fixes come grouped and in order; `clock_s` is from midnight."""
    time = MIDNIGHT + np.rint(clock_s * 1e6).astype(np.int64).view("timedelta64[us]")
    tracks = Tracks.from_arrays(positions.real, positions.imag, track=track, time=time)
    return replace(tracks, frame=replace(tracks.frame, unit="m"))
