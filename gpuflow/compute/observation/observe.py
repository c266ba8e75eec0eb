"""The observed view of some tracks: the same fixes, placed and joined as they were seen to move."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from weakref import WeakKeyDictionary

import numpy as np

from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for, work_queues
from gpuflow.compute.observation.judge import Verdicts, judge_lines
from gpuflow.compute.observation.line import GAP, HELD, JUMP, STOP_END, STOP_START, WILD, Scale
from gpuflow.model.arrays import Ints
from gpuflow.model.assembly.breaks import break_lengths
from gpuflow.model.fixes import MICROS
from gpuflow.model.frame import Frame
from gpuflow.model.limits import APPLIED_LIMITS, NO_LIMITS, AppliedLimits, LeftOut
from gpuflow.model.tracks import Tracks

_POINTS_PER_BATCH = 1 << 18
_NONE = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Observation:
    """What the limits of some tracks make of them."""

    view: Tracks | None
    """The tracks as observed, or None if that is how they are. Its `breaks` include the gaps and jumps."""
    left_out: LeftOut
    gaps: Ints
    """The fix after each gap, whether `auto` found it or a limit."""
    jumps: Ints
    wild: Ints
    """The wild fixes."""
    stops: Ints
    """A row for each stop, with or without jitter: its first fix and its last."""


_observations: WeakKeyDictionary[Tracks, Observation] = WeakKeyDictionary()


def observed(tracks: Tracks) -> Tracks:
    """Returns the tracks with only their observed movement. Every fix keeps its number, time and columns.

    A wild fix lies between its neighbours, the fixes of a stop lie at its centre, and lines break at gaps
    and jumps. So whatever reads positions and lines needs no rules of its own.
    """
    view = observe(tracks).view if tracks.limits.holds_stops else None
    return tracks if view is None else view


def observe(tracks: Tracks) -> Observation:
    """Applies the limits of `tracks`. The result is kept for as long as they are."""
    if tracks not in _observations:
        _observations[tracks] = _observation(tracks)
    return _observations[tracks]


def with_stops_held(tracks: Tracks) -> Tracks:
    """Returns observed tracks with their stops held, even if the user's limits have kept the jitter."""
    if tracks.limits.holds_stops or isinstance(tracks.limits, AppliedLimits):
        return observed(tracks)
    return _observation(tracks, always_holds=True).view or tracks


def scale_of(frame: Frame, span: float) -> Scale:
    return Scale(frame.crs is not None, frame.resolution, span)


def _observation(tracks: Tracks, always_holds: bool = False) -> Observation:
    if (tracks.limits == NO_LIMITS and not always_holds) or tracks.time is None:
        return Observation(None, LeftOut(), _NONE, _NONE, _NONE, _NONE.reshape(0, 2))
    # Pages that are never written take no memory, so clean tracks cost none.
    out = Verdicts(np.zeros(tracks.points, np.uint8), *np.empty((2, tracks.points), np.int32))
    x, y, time = map(np.ascontiguousarray, (tracks.x, tracks.y, tracks.time))
    lines, fixes = tracks.line_offsets, (x, y, time)
    scale = scale_of(tracks.frame, tracks.span)
    judge = partial(judge_lines, fixes, limits=tracks.limits, scale=scale, out=out, always_holds=always_holds)
    batches = list(pairwise(even_cuts(lines, tracks.points // _POINTS_PER_BATCH + 1)))
    queues = work_queues(batches, threads_for(tracks.points))
    tallies = in_threads(lambda queue: [judge(lines[a:b], lines[a + 1 : b + 1]) for a, b in queue], queues)
    marked = np.flatnonzero((out.marks & (GAP | JUMP | WILD | STOP_START | STOP_END)).astype(bool))
    marks, kinds = out.marks[marked], (GAP, JUMP, WILD, STOP_START, STOP_END)
    gaps, jumps, wild, *ends = (marked[marks & kind != 0] for kind in kinds)
    beyond, given_gaps, given_jumps = _beyond_limits(tracks)
    left_out = LeftOut.total([beyond, *chain(*tallies)])
    x, y, view = tracks.x, tracks.y, None
    if left_out.wild_fixes or left_out.stops:
        x, y, is_as_read = out.x, out.y, out.marks & (WILD | HELD) == 0
        np.copyto(x, tracks.x, where=is_as_read)
        np.copyto(y, tracks.y, where=is_as_read)
    if len(gaps) or len(jumps) or x is not tracks.x:
        breaks = np.sort(np.concatenate([tracks.breaks, gaps, jumps]))
        view = replace(tracks, x=x, y=y, breaks=breaks, limits=APPLIED_LIMITS, limit_breaks=_NONE)
    gaps, jumps = np.union1d(gaps, given_gaps), np.union1d(jumps, given_jumps)
    return Observation(view, left_out, gaps, jumps, wild, np.column_stack(ends))


def _beyond_limits(tracks: Tracks) -> tuple[LeftOut, Ints, Ints]:
    """Returns the tally, the gaps and the jumps at which the user's own limits have broken the lines."""
    assert tracks.time is not None
    ends = tracks.limit_breaks
    units = np.rint(break_lengths(tracks, ends) / tracks.frame.resolution)
    is_gap = (tracks.time[ends] - tracks.time[ends - 1]) / MICROS > (tracks.limits.numbers[0] or np.inf)
    gaps, jumps, over_gaps, over_all = ends[is_gap], ends[~is_gap], int(units[is_gap].sum()), int(units.sum())
    return LeftOut(len(gaps), len(jumps), 0, 0, over_gaps, over_all - over_gaps, 0, 0, over_all), gaps, jumps
