"""From settings to a Scene, and back. Flags, the keywords of `plot` and saved views are all settings."""

import logging
import math
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, tzinfo
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.resolver import resolve_background
from gpuflow.features.flows.style import COLOURS, COLUMN, DEFAULT_LAYERS, SPEED, Style
from gpuflow.features.lenses.placement import NO_LENSES, place_lenses
from gpuflow.features.lenses.radii import DEFAULT_FILL, require_fill
from gpuflow.features.traffic.feature import with_second_period
from gpuflow.filters import time_format
from gpuflow.filters.conditions import parse_condition, resolve_column
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.queries import parse_query, query_text
from gpuflow.filters.times import duration_ratio, time_span
from gpuflow.io.times.zones import find_zone
from gpuflow.io.units import parse_duration
from gpuflow.model import time_filter
from gpuflow.model.fixes import MICROS
from gpuflow.model.lens import Lens
from gpuflow.model.time_filter import ALL_HOURS, ALL_WEEKDAYS, TimeFilter
from gpuflow.model.tracks import Tracks, require_tracks, with_mirroring
from gpuflow.render.layer import Settings, entries
from gpuflow.render.requests.framing import framed_as_saved, framing_json, lenses_from_json, lenses_json
from gpuflow.render.scene import Scene

MAX_SIDE = 100_000
MAX_PIXELS = 1 << 30
_STYLE = ("weight", "width", "arrows", "palette", "theme", "bare")
_GRID = ("grid", "cell", "bounds")
_PLACEMENT = {
    "background_bounds": "extent",
    "background_homography": "homography",
    "background_crs": "crs",
    "background_opacity": "opacity",
}
"""Settings, and what `choose_background` calls them."""


def parse_size(size: str | Sequence[int]) -> tuple[int, int]:
    try:
        width, height = (
            map(int, size.lower().split("x")) if isinstance(size, str) else map(operator.index, size)
        )
    except (TypeError, ValueError):
        raise GpuflowError(f"--size must be a width and a height, such as 1600x1000, not {size!r}.") from None
    if min(width, height) < 1 or max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise GpuflowError(
            f"--size {width}x{height} is outside the limits of 1 to {MAX_SIDE:,} pixels a side and "
            f"{MAX_PIXELS:,} in all."
        )
    return width, height


def zone_named(name: str) -> tzinfo:
    try:
        return find_zone(name)
    except GpuflowError as error:
        raise GpuflowError(str(error).replace("--tz", "--zone")) from None


def style_of(settings: Settings) -> Style:
    layers = tuple(listed(settings.get("layer", DEFAULT_LAYERS)))
    return Style(layers, **{name: settings[name] for name in _STYLE if name in settings})


def check_settings(settings: Settings) -> None:
    """Refuses what it can before a long read."""
    style_of(settings)
    _clock_of(settings)
    require_fill(settings.get("fill", DEFAULT_FILL))
    _backgrounds_of(settings)


def scene_of(tracks: Tracks, settings: Settings, size: tuple[int, int]) -> Scene:
    """Settings that are left out take their defaults. None of them may be None."""
    require_tracks(tracks)
    settings = with_second_period(settings)
    backgrounds = _backgrounds_of(settings)
    y_down = settings.get("y_down") or tracks.y_down or any(each.implies_y_down for each in backgrounds)
    tracks = with_mirroring(tracks, bool(y_down))
    for background in backgrounds:
        if misfit := background.misfit(tracks.frame):
            raise GpuflowError(f"{background.name}: {misfit}")
    question, fill = _question_of(tracks, settings), settings.get("fill", DEFAULT_FILL)
    saved = None if "fisheye" in settings else settings.get("framing")
    framing = {name: settings[name] for name in (*_GRID, "view") if name in settings}
    scene = Scene.of(
        tracks,
        replace(style_of(settings), colour=_colour_of(tracks, settings.get("colour", Style.colour))),
        size,
        **(framing or ({"grid": 1} if saved else {})),
        title=str(settings.get("title", "")),
        directed=settings.get("directed", False),
        backend=settings.get("backend", "auto"),
        question=question,
        **_playback_of(tracks, settings, question.clock),
        lenses=_lenses_of(tracks, settings, fill),
        fill=fill,
        backgrounds=backgrounds,
        parts=settings.get("parts"),
        methods=tuple(filter(None, (entry.method_of(tracks, settings) for entry in entries()))),
    )
    if saved is None or "view" in settings:
        return scene
    restored = framed_as_saved(scene, saved)
    if not framing:
        return restored
    grid = {name: value for name, value in framing.items() if name != "bounds"}
    return scene.framed(size, scene.area if scene.bounded else restored.view, restored.view, **grid)


