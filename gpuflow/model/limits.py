"""The limits on what counts as observed movement, and the tally of what they leave out."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from gpuflow.model.text import pluralize

Limit = float | Literal["auto", "none"]


class Limits(NamedTuple):
    """The values of `--max-gap`, in seconds, and of `--max-speed`, in metres or planar units a second."""

    max_gap: Limit = "auto"
    max_speed: Limit = "auto"

    @property
    def numbers(self) -> tuple[float | None, float | None]:
        max_gap, max_speed = (None if isinstance(limit, str) else limit for limit in self)
        return max_gap, max_speed

    @property
    def holds_stops(self) -> bool:
        """Stops have no limit of their own. They are held unless the user has settled both of these."""
        return "auto" in self


class AppliedLimits(Limits):
    """The limits of a view of observed tracks. They leave nothing more out, as its stops are already held."""


NO_LIMITS, APPLIED_LIMITS = Limits("none", "none"), AppliedLimits("none", "none")


class LeftOut(NamedTuple):
    """What was not observed movement. Distances are whole numbers, so that partitions add up exactly."""

    gaps: int = 0
    jumps: int = 0
    wild_fixes: int = 0
    stops: int = 0
    """The stops that had jitter to leave out."""
    gap_distance: int = 0
    """The distances are in fixed-point units: on the Earth, those at the equator."""
    jump_distance: int = 0
    wild_distance: int = 0
    stop_distance: int = 0
    distance: int = 0
    """The length of all steps, whether they were left out or not."""

    @classmethod
    def total(cls, parts: Iterable["LeftOut"]) -> "LeftOut":
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def counts(self) -> tuple[int, int, int, int]:
        return self[:4]

    @property
    def shares(self) -> list[float]:
        """The share of the distance for each of `counts`."""
        return [max(part, 0) / max(self.distance, 1) for part in self[4:8]]

    @property
    def texts(self) -> tuple[str, str, str, str]:
        """Each of `counts` in words."""
        wild = "1 wild fix" if self.wild_fixes == 1 else f"{self.wild_fixes:,} wild fixes"
        jitter = f"the jitter of {pluralize(self.stops, 'stop')}"
        return pluralize(self.gaps, "gap"), pluralize(self.jumps, "jump"), wild, jitter

    def one_line(self) -> str:
        """Returns the counts and their share of the distance, or nothing if all was observed."""
        found = ", ".join(text for text, count in zip(self.texts, self.counts, strict=True) if count)
        return found and f"Left out: {found} ({share_text(sum(self.shares))} of the distance)"


def share_text(share: float) -> str:
    """Formats a share, and rounds neither a little to nothing nor nearly all to all."""
    if share < 0.001:
        return "under 0.1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"
