"""What the Content of a live feed holds besides its sheets."""

from dataclasses import dataclass, replace

from gpuflow.model.arrays import Points
from gpuflow.model.fixes import MICROS
from gpuflow.render.content import Content
from gpuflow.render.gl.lines import Lines

NAME = "live"
"""Its key in `Content.methods`."""
UNDER_WAY_SECONDS = 60
MAX_HEADS, UNCROWDED_HEADS = 5_000, 200
"""More would only hide the flows."""


@dataclass(frozen=True, eq=False)
class LiveFacts:
    counts: tuple[int, int]
    """Of the window's tracks and fixes. The Scene's tracks may be a little older."""
    now: int
    """The feed's time."""
    seconds: float | None
    """The window's length."""
    accepted: int
    """How many fixes the feed had taken by then."""
    heads: Lines | None = None
    """White dots where the tracks that are under way last were."""

    @property
    def under_way_since(self) -> int:
        return self.now - UNDER_WAY_SECONDS * MICROS

    def with_heads(self, places: Points) -> "LiveFacts":
        if not 0 < len(places) <= MAX_HEADS:
            return self
        width = 5.0 * min((UNCROWDED_HEADS / len(places)) ** 0.3, 1.0)
        return replace(self, heads=Lines.dots(places, (1.0, 1.0, 1.0, 1.0), width))


def live_facts(content: Content) -> LiveFacts | None:
    facts: LiveFacts | None = content.methods.get(NAME)
    return facts
