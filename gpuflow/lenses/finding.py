"""Lenses in the user's own coordinates."""

import logging
from typing import NamedTuple

from gpuflow.lenses.placing import NO_LENSES, place_lenses
from gpuflow.lenses.radii import DEFAULT_FILL
from gpuflow.model.tracks import Tracks, require_tracks


class FoundLens(NamedTuple):
    x: float
    """The centre, in the input's coordinates."""
    y: float
    radius: float
    """In planar units, or in metres at the map's scale at the centre."""
    core_radius: float
    strength: float
    """The magnification at the centre."""
    points: int
    """In the lens's region. For a large input it is estimated from a sample."""


def find_lenses(tracks: Tracks, *, fill: float = DEFAULT_FILL) -> list[FoundLens]:
    """A fisheye lens for each dense region, up to 16, with the most points first. Even data gets none.

    fill:  the share of a lens's radius at which the core of its region is shown
    """
    require_tracks(tracks)
    found = []
    for lens in place_lenses(tracks, fill):
        x, y = map(float, tracks.frame.from_steps(lens.x, lens.y))
        step = tracks.frame.step_length(lens.y)
        found.append(FoundLens(x, y, lens.radius * step, lens.core_radius * step, lens.strength, lens.points))
    if not found:
        logging.getLogger("gpuflow").info(NO_LENSES)
    return found
