"""Reads a Plan from any source of regions."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.plans.geometry import Shapes
from gpuflow.io.plans.imdf import plan_from_imdf, read_imdf
from gpuflow.io.plans.options import PlanOptions, is_path
from gpuflow.io.plans.plan import Plan, RawPlan, no_shapes, repair_plan
from gpuflow.io.plans.vector import as_features, on_level, plan_from_features
from gpuflow.io.plans.wall_images import GRID_SUFFIXES, PICTURE_SUFFIXES, plan_from_wall_image
from gpuflow.model.assembly.pipeline import assemble
from gpuflow.model.frame import Frame


def read_plan(options: PlanOptions, frame: Frame, y_down: bool = False) -> Plan:
    """Reads and repairs a plan, in the fixed-point units of `frame`. `y_down` is that of the tracks."""
    options.checked_paths()
    wall, raw = options.checked_wall, _read_raw_plan(options, frame, y_down)
    doors = np.append(raw.doors, _read_extra_shapes(options.doors, options.level, frame))
    furniture = np.append(raw.furniture, _read_extra_shapes(options.furniture, options.level, frame))
    with prefix_errors(options.source):
        return repair_plan(replace(raw, doors=doors, furniture=furniture), frame, wall)


def _read_raw_plan(options: PlanOptions, frame: Frame, y_down: bool) -> RawPlan:
    path = Path(options.regions).expanduser() if is_path(options.regions) else None
    with prefix_errors(options.source):
        if path is not None and path.suffix.lower() in PICTURE_SUFFIXES + GRID_SUFFIXES:
            _refuse(options, "a picture or grid of walls", "name_field", "level", "doors")
            return plan_from_wall_image(path, options, frame, y_down)
        _refuse(options, "polygons", "plan_bounds")
        if path is not None and (venue := read_imdf(path)):
            return plan_from_imdf(venue, options, frame)
    features = as_features(options.regions)
    with prefix_errors(options.source):
        return plan_from_features(features, options, frame)


def _refuse(options: PlanOptions, kind: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise GpuflowError(f"--{name.replace('_', '-')} does not apply to {kind}. Leave it out.")


def _read_extra_shapes(source: Any, level: str | None, frame: Frame) -> Shapes:
    if source is None:
        return no_shapes()
    features = as_features(source)
    with prefix_errors(str(source) if is_path(source) else "The doors or furniture"):
        shapes = features.in_fixed_units(frame)[on_level(features, level)]
    return np.asarray(shapely.get_parts(shapes))


def frame_of_regions(options: PlanOptions) -> Frame:
    """Returns the frame that positions at the corners of the regions would get. A room log needs one."""
    path = Path(options.regions).expanduser() if is_path(options.regions) else None
    if path is not None and path.suffix.lower() in PICTURE_SUFFIXES + GRID_SUFFIXES:
        raise GpuflowError(f"{path}: A picture has no room names to match a log. Give named polygons.")
    with prefix_errors(options.source):
        venue = path and read_imdf(path)
    features = venue["unit"] if venue else as_features(options.regions)
    x0, y0, x1, y1 = shapely.total_bounds(features.geometries)
    frame: Frame = assemble([x0, (x0 + x1) / 2, x1], [y0, y0, y1], None, None, features.crs)["frame"]
    return frame
