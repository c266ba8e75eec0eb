"""How Geo-Topo maps join a Scene. Nothing heavy is imported until one is asked for."""

from collections.abc import Callable, Mapping
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.model.progress import Progress
from gpuflow.model.tracks import Tracks
from gpuflow.render.methods import Method, Settings
from gpuflow.topology.log_choice import is_log

PLAN_KEYWORDS = ("regions", "name_field", "doors", "furniture", "level", "wall_width", "plan_bounds")
KEYWORDS: tuple[str, ...] = (
    *PLAN_KEYWORDS,
    "map",
    "room",
    "min_stay",
    "open",
    "group",
    "pick",
    "mark_meetings",
)
PATH_KEYWORDS: tuple[str, ...] = ("regions", "doors", "furniture")
_LOG_SURVEY = "log_survey"
"""The setting in which `load` hands a log on."""


def _office() -> tuple[Tracks, Settings]:
    from gpuflow.demos.office.scene import simulate_office

    office = simulate_office()
    return office.tracks, {"regions": office.rooms, "doors": office.doors, "furniture": office.furniture}


DEMOS: Mapping[str, Callable[[], tuple[Tracks, Settings]]] = {"office": _office}


def load(
    files: tuple[str, ...], reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings] | None:
    is_asked_for = "room" in settings or ("map" in settings and "regions" not in settings)
    if not is_log(files, is_asked_for, "x" in reading):
        return None
    from gpuflow.topology.finding import survey
    from gpuflow.topology.logs import read_log
    from gpuflow.topology.plans.options import PlanOptions

    found = survey(
        read_log(files[0], settings.get("room"), reading), PlanOptions(*map(settings.get, PLAN_KEYWORDS))
    )
    return found.tracks, {_LOG_SURVEY: found}


def method_of(tracks: Tracks, settings: Settings) -> Method | None:
    if "regions" not in settings and _LOG_SURVEY not in settings:
        if asked := next((name for name in KEYWORDS if name in settings), None):
            raise GpuflowError(
                f"--{asked.replace('_', '-')} is for a map of regions. Give them with --regions."
            )
        return None
    from gpuflow.render.topology.method import GeoTopoMap
    from gpuflow.topology.finding import survey
    from gpuflow.topology.plans.options import PlanOptions

    options = PlanOptions(*map(settings.get, PLAN_KEYWORDS))
    found = settings.get(_LOG_SURVEY) or survey(tracks, options)
    found.tell(settings.get("title") or "The tracks", Path(options.source).name)
    return GeoTopoMap.of(found, settings)
