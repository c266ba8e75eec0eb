"""What the passes through a bundle have in common: their mean speed, a column's mean, their times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuflow.compute.blocks import around
from gpuflow.compute.cpu.threads import in_threads
from gpuflow.compute.passes import in_parts, lengths_and_seconds, list_passes, times_at
from gpuflow.compute.warping import Warped
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.box import Box
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.summary import Summary
from gpuflow.model.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Measured:
    """A summary with what it was made from."""

    summary: Summary
    warped: Warped
    selection: Selection
    """Of the warped tracks."""

    def mean_speeds(self) -> Floats:
        """For each bundle, the distance of its passes over their time. NaN where no time passes."""
        return self._ratios(lambda places: _timed(self.warped.original, places))

    def means(self, values: np.ndarray) -> Floats:
        """For each bundle, the mean over its passes of the value of the fix nearest to their middle."""

        def known_values(places: Floats) -> tuple[Floats, Floats]:
            found = values[_middle_points(places)].astype(np.float64)
            return np.where(np.isfinite(found), found, 0.0), np.isfinite(found).astype(np.float64)

        return self._ratios(known_values)

    def commonest(self, classes: np.ndarray, count: int) -> Floats:
        """`classes` has a number below `count` for each fix."""

        def tally(rows: Ints, places: Floats) -> Floats:
            cells = rows * count + classes[_middle_points(places)]
            return np.bincount(cells, minlength=len(self.summary) * count).astype(np.float64)

        return np.asarray(self._total(tally).reshape(-1, count).argmax(axis=1), np.float64)

    def _ratios(self, measure: Callable[[Floats], tuple[Floats, Floats]]) -> Floats:
        def sums(rows: Ints, places: Floats) -> Floats:
            return np.array([np.bincount(rows, each, len(self.summary)) for each in measure(places)])

        above, below = self._total(sums)
        return np.asarray(np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0))

    def _total(self, add_up: Callable[[Ints, Floats], Floats]) -> Floats:
        """`add_up` is given the bundles and places of some of the passes."""
        summary = self.summary

        def of_part(part: Selection) -> Floats:
            passes = list_passes(part, summary.grid)
            rows = np.searchsorted(summary.sums.keys, passes.bundle_keys(summary.directed))
            return add_up(rows, self.warped.original_places(passes.places))

        parts = list(in_parts(self.selection)) or [self.selection]
        return np.asarray(sum(sum(in_threads(of_part, parts[at : at + 8])) for at in range(0, len(parts), 8)))


@dataclass(frozen=True, eq=False)
class BundleFacts:
    track_numbers: Ints
    times: Ints
    """When each pass began, sorted. Those with no time are left out."""
    speed: float
    """Metres or planar units a second, or NaN."""


def facts_of(measured: Measured, bundle: int) -> BundleFacts:
    summary, tracks = measured.summary, measured.warped.original
    grid = summary.grid
    x = grid.x0 + int(summary.bundles["i0"][bundle]) * grid.cell_width
    y = grid.y0 + int(summary.bundles["j0"][bundle]) * grid.cell_height
    nearby = around(measured.selection, Box(x, y, x, y).grown(2 * max(grid.cell_width, grid.cell_height)))
    passes = list_passes(nearby, grid)
    inside = passes.bundle_keys(summary.directed) == summary.sums.keys[bundle]
    track_numbers = np.unique(nearby.runs[passes.runs[inside], TRACK])
    if tracks.time is None:
        return BundleFacts(track_numbers, np.empty(0, np.int64), np.nan)
    places = measured.warped.original_places(passes.places[inside])
    length, seconds = (float(each.sum()) for each in _timed(tracks, places))
    times = times_at(tracks, places[:, 0])
    return BundleFacts(
        track_numbers, np.sort(times[times != NO_TIME]), length / seconds if seconds else np.nan
    )


def _timed(tracks: Tracks, places: Floats) -> tuple[Floats, Floats]:
    """Lengths and seconds, with zeros for the passes in which no time is known to pass."""
    lengths, seconds = lengths_and_seconds(tracks, places)
    return np.where(seconds > 0, lengths, 0.0), np.where(seconds > 0, seconds, 0.0)


def _middle_points(places: Floats) -> Ints:
    return np.asarray(np.rint((places[:, 0] + places[:, 1]) / 2), np.int64)
