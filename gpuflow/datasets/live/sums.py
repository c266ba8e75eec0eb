"""The flow summary and the density image of a window, kept up to date edit by edit."""

import numpy as np

from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cpu.crossings import Crossings, empty_crossings, walk_step
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.scan import FROM_X, FROM_Y, LINE, TO_X, TO_Y
from gpuflow.compute.density import UNITS_PER_PASS, add_step
from gpuflow.compute.passes import list_passes
from gpuflow.datasets.live.store import TrackSpans, WindowEdit, join_spans, stack_spans
from gpuflow.model.arrays import Bools, Counters, Floats32, Ints, Ints32
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Axis, Grid
from gpuflow.model.keys import turns
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.summary import TOTALS, TRACKS, Sums
from gpuflow.model.tracks import Tracks

_MIN_SLOTS = 1024
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
TRACK_BITS = 24
"""The bits for a track's number, which fit in an int64 beside a bundle's key."""
MAX_PENDING_POINTS = 1 << 18
_ANY_FRAME = Frame(0.0, 0.0, 1.0)


@kernel
def _find_slots(table: Ints, keys: Ints, slots: Ints) -> int:
    """Finds or claims each key's slot by open addressing. Returns the number of new keys."""
    added, mask = 0, len(table) - 1
    for row in range(len(keys)):
        mixed = np.uint64(keys[row] ^ keys[row] >> 29) * _GOLDEN_RATIO
        slot = np.int64(mixed >> np.uint64(32)) & mask
        while table[slot] != keys[row] and table[slot] != 0:
            slot = (slot + 1) & mask
        added += table[slot] == 0
        table[slot], slots[row] = keys[row], slot
    return added


class CountTable:
    """A hash table with a row of counts for each key but 0. Its size follows the keys in use."""

    def __init__(self, width: int) -> None:
        self._keys, self._rows = np.zeros(_MIN_SLOTS, np.int64), np.zeros((_MIN_SLOTS, width), np.int64)
        self._used = 0

    def add(self, keys: Ints, amounts: Ints) -> Ints:
        """Adds `amounts` to the rows of distinct `keys`, and returns the new rows."""
        if 4 * (self._used + len(keys)) > 3 * len(self._keys):
            self._rehash(len(keys))
        slots = np.empty(len(keys), np.int64)
        self._used += _find_slots(self._keys, keys, slots)
        self._rows[slots] = rows = self._rows[slots] + amounts
        return rows

    def items(self) -> tuple[Ints, Ints]:
        """The keys whose rows are not all 0, and those rows, in no order."""
        slots = np.flatnonzero(self._rows.any(axis=1))
        return self._keys[slots], self._rows[slots]

    def _rehash(self, more: int) -> None:
        keys, rows = self.items()
        size = max(_MIN_SLOTS, 1 << (2 * (len(keys) + more)).bit_length())
        self._keys, self._rows = np.zeros(size, np.int64), np.zeros((size, rows.shape[1]), np.int64)
        self._used = 0
        self.add(keys, rows)


@kernel
def _context_steps(
    lines: TrackSpans,
    backward: bool,
    wanted: int,
    x_axis: Axis,
    y_axis: Axis,
    step: Ints32,
    found: Crossings,
    out: Ints,
) -> None:
    """Counts the steps from one end of each span to `wanted` crossings at distinct places, or to a break.

    The count is -1 if the whole span has neither.
    """
    for row in range(len(out)):
        start, stop = lines.starts[row], lines.stops[row]
        count, last_x, last_y, out[row] = 0, 0, 0, -1
        for taken in range(1, stop - start):
            point = stop - taken if backward else start + taken
            step[FROM_X, 0], step[FROM_Y, 0] = lines.x[point - 1], lines.y[point - 1]
            step[TO_X, 0], step[TO_Y, 0] = lines.x[point], lines.y[point]
            for crossing in range(walk_step(step, np.uint64(0), x_axis, y_axis, found, 0)):
                at_x, at_y = found.places[2 * crossing], found.places[2 * crossing + 1]
                count += count == 0 or at_x != last_x or at_y != last_y
                last_x, last_y = at_x, at_y
            if count >= wanted or lines.broken[point]:
                out[row] = taken
                break


