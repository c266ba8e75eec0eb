"""The set of all that narrows down which fixes are shown."""

from dataclasses import dataclass, field

from gpuflow.filters.conditions import Condition, apply_conditions
from gpuflow.filters.queries import Query, apply_queries
from gpuflow.filters.times import during
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks


@dataclass(frozen=True)
class FilterSet:
    """Filters (`clock`, `conditions`) that keep fixes, and `queries` that then pick tracks by those fixes."""

    clock: TimeFilter = field(default_factory=TimeFilter)
    versus: TimeFilter | None = None
    """The times with which those of `clock` are compared."""
    conditions: tuple[Condition, ...] = ()
    queries: tuple[Query, ...] = ()

    @property
    def clocks(self) -> tuple[TimeFilter, ...]:
        return (self.clock,) if self.versus is None else (self.clock, self.versus)

    def apply(self, selection: Selection) -> Selection:
        return apply_queries(during(apply_conditions(selection, self.conditions), *self.clocks), self.queries)

    @property
    def keeps_all(self) -> bool:
        return all(clock.accepts_all for clock in self.clocks) and not (self.conditions or self.queries)

    def selection_of(self, tracks: Tracks) -> Selection | None:
        """Returns the fixes that are left, or None if nothing is filtered."""
        return None if self.keeps_all else self.apply(Selection.whole(tracks))
