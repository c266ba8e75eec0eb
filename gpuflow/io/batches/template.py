"""What a format defines so that its small files can be parsed together."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.text.csv_joining import JoinedRows, RowJoiner

DateOrders = Collection[str | None] | None
"""The orders of day and month that all the files show, or None until all have been seen."""


class Unsettled(NamedTuple):
    """The outcome for a file that must be read again once the date orders of all files are known."""

    date_order: str | None = None
    """The order that it or a file parsed with it shows."""


class Template(Protocol):
    """The layout of one file, by which others like it are read."""

    @property
    def joiner(self) -> RowJoiner: ...

    def split(
        self, files: Sequence[File], rows: JoinedRows, date_orders: DateOrders
    ) -> list[ParsedFile | Unsettled | None]:
        """Returns what reading each file alone would, or None for one that must be read alone."""


@runtime_checkable
class HasTemplates(Protocol):
    """The module of a format whose files are rows of text."""

    def template(self, file: File, options: ReadOptions) -> Template | None:
        """Returns None if such files cannot be parsed together. Raises if this one cannot be read."""
