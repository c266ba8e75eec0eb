"""Tracks as lenses show them. A uniform grid over these has, everywhere, the detail that can be seen."""

import math
from collections import ChainMap
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gpuflow.compute.bending import Cuts, cuts_for, lens_rows
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for, work_queues
from gpuflow.model.arrays import Floats, Ints32
from gpuflow.model.lens import Lens
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks

POINTS_A_PART = 1 << 20
_NO_CUTS = Cuts(np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class Warped:
    original: Tracks
    lenses: tuple[Lens, ...]
    tracks: Tracks
    """Positions only, with more points where steps were cut. Without lenses, it is `original`."""
    unit: int = 1
    """So many of the original's steps make one of these, since lenses may reach past what int32 holds."""
    cuts: Cuts = _NO_CUTS

    def selection(self, selection: Selection) -> Selection:
        """The same stretches of the warped tracks."""
        if not self.lenses:
            return selection
        runs, moved = selection.runs, self.cuts.moved
        columns = [moved(runs[:, START]), moved(runs[:, STOP] - 1) + 1, runs[:, TRACK]]
        return Selection(self.tracks, np.column_stack(columns))

    def original_places(self, places: Floats) -> Floats:
        """A place is a point's index plus the share of the next step."""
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


def warped(tracks: Tracks, lenses: tuple[Lens, ...]) -> Warped:
    if not lenses:
        return Warped(tracks, lenses, tracks)
    reach = max(max(abs(lens.x), abs(lens.y)) + lens.radius for lens in lenses)
    unit = 1 << max(0, math.ceil(math.log2((reach + 1) / (2**31 - 1))))

    def warp_lines(lines: tuple[int, int]) -> tuple[Cuts, Ints32]:
        offsets = tracks.line_offsets[lines[0] : lines[1] + 1]
        x, y = (values[offsets[0] : offsets[-1]].astype(np.float64) for values in (tracks.x, tracks.y))
        cuts = cuts_for(x, y, offsets - offsets[0], lenses)
        shown = np.empty((2, len(x) + len(cuts.steps)), np.int32)
        _warp(cuts.applied(x), cuts.applied(y), lens_rows(lenses), unit, shown[0], shown[1])
        return Cuts(cuts.steps + offsets[0], cuts.shares), shown

    ranges = pairwise(even_cuts(tracks.line_offsets, tracks.points // POINTS_A_PART + 1))
    queues = work_queues(list(ranges), threads_for(tracks.points))
    done = in_threads(lambda queue: {lines: warp_lines(lines) for lines in queue}, queues)
    parts = [part for _, part in sorted(ChainMap(*done).items())]
    cuts = Cuts._make(map(np.concatenate, zip(*(part for part, _ in parts), strict=True)))
    x, y = np.concatenate([shown for _, shown in parts], axis=1)
    frame = replace(tracks.frame, step=tracks.frame.step * unit)
    shown_tracks = Tracks(
        x, y, cuts.moved(tracks.offsets), tracks.ids, frame, breaks=cuts.moved(tracks.breaks)
    )
    return Warped(tracks, lenses, shown_tracks, unit, cuts)
