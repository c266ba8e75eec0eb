"""The decoder of a stream's lines into fixes, with the readers' own choice of columns and reading of times.

A batch may be a single row, which says too little to go by. So what is detected is kept.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gpuflow.datasets.live import chooser
from gpuflow.datasets.live.chooser import LayoutChooser, Shape
from gpuflow.datasets.live.columns import SEGMENT_COLUMN
from gpuflow.datasets.live.known_messages import recognise
from gpuflow.datasets.live.layout import MALFORMED, NO_POSITION, OTHER_KIND, TOPIC, Layout, Record
from gpuflow.datasets.live.parsers import JsonParser, TextParser, is_json
from gpuflow.datasets.live.sources import LineStream
from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.column_roles import split_time_form
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import NO_TRACK, Fixes
from gpuflow.model.report import Report

MAX_ATTEMPTS = 40
"""The most reads of one batch. One that cannot be read is halved, to find the rows that can."""
MAX_NOTES = 20

Check = Callable[[Fixes, Report], Fixes]
"""A function that may leave fixes out, or refuse them all."""


class LineDecoder:
    """The decoder of one stream."""

    def __init__(self, stream: LineStream, first: bytes, options: ReadOptions) -> None:
        self._stream, self._options = stream, options.replace(is_partial=True)
        kind = JsonParser if stream.topic or is_json(first) else TextParser
        self._parser: JsonParser | TextParser = kind(stream.label, options)
        self._chooser = LayoutChooser(self._choose)
        self._time_form = split_time_form(options.time)[1]
        self._good_records: dict[Layout, Record] = {}
        self._has_known_format = False
        self._problem = self._failure = ""
        self.is_revised = False
        """Whether earlier rows would now be read in another way. Whoever acts on it clears it."""

    @property
    def layouts(self) -> list[Layout]:
        return self._chooser.layouts

    @property
    def problem(self) -> str:
        """The reason why nothing in the last lines could be read."""
        return self._problem and f"{self._stream.name}: {self._problem}"

    @property
    def why_passed_over(self) -> str:
        return self._chooser.problem

    def shrink(self) -> None:
        """Frees most of its memory, as the stream has gone quiet."""
        self._chooser.shrink()

    def rows(self, lines: bytes, report: Report) -> bytes:
        """Returns the lines that hold rows, ready for `decode`."""
        try:
            return self._parser.rows(lines, report)
        except GpuflowError as error:
            report.drop(MALFORMED, lines.count(b"\n"))
            self._problem = error.message
            return b""

    def decode(self, rows: bytes, check: Check, total: Report, is_new: bool = True) -> list[Fixes]:
        """Returns the fixes of some rows. Only rows that are new are evidence for the choice of columns."""
        found: list[Fixes] = []
        self._failure, rows = "", rows if rows.endswith(b"\n") else rows + b"\n"
        while rows.strip():
            if self._is_uniform and (result := self._read_at_once(rows, check, total)):
                fixes, part = result
                found, rows = [*found, *fixes], b""
            elif self._chooser.is_settled or self._has_known_format or not is_new:
                part, rows = rows, b""
            else:  # Once these have settled the columns, the rest may be read at once.
                *lines, rows = rows.split(b"\n", chooser.SETTLING_RECORDS)
                part = b"\n".join([*lines, b""])
            for layout, records in self._by_layout(part, total, is_new).items():
                found += self._read_by_halves(records, layout, check, total)
        has_layout = self._has_known_format or self.layouts
        failure = self._failure or ("" if has_layout else self._chooser.problem)
        self._problem = "" if any(map(len, found)) else failure or self._problem
        return found

    @property
    def _is_uniform(self) -> bool:
        return self._chooser.is_settled and not self._has_known_format

    def _read_at_once(self, rows: bytes, check: Check, total: Report) -> tuple[list[Fixes], bytes] | None:
        """Reads the rows of the first layout, and returns the others. None says to go record by record."""
        report, layout = Report(), self.layouts[0]
        with suppress(GpuflowError):
            if (parsed := self._parser.table(rows, layout, report)) is not None:
                fixes = self._read(parsed[0], layout, report)
                if not (fixes.track == NO_TRACK).any():
                    fixes = check(fixes, report)
                    merge_report(total, report)
                    return [fixes], parsed[1]
        return None

    def _by_layout(self, rows: bytes, total: Report, is_new: bool) -> dict[Layout, list[Record]]:
        """Sorts records by how they are read, and counts those that are passed over."""
        found: dict[Layout, list[Record]] = defaultdict(list)
        if not rows:
            return found
        unknown = self._without_known(self._records(rows, total), found, total)
        shapes = list(map(_shape, unknown))
        groups: dict[Shape, list[Record]] = defaultdict(list)
        for shape, record in zip(shapes, unknown, strict=True):
            groups[shape].append(record)
        if is_new:
            self.is_revised |= self._chooser.observe(groups)
        verdicts = {shape: self._chooser.verdict(shape) for shape in groups}
        for shape, record in zip(shapes, unknown, strict=True):
            if isinstance(verdict := verdicts[shape], Layout):
                found[verdict].append(record)
            else:
                total.drop(self._reason(verdict, record), 1)
        if isinstance(self._parser, JsonParser) and self._is_uniform:
            others = [each[0] for shape, each in groups.items() if verdicts[shape] != self.layouts[0]]
            with suppress(GpuflowError):
                self._parser.expect(self._parser.table_of(others, Report()), has_fixes=False)
        return found

    def _records(self, rows: bytes, total: Report) -> list[Record]:
        records, pending, attempts = [], [rows], 0
        while pending:
            rows, report, attempts = pending.pop(), Report(), attempts + 1
            try:
                records += self._parser.records(rows, report) if rows.strip() else []
                merge_report(total, report)
            except GpuflowError as error:
                self._failure = self._failure or error.message
                middle = rows.rfind(b"\n", 0, len(rows) // 2) + 1 or rows.find(b"\n") + 1
                if middle < len(rows) and attempts < MAX_ATTEMPTS:
                    pending += [rows[middle:], rows[:middle]]
                else:
                    total.drop(MALFORMED, rows.count(b"\n"))
        return records

    def _without_known(
        self, records: list[Record], found: dict[Layout, list[Record]], total: Report
    ) -> list[Record]:
        """Adds the fixes of known formats to `found`, and returns the records of no known format."""
        if isinstance(self._parser, TextParser):
            return records
        unknown, topic, keeps_topic = [], self._stream.topic, self._options.id is not None
        for record in records:
            if (verdict := recognise(record, topic)) is None:
                unknown.append(record)
            elif isinstance(verdict, str):
                total.drop(verdict, 1)
            elif record.get(verdict.position[0]) is None or record.get(verdict.position[1]) is None:
                total.drop(NO_POSITION, 1)
            else:
                if not keeps_topic:
                    record.pop(TOPIC, None)
                found[verdict].append(record)
        self._has_known_format |= bool(found)
        return unknown

    def _reason(self, verdict: str, record: Record) -> str:
        """Tells a fix whose position is empty from a record of another kind."""
        positions = (each.position for each in self.layouts if record.keys() >= set(each.position))
        is_empty = any(record[name] is None for names in positions for name in names)
        return NO_POSITION if verdict == OTHER_KIND and is_empty else verdict

    def _read_by_halves(
        self, records: list[Record], layout: Layout, check: Check, total: Report
    ) -> Iterator[Fixes]:
        pending, attempts = [records], 0
        while pending:
            records, attempts = pending.pop(), attempts + 1
            try:
                fixes, report = self._read_records(records, layout)
                fixes = check(fixes, report)
                if not report.dropped and not report.repaired:
                    self._good_records[layout] = records[-1]
            except GpuflowError as error:
                self._failure = self._failure or error.message
                if (retried := self._read_after_good_record(records, layout, check)) is None:
                    if len(records) > 1 and attempts < MAX_ATTEMPTS:
                        pending += [records[len(records) // 2 :], records[: len(records) // 2]]
                    else:
                        total.drop(MALFORMED, len(records))
                    continue
                fixes, report = retried
            merge_report(total, report)
            yield fixes

    def _read_after_good_record(
        self, records: list[Record], layout: Layout, check: Check
    ) -> tuple[Fixes, Report] | None:
        """Reads records that the readers refuse alone, so that they are judged as they would be in a file."""
        with suppress(GpuflowError):
            if (good := self._good_records.get(layout)) is not None:
                first = len(self._read_records([good], layout)[0])
                fixes, report = self._read_records([good, *records], layout)
                return check(fixes.take(np.arange(first, len(fixes))), report), report
        return None

    def _read_records(self, records: list[Record], layout: Layout) -> tuple[Fixes, Report]:
        report, parser = Report(), self._parser
        # A column that the layout needs may be absent from all of these.
        table = parser.table_of(
            [records[0] | {n: records[0].get(n) for n in layout.time}, *records[1:]], report
        )
        fixes = self._read(table, layout, report)
        if isinstance(parser, JsonParser) and self.layouts[:1] == [layout]:
            parser.expect(table, has_fixes=True)
        return fixes, report

    def _read(self, table: Table, layout: Layout, report: Report) -> Fixes:
        options = layout.pinned(self._options, self._time_form)
        if layout not in self.layouts:  # A known format is in degrees, and the user's flags outrank it.
            given = self._options
            options = options.replace(
                id=given.id or options.id,
                time=given.time if split_time_form(given.time)[0] else options.time,
                x=given.x or options.x,
                y=given.y or options.y,
                crs=given.crs or (None if given.planar else WGS84),
            )
        return self._read_table(table, options, report)

    def _choose(self, records: list[Record]) -> tuple[Layout, Fixes]:
        report, options, shape = Report(), self._options, _shape(records[0])
        table = self._parser.table_of(records, report)
        if not self._parser.has_names:
            # The reader keeps what it makes of the values in `verdicts`, for the batches that follow.
            self._options = options = options.replace(verdicts=options.verdicts or {})
            table = replace(table, first_cells=partial(table.load, list(range(len(table.names)))))
            return Layout(), self._read_table(table, options, report)
        table = replace(table, names=[name if name in shape else "" for name in table.names])
        fixes = self._read_table(table, options, report)
        if not (layout := Layout.of(report, shape)).columns <= shape:
            raise GpuflowError("A column that was named is empty.")
        return layout, fixes

    def _read_table(self, table: Table, options: ReadOptions, report: Report) -> Fixes:
        # The readers number segments afresh in each batch. Under another name they stay as they are.
        segment = column_names.find(column_names.SEGMENT, table.names)[:1]
        names = [SEGMENT_COLUMN if [at] == segment else name for at, name in enumerate(table.names)]
        part = read_table(replace(table, names=names), options, report)
        if part.date_order is not None and self._time_form is None:
            self._time_form = part.date_order
            self._options = self._options.replace(time=f"{self._options.time or ''}:{part.date_order}")
        return part.fixes


def _shape(record: Record) -> Shape:
    if None in record.values():
        return frozenset(name for name, value in record.items() if value is not None)
    return frozenset(record)


def merge_report(total: Report, report: Report) -> None:
    total.columns = report.columns | total.columns
    total.dropped += report.dropped
    total.repaired += report.repaired
    total.notes = list(dict.fromkeys([*total.notes, *report.notes]))[:MAX_NOTES]
