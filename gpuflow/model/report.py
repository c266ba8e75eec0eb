"""What happened to the input on its way to becoming Tracks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Report:
    columns: dict[str, str] = field(default_factory=dict)
    """Role (id, time, x, y) -> the column taken for it."""
    dropped: Counter[str] = field(default_factory=Counter)
    """Reason -> rows."""
    repaired: Counter[str] = field(default_factory=Counter)
    """Reason -> rows."""
    notes: list[str] = field(default_factory=list)
    """Assumptions that were made, as sentences."""

    def drop(self, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.dropped[reason] += int(rows)

    def repair(self, reason: str, rows: SupportsInt) -> None:
        if rows:
            self.repaired[reason] += int(rows)

    def lines(self) -> list[str]:
        """What was assumed, and what was dropped or repaired."""
        return [line for line in (" ".join(self.notes), self.one_line()) if line]

    def one_line(self) -> str:
        """Everything dropped or repaired. Empty if the input was clean."""
        parts = [
            f"{verb} " + ", ".join(f"{rows:,} ({reason})" for reason, rows in counts.items())
            for verb, counts in (("dropped", self.dropped), ("repaired", self.repaired))
            if counts
        ]
        return "; ".join(parts)
