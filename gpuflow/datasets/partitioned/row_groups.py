"""A converted file as partitions: runs of its row groups, of which only the columns in use are read."""

import json
import math
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.datasets.partitioned.executor import JobResult
from gpuflow.datasets.partitioned.inputs import InputFile
from gpuflow.datasets.partitioned.partition import Bounds, Partition, bounds_of_all, extent_of
from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.sources.parquet_file import parquet_reader, translate_parquet_errors
from gpuflow.io.store import (
    LIMIT_BREAK,
    MODIFIED_NOTE,
    PAGE_CHECKSUMS,
    SEAL_KEY,
    TRACK_NUMBER,
    X_FIXED,
    Y_FIXED,
    StoreMetadata,
    decode_column,
    decode_int32,
    decode_values,
    matches_options,
    parse_metadata,
    sealed_ranges,
    true_rows,
)
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.column import Column, LazyColumns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.parallel import for_each, in_parallel
from gpuflow.model.tracks import Tracks

Result = TypeVar("Result")


class RowGroup(NamedTuple):
    """A row group, as the footer describes it."""

    number: int
    rows: int
    first_track: int
    last_track: int
    bounds: Bounds
    byte_range: tuple[int, int, int]
    """The start, end and checksum of the group's bytes."""


@dataclass(frozen=True)
class StoredFile:
    """A converted file, and its `stamp` at the time when it was opened."""

    input: InputFile
    stamp: object
    facts: StoreMetadata
    checks_pages: bool

    def partition(self, groups: Sequence[RowGroup]) -> Partition:
        reader = _RowGroupReader(self, groups)
        tracks = range(groups[0].first_track, groups[-1].last_track + 1)
        bounds = bounds_of_all([group.bounds for group in groups])
        check = None if self.checks_pages else reader.check
        return Partition(reader.tracks, (), tracks, sum(group.rows for group in groups), bounds, check)


def probe_stored_file(file: InputFile, options: ReadOptions) -> JobResult:
    """Returns a StoredFile and its row groups, as a job. For any other file it returns a list of notes."""
    with prefix_errors(file.name):
        stamp = file.stamp()
        with file.opened() as stream:
            size = stream.size()
            if stream.read_at(min(size, 4), 0) != b"PAR1":
                return [], ()
        metadata = _footer(file, stamp)
        facts = parse_metadata(metadata.metadata)
        if facts is None or not matches_options(facts, options):
            return [], ()
        with translate_parquet_errors():
            if (byte_ranges := sealed_ranges(metadata, size)) is None:
                return [MODIFIED_NOTE], ()
            groups = [_group(metadata, facts, number, each) for number, each in enumerate(byte_ranges)]
    checks_pages = PAGE_CHECKSUMS in json.loads(metadata.metadata[SEAL_KEY])
    facts = replace(facts, y_down=facts.y_down or options.y_down)
    return (StoredFile(file, stamp, facts, checks_pages), groups), ()


def whole_track_runs(groups: Sequence[RowGroup]) -> list[Sequence[RowGroup]]:
    """The shortest runs of groups that cut no track."""
    edges = [after.number for before, after in pairwise(groups) if after.first_track > before.last_track]
    return [groups[start:stop] for start, stop in pairwise([0, *edges, len(groups)])]


@lru_cache(2)
def _footer(file: InputFile, stamp: object) -> Any:
    import pyarrow.parquet

    with file.opened() as stream, translate_parquet_errors():
        return pyarrow.parquet.read_metadata(stream)


def _group(metadata: Any, facts: StoreMetadata, number: int, byte_range: tuple[int, int, int]) -> RowGroup:
    group, names = metadata.row_group(number), metadata.schema.names

    def ends(name: str | None) -> tuple[Any, Any]:
        statistics = None if name is None else group.column(names.index(name)).statistics
        if statistics is not None and statistics.has_min_max:
            return statistics.min_raw, statistics.max_raw
        if name in (X_FIXED, Y_FIXED, TRACK_NUMBER):
            raise ValueError(f"no range is given for {name}")
        return math.inf, -math.inf

    (x0, x1), (y0, y1), (first, last) = map(ends, (X_FIXED, Y_FIXED, facts.roles.get("time")))
    return RowGroup(number, group.num_rows, *ends(TRACK_NUMBER), (x0, y0, first, -x1, -y1, -last), byte_range)


