"""A Scene's view, grid and lenses as JSON values.

They are kept in planar units or Web Mercator metres. Steps would not do: they change when the data grows.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid
from gpuflow.model.lens import MAX_LENSES, MAX_STRENGTH, Lens
from gpuflow.render.scene import Scene

_BOXES = ("area", "home", "view")


def framing_json(scene: Scene) -> dict[str, Any]:
    grid, boxes = scene.base_grid, {name: getattr(scene, name) for name in _BOXES}
    return {
        **{name: _box_json(box, scene.tracks.frame) for name, box in (boxes | {"grid": grid.box}).items()},
        "cells": [grid.columns, grid.rows],
        "bounded": scene.bounded,
        "follows_zoom": scene.follows_zoom,
    }


def framed_as_saved(scene: Scene, saved: Mapping[str, Any]) -> Scene:
    area, home, view, box = (_box_of(saved[name], scene.tracks.frame) for name in (*_BOXES, "grid"))
    columns, rows = saved["cells"]
    return replace(
        scene,
        area=area,
        home=home,
        view=view,
        detail=view,
        base_grid=Grid.over(box, (columns, rows)),
        bounded=bool(saved["bounded"]),
        follows_zoom=bool(saved["follows_zoom"]),
    )


def lenses_json(scene: Scene) -> list[dict[str, Any]]:
    frame, listed = scene.tracks.frame, []
    for lens in scene.lenses:
        x, y = map(float, frame.fixed_to_plane(lens.x, lens.y))
        radii: dict[str, Any] = {
            "radius": lens.radius * frame.resolution,
            "core_radius": lens.core_radius * frame.resolution,
        }
        listed.append(lens._replace(x=x, y=y, **radii)._asdict())
    return listed


def lenses_from_json(listed: Iterable[Mapping[str, Any]], frame: Frame) -> tuple[Lens, ...]:
    lenses = []
    for values in listed:
        lens = Lens(**values)
        x, y = map(float, frame.plane_to_fixed(lens.x, lens.y))
        radii: dict[str, Any] = {
            "radius": lens.radius / frame.resolution,
            "core_radius": lens.core_radius / frame.resolution,
        }
        lenses.append(lens._replace(x=x, y=y, **radii))
    sound = (
        math.isfinite(lens.x + lens.y + lens.core_radius)
        and 1 <= lens.radius < 2**40
        and 1 <= lens.strength <= MAX_STRENGTH
        for lens in lenses
    )
    if len(lenses) > MAX_LENSES or not all(sound):
        raise GpuflowError(
            f"Up to {MAX_LENSES} lenses are allowed, with a radius, and strengths of 1 to {MAX_STRENGTH:,.0f}."
        )
    return tuple(lenses)


def _box_json(box: Box, frame: Frame) -> list[float]:
    (x0, x1), (y0, y1) = frame.fixed_to_plane([box.x0, box.x1], [box.y0, box.y1])
    return [float(x0), float(min(y0, y1)), float(x1), float(max(y0, y1))]


def _box_of(values: Any, frame: Frame) -> Box:
    x0, y0, x1, y1 = Box.parse(values, "A saved box")
    box = Box.around(*frame.plane_to_fixed([x0, x1], [y0, y1]))
    if min(box.width, box.height) <= 0:
        raise GpuflowError("A saved box has no area.")
    return box
