"""The watch on how much of a feed has lately been left out."""

from collections import Counter, deque
from typing import NamedTuple

from gpuflow.datasets.live.layout import NO_FIX, OTHER_KIND
from gpuflow.datasets.live.window import DUPLICATE

RECENT_SECONDS, RECENT_RECORDS = 10.0, 100
"""The share is that of the last seconds, or of the last records if those go back further."""
MIN_DROPS = 10


class Drops(NamedTuple):
    """The recent records that were left out, when they are most of a feed."""

    share: float
    reasons: tuple[tuple[str, int], ...]
    """The commonest reasons, and how many records each had."""
    advice: str = ""

    @property
    def are_other_kinds(self) -> bool:
        return self.reasons[0][0] == OTHER_KIND

    @property
    def headline(self) -> str:
        return f"Most of the feed is being {'passed over' if self.are_other_kinds else 'dropped'}"

    def __str__(self) -> str:
        reasons = ", ".join(f"{count:,} ({reason})" for reason, count in self.reasons)
        return f"{self.share:.0%} of the latest records: {reasons}. {self.advice}".rstrip()


class DropMonitor:
    """Follows a feed's totals. Repeats, and messages that are known to hold no fix, are no loss."""

    def __init__(self) -> None:
        self._totals: deque[tuple[float, int, Counter[str]]] = deque([(0.0, 0, Counter())])
        self._drops: Drops | None = None

    def update(self, now: float, accepted: int, dropped: Counter[str]) -> Drops | None:
        lost = Counter(
            {reason: rows for reason, rows in dropped.items() if reason not in (DUPLICATE, NO_FIX)}
        )
        totals, records = self._totals, accepted + lost.total()
        if records == totals[-1][1]:
            return self._drops
        totals.append((now, records, lost))
        while totals[1][0] < now - RECENT_SECONDS and records - totals[1][1] >= RECENT_RECORDS:
            totals.popleft()
        _, records_before, lost_before = totals[0]
        recent = lost - lost_before
        share = recent.total() / max(records - records_before, 1)
        # The margin keeps a feed that is near one half from raising the warning again and again.
        is_most = recent.total() >= MIN_DROPS and share > (0.5 if self._drops else 0.55)
        self._drops = Drops(share, tuple(recent.most_common(3))) if is_most else None
        return self._drops
