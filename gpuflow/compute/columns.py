"""The columns of bundles and links that users read, made from the sums of any back end."""

import numpy as np

from gpuflow.compute.cpu.intrinsics import flags_as_bits, lowest_bit, on_stack
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_ranges, in_threads
from gpuflow.model import keys
from gpuflow.model.arrays import Counters, Ints, Ints32, offsets_of
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid
from gpuflow.model.keys import I_SHIFT, KIND_MASK, KINDS, bundle_vertices
from gpuflow.model.summary import PASSES, Columns, Sums

BUNDLE_COLUMNS = ("i0", "j0", "i1", "j1", "x0", "y0", "x1", "y1", "passes", "forward", "tracks")
ROWS_PER_BLOCK = 32768
TURNS_PER_BLOCK = 1024
IN_COLUMN_MASK = (1 << I_SHIFT) - 1


def bundle_columns(sums: Sums, frame: Frame) -> Columns:
    count = len(sums.keys)
    columns = [*np.empty((4, count), np.int32), *np.empty((4, count), np.float64)]

    def fill(part: range) -> None:
        for start in part[::ROWS_PER_BLOCK]:
            rows = slice(start, min(start + ROWS_PER_BLOCK, part.stop))
            x0, y0, x1, y1 = sums.mean_ends(rows)
            values = *bundle_vertices(sums.keys[rows]), *frame.from_fixed(x0, y0), *frame.from_fixed(x1, y1)
            for column, block in zip(columns, values, strict=True):
                column[rows] = block

    in_threads(fill, even_ranges(count))
    return dict(zip(BUNDLE_COLUMNS, [*columns, *sums.totals[PASSES:]], strict=True))


@kernel
def _write_links(
    all_keys: Ints, turns: Counters, start: int, gaps: Ints, ring: Ints32, a: Ints32, b: Ints32, passes: Ints
) -> int:
    """Writes the links of the bundles from `start` on, whose flat counters are `turns`. Returns the count.

    The other bundle is at most one column of the grid ahead, so `ring` holds the rows of two columns.
    """
    width = gaps.shape[1]
    taken, ahead = on_stack(np.uint8, TURNS_PER_BLOCK), np.uint64(start)
    link = last_a = last_b = column = -1
    for first in range(0, len(turns), TURNS_PER_BLOCK):
        count = min(TURNS_PER_BLOCK, len(turns) - first)
        for k in range(count):
            taken[k] = turns[np.uint64(first + k)] != 0
        for group in range(0, count, 64):
            bits = flags_as_bits(taken, group, count)
            while bits:
                index = first + group + lowest_bit(bits)
                bits &= bits - 1
                nth = int((index + 0.5) * (1 / width))  # quicker than integer division
                bundle = start + nth
                key = all_keys[np.uint64(bundle)]
                if key >> I_SHIFT != column:
                    column = key >> I_SHIFT
                    while ahead < len(all_keys) and all_keys[ahead] >> I_SHIFT <= column + 1:
                        ring[all_keys[ahead] >> I_SHIFT & 1, all_keys[ahead] & IN_COLUMN_MASK] = ahead
                        ahead += np.uint64(1)
                other_key = key + gaps[key & KIND_MASK, np.uint64(index - nth * width)]
                other = ring[other_key >> I_SHIFT & 1, other_key & IN_COLUMN_MASK]
                link += (bundle != last_a) | (other != last_b)
                row, last_a, last_b = np.uint64(link), bundle, other
                a[row], b[row] = bundle, other
                passes[row] += turns[np.uint64(index)]
    return link + 1


def link_columns(sums: Sums, grid: Grid, directed: bool) -> Columns:
    """Returns the links. All turns between two bundles are one link, at whichever ends they meet."""
    parts, gaps = even_ranges(len(sums.keys)), keys.turns(directed).key_gap
    turns = [sums.turns[part.start : part.stop].ravel() for part in parts]
    offsets = offsets_of(in_threads(np.count_nonzero, turns))
    columns = {"a": np.empty(offsets[-1], np.int32), "b": np.empty(offsets[-1], np.int32)}
    columns["passes"] = np.zeros(offsets[-1], np.int64)

    def write(part: int) -> int:
        ring = np.empty((2, (grid.rows + 1) * KINDS), np.int32)
        a, b, passes = (column[offsets[part] :] for column in columns.values())
        return _write_links(sums.keys, turns[part], parts[part].start, gaps, ring, a, b, passes)

    links = 0
    for start, count in zip(offsets, in_threads(write, range(len(parts))), strict=False):
        for column in columns.values():  # closes the gaps that merged turns left
            column[links : links + count] = column[start : start + count]
        links += count
    return {name: column[:links] for name, column in columns.items()}
