"""A converted file as parts: runs of its row groups, of which only the columns in use are read."""

import json
import math
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.file_part import naming
from gpuflow.io.rules import Rules
from gpuflow.io.store.facts import CHECKS_PAGES, SEAL_KEY, TRACK_NUMBER, X_STEPS, Y_STEPS, Facts, facts_in
from gpuflow.io.store.opening import (
    CHANGED,
    column_of,
    integers_of,
    reads_as_written,
    sealed_stretches,
    values_of,
)
from gpuflow.io.tables.parquet_file import explaining_damage, parquet_reader
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.assembling.grouping import run_starts
from gpuflow.model.column import Column, LazyColumns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.parallel import for_each, in_parallel
from gpuflow.model.tracks import Tracks
from gpuflow.scale.crew import Outcome
from gpuflow.scale.inputs import Input
from gpuflow.scale.shares import Bounds, Share, bounds_of_all, extent_of

Result = TypeVar("Result")


class Group(NamedTuple):
    """A row group, as the footer tells of it."""

    number: int
    rows: int
    first_track: int
    last_track: int
    bounds: Bounds
    stretch: tuple[int, int, int]
    """The start, end and checksum of its bytes."""


@dataclass(frozen=True)
class Store:
    input: Input
    stamp: object
    facts: Facts
    checks_pages: bool

    def share(self, groups: Sequence[Group]) -> Share:
        reader, tracks = _Reader(self, groups), range(groups[0].first_track, groups[-1].last_track + 1)
        bounds = bounds_of_all([group.bounds for group in groups])
        check = None if self.checks_pages else reader.check
        return Share(reader.tracks, (), tracks, sum(group.rows for group in groups), bounds, check)


def look_into(file: Input, rules: Rules) -> Outcome:
    """A job. Its answer is the Store and its groups; or if it is not to be read as one, any notes on that."""
    with naming(file.name):
        stamp = file.stamp()
        with file.opened() as stream:
            size = stream.size()
            if stream.read_at(min(size, 4), 0) != b"PAR1":
                return [], ()
        metadata = _footer(file, stamp)
        facts = facts_in(metadata.metadata)
        if facts is None or not reads_as_written(facts, rules.options):
            return [], ()
        with explaining_damage():
            if (stretches := sealed_stretches(metadata, size)) is None:
                return [CHANGED], ()
            groups = [_group(metadata, facts, number, stretch) for number, stretch in enumerate(stretches)]
    checks_pages = CHECKS_PAGES in json.loads(metadata.metadata[SEAL_KEY])
    return (Store(file, stamp, replace(facts, y_down=facts.y_down or rules.y_down), checks_pages), groups), ()


def with_whole_tracks(groups: Sequence[Group]) -> list[Sequence[Group]]:
    """The shortest runs of groups that cut no track."""
    edges = [after.number for before, after in pairwise(groups) if after.first_track > before.last_track]
    return [groups[start:stop] for start, stop in pairwise([0, *edges, len(groups)])]


@lru_cache(2)
def _footer(file: Input, stamp: object) -> Any:
    import pyarrow.parquet

    with file.opened() as stream, explaining_damage():
        return pyarrow.parquet.read_metadata(stream)


def _group(metadata: Any, facts: Facts, number: int, stretch: tuple[int, int, int]) -> Group:
    group, names = metadata.row_group(number), metadata.schema.names

    def ends(name: str | None) -> tuple[Any, Any]:
        statistics = None if name is None else group.column(names.index(name)).statistics
        if statistics is not None and statistics.has_min_max:
            return statistics.min_raw, statistics.max_raw
        if name in (X_STEPS, Y_STEPS, TRACK_NUMBER):
            raise ValueError(f"no range is given for {name}")
        return math.inf, -math.inf

    (x0, x1), (y0, y1), (first, last) = map(ends, (X_STEPS, Y_STEPS, facts.roles.get("time")))
    return Group(number, group.num_rows, *ends(TRACK_NUMBER), (x0, y0, first, -x1, -y1, -last), stretch)


