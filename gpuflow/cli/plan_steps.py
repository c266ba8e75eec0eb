"""From flags to tracks on a plan. Commands import this only when they run."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from gpuflow.cli.steps import log, name_of, read_tracks
from gpuflow.errors import GpuflowError
from gpuflow.io.plain_table import read_plain_table
from gpuflow.model.tracks import Tracks
from gpuflow.topology.finding import Survey, survey
from gpuflow.topology.logs import RoomLog, is_log, read_log
from gpuflow.topology.plans.options import PlanOptions


def plan_files(arguments: Namespace) -> list[Path]:
    """Refuses a missing one before a long read."""
    given = (getattr(arguments, name, None) for name in ("regions", "doors", "furniture"))
    paths = [
        Path(name.rpartition(":")[0] if ".gpkg:" in name else name).expanduser() for name in given if name
    ]
    for path in paths:
        if not path.exists():
            raise GpuflowError(f"{path}: There is no such file or folder. Check the path.")
    return paths


def read_tracks_or_log(arguments: Namespace) -> Tracks | RoomLog:
    columns = arguments.room, arguments.id, arguments.time, arguments.tz
    if arguments.room is not None or arguments.regions is None:
        if len(arguments.files) > 1:
            raise GpuflowError("Give one log of rooms at a time, or for tracks of positions, give --regions.")
        return read_log(arguments.files[0], *columns)
    try:
        return read_tracks(arguments)
    except GpuflowError:
        table = None
        with suppress(GpuflowError):
            table = read_plain_table(arguments.files[0]) if len(arguments.files) == 1 else None
        if table is None or arguments.x is not None or not is_log(table):
            raise
    return read_log(table, *columns)


def take_survey(source: Tracks | RoomLog, options: PlanOptions, files: list[str]) -> Survey:
    found = survey(source, options)
    for note in found.notes:
        log.info("%s: %s", name_of([options.source] if note in found.plan.notes else files), note)
    return found
