"""A small stand-in for many tracks, from which a picture can be drafted at once."""

from dataclasses import dataclass

from gpuflow.model.arrays import Ints
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

FEWEST_TRACKS = 1000
"""Where tracks are so long that fewer would fit, fixes are skipped instead."""


@dataclass(frozen=True, eq=False)
class Sample:
    tracks: Tracks
    numbers: Ints
    """Of its tracks among all."""


def sample_of(tracks: Tracks, most_points: int) -> Sample:
    """The same every time."""
    wanted = max(most_points, tracks.points * FEWEST_TRACKS // len(tracks))
    chosen = Selection.whole(tracks).thinned(wanted)
    return Sample(chosen.copied(max(1, round(chosen.points / most_points))), chosen.track_numbers)
