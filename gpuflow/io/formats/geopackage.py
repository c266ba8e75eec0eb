"""GeoPackage: one of its layers of points or lines."""

from functools import partial

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.vector import gdal
from gpuflow.model.report import Report

NAME = "GeoPackage"
SUFFIXES = (".gpkg",)
recognises = gdal.is_geopackage


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    layer = gdal.read_geopackage(file, partial(_choose_layer, options.table), report)
    if layer.crs is None and not (options.crs or options.planar):
        report.notes.append(
            "The layer has no coordinate system, so it was read as planar. Give one with --crs."
        )
    return read_table(make_table(file.stem, layer.fields, layer.geometry, layer.crs), options, report)


def table_names(file: File) -> list[str]:
    return list(gdal.geopackage_layers(file))


def _choose_layer(wanted: str | None, layers: dict[str, str]) -> str:
    fitting = [name for name, kind in layers.items() if "POLYGON" not in kind and "SURFACE" not in kind]
    if wanted in layers or (wanted is None and len(fitting) == 1):
        return wanted or fitting[0]
    if wanted is None and not fitting:
        raise NoRowsError("There are no points or lines, only polygons. Give a file of tracks.")
    problem = "Several layers could hold tracks" if wanted is None else f"There is no layer {wanted!r}"
    raise GpuflowError(f"{problem}. Give --table one of {', '.join(map(repr, fitting or layers))}.")
