"""The sample of points from which lenses are placed, so that the cost does not grow with the data."""

import numpy as np

from gpuflow.model.arrays import Bools, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.tracks import Tracks

SAMPLE_POINTS = 32_768
STRAY_SHARE = 0.002
"""On each side of a box. It is well below the share of the smallest region."""
FEW_STRAYS = 2
STANDING_PLACE_M = 30.0
MOST_SHARE_OF_A_PLACE = 0.0005
FEW_POINTS_A_PLACE = 3
FEWEST_PLACES_ACROSS = 100


def sample_places(tracks: Tracks) -> Points:
    """One point from each of SAMPLE_POINTS equal runs, so that every long track has its true share."""
    if tracks.points <= SAMPLE_POINTS:
        return np.asarray(tracks.x + 1j * tracks.y)
    starts = np.arange(SAMPLE_POINTS + 1) * tracks.points // SAMPLE_POINTS
    taken = np.random.default_rng(0).integers(starts[:-1], starts[1:])
    return np.asarray(tracks.x[taken] + 1j * tracks.y[taken])


def box_without_strays(places: Points, margin: float) -> Box:
    """Strays are the few places that lie further from the bulk than `margin` times its size."""
    strays = max(int(len(places) * STRAY_SHARE), min(FEW_STRAYS, len(places) // 20))
    (x0, x1), (y0, y1) = (
        np.sort(axis)[[strays, -1 - strays]].tolist() for axis in (places.real, places.imag)
    )
    bulk = Box(x0, y0, x1, y1)
    kept = places[bulk.grown(margin * bulk.longer_side).holds(places.real, places.imag)]
    return Box.around(kept.real, kept.imag)


def without_standing(places: Points, view: Box, frame: Frame) -> Bools:
    """Keeps only a few of the points at any one place. A moored ship, or a phone left on a desk, would
    otherwise be the densest region of all, with nothing in it to see."""
    side = STANDING_PLACE_M / frame.step_length(view.centre[1])
    if frame.unit != "m" or view.longer_side < FEWEST_PLACES_ACROSS * side:
        side = 1.0
    column, row = (np.floor(axis / side).astype(np.int64) for axis in (places.real, places.imag))
    _, place, counts = np.unique((column << 32) + row, return_inverse=True, return_counts=True)
    most = max(len(places) * MOST_SHARE_OF_A_PLACE, FEW_POINTS_A_PLACE)
    return np.asarray(np.random.default_rng(0).random(len(places)) * counts[place] < most)
