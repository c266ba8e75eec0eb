"""Everything that narrows down which fixes are shown."""

from dataclasses import dataclass, field

from gpuflow.model.clock import Clock
from gpuflow.model.selection import Selection
from gpuflow.queries.conditions import Condition, meeting
from gpuflow.queries.query import Query, answering
from gpuflow.queries.times import during


@dataclass(frozen=True)
class Question:
    """Filters (`clock`, `conditions`) keep fixes. `queries` then pick tracks by the fixes that are left."""

    clock: Clock = field(default_factory=Clock)
    versus: Clock | None = None
    """The times with which those of `clock` are compared."""
    conditions: tuple[Condition, ...] = ()
    queries: tuple[Query, ...] = ()

    @property
    def clocks(self) -> tuple[Clock, ...]:
        return (self.clock,) if self.versus is None else (self.clock, self.versus)

    def answer(self, selection: Selection) -> Selection:
        return answering(during(meeting(selection, self.conditions), *self.clocks), self.queries)
