"""GeoPackage: one of its layers of points or lines."""

from functools import partial

from gpuflow.errors import GpuflowError
from gpuflow.io.file_part import NoRows, Part
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File
from gpuflow.io.tables.table_fixes import read_table
from gpuflow.io.vector import gdal
from gpuflow.io.vector.feature_fixes import table_of
from gpuflow.model.report import Report

NAME = "GeoPackage"
SUFFIXES = (".gpkg",)


def recognises(file: File) -> bool:
    return gdal.is_geopackage(file)


def read(file: File, options: ReadOptions) -> Part:
    report = Report()
    layer = gdal.read_geopackage(file, partial(_layer_of_tracks, options.table), report)
    if layer.crs is None and not (options.crs or options.planar):
        report.notes.append(
            "The layer has no coordinate system, so it was read as planar. Give one with --crs."
        )
    return read_table(table_of(file.stem, layer.fields, layer.geometry, layer.crs), options, report)


def _layer_of_tracks(wanted: str | None, layers: dict[str, str]) -> str:
    fitting = [name for name, kind in layers.items() if "POLYGON" not in kind and "SURFACE" not in kind]
    if wanted in layers or (wanted is None and len(fitting) == 1):
        return wanted or fitting[0]
    if wanted is None and not fitting:
        raise NoRows("There are no points or lines, only polygons. Give a file of tracks.")
    problem = "Several layers could hold tracks" if wanted is None else f"There is no layer {wanted!r}"
    raise GpuflowError(f"{problem}. Give --table one of {', '.join(map(repr, fitting or layers))}.")
