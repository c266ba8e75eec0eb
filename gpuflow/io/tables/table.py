"""A table whose columns are loaded only when they are wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import pyarrow as pa

TableLoader = Callable[[list[int]], list[pa.Array | pa.ChunkedArray]]


@runtime_checkable
class HintedLoader(Protocol):
    """A loader that is quicker for knowing what some columns are likely to hold."""

    def expecting(self, numbers: list[int], times: list[int], ids: list[int]) -> TableLoader: ...


@dataclass(frozen=True)
class Table:
    label: str
    """The id of its one track, if it has no ids."""
    names: list[str]
    load: TableLoader
    """Columns by place. It is called once."""
    bare_rows: list[list[str]] | None = None
    """The first rows, if there is no header to go by."""
    prefer_comma: bool = False
    """Whether 1,234 is more likely a fraction than a thousand."""
    geometry: str | None = None
    """A column of geometry."""
    crs: str | None = None
    """That of `geometry`."""

    def names_with_values(self, loaded: dict[int, pa.Array]) -> list[str]:
        """The names, blanked for columns that are empty, nested or not loaded."""
        usable = {
            place
            for place, column in loaded.items()
            if column.null_count < len(column) and not pa.types.is_nested(column.type)
        }
        return [name if place in usable else "" for place, name in enumerate(self.names)]
