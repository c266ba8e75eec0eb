"""The zones of a picture, as they were read and as they are drawn."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.candidates import field_names
from gpuflow.io.plans.geometry import as_points, polygons_only
from gpuflow.io.plans.options import AmbiguousLevel, PlanOptions, is_path
from gpuflow.io.plans.plan import Plan
from gpuflow.io.plans.reader import read_plan
from gpuflow.model.arrays import Ints, Points, offsets_of
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.render.scene import Scene


@dataclass(frozen=True, eq=False)
class Zones:
    source: Any
    """The value of `od`."""
    field: str | None
    plan: Plan
    extent: Box | None
    """That of the tracks, unless they are a feed's."""
    fields: tuple[str, ...]
    """Those of the file, any of which could name the zones."""

    @classmethod
    def read(cls, source: Any, field: str | None, scene: Scene) -> "Zones":
        extent = scene.tracks.extent if scene.dataset.window is None else None
        if not is_path(source):
            return _read(source, field, scene.frame, extent)
        (path,) = PlanOptions(source).checked_paths()
        return _read_file(source, field, scene.frame, extent, path.stat().st_mtime_ns)

    @property
    def name(self) -> str:
        return Path(PlanOptions(self.source).source).name

    @property
    def notes(self) -> list[str]:
        return list(map(_with_own_flags, self.plan.notes))

    @cached_property
    def centres(self) -> Points:
        """A place in each zone, within the part that the tracks reach, so that its flows are in view."""
        if self.extent is None:
            return self.plan.centres
        near, shapes = shapely.box(*self.extent.grown(0.05 * self.extent.longer_side + 1)), self.plan.shapes
        reached = polygons_only(shapely.intersection(shapes, near))
        return Plan(self.plan.names, np.where(shapely.is_empty(reached), shapes, reached)).centres

    @cached_property
    def outlines(self) -> tuple[Points, Ints, Ints]:
        """The corners of all rings, where each ring starts among them, and the zone of each."""
        parts, zone = shapely.get_parts(self.plan.shapes, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        return (
            as_points(shapely.get_coordinates(rings)),
            offsets_of(shapely.get_num_points(rings)),
            zone[part],
        )

    def shells(self) -> Iterator[tuple[int, Points]]:
        """Yields the zone and the outer ring of each polygon. One in another's hole comes after that."""
        parts, zones = shapely.get_parts(self.plan.shapes[1:], return_index=True)
        rings = shapely.get_exterior_ring(parts)
        for part in np.argsort(-shapely.area(shapely.polygons(rings))):
            yield int(zones[part]) + 1, as_points(shapely.get_coordinates(rings[part]))


def _read(source: Any, field: str | None, frame: Frame, extent: Box | None) -> Zones:
    options = PlanOptions(source, field, wall_width=0)
    try:
        plan = read_plan(options, frame, frame.mirrored)
    except AmbiguousLevel:
        raise GpuflowError(f"{options.source}: The zones lie on several levels. Give those of one.") from None
    except GpuflowError as error:
        raise GpuflowError(_with_own_flags(error.message)) from None
    fields: tuple[str, ...] = ()
    with suppress(GpuflowError):  # A picture of walls has none.
        fields = tuple(field_names(source)) if is_path(source) else ()
    zones = Zones(source, field, plan, extent, fields)
    for note in zones.notes:
        logging.getLogger("gpuflow").info("%s: %s", zones.name, note)
    return zones


@lru_cache(maxsize=1)
def _read_file(source: Any, field: str | None, frame: Frame, extent: Box | None, modified: int) -> Zones:
    """A wall builds its Scene again for each steering message, and need not read the file each time."""
    return _read(source, field, frame, extent)


def _with_own_flags(message: str) -> str:
    return message.replace("--name-field", "--od-field").replace("--regions", "--od")
