"""What a user can say about an input file. Anything left out is detected."""

from dataclasses import dataclass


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
