"""Gates as users give them: as text, numbers, files of lines, tables or geometries."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.gates.gate import MAX_GATES, Gate, checked_gates, free_name
from gpuflow.features.gates.options import names_file
from gpuflow.io import column_names
from gpuflow.io.dataframes import is_dataframe
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.plain_table import PlainTable, read_plain_table
from gpuflow.io.sources.files import find_files, open_file
from gpuflow.io.sources.signatures import JSON, sniff_kind
from gpuflow.io.vector import gdal
from gpuflow.io.vector.features import VectorFeatures, parse_features
from gpuflow.model.crs import crs_name
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".csv", ".txt")
_NO_FRAME = Frame(0.0, 0.0, 1.0)
"""It stands in before the tracks are read."""
_NAMES = ("gate", "name", "label", "title", "id")
_END_NAMES = (
    ("x0", "y0", "x1", "y1"),
    ("x1", "y1", "x2", "y2"),
    ("lon0", "lat0", "lon1", "lat1"),
    ("lon1", "lat1", "lon2", "lat2"),
)


def read_gates(given: Any, frame: Frame, earlier: Iterable[Gate] = ()) -> tuple[Gate, ...]:
    """Returns `earlier` and the gates that are given. Those with no name are numbered from 1."""
    found = [*earlier, *_gates_in(given, frame)]
    taken, named = {gate.name for gate in found if gate.name}, []
    for number, gate in enumerate(found, 1):
        name = gate.name or (free_name(taken) if str(number) in taken else str(number))
        taken.add(name)
        named.append(replace(gate, name=name))
    gates = checked_gates(named)
    for gate in gates:
        gate.places(frame)
    return gates


def check_gates(given: Any) -> None:
    """Refuses what it can before the tracks are read."""
    checked_gates(gate for gate in _gates_in(given, _NO_FRAME) if gate.name)


def _gates_in(given: Any, frame: Frame) -> Iterator[Gate]:
    if names_file(given):
        yield from _with_distinct_names(_file_gates(os.fspath(given), frame))
    elif isinstance(given, str):
        name, _, numbers = given.rpartition("=")
        yield Gate.of(name.strip(), numbers.split(","))
    elif isinstance(given, Mapping):
        for name, line in given.items():
            lines = list(_gates_in(line, frame))
            yield from _with_distinct_names([replace(each, name=str(name)) for each in lines])
    elif hasattr(given, "geom_type") or hasattr(given, "crs"):
        yield from _with_distinct_names(_feature_gates(_features_of(given), frame))
    elif is_dataframe(given):
        yield from _with_distinct_names(_table_gates(read_plain_table(given), frame))
    elif not isinstance(given, Iterable):
        raise GpuflowError(f"A gate is X0,Y0,X1,Y1, a line or a file of lines, not {given!r}.")
    elif (items := list(given)) and all(map(_is_number_or_point, items)):
        yield Gate.of("", items)
    else:
        for item in items:
            yield from _gates_in(item, frame)


def _is_number_or_point(item: Any) -> bool:
    is_pair = isinstance(item, list | tuple | np.ndarray) and len(item) == 2
    return isinstance(item, Real) or (is_pair and all(isinstance(each, Real) for each in item))


def _with_distinct_names(gates: list[Gate]) -> Iterator[Gate]:
    """Numbers the gates that share a name, as the two carriageways of a road or the parts of a line do."""
    counts, seen = Counter(gate.name for gate in gates), Counter[str]()
    for gate in gates:
        seen[gate.name] += 1
        is_shared = gate.name and counts[gate.name] > 1
        yield replace(gate, name=f"{gate.name} ({seen[gate.name]})") if is_shared else gate


def _file_gates(name: str, frame: Frame) -> list[Gate]:
    first, *others = find_files([name], _SUFFIXES, Report())
    with prefix_errors(name):
        if others:
            raise GpuflowError(f"These are {len(others) + 1:,} files. Name one file of gates.")
        file = open_file(first, _SUFFIXES)
        if gdal.is_geopackage(file) or gdal.is_shapefile(file) or sniff_kind(file) == JSON:
            return _feature_gates(parse_features(file), frame)
    table = read_plain_table(first)
    gates = _table_gates(table, frame)
    for note in table.report.notes if frame is not _NO_FRAME else ():
        logging.getLogger("gpuflow").warning("%s: %s", name, note)
    return gates


def _features_of(given: Any) -> VectorFeatures:
    """Takes a Shapely geometry, a GeoSeries or a GeoDataFrame."""
    if not hasattr(given, "crs"):
        return VectorFeatures(np.array([given], object), {}, None)
    columns = [name for name in getattr(given, "columns", ()) if name != given.geometry.name]
    fields = {str(name): given[name].to_numpy(object, na_value=None) for name in columns}
    crs = None if given.crs is None else crs_name(given.crs.to_wkt())
    return VectorFeatures(np.asarray(given.geometry.array), fields, crs)


def _feature_gates(features: VectorFeatures, frame: Frame) -> list[Gate]:
    """An area's outline is a gate that runs clockwise, so that left to right is inward."""
    import shapely

    _require_few(len(features))
    fields = {column_names.key(name): values for name, values in features.fields.items()}
    names = next((fields[name] for name in _NAMES if name in fields), np.full(len(features), None))
    is_as_given = features.crs is None or frame.crs in (None, features.crs)
    shapes = features.geometries if is_as_given else features.in_fixed_units(frame)
    gates = []
    for number, (name, shape) in enumerate(zip(names.tolist(), shapes, strict=True), 1):
        if shape is None or shape.is_empty or shapely.get_dimensions(shape) < 1:
            raise GpuflowError(f"Feature {number:,} is no line and no area. Remove it.")
        if shapely.get_dimensions(shape) == 2:
            is_mirrored = is_as_given and frame.mirrored
            shape = shapely.orient_polygons(shape, exterior_cw=not is_mirrored).boundary
        # Merging also reorders the parts, so it is used only where it joins some.
        for part in min(map(shapely.get_parts, (shape, shapely.line_merge(shape, directed=True))), key=len):
            label = "" if name is None or name != name else str(name).removesuffix(".0")
            gate = Gate.of(label.strip(), shapely.get_coordinates(part))
            gates.append(gate if is_as_given else Gate.at(gate.name, gate.corners, frame))
    return gates


