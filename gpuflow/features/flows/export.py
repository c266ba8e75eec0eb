"""A summary's bundles, links and streams as lines, for a GIS."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from gpuflow.features.flows.streams.builder import Streams
from gpuflow.io.writers.csv_writer import CSV_SUFFIXES, position_decimals, write_csv
from gpuflow.io.writers.table_writer import VectorTable, checked_paths
from gpuflow.model.arrays import Floats
from gpuflow.model.frame import Frame
from gpuflow.model.summary import Columns, Sums
from gpuflow.model.table import ResultTable
from gpuflow.options.declaration import File


class SummaryTables(Protocol):
    """The fields of a Summary that are exported."""

    @property
    def bundles(self) -> Columns: ...
    @property
    def links(self) -> Columns: ...
    @property
    def streams(self) -> Columns: ...
    @property
    def stream_lines(self) -> Streams: ...
    @property
    def sums(self) -> Sums: ...
    @property
    def frame(self) -> Frame: ...


def _pieces(summary: SummaryTables, table: str) -> tuple[Columns, Floats]:
    """Returns a table as straight lines: their columns, and [x0, y0, x1, y1] in fixed-point units."""
    if table == "streams":
        # A line has one value of each column, so a stream is written edge by edge.
        rows, edges, points = summary.streams, summary.stream_lines.edges, summary.stream_lines.points
        means = {name: (rows[name][edges] + rows[name][edges + 1]) / 2 for name in ("passes", "forward")}
        starts, stops = points[edges], points[edges + 1]
        ends = np.array([starts.real, starts.imag, stops.real, stops.imag])
        return {"stream": rows["stream"][edges], **means}, ends
    ends = summary.sums.mean_ends()
    if table == "links":
        middles, links = (ends[:2] + ends[2:]) / 2, summary.links
        return links, np.concatenate([middles[:, links["a"]], middles[:, links["b"]]])
    # A GIS may reorder rows or count them from 1, so the number that links refer to is a column.
    return {"bundle": np.arange(len(summary.sums.keys)), **summary.bundles}, ends


def save_summary(summary: SummaryTables, files: Mapping[str, File | None]) -> None:
    """Writes each of the tables `bundles`, `links` and `streams` that has a file."""
    for table, path in checked_paths(files, "summaries").items():
        if path.suffix.lower() in CSV_SUFFIXES:
            write_csv(rounded_columns(getattr(summary, table), summary.frame), path)
        else:
            summary_lines(summary, table).write(path)


def summary_lines(summary: SummaryTables, table: str) -> VectorTable:
    columns, ends = _pieces(summary, table)
    places = (ends[0::2] + 1j * ends[1::2]).T
    return VectorTable(table, ResultTable(rounded_columns(columns, summary.frame)), places, summary.frame)


def rounded_columns(columns: Columns, frame: Frame) -> Columns:
    decimals = position_decimals(frame)
    return {
        name: np.round(values, decimals) + 0.0 if values.dtype.kind == "f" else values  # + 0.0: no "-0"
        for name, values in columns.items()
    }
