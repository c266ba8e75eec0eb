"""The CUDA back end: launches the kernels of flows.cu on chunks of whole tracks, and merges the chunks."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpuflow.compute.cuda.device import Device, DeviceArray
from gpuflow.compute.cuda.resident import DeviceLines, ResidentTracks
from gpuflow.errors import GpuflowError
from gpuflow.model import keys
from gpuflow.model.grid import RING, Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import TOTALS, Sums
from gpuflow.model.tracks import Tracks


class _Bundles(NamedTuple):
    """As in `Sums`, on the device."""

    keys: DeviceArray
    totals: DeviceArray
    turns: DeviceArray


class CudaBackend:
    name = "cuda"

    def __init__(self, device: Device, chunk_points: int = 1 << 25, chunk_crossings: int = 1 << 23) -> None:
        """The chunk sizes bound the scratch memory: 12 bytes a point and at most 84 a crossing."""
        self.reason = f"found {device.name}"
        self.device, self.chunk_points, self.chunk_crossings = device, chunk_points, chunk_crossings
        self._resident: WeakKeyDictionary[Tracks, ResidentTracks] = WeakKeyDictionary()

    def resident(self, tracks: Tracks) -> ResidentTracks:
        if tracks not in self._resident:
            self._resident[tracks] = ResidentTracks(self.device, tracks)
        return self._resident[tracks]

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        resident = self.resident(tracks)
        resident.share(gl_buffers())
        return resident.unshare

    def lending(self, tracks: Tracks) -> AbstractContextManager[object]:
        return self.resident(tracks).lent()

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        try:
            resident = self.resident(tracks)
            lines = resident.lines if selection is None else resident.lines_of(selection)
            with resident.positions() as (x, y):
                return _Job(self, tracks, lines, x, y, grid, directed).run()
        except MemoryError:
            raise GpuflowError(
                "The GPU has too little memory for this. Use --backend cpu or a smaller --grid."
            ) from None


class _Job:
    """One summary. It waits for the device only to learn how large the next array must be."""

    def __init__(
        self,
        backend: CudaBackend,
        tracks: Tracks,
        lines: DeviceLines,
        x: DeviceArray,
        y: DeviceArray,
        grid: Grid,
        directed: bool,
    ) -> None:
        self.backend, self.launch, self.cupy = backend, backend.device.launch, backend.device.cupy
        self.offsets, self.line_tracks = tracks.offsets, lines.tracks
        on_device, turns = self.cupy.asarray, keys.turns(directed)
        self.axes = on_device([axis[:3] for axis in grid.axes], np.float64)
        self.grid_lines = [on_device(axis.lines) for axis in grid.axes]
        self.rim = on_device([axis.lines[end] for end in (RING, -1 - RING) for axis in grid.axes], np.int64)
        self.step_inputs = x, y, self.axes, lines.offsets, len(lines.tracks)
        self.turn_tables = on_device(turns.counter), on_device(turns.on_second)
        self.turns_width = turns.key_gap.shape[1]
        self.key_mask = -1 if directed else -2
        self.possible_bundles = grid.most_bundles(directed)
        self.has_chord = self.cupy.zeros(len(tracks), np.uint32)

    def run(self) -> Sums:
        total = self._zeros(self.cupy.zeros(0, np.int64))
        for crossings in self._crossings(0, len(self.offsets) - 1):
            total = self._merge(total, self._bundle(*crossings))
        bundle_keys, totals, turns = map(self.cupy.asnumpy, total)
        return Sums(bundle_keys, totals.view(np.int64), turns, int(self.has_chord.sum()))

    def _crossings(self, first: int, stop: int) -> Iterator[list[DeviceArray]]:
        """x, y and line of the crossings of these tracks, halving the range until a chunk fits."""
        first_point = int(self.offsets[first])
        steps, divisible = int(self.offsets[stop]) - first_point - 1, stop - first > 1
        if steps == 0:
            return
        if steps < self.backend.chunk_points or not divisible:
            counts = self.cupy.empty(steps, np.int32)
            self.launch("count_crossings", steps, first_point, *self.step_inputs, self.line_tracks, counts)
            count_sums = self.cupy.cumsum(counts, dtype=np.int64)
            count = int(count_sums[-1])
            if count < 2:
                return
            if count <= self.backend.chunk_crossings or not divisible:
                found = [self.cupy.empty(count, np.int32) for _ in range(3)]
                self.launch(
                    "write_crossings",
                    steps,
                    first_point,
                    *self.step_inputs,
                    *self.grid_lines,
                    count_sums,
                    *found,
                )
                yield found
                return
            del counts, count_sums
        yield from self._crossings(first, (first + stop) // 2)
        yield from self._crossings((first + stop) // 2, stop)

    def _bundle(self, x: DeviceArray, y: DeviceArray, line: DeviceArray) -> _Bundles:
        count = len(x) - 1
        chords, key_set = self.cupy.empty(count, np.int64), self._hash_set(min(count, self.possible_bundles))
        self.launch(
            "classify_chords",
            count,
            x,
            y,
            line,
            self.axes,
            self.rim,
            self.key_mask,
            chords,
            key_set,
            len(key_set),
        )
        bundles = self._zeros(self.cupy.sort(key_set[key_set != 0].view(np.int64)))
        visit_set = self._hash_set(count)
        self.launch(
            "add_chords",
            count,
            *(x, y, line, self.line_tracks, chords),
            *(self.key_mask, bundles.keys, len(bundles.keys), *self.turn_tables),
            *(visit_set, len(visit_set), bundles.totals, bundles.turns, self.turns_width, self.has_chord),
        )
        return bundles

    def _merge(self, a: _Bundles, b: _Bundles) -> _Bundles:
        if len(a.keys) == 0 or len(b.keys) == 0:
            return a if len(a.keys) else b
        both = self._zeros(self.cupy.union1d(a.keys, b.keys))
        for part in (a, b):
            rows = self.cupy.searchsorted(both.keys, part.keys)
            both.totals[:, rows] += part.totals
            both.turns[rows] += part.turns
        return both

    def _zeros(self, bundle_keys: DeviceArray) -> _Bundles:
        count, zeros = len(bundle_keys), self.cupy.zeros
        return _Bundles(
            bundle_keys, zeros((TOTALS, count), np.uint64), zeros((count, self.turns_width), np.uint32)
        )

    def _hash_set(self, most_keys: int) -> DeviceArray:
        return self.cupy.zeros(1 << (2 * most_keys).bit_length(), np.uint64)
