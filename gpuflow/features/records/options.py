"""The options of the table."""

from gpuflow.filters.options import TRACKS, TRIPS
from gpuflow.options.declaration import OptionGroup, option

AUTO = "auto"


class RecordOptions(OptionGroup):
    TITLE = "table"

    rows: str = option(
        AUTO,
        "what a row is; auto takes trips where they are selected or split, and else tracks",
        choices=(AUTO, TRACKS, TRIPS),
    )
    sort: str | None = option(None, "the column to sort by (default: the input's order)", metavar="COLUMN")
    descending: bool = option(False, "put the greatest first")
