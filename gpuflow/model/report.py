"""The record of what happened to the input on its way to becoming Tracks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import SupportsInt

WARNING = "Warning: "
TRIP_ROWS = "Each row was read as a trip: one straight step from its start to its end."


@dataclass
class Report:
    """The columns that reading chose, the rows that it dropped or repaired, and its assumptions."""

    columns: dict[str, str] = field(default_factory=dict)
    """The column that was taken for each role (id, time, x, y)."""
    dropped: Counter[str] = field(default_factory=Counter)
    """The number of rows that were dropped, by reason."""
    repaired: Counter[str] = field(default_factory=Counter)
    """The number of rows that were repaired, by reason."""
    notes: list[str] = field(default_factory=list)
    """Assumptions that were made, as sentences. Warnings are among them."""

    @property
    def warnings(self) -> list[str]:
        """The notes which say that the result is likely to be wrong."""
        return [note for note in self.notes if note.startswith(WARNING)]

    def warn(self, text: str) -> None:
        others = [note for note in self.notes if not note.startswith(WARNING)]
        self.notes = [*dict.fromkeys([*self.warnings, WARNING + text]), *others]

    def drop(self, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.dropped[reason] += int(rows)

    def repair(self, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.repaired[reason] += int(rows)

    def lines(self) -> list[str]:
        """Returns a line for any assumptions, one for anything dropped or repaired, and each warning."""
        assumed = " ".join(note for note in self.notes if not note.startswith(WARNING))
        return [line for line in (assumed, self.one_line(), *self.warnings) if line]

    def one_line(self) -> str:
        """Lists everything that was dropped or repaired. It is empty if the input was clean."""
        parts = [
            f"{verb} " + ", ".join(f"{rows:,} ({reason})" for reason, rows in counts.items())
            for verb, counts in (("dropped", self.dropped), ("repaired", self.repaired))
            if counts
        ]
        return "; ".join(parts)
