"""From files or a table in memory to Tracks."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.cleaning import clean
from gpuflow.io.files import find_files, open_file
from gpuflow.io.memory import table_in_memory
from gpuflow.io.options import ReadOptions
from gpuflow.io.part import NoRows, Part, merge, naming
from gpuflow.io.table_fixes import read_table
from gpuflow.io.times.dates import AmbiguousDates
from gpuflow.io.times.zones import find_zone
from gpuflow.model.crs import crs_name
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks


def read(
    source: Any,
    *,
    id: str | int | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    planar: bool = False,
    tz: str | None = None,
    fps: float | None = None,
) -> Tracks:
    """Read and clean tracks. `Tracks.report` tells what was assumed, dropped or repaired.

    `source` is a path, a folder, a glob, a list of those, or a pandas, GeoPandas, Polars or Arrow
    table. An id names the same track in every file; a file with no ids is one track.

    `id`, `time`, `x` and `y` name columns, by header or by number from 1, where detection is not
    enough. Columns named like lon and lat are degrees unless `planar`; others are planar unless
    `crs` is given. `tz` is the zone of times that state none, by default UTC. With `fps`, times
    are frame numbers.
    """
    id, time, x, y = (None if column is None else str(column) for column in (id, time, x, y))
    options = ReadOptions(id, time, x, y, None if crs is None else crs_name(crs), planar, tz, fps)
    _check(options)
    report = Report()
    is_several = isinstance(source, list | tuple | Iterator) and not hasattr(source, "__arrow_c_stream__")
    sources = list(source) if is_several else [source]
    if all(isinstance(each, str | os.PathLike) for each in sources):
        parts = _read_files(find_files(sources, formats.suffixes(), report), options, report)
    else:
        table = table_in_memory(source)
        with naming("The table"):
            parts = {"The table": read_table(table, options, Report())}
    fixes, name = merge(parts, report), next(iter(parts))
    name += f" and {len(parts) - 1:,} more" if len(parts) > 1 else ""
    del parts  # Frees the copy of each file's fixes.
    with naming(name):
        return clean(fixes, report)


def _check(options: ReadOptions) -> None:
    if options.planar and options.crs is not None:
        raise GpuflowError("--crs and --planar contradict each other. Give one of them.")
    if options.fps is not None and not (isinstance(options.fps, Real) and 0 < options.fps < math.inf):
        raise GpuflowError(f"--fps must be a number above 0, not {options.fps!r}.")
    if options.tz is not None:
        find_zone(options.tz)


def _read_files(paths: list[Path], options: ReadOptions, report: Report) -> dict[str, Part]:
    parts: dict[Path, Part] = {}
    empty: list[NoRows] = []
    ambiguous: dict[Path, AmbiguousDates] = {}
    for path in paths:
        try:
            parts[path] = _read_file(path, options)
        except NoRows as error:
            empty.append(error)
        except AmbiguousDates as error:
            ambiguous[path] = error.with_traceback(None)
    # A log of 3 April can be settled by the log of 13 April beside it.
    orders = {part.date_order for part in parts.values()} - {None}
    for path, unsettled in ambiguous.items():
        if len(orders) != 1:
            raise unsettled
        parts[path] = _read_file(path, replace(options, time=f"{options.time or ''}:{next(iter(orders))}"))
    if not parts:
        raise empty[0]
    if empty:
        report.notes.append(f"Files with no rows were skipped: {len(empty):,}. The first is {empty[0]}")
    return {str(path): parts[path] for path in paths if path in parts}


def _read_file(path: Path, options: ReadOptions) -> Part:
    with naming(str(path)):
        file = open_file(path)
        return formats.format_of(file).read(file, options)
