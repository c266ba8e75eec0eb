"""A table whose columns are loaded only when they are wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import pyarrow as pa

from gpuflow.io import arrow

TableLoader = Callable[[list[int]], list[pa.Array | pa.ChunkedArray]]


@runtime_checkable
class HintedLoader(Protocol):
    """A loader that is quicker for knowing what some columns are likely to hold."""

    def with_hints(self, numbers: list[int], times: list[int], ids: list[int]) -> TableLoader: ...


@dataclass(frozen=True)
class Table:
    """The names of a table's columns, their loader, and what its format says about them."""

    label: str
    """The id of its one track, if it has no ids."""
    names: list[str]
    load: TableLoader
    """The function that loads columns by index. It is called once."""
    bare_rows: list[list[str]] | None = None
    """The first rows, if there is no header to go by."""
    prefer_comma: bool = False
    """Whether 1,234 is more likely a fraction than a thousand."""
    geometry: str | None = None
    """The name of the geometry column."""
    crs: str | None = None
    """The coordinate system of `geometry`."""
    first_cells: Callable[[], list[arrow.AnyArray]] | None = None
    """Loads every column of the first few thousand rows, if there is no header to go by."""

    def names_with_values(self, loaded: dict[int, pa.Array]) -> list[str]:
        """Returns the names, blanked for columns that are empty, nested or not loaded."""
        usable = {index for index, column in loaded.items() if arrow.has_scalars(column)}
        return [name if index in usable else "" for index, name in enumerate(self.names)]
