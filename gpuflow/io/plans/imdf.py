"""Reads Indoor Mapping Data Format: units are regions, openings are doors, and fixtures are furniture."""

from collections import Counter
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.geometry import Shapes
from gpuflow.io.plans.options import AmbiguousLevel, PlanOptions
from gpuflow.io.plans.plan import RawPlan, no_shapes
from gpuflow.io.plans.vector import Texts, field_texts, fill_blanks, require_field
from gpuflow.io.sources.files import open_file, open_files
from gpuflow.io.vector.features import VectorFeatures, parse_features
from gpuflow.model.arrays import Bools
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.text import short_list

_KINDS = ("unit", "level", "opening", "fixture")


def read_imdf(path: Path) -> dict[str, VectorFeatures] | None:
    """Returns features by kind, from a folder, its unit.geojson or its archive. None if it is not IMDF."""
    if path.suffix.lower() in (".zip", ".imdf") and path.is_file():
        files = {file.name: file for file in open_files(path, (".geojson", ".shp", ".gpkg"), Report())}
    else:
        folder = path.parent if path.name in ("unit.geojson", "manifest.json") else path
        members = (folder / f"{kind}.geojson" for kind in _KINDS)
        files = {member.name: open_file(member) for member in members if member.is_file()}
    if not {"unit.geojson", "level.geojson"} <= set(files):
        return None
    found = {kind: files[name] for kind in _KINDS if (name := f"{kind}.geojson") in files}
    # A venue with no fixtures or openings may still have their files.
    return {
        kind: parse_features(file, None)
        for kind, file in found.items()
        if kind in ("unit", "level") or b'"coordinates"' in file.content.tobytes()
    }


def plan_from_imdf(venue: dict[str, VectorFeatures], options: PlanOptions, frame: Frame) -> RawPlan:
    levels, units = venue["level"], venue["unit"]
    chosen = _chosen_levels(levels, options.level)
    ids = field_texts(levels, "id")[chosen]

    def on_level(features: VectorFeatures) -> Bools:
        return np.isin(field_texts(features, "level_id"), ids)

    def shapes_of(kind: str) -> Shapes:
        return venue[kind].in_fixed_units(frame)[on_level(venue[kind])] if kind in venue else no_shapes()

    if not on_level(units).any():
        raise GpuflowError("That level has no units. Choose another with --level.")
    named = field_texts(units, require_field(units, options.name_field) if options.name_field else "name")
    kinds = [text.replace(".", " ").capitalize() or "Unit" for text in field_texts(units, "category")]
    names = _number_duplicates(fill_blanks(named, kinds)[on_level(units)])
    called = (text for field in ("id", "short_name", "name") for text in field_texts(levels, field)[chosen])
    level = frozenset(filter(None, (*called, options.level)))
    return RawPlan(names, shapes_of("unit"), shapes_of("opening"), shapes_of("fixture"), level=level)


def _chosen_levels(levels: VectorFeatures, wanted: str | None) -> Bools:
    """Marks the wanted levels. A short name such as `2` takes that level of every building."""
    ids, short_names, names = (field_texts(levels, field) for field in ("id", "short_name", "name"))
    if wanted is None and len(levels) == 1:
        return np.ones(1, bool)
    if wanted:
        by_id = np.array([len(wanted) >= 4 and each.startswith(wanted) for each in ids])
        for chosen in (short_names == wanted, names == wanted, ids == wanted, by_id):
            if chosen.any():
                return np.asarray(chosen)
    labels = fill_blanks(short_names, names)
    choices = sorted(f"{label} ({each[:8]})" for label, each in zip(labels, ids, strict=True))
    fix = f"Give --level a name or an id: {short_list(choices, 20)}."
    if wanted is None:
        raise AmbiguousLevel(f"There are several levels. {fix}")
    raise GpuflowError(f"There is no level {wanted!r}. {fix}")


def _number_duplicates(names: Texts) -> list[str]:
    """Numbers the units that share a name, since each unit is a region of its own."""
    total, seen, result = Counter(names.tolist()), Counter[str](), []
    for name in names.tolist():
        seen[name] += 1
        result.append(name if total[name] == 1 else f"{name} ({seen[name]})")
    return result
