"""The CUDA back end, which takes the points through the kernels of flows.cu in windows of a bounded size."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.cuda.device import RECORD_WORDS, Device, DeviceArray
from gpuflow.compute.cuda.resident import ResidentTracks
from gpuflow.errors import GpuflowError
from gpuflow.model import keys
from gpuflow.model.arrays import Counters, Ints
from gpuflow.model.grid import RING, Grid
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.summary import TOTALS, Sums
from gpuflow.model.tracks import Tracks

INITIAL_RECORDS = 1 << 17
"""All the bundles of a coarse grid fit in so many records, so the host never has to ask for their count."""
MAX_CHUNK_POINTS, MAX_CHUNK_CROSSINGS = 1 << 24, 1 << 22
MIN_CHUNK = 1 << 12
BYTES_PER_STEP, BYTES_PER_CROSSING = 20, 84
"""The scratch memory of one item. Steps and crossings each get at most an eighth of what is free."""
BYTES_PER_POINT, BYTES_PER_LINE = 8, 20
"""The memory of tracks that stay on the device. They may take half of what is free."""


def slots_for(max_keys: int) -> int:
    """Returns the size of a hash set that so many keys leave at least half empty."""
    return 1 << (2 * max_keys - 1).bit_length()


class DeviceTable:
    """A summary's bundles on the device: a hash index from keys to records, which is sorted at the end."""

    def __init__(self, device: Device, grid: Grid, directed: bool) -> None:
        self._device, zeros = device, device.cupy.zeros
        self._possible, self._key_mask = grid.max_bundles(directed), -1 if directed else -2
        self._max_count = 0
        """The host's upper bound on `count`."""
        self.count = zeros(1, np.uint32)
        self._keys, self._numbers = zeros(1, np.uint64), zeros(1, np.uint32)
        records = min(self._possible, INITIAL_RECORDS)
        self.records = zeros((records, RECORD_WORDS), np.uint64)
        self.turns = zeros((records, keys.turns(directed).key_gap.shape[1]), np.uint32)

    @property
    def index(self) -> tuple[DeviceArray, DeviceArray, int, int]:
        """The hash index, as the arguments that kernels take."""
        return self._keys, self._numbers, len(self._keys), self._key_mask

    def reserve_index(self, chords: int) -> None:
        """Makes room in the index for the bundles of so many more chords."""
        self._max_count = min(self._max_count + chords, self._possible)
        if (slots := slots_for(self._max_count)) > len(self._keys):
            old, cupy = (self._keys, self._numbers), self._device.cupy
            self._keys, self._numbers = cupy.zeros(slots, np.uint64), cupy.empty(slots, np.uint32)
            self._device.launch("rehash", len(old[0]), *old, self._keys, self._numbers, slots)

    def reserve_records(self) -> None:
        """Makes room for the records of all that is in the index. It waits only if they may not fit."""
        if self._max_count > len(self.records):
            self._max_count = int(self.count[0])
        if self._max_count > len(self.records):
            rows = min(self._max_count * 3 // 2, self._possible)
            self.records, self.turns = self._grown(self.records, rows), self._grown(self.turns, rows)

    def on_host(self) -> tuple[Ints, Ints, Counters]:
        """Returns the keys, totals and turns of `Sums`."""
        cupy = self._device.cupy
        slots = cupy.flatnonzero(self._keys)
        slots = slots[cupy.argsort(self._keys[slots])]
        rows = self._numbers[slots]
        totals = cupy.ascontiguousarray(self.records[rows].T[:TOTALS])
        bundle_keys, totals, turns = map(cupy.asnumpy, (self._keys[slots], totals, self.turns[rows]))
        return bundle_keys.view(np.int64), totals.view(np.int64), turns

    def _grown(self, array: DeviceArray, rows: int) -> DeviceArray:
        grown = self._device.cupy.zeros((rows, array.shape[1]), array.dtype)
        grown[: len(array)] = array
        return grown


class RunColumns:
    """A selection's runs as columns. It holds no reference to the selection, so both are freed together."""

    def __init__(self, selection: Selection) -> None:
        self.starts, self.stops = (np.ascontiguousarray(selection.runs[:, end]) for end in (START, STOP))
        self.on_host = self.starts, self.stops, selection.runs[:, TRACK].astype(np.int32)
        self.on_device: tuple[DeviceArray, ...] = ()


class PointWindow(NamedTuple):
    """Successive points on the device: a view of its copy of the tracks, or else an upload."""

    first_point: int
    first_line: int
    x: DeviceArray
    y: DeviceArray
    starts: DeviceArray
    """The start of each line that has a point in the window. The first point is in the first line."""
    stops: DeviceArray
    tracks: DeviceArray


def point_windows(
    device: Device, tracks: Tracks, on_device: tuple[DeviceArray, ...], lines: RunColumns, max_steps: int
) -> Iterator[PointWindow]:
    """Yields windows that hold each selected step once. `on_device` is x and y, or empty to stream them."""
    upload = device.cupy.asarray
    if on_device and not lines.on_device:
        lines.on_device = tuple(map(upload, lines.on_host))
    point = 0
    while (first := int(np.searchsorted(lines.stops, point + 1, "right"))) < len(lines.stops):
        point = max(point, int(lines.starts[first]))
        stop = int(np.searchsorted(lines.starts, point + max_steps))
        last_point = min(point + max_steps, int(lines.stops[stop - 1]) - 1)
        if last_point > point:
            columns = [each[point : last_point + 1] for each in on_device or (tracks.x, tracks.y)]
            columns += [each[first:stop] for each in (lines.on_device if on_device else lines.on_host)]
            yield PointWindow(point, first, *(columns if on_device else map(upload, columns)))
        point = last_point


class CudaBackend:
    """The back end for NVIDIA GPUs. Tracks that do not fit on the device are streamed for each summary."""

    name = "cuda"

    def __init__(
        self,
        device: Device,
        chunk_points: int = MAX_CHUNK_POINTS,
        chunk_crossings: int = MAX_CHUNK_CROSSINGS,
        always_streams: bool = False,
    ) -> None:
        self.reason = f"found {device.name}"
        self.device, self._always_streams = device, always_streams
        self._chunk_points, self._chunk_crossings = chunk_points, chunk_crossings
        self._resident: WeakKeyDictionary[Tracks, ResidentTracks] = WeakKeyDictionary()
        self._lines: WeakKeyDictionary[Tracks | Selection, RunColumns] = WeakKeyDictionary()

    def resident(self, tracks: Tracks) -> ResidentTracks:
        if tracks not in self._resident:
            size = BYTES_PER_POINT * tracks.points + BYTES_PER_LINE * len(tracks.line_offsets)
            fits = not self._always_streams and size <= self.device.free_bytes() / 2
            self._resident[tracks] = ResidentTracks(self.device, tracks, may_copy=fits)
        return self._resident[tracks]

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        resident = self.resident(tracks)
        if resident.may_copy:  # or else OpenGL's buffers would not fit either
            resident.share(gl_buffers())
        return resident.unshare

    def mapped_buffers(self, tracks: Tracks) -> AbstractContextManager[object]:
        return self.resident(tracks).keep_mapped()

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        resident = self.resident(tracks)
        with suppress(MemoryError):
            return self._sum(tracks, grid, directed, selection)
        if resident.drop_copy():  # the bundles need its room
            self._lines.clear()
            with suppress(MemoryError):
                return self._sum(tracks, grid, directed, selection)
        raise GpuflowError("The GPU has too little memory for this. Use --backend cpu or a smaller --grid.")

    def _sum(self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None) -> Sums:
        with self.resident(tracks).positions() as on_device:
            owner = tracks if selection is None else selection
            if (lines := self._lines.get(owner)) is None:
                selected = Selection.whole(tracks) if selection is None else selection
                lines = self._lines[owner] = RunColumns(selected)
            share = self.device.free_bytes() // 8
            steps = min(self._chunk_points, max(share // BYTES_PER_STEP, MIN_CHUNK))
            crossings = min(self._chunk_crossings, max(share // BYTES_PER_CROSSING, MIN_CHUNK))
            job = _SummaryJob(self.device, grid, directed, len(tracks), crossings)
            for window in point_windows(self.device, tracks, on_device, lines, steps):
                job.add(window)
            return job.sums()


class _SummaryJob:
    """The device's state for one summary. The host waits once a window, and on a fine grid once a batch."""

    def __init__(self, device: Device, grid: Grid, directed: bool, tracks: int, batch: int) -> None:
        self.launch, self.cupy, self.batch = device.launch, device.cupy, batch
        on_device, turns = self.cupy.asarray, keys.turns(directed)
        self.axes = on_device([axis[:3] for axis in grid.axes], np.float64)
        self.grid_lines = [on_device(axis.lines) for axis in grid.axes]
        self.rim = on_device([axis.lines[end] for end in (RING, -1 - RING) for axis in grid.axes], np.int64)
        self.turn_tables = on_device(turns.counter), on_device(turns.on_second)
        self.table = DeviceTable(device, grid, directed)
        self.has_chord = self.cupy.zeros(tracks, np.uint32)
        self.scratch: list[DeviceArray] = [on_device([start], np.int32) for start in (0, 0, -1)]
        """The x, y and line of a batch's crossings, and its chords. At first no line leads up to them."""
        self.scratch.append(on_device([0], np.int64))

    def add(self, window: PointWindow) -> None:
        steps, lines = len(window.x) - 1, len(window.starts)
        points = window.first_point, window.x, window.y, self.axes
        counts = self.cupy.empty(steps, np.int32)
        self.launch("count_crossings", steps, *points, window.starts, window.stops, lines, counts)
        count_sums = self.cupy.cumsum(counts, dtype=np.int64)
        crossings = int(count_sums[-1])
        self._grow_scratch(min(crossings, self.batch))
        for first in range(0, crossings, self.batch):
            check_cancelled()
            count = min(crossings - first, self.batch)
            inputs = *points, window.starts, lines, window.first_line, *self.grid_lines, count_sums, steps
            self.launch("write_crossings", count, first, *inputs, *self.scratch[:3])
            self._add_batch(count, window)

    def sums(self) -> Sums:
        return Sums(*self.table.on_host(), int(self.has_chord.sum()))

    def _grow_scratch(self, crossings: int) -> None:
        for place, old in enumerate(self.scratch):
            if len(old) <= crossings:
                self.scratch[place] = self.cupy.empty(1 + crossings, old.dtype)
                self.scratch[place][:1] = old[:1]

    def _add_batch(self, count: int, window: PointWindow) -> None:
        table, batch = self.table, (count, *self.scratch)
        table.reserve_index(count)
        self.launch("classify_chords", *batch, self.axes, self.rim, *table.index, table.count)
        table.reserve_records()
        visits = self.cupy.zeros(slots_for(count), np.uint64)
        chords = *batch, window.tracks, window.first_line, *table.index, table.records
        turns = table.turns, table.turns.shape[1], *self.turn_tables
        self.launch("add_chords", *chords, *turns, visits, len(visits), self.has_chord)
        self.launch("carry_over", *chords)
