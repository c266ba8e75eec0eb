"""Tables of text with one layout, whose columns are chosen once for each kind of file.

The first file of a kind is read alone, and then again among the joined rows with its choice as flags. Only if
the two agree are the other files of that kind read so.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from operator import add
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.batches.file_kinds import file_kinds, first_row_kinds, local_codes, other_statuses
from gpuflow.io.batches.shared_columns import SharedColumns
from gpuflow.io.batches.template import DateOrders, Unsettled
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.tables.column_roles import split_time_form
from gpuflow.io.tables.id_column import id_candidates
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.text.csv_joining import JoinedRows, RowJoiner
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.times.dates import AmbiguousDatesError
from gpuflow.model.arrays import Ints
from gpuflow.model.column import take_columns
from gpuflow.model.fixes import NO_TIME, Fixes
from gpuflow.model.report import Report

_FILE = "\0file"
"""The name of the column that follows each row's file through the reader."""
_NO_DATES = "The times have no date"
_ORDERS = "dmy", "mdy"

ReadAlone = Callable[[File, ReadOptions], ParsedFile]


class _Reading(NamedTuple):
    """How a file was read alone."""

    names: tuple[str, ...]
    roles: tuple[tuple[str, str], ...]
    crs: str | None
    others: tuple[str, ...]
    has_text_ids: bool
    notes: tuple[tuple[str | None, tuple[str, ...]], ...]
    """Its notes for each order of day and month that it allows."""


