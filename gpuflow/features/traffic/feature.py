"""How traffic joins a Scene. Nothing heavy is imported until the settings ask for it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuflow.errors import GpuflowError
from gpuflow.filters.time_format import parse_versus
from gpuflow.model.progress import Progress
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Layer, Settings

if TYPE_CHECKING:
    from gpuflow.features.traffic.dataset import TrafficData

PATH_KEYWORDS = ("roads", "detectors", "counts", "conditions")
_ANALYSIS = (
    "interval",
    "column",
    "raw_counts",
    "vehicle_length",
    "gps_error",
    "road_id",
    "road_table",
    "road_direction",
)
_STUDY = ("when", "map_versus", "road", "focus", "neighbours", "band")
KEYWORDS = (*PATH_KEYWORDS, *_ANALYSIS, *_STUDY)
_SURVEY = "survey"
"""The setting in which `load` hands its work to `method_of`."""


def load(
    files: tuple[str, ...], reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings] | None:
    """With no tracks, `files` is the file of counts."""
    if "roads" not in settings and "counts" not in settings:
        return None
    from gpuflow.features.traffic.analysis import report_lines
    from gpuflow.features.traffic.state import check_traffic_view
    from gpuflow.io.reader import read

    check_traffic_view(settings)
    has_tracks = "counts" not in settings or [Path(name).resolve() for name in files] != [
        Path(settings["counts"]).resolve()
    ]
    tracks = read(list(files), **reading, progress=progress) if has_tracks else None
    if tracks is None and "time" in reading:
        settings = settings | {"column": [f"time={reading['time']}", *settings.get("column", ())]}
    survey = _survey(tracks, settings, reading)
    if tracks is not None:
        survey.stand_ins.report.notes[:0] = report_lines({"Tracks": tracks.report})
    return survey.stand_ins, {_SURVEY: survey, "y_down": tracks is not None and tracks.y_down}


def with_second_period(settings: Settings) -> Settings:
    """A `versus` that no Clock can hold, such as `dry`, is the study's own. It keeps that as `against`."""
    if "versus" not in settings or not _is_asked_for(settings):
        return settings
    try:
        parse_versus(settings["versus"], TimeFilter())
    except GpuflowError:
        others = {name: value for name, value in settings.items() if name != "versus"}
        return others | {"against": settings["versus"]}
    return settings


def _is_asked_for(settings: Settings) -> bool:
    return bool(settings.keys() & {_SURVEY, "roads", "counts"})


def method_of(tracks: Tracks, settings: Settings) -> Layer | None:
    if not _is_asked_for(settings):
        if asked := [name for name in KEYWORDS if name in settings]:
            raise GpuflowError(
                f"--{asked[0].replace('_', '-')} is for traffic. Give --roads or --counts with it."
            )
        return None
    from gpuflow.features.traffic.state import TrafficView

    return TrafficView.of(settings.get(_SURVEY) or _survey(tracks, settings, {}), settings)


def _survey(tracks: Tracks | None, settings: Settings, reading: Settings) -> "TrafficData":
    from gpuflow.features.traffic.analysis import analyze_traffic
    from gpuflow.features.traffic.dataset import TrafficData

    sources = {name: settings[name] for name in (*PATH_KEYWORDS, *_ANALYSIS) if name in settings}
    options = {name: value for name, value in sources.items() if name != "column"}
    options |= {name: reading[name] for name in ("tz", "crs", "encoding") if name in reading}
    traffic = analyze_traffic(tracks, **options, columns=_roles(sources.get("column", ())))
    for name in sources.keys() & PATH_KEYWORDS:
        sources[name] = os.fspath(sources[name]) if isinstance(sources[name], str | os.PathLike) else None
    return TrafficData(traffic, sources)


def _roles(pairs: Any) -> dict[str, str]:
    parts = [str(pair).partition("=") for pair in ([pairs] if isinstance(pairs, str) else pairs)]
    if wrong := [role for role, _, name in parts if not name]:
        raise GpuflowError(f"--column takes ROLE=NAME, such as count=Total, not {wrong[0]!r}.")
    return {role.strip(): name for role, _, name in parts}


def _demo() -> tuple[Tracks, Settings]:
    from gpuflow.demos.traffic import simulate_traffic

    tracks, roads, detectors, counts, weather = simulate_traffic()
    survey = _survey(
        tracks, {"roads": roads, "detectors": detectors, "counts": counts, "conditions": weather}, {}
    )
    survey.stand_ins.report.notes.clear()  # they are about files, and there are none
    return survey.stand_ins, {_SURVEY: survey, "when": "rain", "against": "dry", "focus": "road"}


DEMOS = {"traffic": _demo}
