"""Statistics of the passes through each bundle: their speeds, columns, tracks and times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.threads import check_cancelled, in_threads, threads_for, work_queues
from gpuflow.compute.passes import lengths_and_seconds, list_passes, pass_batches, times_at
from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.summarize import Summary
from gpuflow.filters.moments import ByMoment
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.box import Box
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.grid import Grid
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.tracks import Tracks

Measure = Callable[[Tracks, Floats], Floats]
"""A function from the places of passes to [quantity, pass]."""


def speed_totals(summary: Summary, subset: Subset) -> Floats:
    """Returns for each bundle the distance of its passes, and their time."""
    return _totals(summary, subset, _lengths_and_times)


def column_totals(summary: Summary, subset: Subset, name: str) -> Floats:
    """Returns for each bundle the sum of a column at the middle of its passes, and how many have a value."""
    return _totals(summary, subset, partial(_known_values, name))


def label_totals(summary: Summary, subset: Subset, name: str, labels: Sequence[str]) -> Floats:
    """Returns for each bundle how many passes have each of `labels`, and then how many have any other."""
    return _totals(summary, subset, partial(_label_flags, name, labels))


def tracks_in_groups(summary: Summary, subset: Subset, group_of_bundle: Ints, groups: int) -> Ints:
    """Returns how many distinct tracks pass through each group of bundles. The group -1 is left out."""
    work = partial(
        _tracks_in_groups, summary.grid, summary.directed, summary.sums.keys, group_of_bundle, groups
    )
    return np.asarray(sum(subset.map(work)))


def _tracks_in_groups(
    grid: Grid, directed: bool, keys: Ints, group_of: Ints, groups: int, _: WarpedTracks, shown: Selection
) -> Ints:
    counts, open_pairs = np.zeros(groups, np.int64), np.empty(0, np.int64)
    for part in pass_batches(cull_to_box(shown, grid.reach)):
        check_cancelled()
        passes = list_passes(part, grid)
        group = group_of[np.searchsorted(keys, passes.bundle_keys(directed))]
        pairs = np.union1d(open_pairs, (part.runs[passes.runs, TRACK] * groups + group)[group >= 0])
        # Only the last track of a batch can go on in the next.
        closed, open_pairs = np.split(pairs, [np.searchsorted(pairs, part.runs[-1, TRACK] * groups)])
        counts += np.bincount(closed % groups, minlength=groups)
    return counts + np.bincount(open_pairs % groups, minlength=groups)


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
    """The tracks, times and mean speed of the passes through some bundles."""

    track_numbers: Ints
    times: Ints
    """The time at which each pass began, sorted. Those with no time are left out."""
    speed: float
    """The mean speed in metres or planar units a second, or NaN."""
    steps: Ints
    """The first and the last step of each pass, by the fix at which it starts."""

    def query(self, tracks: Tracks) -> ByMoment:
        """Returns the query for the trips that make these passes. `tracks` are those that were measured."""
        return ByMoment.at(tracks, self.steps)


def bundle_stats(summary: Summary, subset: Subset, bundles: Ints) -> BundleStats:
    """Returns the statistics of neighbouring bundles, from the fixes of `subset.shown`."""
    grid, tracks = summary.grid, subset.warped.original
    x = grid.x0 + summary.bundles["i0"][bundles] * grid.cell_width
    y = grid.y0 + summary.bundles["j0"][bundles] * grid.cell_height
    nearby = cull_to_box(subset.shown, Box.around(x, y).grown(2 * max(grid.cell_width, grid.cell_height)))
    passes = list_passes(nearby, grid)
    inside = np.isin(passes.bundle_keys(summary.directed), summary.sums.keys[bundles])
    track_numbers = np.unique(nearby.runs[passes.runs[inside], TRACK])
    places = subset.warped.original_places(passes.places[inside])
    # A pass may have a stop in its middle, so it may be the end of one trip and the start of the next.
    starts, ends = np.setdiff1d(places[:, 0], places[:, 1]), np.setdiff1d(places[:, 1], places[:, 0])
    steps = np.union1d(np.floor(starts), np.ceil(ends) - 1).astype(np.int64)
    if tracks.time is None:
        return BundleStats(track_numbers, np.empty(0, np.int64), np.nan, steps)
    length, seconds = _lengths_and_times(tracks, places).sum(axis=1).tolist()
    times = times_at(tracks, places[:, 0])
    speed = length / seconds if seconds else np.nan
    return BundleStats(track_numbers, np.sort(times[times != NO_TIME]), speed, steps)
