"""The columns that users read, from the sums of any back end."""

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_ranges, in_threads
from gpuflow.model import keys
from gpuflow.model.arrays import Counters, Ints, Ints32
from gpuflow.model.frame import Frame
from gpuflow.model.keys import KIND_MASK, bundle_vertices
from gpuflow.model.summary import PASSES, Columns, Sums

BUNDLE_COLUMNS = ("i0", "j0", "i1", "j1", "x0", "y0", "x1", "y1", "passes", "forward", "tracks")
ROWS_IN_CACHE = 32768


def bundle_columns(sums: Sums, frame: Frame) -> Columns:
    count = len(sums.keys)
    columns = [*np.empty((4, count), np.int32), *np.empty((4, count), np.float64)]

    def fill(part: range) -> None:
        for start in part[::ROWS_IN_CACHE]:
            rows = slice(start, min(start + ROWS_IN_CACHE, part.stop))
            x0, y0, x1, y1 = sums.mean_ends(rows)
            values = *bundle_vertices(sums.keys[rows]), *frame.from_steps(x0, y0), *frame.from_steps(x1, y1)
            for column, block in zip(columns, values, strict=True):
                column[rows] = block

    in_threads(fill, even_ranges(count))
    return dict(zip(BUNDLE_COLUMNS, [*columns, *sums.totals[PASSES:]], strict=True))


@kernel
def _count_links(bundle_keys: Ints, turns: Counters, gaps: Ints, start: int, stop: int) -> int:
    links = 0
    for bundle in range(np.uint64(start), np.uint64(stop)):
        kind, last_gap = bundle_keys[bundle] & KIND_MASK, 0
        for counter in range(turns.shape[1]):
            gap = gaps[kind, counter] * (turns[bundle, counter] != 0)
            links += gap > last_gap
            last_gap = max(gap, last_gap)
    return links


@kernel
def _write_links(
    bundle_keys: Ints,
    turns: Counters,
    gaps: Ints,
    start: int,
    stop: int,
    a: Ints32,
    b: Ints32,
    passes: Ints,
) -> None:
    # A counter's other bundle only moves on as the keys rise, so a cursor for each replaces a search.
    cursors = np.zeros(gaps.shape, np.uint64)
    taken = np.empty(turns.shape[1] + 1, np.uint64)
    link = -1
    for bundle in range(np.uint64(start), np.uint64(stop)):
        key = bundle_keys[bundle]
        kind, last_gap, count = key & KIND_MASK, 0, np.uint64(0)
        for counter in range(turns.shape[1]):
            taken[count] = counter
            count += np.uint64(turns[bundle, counter] != 0)
        for counter in taken[:count]:
            gap, other = gaps[kind, counter], max(cursors[kind, counter], np.uint64(bundle))
            while bundle_keys[other] < key + gap:
                other += np.uint64(1)
            cursors[kind, counter] = other
            link += gap != last_gap
            row, last_gap = np.uint64(link), gap
            a[row], b[row] = bundle, other
            passes[row] += turns[bundle, counter]


def link_columns(sums: Sums, directed: bool) -> Columns:
    """Turns between the same two bundles are one link, at whichever ends they meet."""
    source = sums.keys, sums.turns, keys.turns(directed).key_gap
    parts = even_ranges(len(sums.keys))
    offsets = np.cumsum([0, *in_threads(lambda rows: _count_links(*source, rows.start, rows.stop), parts)])
    a, b = np.empty((2, offsets[-1]), np.int32)
    passes = np.zeros(offsets[-1], np.int64)

    def write(part: int) -> None:
        links = slice(offsets[part], offsets[part + 1])
        _write_links(*source, parts[part].start, parts[part].stop, a[links], b[links], passes[links])

    in_threads(write, range(len(parts)))
    return {"a": a, "b": b, "passes": passes}
