"""From options to a Scene, and back.

Saved boxes are in planar units or Web Mercator metres, since fixed-point units change when the data grows.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.dataset import Dataset
from gpuflow.errors import GpuflowError
from gpuflow.filters.conditions import without_patterns
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.options import TRACKS
from gpuflow.filters.parsing import parse_filters, trip_options
from gpuflow.filters.queries import query_text
from gpuflow.filters.times import duration_ratio, time_span
from gpuflow.model import time_filter
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.frame import Frame
from gpuflow.model.time_filter import ALL_HOURS, ALL_WEEKDAYS
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature
from gpuflow.render.options import FRAMING_BOXES, AnalysisOptions, FilterOptions, StyleOptions, ViewOptions
from gpuflow.render.scene import Scene


def build_scene(
    features: Iterable[Feature],
    dataset: Dataset,
    options: OptionSet,
    size: tuple[int, int],
    lenient: bool = False,
) -> Scene:
    """Returns the Scene for a picture of `size`. If `lenient`, filters may name absent ids and labels."""
    for feature in features:
        options = feature.adjust(dataset, options)
    analysis, asked = options[AnalysisOptions], options[FilterOptions]
    choose_backend(analysis.backend)
    dataset = dataset.mirrored(bool(options[ViewOptions].y_down or dataset.y_down))
    filters = _filters_of(dataset, options, lenient)
    if asked.at is not None:
        time_span(dataset.records)
    now = None if asked.at is None else time_filter.parse_time(asked.at, filters.clock.zone, "--at")
    trail = None if asked.trail is None else math.ceil(min(asked.trail, 1e11) * MICROS)
    scene = Scene(dataset, options[StyleOptions], analysis.backend, filters, now, trail)
    for feature in features:
        scene = feature.add_layer(scene, options)
    return _framed(scene, options, size)


def saved_options(scene: Scene) -> OptionSet:
    """Returns the options, as JSON values, from which `build_scene` makes `scene` again."""
    filters, clock = scene.filters, scene.filters.clock
    framing: dict[str, Any] = {name: box_to_json(getattr(scene, name), scene.frame) for name in FRAMING_BOXES}
    framing["bounded"] = scene.bounded
    values = scene.style.values() | {
        "y_down": scene.frame.mirrored,
        "zone": str(clock.zone),
        "period": clock.period and time_filter.period_text(clock.period, clock),
        "hours": None if clock.hours == ALL_HOURS else time_filter.hours_text(clock.hours),
        "weekdays": None if clock.weekdays == ALL_WEEKDAYS else time_filter.weekdays_text(clock.weekdays),
        "versus": filters.versus and time_filter.versus_text(filters.versus),
        "where": list(map(str, filters.conditions)),
        "select": [query_text(query, scene.records) for query in filters.queries],
        **trip_options(filters),
        "at": None if scene.now is None else time_filter.time_text(scene.now, clock),
        "trail": scene.trail and f"{scene.trail / MICROS:f}",
        "framing": framing,
    }
    for layer in scene.layers:
        values |= layer.saved_options(scene)
        framing |= layer.saved_framing(scene)
    return OptionSet(values)


def with_old_filters(options: OptionSet) -> OptionSet:
    """Returns options that were stored before there were trips and patterns, so that they mean the same."""
    where = [without_patterns(text) for text in options[FilterOptions].where]
    return options.updated(where=where or None, select_by=TRACKS if options.given.get("select") else None)


def with_y_down(features: Iterable[Feature], scene: Scene, size: tuple[int, int]) -> Scene:
    """Returns the same Scene upside down."""
    kept = [layer for layer in scene.layers if layer.SURVIVES_MIRRORING]
    remade = replace(scene, layers=tuple(layer for layer in scene.layers if not layer.SURVIVES_MIRRORING))
    options = saved_options(remade).updated(y_down=True, backend=scene.backend)
    flipped = build_scene(features, scene.dataset, options, size).with_layers(*kept)
    layers = tuple(replace(flipped.layer(type(old)), visible=old.visible) for old in scene.layers)
    return replace(flipped, layers=layers)


def box_to_json(box: Box, frame: Frame) -> list[float]:
    (x0, x1), (y0, y1) = frame.fixed_to_plane([box.x0, box.x1], [box.y0, box.y1])
    return [float(x0), float(min(y0, y1)), float(x1), float(max(y0, y1))]


def box_from_json(values: Any, frame: Frame) -> Box:
    x0, y0, x1, y1 = Box.parse(values, "A saved box")
    box = Box.around(*frame.plane_to_fixed([x0, x1], [y0, y1]))
    if min(box.width, box.height) <= 0:
        raise GpuflowError("A saved box has no area.")
    return box


def _filters_of(dataset: Dataset, options: OptionSet, lenient: bool) -> FilterSet:
    filters = parse_filters(dataset.records, options, dataset.is_complete, lenient)
    if (asked := options[FilterOptions].versus) is None:
        return filters
    versus = time_filter.parse_versus(asked, filters.clock)
    duration_ratio(filters.clock, versus, dataset.records)
    return replace(filters, versus=versus)


def _framed(scene: Scene, options: OptionSet, size: tuple[int, int]) -> Scene:
    """Each of `bounds` and `view` defaults to the other. `view` wins over a saved framing."""
    asked, frame = options[ViewOptions], scene.frame
    bounds, view = (
        None if box is None else frame.box_to_fixed(Box.parse(box, flag), flag)
        for box, flag in ((options[AnalysisOptions].bounds, "--bounds"), (asked.view, "--view"))
    )
    if asked.framing is None or view is not None:
        scene = replace(scene, bounded=bounds is not None)
        return scene.framed(size, bounds or view, view, options.updated(framing=None))
    area, home, view = (box_from_json(asked.framing[name], frame) for name in FRAMING_BOXES)
    scene = replace(scene, bounded=bounds is not None or bool(asked.framing["bounded"]))
    return replace(scene.framed(size, bounds or area, home, options), view=view, detail=view)
