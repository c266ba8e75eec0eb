"""The true paths of tracks through the rooms that are drawn as floor plans."""

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.fixes import MICROS
from gpuflow.model.runs import ranks_within
from gpuflow.model.tracks import Tracks
from gpuflow.topology.maps.graph import Graph
from gpuflow.topology.maps.layout import Layout
from gpuflow.topology.maps.pieces import Kind, Pieces
from gpuflow.topology.maps.tracing import seconds_from
from gpuflow.topology.stays import places_at

MOST_STEPS = 200_000
_FEWEST_TRACKS = 200


def sampled_stays(graph: Graph, tracks: int) -> Bools:
    """The stays whose paths are drawn: all those in opened rooms, or those of a random sample of tracks."""
    stays = graph.stays
    is_open = graph.is_open[stays.region]
    steps = np.bincount(stays.track[is_open], (stays.last - stays.first + 2)[is_open], tracks)
    order = np.random.default_rng(0).permutation(tracks)
    taken = np.cumsum(steps[order]) <= MOST_STEPS
    taken |= np.cumsum(steps[order] > 0) <= _FEWEST_TRACKS
    return is_open & np.isin(stays.track, order[taken])


def trace_paths(tracks: Tracks, graph: Graph, layout: Layout, rows: Ints, origin: int) -> Pieces:
    """From where each stay begins to where it ends. If there are still too many fixes, some are skipped."""
    stays = graph.stays.take(rows)
    stride = int((stays.last - stays.first).sum() // (2 * MOST_STEPS)) + 1
    before = np.floor(stays.first / stride)
    counts = np.maximum(np.ceil(stays.last / stride) - before, 1).astype(np.int64) + 1
    owner = np.repeat(np.arange(len(rows)), counts)
    along = ranks_within(counts)
    index = ((before[owner] + along) * stride).clip(stays.first[owner], stays.last[owner])
    places = layout.shown(graph, stays.region[owner], places_at(tracks, index))
    times = _seconds_at(tracks, index, stays.track[owner], origin)
    # A rest is one piece, however many fixes it has.
    is_inner = (along > 0) & (along < counts[owner] - 1)
    kept = ~(is_inner & (places == np.roll(places, 1)) & (places == np.roll(places, -1)))
    places, times, owner = places[kept], times[kept], owner[kept]
    step = np.flatnonzero(owner[1:] == owner[:-1])
    ends = np.column_stack([places[step], places[step + 1]])
    return Pieces.of(Kind.PATH, ends, layout.pitch, rows[owner[step]], (times[step], times[step + 1]))


def _seconds_at(tracks: Tracks, index: Floats, track: Ints, origin: int) -> Floats:
    if tracks.time is None:
        return np.asarray(index - tracks.offsets[track] - origin / MICROS)
    before, after = (
        seconds_from(origin, tracks.time[fix.astype(np.int64)]) for fix in (index, np.ceil(index))
    )
    return np.asarray(before + (after - before) * (index % 1))
