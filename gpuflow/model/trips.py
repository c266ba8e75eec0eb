"""Trips and stops, as ranges of the fixes of one Tracks, and the rules by which they are found."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.fixes import MICROS, NO_TIME

MIN_STOP_SECONDS = 300.0


class TripRules(NamedTuple):
    """The values of `--split`, `--min-stop` and `--stop-radius`."""

    split: str | None = None
    """The exact name of a column, at each change of which a trip ends."""
    min_stop: float = MIN_STOP_SECONDS
    """Seconds. With infinity there are no stops."""
    stop_radius: float | None = None
    """Metres or planar units. None suits it to each track."""


DEFAULT_RULES = TripRules()


@dataclass(frozen=True, eq=False)
class Spans:
    """Ranges of fixes, in order. One may begin at the fix at which the one before it ends."""

    first: Ints
    last: Ints
    """The last fix, which is included."""
    track: Ints
    start: Ints
    """Microseconds, or NO_TIME. Beside a silence, `start` and `end` lie between the times of two fixes."""
    end: Ints

    def __len__(self) -> int:
        return len(self.first)

    @property
    def seconds(self) -> Floats:
        """The duration of each, or NaN."""
        is_timed = (self.start != NO_TIME) & (self.end != NO_TIME)
        return np.where(is_timed, (self.end - self.start) / MICROS, np.nan)

    def after(self, tracks: int) -> Self:
        """Returns the same, with their tracks numbered after so many others."""
        return replace(self, track=self.track + tracks)

    def take(self, rows: Bools | Ints) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)})

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


@dataclass(frozen=True, eq=False)
class StopSpans(Spans):
    place: Points
    """In fixed-point units."""


@dataclass(frozen=True, eq=False)
class TripSpans(Spans):
    number: Ints
    """Each trip's place among all those of its track, from 1."""
    origin: Points
    """In fixed-point units."""
    destination: Points
    length: Floats
    """The way travelled, in metres on the ground or in planar units."""
