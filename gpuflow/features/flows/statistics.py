"""Statistics of the passes through each bundle: their mean speed, a column's mean, their times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.compute.passes import lengths_and_seconds, list_passes, pass_batches, times_at
from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Floats, Ints, ratio
from gpuflow.model.box import Box
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.grid import Grid
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.tracks import Tracks

Measure = Callable[[Tracks, Floats], Floats]
"""A function from the places of passes to [quantity, pass]."""


def mean_speeds(summary: Summary, subset: Subset) -> Floats:
    """Returns for each bundle the distance of its passes over their time, or NaN where no time passes."""
    return ratio(*_totals(summary, subset, _lengths_and_times))


def column_means(summary: Summary, subset: Subset, name: str) -> Floats:
    """Returns for each bundle the mean of a column over its passes, at the fix nearest to their middle."""
    return ratio(*_totals(summary, subset, partial(_known_values, name)))


def commonest_labels(summary: Summary, subset: Subset, name: str, labels: Sequence[str]) -> Ints:
    """Returns for each bundle the index in `labels` that most passes have. `len(labels)` means any other."""
    return np.asarray(_totals(summary, subset, partial(_label_flags, name, labels)).argmax(axis=0))


def _lengths_and_times(tracks: Tracks, places: Floats) -> Floats:
    """Returns lengths and seconds, with zeros for the passes in which no time is known to pass."""
    lengths, seconds = lengths_and_seconds(tracks, places)
    return np.where(seconds > 0, [lengths, seconds], 0.0)


def _known_values(name: str, tracks: Tracks, places: Floats) -> Floats:
    found = tracks.columns[name].values[_middle_points(places)].astype(np.float64)
    return np.array([np.where(np.isfinite(found), found, 0.0), np.isfinite(found)])


def _label_flags(name: str, labels: Sequence[str], tracks: Tracks, places: Floats) -> Floats:
    column = tracks.columns[name]
    assert column.labels is not None
    found, texts = column.values[_middle_points(places)], column.labels.astype(str)
    matches = [np.isin(found, np.flatnonzero(texts == label)) for label in labels]
    return np.array([*matches, ~np.any(matches, axis=0) if labels else np.ones(len(found))], np.float64)


def _middle_points(places: Floats) -> Ints:
    return np.asarray(np.rint((places[:, 0] + places[:, 1]) / 2), np.int64)


def _totals(summary: Summary, subset: Subset, measure: Measure) -> Floats:
    """Returns the sums of `measure` over the passes, as [quantity, bundle]."""
    work = partial(_totals_of, summary.grid, summary.directed, summary.sums.keys, measure)
    return np.asarray(sum(subset.map(work)))


def _totals_of(
    grid: Grid, directed: bool, keys: Ints, measure: Measure, warped: WarpedTracks, shown: Selection
) -> Floats:
    def of_part(part: Selection) -> Floats:
        passes = list_passes(part, grid)
        rows = np.searchsorted(keys, passes.bundle_keys(directed))
        quantities = measure(warped.original, warped.original_places(passes.places))
        return np.array([np.bincount(rows, each, len(keys)) for each in quantities], np.float64)

    nearby = cull_to_box(shown, grid.reach)
    queues = work_queues(list(pass_batches(nearby)) or [nearby], threads_for(nearby.points))
    return np.asarray(sum(in_threads(lambda parts: sum(map(of_part, parts)), queues)))


@dataclass(frozen=True, eq=False)
class BundleStats:
    """The tracks, times and mean speed of the passes through one bundle."""

    track_numbers: Ints
    times: Ints
    """The time at which each pass began, sorted. Those with no time are left out."""
    speed: float
    """The mean speed in metres or planar units a second, or NaN."""


def bundle_stats(summary: Summary, subset: Subset, bundle: int) -> BundleStats:
    """Returns the statistics of one bundle, from the fixes of `subset.shown`."""
    grid, tracks = summary.grid, subset.warped.original
    x = grid.x0 + int(summary.bundles["i0"][bundle]) * grid.cell_width
    y = grid.y0 + int(summary.bundles["j0"][bundle]) * grid.cell_height
    nearby = cull_to_box(subset.shown, Box(x, y, x, y).grown(2 * max(grid.cell_width, grid.cell_height)))
    passes = list_passes(nearby, grid)
    inside = passes.bundle_keys(summary.directed) == summary.sums.keys[bundle]
    track_numbers = np.unique(nearby.runs[passes.runs[inside], TRACK])
    if tracks.time is None:
        return BundleStats(track_numbers, np.empty(0, np.int64), np.nan)
    places = subset.warped.original_places(passes.places[inside])
    length, seconds = _lengths_and_times(tracks, places).sum(axis=1).tolist()
    times = times_at(tracks, places[:, 0])
    speed = length / seconds if seconds else np.nan
    return BundleStats(track_numbers, np.sort(times[times != NO_TIME]), speed)
