"""Shapefile, with the .shx, .dbf, .prj and .cpg files beside it, in a folder or an archive."""

import struct

from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.vector import gdal
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

NAME = "Shapefile"
SUFFIXES = (".shp",)
recognises = gdal.is_shapefile

_BOUNDS = struct.Struct("<36x4d")


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    layer = gdal.read_shapefile(file, report)
    crs = layer.crs
    if crs is None and not (options.crs or options.planar):
        west, south, east, north = _BOUNDS.unpack_from(file.content)
        crs = WGS84 if -180 <= west <= east <= 360 and -90 <= south <= north <= 90 else None
        report.notes.append(
            f"With no .prj file, positions were read as {'degrees' if crs else 'planar'}. "
            "If they are not, give --crs or --planar."
        )
    return read_table(make_table(file.stem, layer.fields, layer.geometry, crs), options, report)
