"""The integer keys of bundles, and the counters in which a bundle keeps its links.

    key:  | i0: 17 bits | j0: 17 | pattern: 3 | backward: 1 |
                                  '-------- kind -----------'

Keys sort as the rows of the result do. `pattern` is 3 (i1 - i0) + (j1 - j0) + 1, so no key is zero.
A chord's key always has its direction; a bundle's has it only in a directed summary.

Successive chords share a vertex, so their two kinds fix how their bundles lie to each other. That
leaves a bundle only a few possible *turns* to bundles with a greater key, and it has a counter for
each. Links therefore need no table of their own.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Bools, Counters, Ints, Ints32

I_SHIFT = 21
J_SHIFT = 4
J_MASK = (1 << I_SHIFT - J_SHIFT) - 1
KINDS = 1 << J_SHIFT
KIND_MASK = KINDS - 1
FIRST_KIND, LAST_KIND = 2, 11
NO_TURN = 15


def bundle_vertices(keys: Ints) -> tuple[Ints32, Ints32, Ints32, Ints32]:
    """Returns the vertices i0, j0, i1, j1 of the bundles with these keys."""
    low = keys.astype(np.int32)
    i0, j0 = (keys >> I_SHIFT).astype(np.int32), (low >> J_SHIFT) & J_MASK
    pattern = (low.astype(np.int8) >> 1) & 7
    across = (pattern >= 3).view(np.int8)
    return i0, j0, i0 + across, j0 + (pattern - 1 - 3 * across)


def are_corners(keys: Ints) -> Bools:
    """Returns which bundles have both ends at one vertex."""
    return np.asarray((keys & KIND_MASK) >> 1 == 1)


class Turns(NamedTuple):
    """The tables that relate successive chords to the turn counters of their bundles."""

    counter: Ints
    """[kind of a chord, kind of the next] -> the counter that the pass adds to, or NO_TURN."""
    on_second: Ints
    """[kind of a chord, kind of the next] -> 1 if that counter is in the second chord's bundle."""
    key_gap: Ints
    """[kind of a bundle, counter] -> the other bundle's key less its own. Rises with the counter."""
    ends: Ints
    """[kind of a bundle, counter] -> its own end and the other bundle's end, at which the two meet."""


@cache
def turns(directed: bool) -> Turns:
    def end_at_vertex(kind: int, leaving: bool) -> tuple[int, int]:
        """Returns the bundle's key, taking the shared vertex as (0, 0), and its end there."""
        end = int(leaving) ^ (kind & 1)
        _, _, di, dj = (int(value[0]) for value in bundle_vertices(np.array([kind])))
        return (kind if directed else kind & -2) - end * ((di << I_SHIFT) + (dj << J_SHIFT)), end

    passes = {}
    for kinds in product(range(FIRST_KIND, LAST_KIND + 1), repeat=2):
        first, second = end_at_vertex(kinds[0], leaving=True), end_at_vertex(kinds[1], leaving=False)
        (key, end), (other_key, other_end) = sorted([first, second])
        if key != other_key:
            passes[kinds] = second < first, (key & KIND_MASK, other_key - key, end, other_end)

    listed = sorted({turn for _, turn in passes.values()})
    by_kind = [[turn for turn in listed if turn[0] == kind] for kind in range(KINDS)]
    width = max(map(len, by_kind))
    table = Turns(
        np.full((KINDS, KINDS), NO_TURN, np.int64),
        np.ones((KINDS, KINDS), np.int64),
        np.zeros((KINDS, width), np.int64),
        np.zeros((KINDS, width, 2), np.int64),
    )
    for kinds, (on_second, turn) in passes.items():
        kind, gap, *ends = turn
        counter = by_kind[kind].index(turn)
        table.counter[kinds], table.on_second[kinds] = counter, on_second
        table.key_gap[kind, counter], table.ends[kind, counter] = gap, ends
    return table


def linked_ends(keys: Ints, counters: Counters, directed: bool) -> tuple[Ints, Ints, Ints]:
    """Returns the turns that were taken: [side, turn] of the bundles and of their ends, and the passes."""
    table, taken = turns(directed), np.flatnonzero(counters != 0)
    a, width = taken // table.key_gap.shape[1], table.key_gap.shape[1]
    turn = (keys[a] & KIND_MASK) * width + taken - a * width
    b = np.searchsorted(keys, keys[a] + table.key_gap.ravel()[turn])
    ends = table.ends.reshape(-1, 2).T.take(turn, axis=1)
    return np.stack([a, b]), ends, counters.ravel()[taken].astype(np.int64)
