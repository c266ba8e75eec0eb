"""The file formats, with one module for each, and the detection of a file's format.

All of them are imported for every read, so each imports its heavy libraries only in `read`.
"""

from functools import cache
from typing import Protocol

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import refusal, sniff_kind, xml_root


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
    # Settings and maps in XML lie beside the data in many folders.
    error = NoRowsError if file.suffix == ".xml" and xml_root(file) else GpuflowError
    if known := refusal(file):
        raise error(known)
    names = ", ".join(each.NAME for each in _formats())
    raise error(
        f"This is {sniff_kind(file)}, not a format that gpuflow reads. Give it one of these: {names}."
    )


@cache
def _formats() -> list[Format]:
    """Returns the formats in the order in which they are asked. They are imported on first use."""
    from gpuflow.io.formats import (
        delimited,
        edinburgh,
        fit,
        geojson,
        geolife,
        geopackage,
        google_history,
        gpx,
        grand_central,
        gtfs_realtime,
        igc,
        json_records,
        kml,
        mot,
        nmea,
        owntracks,
        parquet,
        petrack,
        readsb,
        shapefile,
        sumo,
        tcx,
        tracktable,
        xlsx,
    )

    # Text has no signature of its own, so it is asked last.
    return [
        fit, geolife, geopackage, gpx, geojson, gtfs_realtime, google_history, owntracks, readsb,
        json_records, kml, igc, tracktable, edinburgh, grand_central, mot, nmea, parquet, petrack, shapefile,
        sumo, tcx, xlsx, delimited,
    ]  # fmt: skip
