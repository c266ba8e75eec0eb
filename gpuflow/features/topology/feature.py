"""How Geo-Topo maps join a Scene. Nothing heavy is imported until one is asked for."""

from collections.abc import Callable, Mapping
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.log_detection import is_room_log
from gpuflow.model.progress import Progress
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Layer, Settings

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
    from gpuflow.demos.office import simulate_office

    office = simulate_office()
    return office.tracks, {"regions": office.rooms, "doors": office.doors, "furniture": office.furniture}


DEMOS: Mapping[str, Callable[[], tuple[Tracks, Settings]]] = {"office": _office}


def load(
    files: tuple[str, ...], reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings] | None:
    is_asked_for = "room" in settings or ("map" in settings and "regions" not in settings)
    if not is_room_log(files, is_asked_for, "x" in reading):
        return None
    from gpuflow.features.topology.analysis import analyze_visits
    from gpuflow.features.topology.plans.options import PlanOptions
    from gpuflow.features.topology.room_log import read_room_log

    found = analyze_visits(
        read_room_log(files[0], settings.get("room"), reading), PlanOptions(*map(settings.get, PLAN_KEYWORDS))
    )
    return found.tracks, {_LOG_SURVEY: found}


def method_of(tracks: Tracks, settings: Settings) -> Layer | None:
    if "regions" not in settings and _LOG_SURVEY not in settings:
        if asked := next((name for name in KEYWORDS if name in settings), None):
            raise GpuflowError(
                f"--{asked.replace('_', '-')} is for a map of regions. Give them with --regions."
            )
        return None
    from gpuflow.features.topology.analysis import analyze_visits
    from gpuflow.features.topology.layer import GeoTopoLayer
    from gpuflow.features.topology.plans.options import PlanOptions

    options = PlanOptions(*map(settings.get, PLAN_KEYWORDS))
    found = settings.get(_LOG_SURVEY) or analyze_visits(tracks, options)
    found.log_notes(settings.get("title") or "The tracks", Path(options.source).name)
    return GeoTopoLayer.of(found, settings)
