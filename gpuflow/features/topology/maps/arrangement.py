"""The user's arrangement of a map. It refers to regions by name, so that it outlasts a change of data."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpuflow.errors import GpuflowError

PLAN, TOPOLOGY, HYBRID = VIEWS = ("plan", "topology", "hybrid")
VERSION = 1
MAX_MOVE = 100.0


@dataclass(frozen=True)
class Arrangement:
    view: str = TOPOLOGY
    opened: frozenset[str] = frozenset()
    """The regions that the hybrid shows as floor plans."""
    groups: frozenset[frozenset[str]] = frozenset()
    """The sets of regions that are each collapsed into one node."""
    moves: frozenset[tuple[str, complex]] = frozenset()
    """The offset of each dragged region from where the layout put it, in sides of the map."""

    def __post_init__(self) -> None:
        if self.view not in VIEWS:
            raise GpuflowError(f"There is no map called {self.view!r}. Choose one of: {', '.join(VIEWS)}.")

    def switched(self, names: Iterable[str]) -> "Arrangement":
        """Shows these regions as floor plans, or as nodes if they all are floor plans already."""
        chosen = frozenset(names) - {""}
        opened = self.opened if self.view == HYBRID else frozenset()
        opened = opened - chosen if chosen <= opened else opened | chosen
        return replace(self.ungrouped(chosen).without_moves(chosen), view=HYBRID, opened=opened)

    def grouped(self, names: Iterable[str]) -> "Arrangement":
        chosen = frozenset(names).union(*(group for group in self.groups if not group.isdisjoint(names)))
        if len(chosen) < 2:
            return self
        rest = self.ungrouped(chosen).without_moves(chosen)
        return replace(rest, groups=rest.groups | {chosen}, opened=self.opened - chosen)

    def ungrouped(self, names: Iterable[str]) -> "Arrangement":
        return replace(self, groups=frozenset(group for group in self.groups if group.isdisjoint(names)))

    def moved(self, names: Iterable[str], by: complex) -> "Arrangement":
        moves = dict(self.moves)
        moves |= {name: moves.get(name, 0) + by for name in names}
        return replace(self, moves=frozenset(move for move in moves.items() if abs(move[1]) <= MAX_MOVE))

    def without_moves(self, names: Iterable[str]) -> "Arrangement":
        return replace(self, moves=frozenset(move for move in self.moves if move[0] not in names))

    def to_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "view": self.view,
            "opened": sorted(self.opened),
            "groups": sorted(map(sorted, self.groups)),
            "moves": {name: [by.real, by.imag] for name, by in sorted(self.moves, key=lambda move: move[0])},
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Arrangement":
        try:
            version, view, opened = saved["version"], saved["view"], frozenset(map(str, saved["opened"]))
            groups = [frozenset(map(str, group)) for group in saved["groups"]]
            moves = {name: complex(*by) for name, by in saved["moves"].items()}
            is_valid = all(cmath.isfinite(by) and abs(by) <= MAX_MOVE for by in moves.values())
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            is_valid = False
        if not is_valid or version != VERSION:
            raise GpuflowError(
                "The arrangement of regions is damaged, or from a newer gpuflow. Save it again."
            )
        arrangement = cls(view, opened)
        for group in groups:
            arrangement = arrangement.grouped(group)
        return replace(arrangement, moves=frozenset(moves.items()))