def settings_of(scene: Scene) -> Settings:
    """As JSON values."""
    style, question, clock = asdict(scene.style), scene.question, scene.question.clock
    settings: Settings = {
        "title": scene.title,
        "layer": list(style.pop("layers")),
        **style,
        "directed": scene.directed,
        "y_down": scene.tracks.frame.mirrored,
        "zone": str(clock.zone),
        "period": clock.period and time_format.period_text(clock.period, clock),
        "hours": None if clock.hours == ALL_HOURS else time_filter.hours_text(clock.hours),
        "weekdays": None if clock.weekdays == ALL_WEEKDAYS else time_filter.weekdays_text(clock.weekdays),
        "versus": question.versus and time_format.versus_text(question.versus),
        "where": list(map(str, question.conditions)),
        "select": [query_text(query, scene.tracks) for query in question.queries],
        "at": None if scene.now is None else time_format.time_text(scene.now, clock),
        "trail": scene.trail and f"{scene.trail / MICROS:f}",
        "lenses": lenses_json(scene),
        "fill": scene.fill,
        "background": [background.as_json() for background in scene.backgrounds],
        "framing": framing_json(scene),
    }
    for method in scene.methods:
        settings |= method.settings(scene)
    return {name: value for name, value in settings.items() if value is not None}


def with_y_down(scene: Scene, size: tuple[int, int]) -> Scene:
    """The same Scene, upside down. What settings cannot name, such as parts or a video, is carried over."""
    remade = tuple(method for method in scene.methods if method.IS_IN_STEPS)
    settings = settings_of(replace(scene, methods=remade)) | {"y_down": True, "backend": scene.backend}
    if scene.parts is not None:
        settings["parts"] = scene.parts
    flipped = scene_of(scene.tracks, settings, size)
    methods = {method.NAME: method for method in (*scene.methods, *flipped.methods)}
    return replace(flipped, methods=tuple(methods.values()))


def listed(value: Any) -> list[Any]:
    """A setting that may be repeated."""
    return [value] if isinstance(value, str | os.PathLike | Mapping | Background) else list(value)


def _colour_of(tracks: Tracks, colour: str) -> str:
    if colour == SPEED and tracks.period is None:
        raise GpuflowError(
            "--colour speed needs times, and the tracks have none. Name their column with --time."
        )
    if colour in COLOURS:
        return colour
    flag = f"--colour takes {', '.join(COLOURS)} or a column"
    return COLUMN + resolve_column(tracks, colour.removeprefix(COLUMN), flag)


def _clock_of(settings: Settings) -> TimeFilter:
    zone = zone_named(settings["zone"]) if "zone" in settings else UTC
    return TimeFilter(
        time_format.parse_period(settings["period"], zone) if "period" in settings else None,
        time_filter.parse_hours(settings["hours"]) if "hours" in settings else ALL_HOURS,
        time_filter.parse_weekdays(settings["weekdays"]) if "weekdays" in settings else ALL_WEEKDAYS,
        zone,
    )


def _question_of(tracks: Tracks, settings: Settings) -> FilterSet:
    clock = _clock_of(settings)
    versus = time_format.parse_versus(settings["versus"], clock) if "versus" in settings else None
    if not clock.accepts_all:
        time_span(tracks)
    if versus is not None:
        duration_ratio(clock, versus, tracks)
    return FilterSet(
        clock,
        versus,
        tuple(parse_condition(text, tracks) for text in listed(settings.get("where", ()))),
        tuple(
            parse_query(text, tracks, "parts" not in settings) for text in listed(settings.get("select", ()))
        ),
    )


def _playback_of(tracks: Tracks, settings: Settings, clock: TimeFilter) -> Settings:
    playback = {}
    if "at" in settings:
        time_span(tracks)
        playback["now"] = time_format.parse_time(settings["at"], clock.zone, "--at")
    if "trail" in settings:
        playback["trail"] = math.ceil(min(parse_duration(settings["trail"], "--trail"), 1e11) * MICROS)
    return playback


def _lenses_of(tracks: Tracks, settings: Settings, fill: float) -> tuple[Lens, ...]:
    require_fill(fill)
    fisheye = settings.get("fisheye")
    if fisheye is None:
        return lenses_from_json(settings.get("lenses", ()), tracks.frame)
    if fisheye not in ("auto", "off", True, False):
        raise GpuflowError(f"--fisheye must be auto or off, not {fisheye!r}.")
    if fisheye in ("off", False):
        return ()
    lenses = place_lenses(tracks, fill)
    if not lenses:
        logging.getLogger("gpuflow").warning(NO_LENSES)
    return lenses


def _backgrounds_of(settings: Settings) -> tuple[Background, ...]:
    given = settings.keys() & _PLACEMENT.keys()
    placement = {_PLACEMENT[name]: settings[name] for name in given}
    sources = listed(settings.get("background", ()))
    if placement and not sources:
        raise GpuflowError(
            f"--{min(given).replace('_', '-')} describes a background. Name one with --background."
        )

    looks = {name: settings[name] for name in ("own_colours", "attribution") if name in settings}

    def background_of(source: Any) -> Background:
        if isinstance(source, Mapping):
            return Background.from_json(source)
        return source if isinstance(source, Background) else resolve_background(source, **placement, **looks)

    return tuple(map(background_of, sources))
