"""Plans from vector features: polygons are regions, and lines in the same file are doors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.options import AmbiguousLevel, PlanOptions, is_path
from gpuflow.io.plans.plan import RawPlan
from gpuflow.io.vector.features import VectorFeatures, read_features
from gpuflow.model.arrays import Bools
from gpuflow.model.crs import crs_name
from gpuflow.model.frame import Frame
from gpuflow.model.text import short_list

Texts = NDArray[Any]
LEVEL_FIELDS = ("level", "floor", "storey", "level_id")
_NAME_FIELDS = ("name", "room", "room_name", "region", "zone", "label", "title", "ref", "id")
_KIND_FIELDS = ("kind", "type", "category", "indoor")
_STACKED_AREA_RATIO = 1.05
"""Levels lie on top of each other if their areas add up to this much more than they cover together."""


def text_of(value: object) -> str:
    if value is None or value != value:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def find_field(features: VectorFeatures, *names: str) -> str | None:
    """Returns the first of `names` that is a field, in any letter case."""
    folded = {name.casefold(): name for name in features.fields}
    found = (name if name in features.fields else folded.get(name.casefold()) for name in names)
    return next(filter(None, found), None)


def field_texts(features: VectorFeatures, name: str) -> Texts:
    """Returns a field as text, empty where it is missing. Of several languages, English is preferred."""
    languages = [field for field in features.fields if field.startswith(f"{name}.")]
    languages.sort(key=lambda field: not field.startswith(f"{name}.en"))
    texts = np.full(len(features), "", object)
    for field in [name] if name in features.fields else languages:
        texts = fill_blanks(texts, [text_of(value) for value in features.fields[field].tolist()])
    return texts


def fill_blanks(texts: Texts, others: Texts | Sequence[str]) -> Texts:
    return np.where(texts == "", np.array(others, object), texts)


def as_features(source: Any) -> VectorFeatures:
    """Reads a path (`plan.gpkg:rooms` names a layer), a GeoDataFrame, or a list or dict of geometries."""
    if is_path(source):
        path, mark, layer = str(source).rpartition(".gpkg:")
        return read_features(f"{path}.gpkg", layer) if mark else read_features(source)
    if hasattr(source, "crs"):
        names = [name for name in getattr(source, "columns", ()) if name != source.geometry.name]
        fields = {str(name): source[name].to_numpy(object, na_value=None) for name in names}
        return VectorFeatures(np.array(source.geometry, object), fields, source.crs and crs_name(source.crs))
    is_named = isinstance(source, Mapping)
    geometries = np.array(list(source.values()) if is_named else source, object, ndmin=1)
    if not shapely.is_geometry(geometries).all():
        raise TypeError("Expected a path, a GeoDataFrame or Shapely geometries.")
    return VectorFeatures(geometries, {"name": np.fromiter(source, object)} if is_named else {}, None)


def plan_from_features(features: VectorFeatures, options: PlanOptions, frame: Frame) -> RawPlan:
    shapes, notes = features.in_fixed_units(frame), list[str]()
    dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    is_door = (dimensions == 1) | _is_marked(features, "door", "entrance", "opening")
    is_furniture = ~is_door & _is_marked(features, "furniture")
    is_region = (dimensions == 2) & ~is_door & ~is_furniture
    if not is_region.any():
        raise GpuflowError("There is no polygon, so there is no region. Give --regions a file of polygons.")
    if options.level is None:
        _refuse_stacked_levels(features, shapes, is_region)
    elif find_field(features, *LEVEL_FIELDS) is None:
        raise GpuflowError("There is no field of levels, such as `level` or `floor`. Leave out --level.")
    used = on_level(features, options.level)
    if not (used & is_region).any():
        raise GpuflowError(f"There is no level {options.level!r}. Choose one of {_levels_listed(features)}.")
    if skipped := np.count_nonzero(used & ~(is_region | is_door | is_furniture)):
        notes.append(f"Features that are neither regions nor doors were skipped: {skipped:,}.")
    is_region &= used
    names = _region_names(features, options.name_field, is_region, notes)
    level = frozenset(() if options.level is None else (options.level,))
    doors, furniture = shapes[used & is_door], shapes[used & is_furniture]
    return RawPlan(names.tolist(), shapes[is_region], doors, furniture, notes=notes, level=level)


def on_level(features: VectorFeatures, level: str | None) -> Bools:
    if level is None or find_field(features, *LEVEL_FIELDS) is None:
        return np.ones(len(features), bool)
    return np.array([level in levels for levels in levels_of(features)])


def require_field(features: VectorFeatures, name: str) -> str:
    if any(field.startswith(f"{name}.") for field in features.fields):
        return name
    if (field := find_field(features, name)) is None:
        known = list(features.fields)
        choice = f"Choose one of {short_list(known, 30)}" if known else "Leave it out"
        raise GpuflowError(f"There is no field {name!r} for --name-field. {choice}.")
    return field


def _region_names(features: VectorFeatures, name_field: str | None, rows: Bools, notes: list[str]) -> Texts:
    field = require_field(features, name_field) if name_field else find_field(features, *_NAME_FIELDS)
    names = field_texts(features, field or "name")[rows]
    if unnamed := np.count_nonzero(names == ""):
        notes.append(f"Regions with no name go by their place in the file: {unnamed:,} (--name-field).")
    return fill_blanks(names, [f"Region {row + 1}" for row in np.flatnonzero(rows)])


def _is_marked(features: VectorFeatures, *words: str) -> Bools:
    """Marks features by a kind such as `door`, or as in OpenStreetMap, by a field of that name on a point."""
    marked = np.zeros(len(features), bool)
    for field in filter(None, (find_field(features, name) for name in _KIND_FIELDS)):
        marked |= [text.casefold() in words for text in field_texts(features, field)]
    for field in filter(None, (find_field(features, word) for word in words)):
        marked |= (field_texts(features, field) != "") & (shapely.get_dimensions(features.geometries) == 0)
    return marked


def levels_of(features: VectorFeatures) -> list[list[str]]:
    """Returns the levels of each feature. A stair can be on several, as `0;1`."""
    field = find_field(features, *LEVEL_FIELDS)
    values = features.fields[field].tolist() if field else [None] * len(features)
    return [[part.strip() for part in text_of(value).split(";") if part] for value in values]


def _levels_listed(features: VectorFeatures) -> str:
    return short_list(sorted({level for levels in levels_of(features) for level in levels}), 20)


def _refuse_stacked_levels(features: VectorFeatures, shapes: Any, is_region: Bools) -> None:
    level = np.array([levels[0] if levels else "" for levels in levels_of(features)])[is_region]
    if len(distinct := set(level.tolist()) - {""}) < 2:
        return
    valid = shapely.make_valid(shapes[is_region])
    floors = [shapely.union_all(valid[level == each]) for each in distinct]
    if shapely.area(floors).sum() > _STACKED_AREA_RATIO * shapely.union_all(floors).area:
        listed = _levels_listed(features)
        raise AmbiguousLevel(f"There are several levels: {listed}. Choose one with --level.")