class _RowGroupReader:
    def __init__(self, store: StoredFile, groups: Sequence[RowGroup]) -> None:
        self._store, self._groups, self._roles = store, groups, store.facts.roles
        self._starts = np.cumsum([0, *(group.rows for group in groups)])

    def check(self) -> None:
        self._check_unchanged()

        def of_group(group: RowGroup) -> None:
            (start, end, checksum), number = group.byte_range, group.number + 1
            with self._opened() as stream:
                if zlib.crc32(stream.read_at(end - start, start)) != checksum:
                    raise GpuflowError(f"Row group {number:,} is damaged. Copy or convert the file again.")

        for_each(of_group, self._groups)

    def tracks(self) -> Tracks:
        facts, tracks = self._store.facts, object.__new__(_LazyTracks)
        columns = LazyColumns({name: partial(self._column, stored) for name, stored in facts.others.items()})
        vars(tracks)["extent"] = extent_of(bounds_of_all([group.bounds for group in self._groups]))
        vars(tracks).update(frame=facts.frame, report=facts.report, columns=columns, y_down=facts.y_down)
        vars(tracks).update(limits=facts.limits, _reader=self, _lock=threading.RLock())
        return tracks

    def x(self, _: Tracks) -> Ints32:
        return self._read_array(X_FIXED, np.int32)

    def y(self, _: Tracks) -> Ints32:
        return self._read_array(Y_FIXED, np.int32)

    def time(self, _: Tracks) -> Ints | None:
        return self._read_array(self._roles["time"], np.int64, NO_TIME) if "time" in self._roles else None

    def offsets(self, _: Tracks) -> Ints:
        return np.append(self._run_starts(TRACK_NUMBER), self._starts[-1])

    def breaks(self, tracks: Tracks) -> Ints:
        if "segment" not in self._roles:
            return np.empty(0, np.int64)
        return np.setdiff1d(self._run_starts(self._roles["segment"]), tracks.offsets, assume_unique=True)

    def limit_breaks(self, _: Tracks) -> Ints:
        if not self._store.facts.has_limit_breaks:
            return np.empty(0, np.int64)
        return np.concatenate(self._map_groups(LIMIT_BREAK, true_rows))

    def ids(self, tracks: Tracks) -> NDArray[Any]:
        offsets = tracks.offsets

        def of_group(column: pa.ChunkedArray, rows: slice) -> pa.Array:
            firsts = offsets[slice(*np.searchsorted(offsets, [rows.start, rows.stop]))] - rows.start
            return arrow.plain(column.take(arrow.from_numpy(firsts)))

        ids = pa.concat_arrays(self._map_groups(self._roles["id"], of_group))
        return decode_values(ids).astype(self._store.facts.id_type)

    def _column(self, name: str, rows: Ints | None) -> Column:
        pieces = self._map_groups(name, lambda column, _: column.chunks)
        return decode_column(pa.chunked_array([chunk for piece in pieces for chunk in piece]), rows)

    def _read_array(self, name: str, kind: type[np.generic], missing: int = 0) -> NDArray[Any]:
        values = np.empty(self._starts[-1], kind)

        def fill(column: pa.ChunkedArray, rows: slice) -> None:
            values[rows] = arrow.to_numpy(arrow.plain(column), kind, missing)

        self._map_groups(name, fill)
        return values

    def _run_starts(self, name: str) -> Ints:
        def of_group(column: pa.ChunkedArray, rows: slice) -> tuple[Ints, Ints32]:
            values = decode_int32(column)
            starts = run_starts(values)
            return starts + rows.start, values[starts]

        starts, values = map(np.concatenate, zip(*self._map_groups(name, of_group), strict=True))
        return np.asarray(starts[run_starts(values)])

    def _map_groups(self, name: str, work: Callable[[pa.ChunkedArray, slice], Result]) -> list[Result]:
        """Calls `work` with each group's column, and with the slice of the partition's rows that it fills."""
        with prefix_errors(self._store.input.name):
            footer = _footer(self._store.input, self._store.stamp)

        def of_group(place: int) -> Result:
            with self._opened() as stream, translate_parquet_errors():
                reader = parquet_reader(stream, footer, checks_pages=True).reader
                column = footer.schema.names.index(name)
                table = reader.read_row_group(self._groups[place].number, [column], use_threads=False)
            return work(table.column(0), slice(*self._starts[place : place + 2]))

        self._check_unchanged()
        return list(in_parallel(of_group, range(len(self._groups))))

    def _check_unchanged(self) -> None:
        with prefix_errors(self._store.input.name):
            if self._store.input.stamp() != self._store.stamp:
                raise GpuflowError("The file has changed since it was opened. Open it again.")

    @contextmanager
    def _opened(self) -> Iterator[pa.NativeFile]:
        with prefix_errors(self._store.input.name), self._store.input.opened() as stream:
            yield stream


class _LazyField:
    """A field that is read on first use, like cached_property but with a lock for each object."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, tracks: Any, owner: type) -> Any:
        with tracks._lock:  # The threads of a kernel all ask at once.
            if self._name not in vars(tracks):
                vars(tracks)[self._name] = getattr(tracks._reader, self._name)(tracks)
        return vars(tracks)[self._name]


class _LazyTracks(Tracks):
    x, y, time, offsets, breaks, limit_breaks, ids = (cast(Any, _LazyField()) for _ in range(7))

    def __reduce__(self) -> tuple[Any, ...]:
        return Tracks, tuple(getattr(self, each.name) for each in fields(Tracks))
