"""What a user can say about an input file. Anything left out is detected."""

from dataclasses import dataclass, field, replace

from gpuflow.model.progress import Progress, no_progress, sub_progress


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
    table: str | None = None
    """The sheet of a workbook, or the layer of a GeoPackage."""
    progress: Progress = field(default=no_progress, compare=False)
    """Readers call it now and then with the share of the file that is done. It may raise, to cancel."""


def part_of(options: ReadOptions, start: float, end: float) -> ReadOptions:
    """The same, for a piece of work that takes progress from `start` to `end`."""
    return replace(options, progress=sub_progress(options.progress, start, end))
