"""Everything that narrows down which fixes are shown."""

from dataclasses import dataclass, field

from gpuflow.model.clock import Clock
from gpuflow.queries.conditions import Condition
from gpuflow.queries.query import Query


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

    @property
    def filters(self) -> bool:
        return bool(self.conditions) or not any(clock.takes_all for clock in self.clocks)
