"""The tables of results that gpuflow writes, which are no tracks although some of them have positions."""

from gpuflow.io import column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError
from gpuflow.io.tables.table import Table
from gpuflow.model.report import Report

_HEADERS = {
    "bundles": "i0 j0 i1 j1",
    "links": "a b passes",
    "streams": "stream passes forward",
    "counts": "gate start left_to_right right_to_left",
    "crossings": "gate track",
    "selected tracks": "id start end duration length points",
    "selected trips": "id trip start end duration length points",
    "trips": "track trip start end",
    "stops": "track start end $",
    "trips between zones": "origin destination trips",
    "visits": "track region enter leave",
    "transitions": "from to door passes",
    "stays": "region visits",
    "meetings": "region track_a track_b",
    "matched fixes": "track time edge $",
    "routes": "track part edge $",
    "traffic": "edge time",
    "diagrams": "edge period",
}
"""The first columns of each, with `$` if there are no more. Their GIS forms differ only in `_OPTIONAL`."""
_OPTIONAL = {"x", "y", "geometry", "bundle", "direction"}
_PLACELESS = {"visits", "transitions", "stays", "meetings", "matched fixes", "routes", "traffic"}
"""Those that never have positions. A table that starts as they do and has some is a user's own."""


class ResultTableError(NoRowsError):
    """The error for a table of results. Among other files, it is skipped."""


def result_kind(names: list[str]) -> str | None:
    listed = " ".join([*(name for name in names if name not in _OPTIONAL), "$ "])
    return next((kind for kind, header in _HEADERS.items() if listed.startswith(f"{header} ")), None)


def check_not_results(table: Table, has_shapes: bool, options: ReadOptions, report: Report) -> None:
    """Refuses a table of results, unless it was named alone and has positions to draw."""
    if (kind := result_kind(table.names)) is None:
        return
    has_positions = has_shapes or column_names.has_positions(table.names)
    if has_positions and kind in _PLACELESS:
        return
    what = f"This is a table of {kind} as gpuflow writes them, not a file of tracks."
    if options.among_others or not (has_positions or options.x is not None):
        raise ResultTableError(f"{what} Give the tracks that it was made from.")
    report.warn(f"{what} Its rows were read as fixes all the same.")
