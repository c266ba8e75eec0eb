"""The file formats, with one module for each, and the detection of a file's format.

All of them are imported for every read, so each imports its heavy libraries only in `read`.
"""

from functools import cache
from typing import Protocol

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import sniff_kind


class Format(Protocol):
    """What the module of a format defines."""

    NAME: str

    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """The endings that are picked out of a folder."""

    def recognises(self, file: File) -> bool:
        """Whether a file is in this format, judged by content where the format has a signature."""

    def read(self, file: File, options: ReadOptions) -> ParsedFile:
        """Returns the fixes as the file has them. Errors need not name the file."""


def suffixes() -> list[str]:
    return list(dict.fromkeys(suffix for each in _formats() for suffix in each.SUFFIXES))


def detect_format(file: File) -> Format:
    file.require_content()
    for each in _formats():
        if each.recognises(file):
            return each
    if (kind := sniff_kind(file)) == "a video":
        raise GpuflowError("This is a video. Find its tracks with gpuflow track, or view it by itself.")
    names = ", ".join(each.NAME for each in _formats())
    raise GpuflowError(f"This is {kind}, not a format that gpuflow reads. Give it one of these: {names}.")


@cache
def _formats() -> list[Format]:
    """Returns the formats in the order in which they are asked. They are imported on first use."""
    from gpuflow.io.formats import (
        delimited,
        fit,
        geojson,
        geolife,
        geopackage,
        gpx,
        json_records,
        kml,
        mot,
        nmea,
        parquet,
        petrack,
        shapefile,
        tcx,
        xlsx,
    )

    # Text has no signature of its own, so it is asked last.
    return [
        fit, geojson, geolife, geopackage, gpx, json_records, kml, mot, nmea, parquet, petrack, shapefile,
        tcx, xlsx, delimited,
    ]  # fmt: skip
