"""The options that say where a plan comes from and how to read it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.plan import WallWidth


class AmbiguousLevel(GpuflowError):
    """Raised when a plan has levels, and none was chosen."""


@dataclass(frozen=True, eq=False)
class PlanOptions:
    regions: Any
    """A path, a GeoDataFrame, or a mapping from names to Shapely polygons."""
    name_field: str | None = None
    doors: Any = None
    """The doors, as a path, a GeoDataFrame or Shapely geometries. `furniture` takes the same."""
    furniture: Any = None
    level: str | None = None
    wall_width: float | str | None = None
    plan_bounds: str | Sequence[float] | None = None

    @property
    def source(self) -> str:
        return os.fspath(self.regions) if is_path(self.regions) else "The regions"

    def checked_paths(self) -> list[Path]:
        """Refuses a missing file before a long read."""
        names = map(str, filter(is_path, (self.regions, self.doors, self.furniture)))
        paths = [Path(name.rpartition(":")[0] if ".gpkg:" in name else name).expanduser() for name in names]
        for path in paths:
            if not path.exists():
                raise GpuflowError(f"{path}: There is no such file or folder. Check the path.")
        return paths

    @property
    def checked_wall(self) -> WallWidth:
        if self.wall_width is None:
            return None
        if self.wall_width == "auto":
            return "auto"
        try:
            width = float(self.wall_width)
        except (TypeError, ValueError):
            width = math.nan
        if not 0 <= width < math.inf:
            raise GpuflowError(f"--wall-width must be auto or a width of 0 or more, not {self.wall_width!r}.")
        return width


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)
