"""Tracks as lenses show them. A uniform grid over these has, everywhere, the detail that can be seen.

Straight steps are first cut where lenses bend them, so that the pieces can be warped by their ends.
"""

import math
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for, work_queues
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.lens import Lens
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks

MAX_TURN = 0.05
"""The most radians that a piece turns about a lens's centre. It then errs by about radius / 3,000."""
LINEAR_SHARE = 0.5
"""Within this share of radius / strength from the centre, the warp is close to a plain magnification."""
RIM_OVERSHOOT = 1e-6
MAX_CUTS = 30_000_000
POINTS_PER_BATCH = 1 << 20


class Cuts(NamedTuple):
    """The points that are inserted into steps where lenses bend them."""

    steps: Ints
    """The point that starts the step, for each cut, in order."""
    shares: Floats
    """The share of its step at which each cut lies."""

    def applied(self, values: NDArray[Any]) -> NDArray[Any]:
        """Returns `values`, one for each point, with interpolated ones inserted for the cuts."""
        shares = self.shares.reshape(-1, *[1] * (values.ndim - 1))
        between = values[self.steps] * (1 - shares) + values[self.steps + 1] * shares
        return np.insert(values, self.steps + 1, between, axis=0)

    def moved(self, points: Ints) -> Ints:
        """Returns the indices that these points have once the cuts are inserted."""
        return points + np.searchsorted(self.steps, points)


_NO_CUTS = Cuts(np.empty(0, np.int64), np.empty(0))


def _lens_array(lenses: Sequence[Lens]) -> Floats:
    return np.array([lens[:4] for lens in lenses], np.float64).reshape(-1, 4)


@inlined
def _max_piece_length(x: float, y: float, east: float, north: float, lenses: Floats) -> float:
    """Returns how far a piece may run from (x, y) this way. Pieces end on the rims, where lines kink."""
    length = math.inf
    for lens in range(len(lenses)):
        dx, dy, radius = x - lenses[lens, 0], y - lenses[lens, 1], lenses[lens, 2]
        squared, ahead = dx * dx + dy * dy, -(dx * east + dy * north)
        half_chord_squared = radius * radius - squared + ahead * ahead
        if squared < radius * radius:
            inside = MAX_TURN * max(math.sqrt(squared), LINEAR_SHARE * radius / lenses[lens, 3])
            length = min(length, inside, ahead + math.sqrt(half_chord_squared) + RIM_OVERSHOOT * radius)
        elif ahead > 0 and half_chord_squared > 0:
            length = min(length, ahead - math.sqrt(half_chord_squared) + RIM_OVERSHOOT * radius)
    return length


@kernel
def _find_cuts(
    x: NDArray[Any], y: NDArray[Any], offsets: Ints, lenses: Floats, steps: Ints, shares: Floats
) -> int:
    """Writes the cuts that fit into `steps` and `shares`, and returns the count of all."""
    count = 0
    for line in range(len(offsets) - 1):
        for point in range(offsets[line], offsets[line + 1] - 1):
            from_x, from_y = np.float64(x[point]), np.float64(y[point])
            dx, dy = x[point + 1] - from_x, y[point + 1] - from_y
            length = math.sqrt(dx * dx + dy * dy)
            if length == 0:
                continue
            east, north = dx / length, dy / length
            travelled = _max_piece_length(from_x, from_y, east, north, lenses)
            while travelled < length:
                if count < len(steps):
                    steps[count], shares[count] = point, travelled / length
                count += 1
                at_x, at_y = from_x + travelled * east, from_y + travelled * north
                travelled += max(_max_piece_length(at_x, at_y, east, north, lenses), 1.0)
    return count


def lens_cuts(x: NDArray[Any], y: NDArray[Any], offsets: Ints, lenses: Sequence[Lens]) -> Cuts:
    """Returns the cuts of polylines, where line k has the points from offsets[k] up to offsets[k + 1]."""

    def find(steps: Ints, shares: Floats) -> int:
        count = _find_cuts(x, y, offsets, _lens_array(lenses), steps, shares)
        if count > max(len(steps), MAX_CUTS):
            raise GpuflowError(
                f"The lenses bend the tracks in more than {MAX_CUTS:,} places at once, which is the limit. "
                "Weaken them, or break long steps with --max-gap."
            )
        return count

    return Cuts(*collect_rows(find, int(offsets[-1] - offsets[0]) + 4096, np.int64, np.float64))


