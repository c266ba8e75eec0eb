"""The drawing of town names, each on the side of its town where it hides the fewest fixes."""

from functools import cached_property

import numpy as np

from gpuflow.features.basemap.land.names import Name
from gpuflow.features.basemap.land.style import mixed
from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.model.lens import Lens, warp
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.scene import Scene

SIZE, MAJOR_SIZE, MAX_WIDTH, DOT_RADIUS, GAP = 13, 16, 190, 1.8, 4
OPACITY, MAJOR_OPACITY = 0.75, 0.95
SAMPLE_FIXES = 50_000
CLEARANCE = 5
"""Fixes this near to a name count as hidden, since flows have a width."""
_SIDES = ((0, 0), (0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))
"""Where a name may lie from its town, to the right and down, the best first. The first would hide a dot."""


class NamePlacer:
    """Places names for one zoom and one set of lenses. Panning does not change its choices."""

    def __init__(self, scene: Scene, lenses: tuple[Lens, ...], scale: float) -> None:
        """`scale` is the overlay units in a fixed-point unit."""
        # A feed's fixes differ from moment to moment, and so between the tiles of a wall.
        self._tracks = scene.tracks if scene.shows_tracks and scene.dataset.window is None else None
        self._lenses, self._scale = lenses, scale
        self._boxes: dict[Name, Box] = {}

    def box(self, name: Name, width: float, height: float) -> Box:
        """Returns the box of a name, in overlay units from its town."""
        if name not in self._boxes:
            x, y = width / 2, height / 2
            middles = [(right * (x + GAP), down * (y + GAP)) for right, down in _SIDES[name.has_dot :]]
            boxes = [Box(right - x, down - y, right + x, down + y) for right, down in middles]
            town, reach = complex(warp(name.place, self._lenses)) * self._scale, width + GAP + CLEARANCE
            first, stop = np.searchsorted(self._fixes, [town - reach, town + reach])
            near = self._fixes[first:stop] - town
            self._boxes[name] = min(
                boxes, key=lambda box: box.grown(CLEARANCE).holds(near.real, -near.imag).sum()
            )
        return self._boxes[name]

    @cached_property
    def _fixes(self) -> Points:
        """A sample of the fixes in overlay units, from left to right."""
        if self._tracks is None:
            return np.empty(0, np.complex128)
        taken = slice(None, None, 1 + self._tracks.points // SAMPLE_FIXES)
        fixes = warp(self._tracks.places(taken), self._lenses) * self._scale
        return np.asarray(fixes[np.argsort(fixes.real)])


def draw_names(pen: Pen, names: list[Name], placer: NamePlacer) -> int:
    """Draws the names that fit beside what the overlay has already, and returns how many did."""
    covered = len(pen.covered)
    for name in names:
        size, opacity = (MAJOR_SIZE, MAJOR_OPACITY) if name.is_major else (SIZE, OPACITY)
        text, (x, y) = pen.shortened(name.text, size, MAX_WIDTH), pen.place(name.place)
        left, top, right, bottom = placer.box(name, pen.measure(text, size), size)
        taken = Box.union_of([Box(x + left, y + top, x + right, y + bottom), Box(x, y, x, y)]).grown(GAP / 2)
        if pen.is_free(taken):
            colour = mixed(pen.theme.background, pen.theme.text, opacity)
            if name.has_dot:
                pen.disc(x, y, DOT_RADIUS + 1, 0.8, pen.theme.background)
                pen.disc(x, y, DOT_RADIUS, 1.0, colour)
            pen.haloed_text(round(x + left), round(y + top), text, size, colour)
            pen.covered.append(taken)
    return len(pen.covered) - covered