class LiveSums:
    """A window aggregate that holds the flow sums on a grid."""

    def __init__(self, grid: Grid, directed: bool) -> None:
        self.grid, self.directed = grid, directed
        self._bundles = CountTable(TOTALS + turns(directed).key_gap.shape[1])
        self._passes = CountTable(1)
        """The passes of each track through each bundle."""
        self._bundles_of_track = CountTable(1)
        self._tracks_with_chord = 0
        self._pending: dict[int, list[tuple[TrackSpans, Ints]]] = {1: [], -1: []}
        """The lines to add (1) and to subtract (-1), with their tracks. Summing many at once is cheaper."""
        self._scratch = np.zeros((LINE + 1, 1), np.int32), empty_crossings(*grid.axes)

    def sums(self) -> Sums:
        self._flush()
        keys, rows = self._bundles.items()
        order = np.argsort(keys)
        totals, turned = np.ascontiguousarray(rows[order, :TOTALS].T), rows[order, TOTALS:].astype(np.uint32)
        return Sums(keys[order], totals, turned, self._tracks_with_chord)

    def apply(self, edit: WindowEdit) -> None:
        # What crosses nothing is left out, or a parked vehicle's long context would be read each time.
        rows = self._crosses(edit.before) | self._crosses(edit.after)
        rest, tracks = edit.unchanged.rows(rows), edit.tracks[rows]
        steps = self._context_steps(rest, edit.is_at_end, 2)
        lengths = np.where(steps < 0, rest.lengths, steps + 1)
        for spans, sign in ((edit.after.rows(rows), 1), (edit.before.rows(rows), -1)):
            if edit.is_at_end:
                pieces = rest._replace(starts=rest.stops - lengths), spans
            else:
                pieces = spans, rest._replace(stops=rest.starts + lengths)
            if len((lines := join_spans(pieces)).x):
                self._pending[sign].append((lines, tracks))
        if sum(len(lines.x) for each in self._pending.values() for lines, _ in each) > MAX_PENDING_POINTS:
            self._flush()

    def _flush(self) -> None:
        for sign, pending in self._pending.items():  # Adding comes first, so no count falls below 0.
            if pending:
                lines, tracks = zip(*pending, strict=True)
                self._add(stack_spans(lines), np.concatenate(tracks), sign)
                pending.clear()

    def _crosses(self, spans: TrackSpans) -> Bools:
        return self._context_steps(spans, False, 1) >= 0

    def _context_steps(self, spans: TrackSpans, backward: bool, wanted: int) -> Ints:
        steps = np.empty(len(spans.starts), np.int64)
        _context_steps(spans, backward, wanted, *self.grid.axes, *self._scratch, steps)
        return steps

    def _add(self, lines: TrackSpans, numbers: Ints, sign: int) -> None:
        tracks = as_tracks(lines)
        numbers, selection = numbers[lines.lengths > 0], Selection.whole(tracks)
        sums = CpuBackend(threads=1).sum_flows(tracks, self.grid, self.directed, selection)
        passes = list_passes(selection, self.grid)
        owners = numbers[selection.runs[passes.runs, TRACK]]
        keys = passes.bundle_keys(self.directed) << TRACK_BITS | owners
        pairs, counts = np.unique(keys, return_counts=True)
        changed = pairs[_add_counts(self._passes, pairs, sign * counts)]
        rows = np.hstack([sums.totals.T, sums.turns])
        rows[:, TRACKS] = np.bincount(np.searchsorted(sums.keys, changed >> TRACK_BITS), minlength=len(rows))
        self._bundles.add(sums.keys, sign * rows)
        owners, counts = np.unique(changed & (1 << TRACK_BITS) - 1, return_counts=True)
        has_flipped = _add_counts(self._bundles_of_track, owners + 1, sign * counts)
        self._tracks_with_chord += sign * int(has_flipped.sum())


def _add_counts(counts: CountTable, keys: Ints, amounts: Ints) -> Bools:
    """Adds the amounts. Returns which keys had a count of 0, or have it now."""
    after = counts.add(keys, amounts[:, None])[:, 0]
    return np.asarray((after == 0) | (after == amounts))


def as_tracks(lines: TrackSpans) -> Tracks:
    """Returns the spans from `join_spans` as Tracks, without the empty ones."""
    offsets = np.append(lines.starts[lines.lengths > 0], len(lines.x))
    breaks = np.setdiff1d(np.flatnonzero(lines.broken), offsets, assume_unique=True)
    return Tracks(lines.x, lines.y, offsets, np.arange(len(offsets) - 1), _ANY_FRAME, breaks=breaks)


@kernel
def _add_steps(lines: TrackSpans, x0: float, y0: float, scale: float, width: int, flat: Counters) -> None:
    height = len(flat) // width
    for row in range(len(lines.starts)):
        for point in range(lines.starts[row] + 1, lines.stops[row]):
            if not lines.broken[point]:
                from_x, from_y = (lines.x[point - 1] - x0) * scale, (lines.y[point - 1] - y0) * scale
                to_x, to_y = (lines.x[point] - x0) * scale, (lines.y[point] - y0) * scale
                add_step(from_x, from_y, to_x - from_x, to_y - from_y, width, height, flat)


@kernel
def _subtract_counters(added: Counters, removed: Counters, image: Floats32) -> None:
    for row in range(len(image)):
        for column in range(image.shape[1]):
            units = np.int32(added[row + 1, column + 1] - removed[row + 1, column + 1])
            image[row, column] = units / UNITS_PER_PASS


class LiveDensity:
    """A window aggregate that counts the passes through each pixel of a box.

    A step leaves the same whole numbers whatever came before it, so it can be taken out again exactly.
    """

    def __init__(self, box: Box, width: int, height: int) -> None:
        scale = width / box.width
        # The counters have a border of one pixel.
        self._transform = box.x0 - 0.5 / scale, box.y0 - 0.5 / scale, scale, width + 2
        self._added, self._removed = np.zeros((2, height + 2, width + 2), np.uint32)
        """The counters of added and of removed steps. Both may wrap round; their difference stays right."""

    def image(self) -> Floats32:
        """The number of passes through each pixel. Row 0 is the bottom."""
        image = np.empty(np.subtract(self._added.shape, 2), np.float32)
        _subtract_counters(self._added, self._removed, image)
        return image

    def apply(self, edit: WindowEdit) -> None:
        _add_steps(edit.after, *self._transform, self._added.ravel())
        _add_steps(edit.before, *self._transform, self._removed.ravel())
