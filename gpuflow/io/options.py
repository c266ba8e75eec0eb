"""What a user can say about an input file. Anything left out is detected."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    id: str | None = None
    time: str | None = None
    x: str | None = None
    y: str | None = None
    crs: str | None = None
    planar: bool = False
    tz: str | None = None
    fps: float | None = None
    encoding: str | None = None
    progress: Callable[[float], None] = field(default=lambda done: None, compare=False)
    """Readers call it now and then with the share of the file that is done. It may raise, to cancel."""
