"""From the lines of a stream to fixes, with the readers' own detection of columns and times.

A batch may be a single row, which says too little to go by. So what is detected once is kept.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from gpuflow.errors import GpuflowError
from gpuflow.io.file_part import naming
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables import names
from gpuflow.io.tables.ids import id_candidates
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_fixes import read_table
from gpuflow.live.columns import LINE
from gpuflow.live.inlets import Stream
from gpuflow.live.tables import MALFORMED, JsonTables, TextTables, is_json
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report

MOST_ATTEMPTS = 40
"""A batch that cannot be read is halved so often, to find the rows that can."""
MOST_NOTES = 20
TOPIC = "mqtt_topic"


class Decoder:
    def __init__(
        self, stream: Stream, first: bytes, options: ReadOptions, check: Callable[[Fixes, Report], Fixes]
    ) -> None:
        """`check` may leave fixes out, or refuse them all."""
        kind = JsonTables if stream.is_json or is_json(first) else TextTables
        self._name, self._tables = stream.name, kind(stream.label, options)
        self._options, self._check = options, check
        self.problem = ""
        """Why nothing in the last lines could be read."""

    def decode(self, lines: bytes, total: Report) -> Iterator[Fixes]:
        try:
            with naming(self._name):
                waiting = [self._tables.rows(lines, total)]
        except GpuflowError as error:
            total.drop(MALFORMED, lines.count(b"\n"))
            self.problem = str(error)
            return
        attempts, has_fixes, problem = 0, False, ""
        while waiting:
            rows, report, attempts = waiting.pop(), Report(), attempts + 1
            if not rows.strip():
                continue
            try:
                with naming(self._name):
                    fixes = self._read(rows, report)
            except GpuflowError as error:
                problem = problem or str(error)
                middle = rows.rfind(b"\n", 0, len(rows) // 2) + 1 or rows.find(b"\n") + 1
                if middle < len(rows) and attempts < MOST_ATTEMPTS:
                    waiting += [rows[middle:], rows[:middle]]
                else:
                    total.drop(MALFORMED, rows.count(b"\n"))
                continue
            has_fixes = True
            add_report(total, report)
            yield fixes
        self.problem = "" if has_fixes else problem or self.problem

    def _read(self, rows: bytes, report: Report) -> Fixes:
        table = self._tables.table(rows, report)
        options = self._options
        if options.id is None and table.bare_rows is None:
            options = replace(options, id=_id_by_name(table))
        # The readers number segments afresh in each batch. Under another name they stay as they are.
        segment = names.find(names.SEGMENT, table.names)[:1]
        table = replace(
            table, names=[LINE if [at] == segment else name for at, name in enumerate(table.names)]
        )
        part = read_table(table, options, report)
        fixes = self._check(part.fixes, report)
        if part.date_order is not None and ":" not in (options.time or ""):
            self._options = replace(self._options, time=f"{options.time or ''}:{part.date_order}")
        return fixes


def add_report(total: Report, report: Report) -> None:
    total.columns = report.columns | total.columns
    total.dropped += report.dropped
    total.repaired += report.repaired
    total.notes = list(dict.fromkeys([*total.notes, *report.notes]))[:MOST_NOTES]


def _id_by_name(table: Table) -> str | None:
    """The readers also go by whether ids repeat. In a batch that has each vehicle once, they do not."""
    movers = names.find(names.MOVER, table.names)[:1] or names.find(names.PLAIN_ID, table.names)[:1]
    # In GPS logs and aircraft data, a "track" that comes after the mover is its heading.
    journeys = [
        place
        for place in names.find(names.JOURNEY, table.names)[:1]
        if not (movers and movers[0] < place and names.key(table.names[place]) == "track")
    ]
    if journeys and not names.find(names.MOVER, table.names):  # `id` may then number the rows
        movers = []
    chosen = [table.names[place] for place in [*movers, *journeys] or id_candidates(table)[:1]]
    return ",".join(chosen) or (TOPIC if TOPIC in table.names else None)
