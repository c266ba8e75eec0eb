"""One of the input's other columns, kept for colouring and filtering."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from gpuflow.model.arrays import Bools, Ints

NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Column:
    values: NDArray[Any]
    """One for each fix: numbers (NaN where there is none), or else indices into `labels` (or NO_LABEL)."""
    labels: NDArray[Any] | None = None
    """The distinct texts, if it is not a column of numbers."""

    def take(self, rows: Bools | Ints) -> "Column":
        return replace(self, values=self.values[rows])