class TableTemplate:
    """The Template of delimited text."""

    def __init__(
        self, joiner: RowJoiner, table: Table, part: ParsedFile, read: ReadAlone, options: ReadOptions
    ):
        self.joiner, self._read, self._options = joiner, read, options
        self._prefer_comma = table.prefer_comma
        self._positions, self._ids = _indices(table, part, "x", "y"), _possible_ids(table, part)
        self._statuses = [
            at for at, name in enumerate(table.names) if column_names.key(name).endswith("status")
        ]
        self._readings: dict[bytes, _Reading | None] = {}

    @classmethod
    def of(cls, file: File, read: ReadAlone, options: ReadOptions) -> "TableTemplate | None":
        table, (part, *_) = _read_alone(file, read, options)
        positions, times = _indices(table, part, "x", "y"), _indices(table, part, "time")
        if len(set(positions)) != 2 or not isinstance(table.load, CsvLoader):
            return None
        ids = _possible_ids(table, part)
        typed = (
            [at for at in each if at not in ids] for each in (positions, times if len(times) == 1 else [])
        )
        loader = table.load.with_hints(*typed, ids)  # type: ignore[call-arg]
        joiner = RowJoiner.of(file, loader, list(range(len(table.names))), options.encoding)
        return None if joiner is None else cls(joiner, table, part, read, options)

    def split(
        self, files: Sequence[File], rows: JoinedRows, date_orders: DateOrders
    ) -> list[ParsedFile | Unsettled | None]:
        groups: dict[tuple[_Reading | None, bool], list[int]] = {}
        has_other_status = other_statuses(rows, self._statuses).tolist()
        kinds = file_kinds(rows, self._positions, self._ids)
        if not self.joiner.loader.layout.has_header:
            kinds = list(map(add, kinds, first_row_kinds(rows)))
        for at, kind in enumerate(kinds):
            if kind not in self._readings:
                self._readings[kind] = self._checked_reading(files[at], _select(rows, [at]))
            groups.setdefault((self._readings[kind], has_other_status[at]), []).append(at)
        outcomes: list[ParsedFile | Unsettled | None] = [None] * len(files)
        for (reading, _), chosen in groups.items():
            if reading is not None:
                found = self._outcomes(
                    reading, [files[at] for at in chosen], _select(rows, chosen), date_orders
                )
                for at, outcome in zip(chosen, found, strict=True):
                    outcomes[at] = outcome
        return outcomes

    def _checked_reading(self, file: File, rows: JoinedRows) -> _Reading | None:
        with suppress(GpuflowError):
            table, parts = _read_alone(file, self._read, self._options)
            fixes, report = parts[0].fixes, parts[0].report
            notes = tuple((part.date_order, tuple(part.report.notes)) for part in parts)
            roles, is_text = tuple(report.columns.items()), fixes.ids.dtype == object
            reading = _Reading(tuple(table.names), roles, fixes.crs, tuple(fixes.columns), is_text, notes)
            # A column that is parsed as numbers or times has lost its spelling, so it cannot be kept.
            is_typed_alike = set(self.joiner.loader.types) <= set(_indices(table, parts[0], "x", "y", "time"))
            if is_typed_alike and not _is_ordered_as_a_whole(table, report):
                (again,) = self._read_joined(reading, [file], rows, parts[0].date_order) or [None]
                return reading if again is not None and _are_equal(again, parts[0]) else None
        return None

    def _outcomes(
        self, reading: _Reading, files: list[File], rows: JoinedRows, date_orders: DateOrders
    ) -> Sequence[ParsedFile | Unsettled | None]:
        shown = set(date_orders or ()) - {None}
        parts = None
        try:
            parts = self._read_joined(reading, files, rows, None)
        except AmbiguousDatesError:
            if date_orders is None:
                return [Unsettled()] * len(files)
            with suppress(GpuflowError):
                parts = (
                    self._read_joined(reading, files, rows, next(iter(shown))) if len(shown) == 1 else None
                )
        except GpuflowError:
            pass
        if parts is None:
            if not (half := len(files) // 2):
                return [None]
            halves = range(half), range(half, len(files))
            found = (
                self._outcomes(reading, [files[at] for at in each], _select(rows, each), date_orders)
                for each in halves
            )
            return [outcome for each in found for outcome in each]
        if len(shown) == 1 or split_time_form(self._options.time)[1] in _ORDERS:
            return parts
        # A file's neighbours must not settle its dates, as other files may show the other order.
        return [
            part
            if part is None or part.date_order is None or _shows_date_order(part.fixes)
            else (Unsettled(part.date_order) if date_orders is None else None)
            for part in parts
        ]

    def _read_joined(
        self, reading: _Reading, files: list[File], rows: JoinedRows, date_order: str | None
    ) -> list[ParsedFile | None] | None:
        """Returns None if some file needs a repair or a note of its own."""
        roles, report = dict(reading.roles), Report()
        form = date_order or split_time_form(self._options.time)[1]
        time = roles.get("time", "none") + (f":{form}" if form else "")
        flags = {"id": roles.get("id", "none"), "time": time, "x": roles["x"], "y": roles["y"]}
        numbers = np.repeat(np.arange(len(files), dtype=np.min_scalar_type(len(files))), rows.counts)
        cells = [*rows.columns, arrow.from_numpy(numbers)]
        names = [*reading.names, _FILE]
        table = Table("", names, lambda wanted: [cells[at] for at in wanted], prefer_comma=self._prefer_comma)
        whole = read_table(table, self._options.replace(**flags, crs=reading.crs), report)
        notes = dict(reading.notes).get(whole.date_order)
        is_plain = (
            not report.repaired and len(report.dropped) < 2 and "unreadable position" not in report.dropped
        )
        if notes is None or not is_plain or not set(report.notes) <= set(notes):
            return None
        if _FILE not in whole.fixes.columns or report.columns != roles:
            return None
        if len(whole.fixes) != len(numbers):
            # Taken so, the column is not kept for as long as the others.
            numbers = take_columns(whole.fixes.columns, np.arange(len(whole.fixes)))[_FILE].values
        if (numbers[1:] < numbers[:-1]).any() or len(numbers) + report.dropped.total() != rows.counts.sum():
            return None
        edges = np.searchsorted(numbers, np.arange(len(files) + 1, dtype=numbers.dtype))
        if (lost := rows.counts - np.diff(edges)).any() and (lost == rows.counts).any():
            return None
        return [
            ParsedFile(
                fixes,
                Report(
                    roles, Counter(dict.fromkeys(report.dropped, count) if count else ()), notes=list(notes)
                ),
                whole.shares_ids,
                whole.date_order,
            )
            for fixes, count in zip(_each_file(whole, edges, files, reading), lost.tolist(), strict=True)
        ]


def _each_file(whole: ParsedFile, edges: Ints, files: list[File], reading: _Reading) -> list[Fixes]:
    fixes, starts = whole.fixes, edges[:-1]
    if whole.shares_ids:
        track, codes, id_edges = local_codes(fixes.track, starts)
        ids = fixes.ids[codes]
    else:
        track, id_edges = fixes.track, np.arange(len(edges))
        ids = np.array([file.stem for file in files], object)
    segment = None if fixes.segment is None else local_codes(fixes.segment, starts).numbers
    columns = SharedColumns(fixes.columns, starts)
    others = [name for name in reading.others if name in fixes.columns]
    return [
        Fixes(
            fixes.x[own],
            fixes.y[own],
            track[own],
            ids[first:last],
            None if fixes.time is None else fixes.time[own],
            fixes.crs,
            columns.of_file(others, own),
            None if segment is None else segment[own],
            fixes.y_down,
        )
        for own, (first, last) in zip(
            map(slice, starts.tolist(), edges[1:].tolist()), pairwise(id_edges.tolist()), strict=True
        )
    ]


def _read_alone(file: File, read: ReadAlone, options: ReadOptions) -> tuple[Table, list[ParsedFile]]:
    """Returns a file's table and fixes: for each order of day and month, if its dates allow both."""
    tables: list[Table] = []

    def keep(table: Table) -> Table:
        tables.append(table)
        return table

    options = options.replace(on_table=keep)
    try:
        parts = [read(file, options)]
    except AmbiguousDatesError:
        parts = [read(file, options.replace(time=f"{options.time or ''}:{order}")) for order in _ORDERS]
    return tables[-1], parts


def _is_ordered_as_a_whole(table: Table, report: Report) -> bool:
    """Whether the order of rows rests on all of a file: on sequence numbers, or clocks that pass midnight."""
    if "time" not in report.columns:
        return bool(column_names.find_all(column_names.SEQUENCE, table.names))
    return any(note.startswith(_NO_DATES) for note in report.notes)


def _indices(table: Table, part: ParsedFile, *roles: str) -> list[int]:
    chosen = [part.report.columns[role] for role in roles if role in part.report.columns]
    names = [name for each in chosen for name in ([each] if each in table.names else each.split(","))]
    return [table.names.index(name) for name in names if name in table.names]


def _possible_ids(table: Table, part: ParsedFile) -> list[int]:
    others = _indices(table, part, "x", "y", "time")
    return sorted({*id_candidates(table)}.difference(others).union(_indices(table, part, "id")))


def _select(rows: JoinedRows, files: Sequence[int]) -> JoinedRows:
    if len(files) == len(rows.counts):
        return rows
    is_chosen = np.zeros(len(rows.counts), bool)
    is_chosen[files] = True
    mask = arrow.from_mask(np.repeat(is_chosen, rows.counts))
    return JoinedRows([column.filter(mask) for column in rows.columns], rows.counts[is_chosen])


def _shows_date_order(fixes: Fixes) -> bool:
    """Whether its last fix is past the 12th of a month, in whatever zone it was written."""
    if fixes.time is None or fixes.time[-1] == NO_TIME:
        return False
    return bool(14 <= np.datetime64(int(fixes.time[-1]), "us").item().day <= 27)


def _are_equal(one: ParsedFile, other: ParsedFile) -> bool:
    def facts(part: ParsedFile) -> tuple[object, ...]:
        fixes = part.fixes
        arrays = fixes.x, fixes.y, fixes.track, fixes.time, fixes.segment
        values = [None if each is None else each.tobytes() for each in arrays]
        return values, fixes.ids.tolist(), list(fixes.columns), fixes.y_down, replace(part, fixes=None)  # type: ignore[arg-type]

    return facts(one) == facts(other)
