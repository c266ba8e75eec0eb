"""What the Content of a live feed holds besides its sheets."""

from dataclasses import dataclass

from gpuflow.render.content import Content
from gpuflow.render.lines import Lines

NAME = "live"
"""Its key in `Content.methods`."""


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
    heads: Lines | None
    """White dots where the tracks that are under way last were."""


def live_facts(content: Content) -> LiveFacts | None:
    facts: LiveFacts | None = content.methods.get(NAME)
    return facts
