"""GPX: its tracks; or if it has none, its routes; or else its waypoints, if they have times."""

from gpuflow.io.gps_recording import LAT, LON, TIME, GpsRecording
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.text.xml_stream import XmlReader, has_root
from gpuflow.model.report import Report

NAME = "GPX"
SUFFIXES = (".gpx",)

_KINDS = {"trkpt": "track point", "rtept": "route point beside tracks", "wpt": "waypoint"}
"""The kinds of point in order of preference, each with the reason that is given for dropping it."""
_POINTS_OF = {"trk": "trkpt", "rte": "rtept"}
_NAMES = {"ele": "elevation", "hr": "heart_rate", "cad": "cadence", "atemp": "temperature"}
"""The column names that TCX and FIT use, so that a folder of all three has one column for each."""


def recognises(file: File) -> bool:
    return has_root(file, ["gpx"], ".gpx")


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    reader = _GpxReader(file.stem, report)
    reader.parse(file, options, report)
    best = next((kind for kind in _KINDS if len(reader.recordings[kind])), "trkpt")
    for kind, reason in _KINDS.items():
        report.drop(reason, len(reader.recordings[kind]) if kind != best else 0)
    columns = reader.recordings[best].columns()
    if best == "wpt":
        if TIME not in columns:
            raise NoRowsError(
                "There are only waypoints with no times, which are not a track. Export a track."
            )
        report.notes.append("With no track or route, the waypoints were read as one track.")
    return reader.recordings[best].to_file(columns, options)


class _GpxReader(XmlReader):
    OPENS = frozenset({*_KINDS, *_POINTS_OF, "trkseg"})

    def __init__(self, label: str, report: Report) -> None:
        super().__init__()
        self.recordings = {kind: GpsRecording(label, report) for kind in _KINDS}
        self._point: dict[str, str | None] | None = None

    def on_start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _KINDS:
            self._point = {LON: attributes.get("lon"), LAT: attributes.get("lat")}
        elif name == "trkseg":
            self.recordings["trkpt"].start_segment()
        else:
            self.recordings[_POINTS_OF[name]].start_track()

    def on_end(self, name: str, text: str) -> None:
        if self._point is None:
            if name == "name" and self.path[-1] in _POINTS_OF:
                self.recordings[_POINTS_OF[self.path[-1]]].name_track(text)
        elif name in _KINDS:
            self.recordings[name].add(self._point)
            self._point = None
        elif text:
            self._point.setdefault(_NAMES.get(name, name), text)