def _table_gates(table: PlainTable, frame: Frame) -> list[Gate]:
    """Takes the columns x0, y0, x1, y1, or a column of well-known text, or rows of numbers with no header."""
    import shapely

    name, count = table.find(*_NAMES), len(table.names)
    candidates = ([table.find(each) for each in names] for names in _END_NAMES)
    ends = next((found for found in candidates if all(found)), None)
    if table.names == [str(number + 1) for number in range(count)] and count >= 4:
        name, ends = "1" if count % 2 else None, [*table.names[count % 2 :]]
    with prefix_errors(table.source):
        if table.report.dropped or not len(table):
            raise GpuflowError(f"Not every gate could be read ({table.report.one_line() or 'no rows'}).")
        _require_few(len(table))
    names = np.full(len(table), "", object) if name is None else table.ids(name)
    if ends is None:
        lines = table.ids(
            table.require("the gates' ends, as x0, y0, x1, y1, or their lines", "wkt", "geometry")
        )
        with prefix_errors(table.source):
            shapes = shapely.from_wkt(lines, on_invalid="ignore")
            return _feature_gates(VectorFeatures(shapes, {"name": names}, None), frame)
    rows = np.column_stack([table.numbers(each) for each in ends if each])
    with prefix_errors(table.source):
        return [Gate.of(label, row) for label, row in zip(names, rows.tolist(), strict=True)]


def _require_few(count: int) -> None:
    if count > MAX_GATES:
        raise GpuflowError(f"There are {count:,} lines, and there may be up to {MAX_GATES:,} gates.")
