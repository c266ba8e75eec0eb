"""The set of all that narrows down which fixes are shown."""

from dataclasses import dataclass, field

from gpuflow.filters.conditions import Condition, apply_conditions
from gpuflow.filters.queries import Query, apply_queries, names_tracks
from gpuflow.filters.times import during
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import DEFAULT_RULES, TripRules


@dataclass(frozen=True)
class FilterSet:
    """Filters (`clock`, `conditions`) that keep fixes, and `queries` that then pick trips by those fixes."""

    clock: TimeFilter = field(default_factory=TimeFilter)
    versus: TimeFilter | None = None
    """The times with which those of `clock` are compared."""
    conditions: tuple[Condition, ...] = ()
    queries: tuple[Query, ...] = ()
    trips: TripRules = DEFAULT_RULES
    """How tracks are cut into trips."""
    picks_tracks: bool = False
    """Whether queries pick whole tracks instead."""

    @property
    def picked_trips(self) -> TripRules | None:
        """The rules of the trips that the queries pick, or None if they pick none or whole tracks."""
        return None if self.picks_tracks or all(map(names_tracks, self.queries)) else self.trips

    @property
    def clocks(self) -> tuple[TimeFilter, ...]:
        return (self.clock,) if self.versus is None else (self.clock, self.versus)

    def apply(self, selection: Selection) -> Selection:
        kept = during(apply_conditions(selection, self.conditions), *self.clocks)
        return apply_queries(kept, self.queries, self.picked_trips)

    @property
    def keeps_all(self) -> bool:
        return all(clock.accepts_all for clock in self.clocks) and not (self.conditions or self.queries)

    def selection_of(self, tracks: Tracks) -> Selection | None:
        """Returns the fixes that are left, or None if nothing is filtered."""
        return None if self.keeps_all else self.apply(Selection.whole(tracks))