class _Reader:
    def __init__(self, store: Store, groups: Sequence[Group]) -> None:
        self._store, self._groups, self._roles = store, groups, store.facts.roles
        self._starts = np.cumsum([0, *(group.rows for group in groups)])

    def check(self) -> None:
        self._check_unchanged()

        def of_group(group: Group) -> None:
            start, end, checksum = group.stretch
            with self._opened() as stream:
                if zlib.crc32(stream.read_at(end - start, start)) != checksum:
                    raise GpuflowError(
                        f"Row group {group.number + 1:,} is damaged. Copy or convert the file again."
                    )

        for_each(of_group, self._groups)

    def tracks(self) -> Tracks:
        facts, tracks = self._store.facts, object.__new__(_LazyTracks)
        columns = LazyColumns({name: partial(self._column, stored) for name, stored in facts.others.items()})
        vars(tracks)["extent"] = extent_of(bounds_of_all([group.bounds for group in self._groups]))
        vars(tracks).update(
            _reader=self,
            _lock=threading.RLock(),
            frame=facts.frame,
            report=facts.report,
            columns=columns,
            y_down=facts.y_down,
        )
        return tracks

    def x(self, _: Tracks) -> Ints32:
        return self._filled(X_STEPS, np.int32)

    def y(self, _: Tracks) -> Ints32:
        return self._filled(Y_STEPS, np.int32)

    def time(self, _: Tracks) -> Ints | None:
        return self._filled(self._roles["time"], np.int64, NO_TIME) if "time" in self._roles else None

    def offsets(self, _: Tracks) -> Ints:
        return np.append(self._run_starts(TRACK_NUMBER), self._starts[-1])

    def breaks(self, tracks: Tracks) -> Ints:
        if "segment" not in self._roles:
            return np.empty(0, np.int64)
        return np.setdiff1d(self._run_starts(self._roles["segment"]), tracks.offsets, assume_unique=True)

    def ids(self, tracks: Tracks) -> NDArray[Any]:
        offsets = tracks.offsets

        def of_group(column: pa.ChunkedArray, rows: slice) -> pa.Array:
            firsts = offsets[slice(*np.searchsorted(offsets, [rows.start, rows.stop]))] - rows.start
            return arrow.plain(column.take(arrow.from_numpy(firsts)))

        ids = pa.concat_arrays(self._each(self._roles["id"], of_group))
        return values_of(ids).astype(self._store.facts.id_type)

    def _column(self, name: str, rows: Ints | None) -> Column:
        pieces = self._each(name, lambda column, _: column.chunks)
        return column_of(pa.chunked_array([chunk for piece in pieces for chunk in piece]), rows)

    def _filled(self, name: str, kind: type[np.generic], missing: int = 0) -> NDArray[Any]:
        values = np.empty(self._starts[-1], kind)

        def fill(column: pa.ChunkedArray, rows: slice) -> None:
            values[rows] = arrow.to_numpy(arrow.plain(column), kind, missing)

        self._each(name, fill)
        return values

    def _run_starts(self, name: str) -> Ints:
        def of_group(column: pa.ChunkedArray, rows: slice) -> tuple[Ints, Ints32]:
            values = integers_of(column)
            starts = run_starts(values)
            return starts + rows.start, values[starts]

        starts, values = map(np.concatenate, zip(*self._each(name, of_group), strict=True))
        return np.asarray(starts[run_starts(values)])

    def _each(self, name: str, work: Callable[[pa.ChunkedArray, slice], Result]) -> list[Result]:
        """`work` on the column of each group, and on the rows that it has among those of all."""
        with naming(self._store.input.name):
            footer = _footer(self._store.input, self._store.stamp)

        def of_group(place: int) -> Result:
            with self._opened() as stream, explaining_damage():
                reader = parquet_reader(stream, footer, checks_pages=True).reader
                column = footer.schema.names.index(name)
                table = reader.read_row_group(self._groups[place].number, [column], use_threads=False)
            return work(table.column(0), slice(*self._starts[place : place + 2]))

        self._check_unchanged()
        return list(in_parallel(of_group, range(len(self._groups))))

    def _check_unchanged(self) -> None:
        with naming(self._store.input.name):
            if self._store.input.stamp() != self._store.stamp:
                raise GpuflowError("The file has changed since it was opened. Open it again.")

    @contextmanager
    def _opened(self) -> Iterator[pa.NativeFile]:
        with naming(self._store.input.name), self._store.input.opened() as stream:
            yield stream


class _ReadWhenUsed:
    """Like cached_property, but with a lock for each object."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, tracks: Any, owner: type) -> Any:
        with tracks._lock:  # The threads of a kernel all ask at once.
            if self._name not in vars(tracks):
                vars(tracks)[self._name] = getattr(tracks._reader, self._name)(tracks)
        return vars(tracks)[self._name]


def _read_when_used() -> Any:
    return _ReadWhenUsed()


class _LazyTracks(Tracks):
    x, y, time, offsets, breaks, ids = (_read_when_used() for _ in range(6))

    def __reduce__(self) -> tuple[Any, ...]:
        return Tracks, tuple(getattr(self, each.name) for each in fields(Tracks))
