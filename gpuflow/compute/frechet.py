"""A test of which tracks have a part that is like a sketched line, by the Fréchet distance.

The sketch and the track are each walked forward, on a leash (Alt and Godau, 1995). The walk may start
and stop anywhere on the track, but must cover the whole sketch.
"""

import math

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.spatial import tracks_near
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection

UNREACHED = 2.0
"""The value that stands for the share of a segment that cannot be reached."""


@inlined
def _first_within(to_x: float, to_y: float, dx: float, dy: float, leash: float, least: float) -> float:
    """Returns the first share, from `least` on, of the vector (dx, dy) that is near (to_x, to_y)."""
    squared, excess = dx * dx + dy * dy, to_x * to_x + to_y * to_y - leash * leash
    if squared == 0:
        return 0.0 if excess <= 0 and least <= 1 else UNREACHED
    middle = (to_x * dx + to_y * dy) / squared
    spread = middle * middle - excess / squared
    if spread < 0:
        return UNREACHED
    share = max(middle - math.sqrt(spread), least)
    return share if share <= min(middle + math.sqrt(spread), 1.0) else UNREACHED


@kernel
def _mark_similar(
    x: Ints32, y: Ints32, runs: Ints, sketch: Floats, leash: float, reached: Floats, similar: Bools
) -> None:
    """Marks similar tracks. `reached` has each sketch segment's least share that can pair with the fix."""
    for run in range(len(runs)):
        for segment in range(len(reached)):
            reached[segment] = UNREACHED
        for point in range(runs[run, 0], runs[run, 1]):
            if similar[runs[run, 2]]:
                break
            after = min(point + 1, runs[run, 1] - 1)
            dx, dy = float(x[after] - x[point]), float(y[after] - y[point])
            # The least share of this step that can be paired with the segment's start.
            below = _first_within(sketch[0, 0] - x[point], sketch[0, 1] - y[point], dx, dy, leash, 0.0)
            for segment in range(len(reached)):
                left = reached[segment]
                if left == UNREACHED and below == UNREACHED:
                    continue
                x0, y0 = sketch[segment, 0], sketch[segment, 1]
                x1, y1 = sketch[segment + 1, 0], sketch[segment + 1, 1]
                least = left if below == UNREACHED else 0.0
                reached[segment] = _first_within(x[after] - x0, y[after] - y0, x1 - x0, y1 - y0, leash, least)
                least = below if left == UNREACHED else 0.0
                below = _first_within(x1 - x[point], y1 - y[point], dx, dy, leash, least)
            similar[runs[run, 2]] = below != UNREACHED


def tracks_like(selection: Selection, sketch: Points, leash: float) -> Bools:
    """Returns for each track whether a part of it is within the Fréchet distance `leash` of `sketch`."""
    tracks = selection.tracks
    for end in (sketch[0], sketch[-1]):
        selection = selection.of_tracks(tracks_near(selection, end, leash))
    runs = cull_to_box(selection, Box.around(sketch.real, sketch.imag).grown(leash)).runs
    similar, corners = np.zeros(selection.group_count, np.bool_), np.column_stack([sketch.real, sketch.imag])
    _mark_similar(tracks.x, tracks.y, runs, corners, float(leash), np.empty(len(sketch) - 1), similar)
    return similar