@dataclass(frozen=True, eq=False)
class WarpedTracks:
    """Tracks as lenses show them, and the way back to the original ones."""

    original: Tracks
    lenses: tuple[Lens, ...]
    tracks: Tracks
    """The warped positions alone, with more points where steps were cut. Without lenses, it is `original`."""
    unit: int = 1
    """The original's fixed-point units in one of these, since lenses may reach past what int32 holds."""
    cuts: Cuts = _NO_CUTS

    def selection(self, selection: Selection) -> Selection:
        """Returns the same stretches of the warped tracks."""
        if not self.lenses:
            return selection
        runs, moved = selection.runs, self.cuts.moved
        columns = [moved(runs[:, START]), moved(runs[:, STOP] - 1) + 1, runs[:, TRACK]]
        return Selection(self.tracks, np.column_stack(columns))

    def original_places(self, places: Floats) -> Floats:
        """Maps places, each a point's index plus the share of the next step, back to the original tracks."""
        steps, shares = self.cuts
        if not len(steps):
            return places
        cut_points = steps + 1 + np.arange(len(steps))

        def of_points(points: Floats) -> Floats:
            before = np.searchsorted(cut_points, points)
            cut = np.minimum(before, len(steps) - 1)
            return np.where(cut_points[cut] == points, steps[cut] + shares[cut], points - before)

        start, end = of_points(np.floor(places)), of_points(np.ceil(places))
        return start + (end - start) * (places % 1)


@kernel
def _warp(x: Floats, y: Floats, lenses: Floats, unit: int, out_x: Ints32, out_y: Ints32) -> None:
    for point in range(len(x)):
        at_x, at_y = x[point], y[point]
        for lens in range(len(lenses)):
            dx, dy, radius = at_x - lenses[lens, 0], at_y - lenses[lens, 1], lenses[lens, 2]
            if 0 < dx * dx + dy * dy < radius * radius:
                share = min(math.sqrt(dx * dx + dy * dy) / radius, 1.0)
                gain = (1 - (1 - share) ** lenses[lens, 3]) / share
                at_x, at_y = lenses[lens, 0] + dx * gain, lenses[lens, 1] + dy * gain
        out_x[point], out_y[point] = np.rint(at_x / unit), np.rint(at_y / unit)


def warp_tracks(tracks: Tracks, lenses: tuple[Lens, ...]) -> WarpedTracks:
    if not lenses:
        return WarpedTracks(tracks, lenses, tracks)
    reach = max(max(abs(lens.x), abs(lens.y)) + lens.radius for lens in lenses)
    unit = 1 << max(0, math.ceil(math.log2((reach + 1) / (2**31 - 1))))

    def warp_lines(lines: tuple[int, int]) -> tuple[Cuts, Ints32]:
        offsets = tracks.line_offsets[lines[0] : lines[1] + 1]
        x, y = (values[offsets[0] : offsets[-1]].astype(np.float64) for values in (tracks.x, tracks.y))
        cuts = lens_cuts(x, y, offsets - offsets[0], lenses)
        shown = np.empty((2, len(x) + len(cuts.steps)), np.int32)
        _warp(cuts.applied(x), cuts.applied(y), _lens_array(lenses), unit, shown[0], shown[1])
        return Cuts(cuts.steps + offsets[0], cuts.shares), shown

    ranges = pairwise(even_cuts(tracks.line_offsets, tracks.points // POINTS_PER_BATCH + 1))
    queues = work_queues(list(ranges), threads_for(tracks.points))
    done = in_threads(lambda queue: {lines: warp_lines(lines) for lines in queue}, queues)
    parts = [part for _, part in sorted(ChainMap(*done).items())]
    cuts = Cuts._make(map(np.concatenate, zip(*(part for part, _ in parts), strict=True)))
    x, y = np.concatenate([shown for _, shown in parts], axis=1)
    frame = replace(tracks.frame, resolution=tracks.frame.resolution * unit)
    offsets, breaks = cuts.moved(tracks.offsets), cuts.moved(tracks.breaks)
    return WarpedTracks(tracks, lenses, Tracks(x, y, offsets, tracks.ids, frame, breaks=breaks), unit, cuts)
