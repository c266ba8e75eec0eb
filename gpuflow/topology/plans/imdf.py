"""Indoor Mapping Data Format: units are regions, openings are doors, and fixtures are furniture."""

from collections import Counter
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.sources.files import open_file, open_files
from gpuflow.io.vector.features import Features, features_in
from gpuflow.model.arrays import Bools
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.words import listed
from gpuflow.topology.plan import Draft, no_shapes
from gpuflow.topology.plans.drawn import require_field
from gpuflow.topology.plans.fields import Texts, or_else, texts_of
from gpuflow.topology.plans.options import PlanOptions, SeveralLevels
from gpuflow.topology.shapes import Shapes

_KINDS = ("unit", "level", "opening", "fixture")


def read_imdf(path: Path) -> dict[str, Features] | None:
    """By kind, from a folder, its unit.geojson or its archive. None if it is not IMDF."""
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
        kind: features_in(file, None)
        for kind, file in found.items()
        if kind in ("unit", "level") or b'"coordinates"' in file.content.tobytes()
    }


def draft_of_imdf(venue: dict[str, Features], options: PlanOptions, frame: Frame) -> Draft:
    levels, units = venue["level"], venue["unit"]
    chosen = _chosen_levels(levels, options.level)
    ids = texts_of(levels, "id")[chosen]

    def on_level(features: Features) -> Bools:
        return np.isin(texts_of(features, "level_id"), ids)

    def shapes_of(kind: str) -> Shapes:
        return venue[kind].in_steps(frame)[on_level(venue[kind])] if kind in venue else no_shapes()

    if not on_level(units).any():
        raise GpuflowError("That level has no units. Choose another with --level.")
    named = texts_of(units, require_field(units, options.name_field) if options.name_field else "name")
    kinds = [text.replace(".", " ").capitalize() or "Unit" for text in texts_of(units, "category")]
    names = _numbered(or_else(named, kinds)[on_level(units)])
    called = (text for field in ("id", "short_name", "name") for text in texts_of(levels, field)[chosen])
    level = frozenset(filter(None, (*called, options.level)))
    return Draft(names, shapes_of("unit"), shapes_of("opening"), shapes_of("fixture"), level=level)


def _chosen_levels(levels: Features, wanted: str | None) -> Bools:
    """A short name such as `2` takes that level of every building."""
    ids, short_names, names = (texts_of(levels, field) for field in ("id", "short_name", "name"))
    if wanted is None and len(levels) == 1:
        return np.ones(1, bool)
    if wanted:
        by_id = np.array([len(wanted) >= 4 and each.startswith(wanted) for each in ids])
        for chosen in (short_names == wanted, names == wanted, ids == wanted, by_id):
            if chosen.any():
                return np.asarray(chosen)
    choices = sorted(
        f"{short} ({each[:8]})" for short, each in zip(or_else(short_names, names), ids, strict=True)
    )
    fix = f"Give --level a name or an id: {listed(choices, 20)}."
    if wanted is None:
        raise SeveralLevels(f"There are several levels. {fix}")
    raise GpuflowError(f"There is no level {wanted!r}. {fix}")


def _numbered(names: Texts) -> list[str]:
    """Each unit is a region of its own, so those that share a name get a number."""
    total, seen, result = Counter(names.tolist()), Counter[str](), []
    for name in names.tolist():
        seen[name] += 1
        result.append(name if total[name] == 1 else f"{name} ({seen[name]})")
    return result
