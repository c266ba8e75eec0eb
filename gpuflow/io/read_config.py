"""The keywords of `read`, checked."""

import math
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.text_encoding import check_encoding
from gpuflow.io.times.zones import find_zone
from gpuflow.io.units import parse_duration, parse_speed
from gpuflow.model.crs import crs_name


@dataclass(frozen=True)
class ReadConfig:
    options: ReadOptions
    y_down: bool
    max_gap: float | None
    max_speed: float | None

    @classmethod
    def of(
        cls,
        id: str | int | None = None,
        time: str | int | None = None,
        x: str | int | None = None,
        y: str | int | None = None,
        crs: str | int | None = None,
        planar: bool = False,
        tz: str | None = None,
        fps: float | None = None,
        y_down: bool = False,
        max_gap: float | str | timedelta | None = None,
        max_speed: float | str | None = None,
        encoding: str | None = None,
        table: str | None = None,
    ) -> "ReadConfig":
        id, time, x, y = (None if column is None else str(column) for column in (id, time, x, y))
        system = None if crs is None else crs_name(crs)
        options = ReadOptions(id, time, x, y, system, planar, tz, fps, encoding, table)
        _check(options)
        gap = None if max_gap is None else parse_duration(max_gap, "--max-gap")
        speed = None if max_speed is None else parse_speed(max_speed, "--max-speed")
        return cls(options, y_down, gap, speed)

    def check_y_down(self, crs: str | None) -> None:
        if self.y_down and crs is not None:
            raise GpuflowError(
                f"--y-down is for planar data, but this is in {crs}. Add --planar, or omit it."
            )


def _check(options: ReadOptions) -> None:
    if options.planar and options.crs is not None:
        raise GpuflowError("--crs and --planar contradict each other. Give one of them.")
    if options.fps is not None and not (isinstance(options.fps, Real) and 0 < options.fps < math.inf):
        raise GpuflowError(f"--fps must be a number above 0, not {options.fps!r}.")
    if options.tz is not None:
        find_zone(options.tz)
    if options.encoding is not None:
        check_encoding(options.encoding)
