"""KML: gx:Track and MultiTrack; or if it has none, its lines or timed points. A KMZ is a zip of one."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.gps_recording import apply_options
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.tables.table_reader import read_vertices
from gpuflow.io.tables.vector_table import make_table, prefers_points
from gpuflow.io.tables.vertices import VertexBuilder
from gpuflow.io.text.xml_stream import XmlReader, has_root
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

NAME = "KML and KMZ"
SUFFIXES = (".kml",)

_FIELDS = ("Data", "SimpleData", "SimpleArrayData")
_COMMA = re.compile(r"\s*,\s*")


def recognises(file: File) -> bool:
    return has_root(file, ["kml", "Document"], ".kml")


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    reader = _KmlReader(report)
    reader.parse(file, options, report)
    chosen = reader.tracks if len(reader.tracks.records) else reader.shapes
    vertices, fields = chosen.builder.vertices(), chosen.records.columns()
    if chosen is reader.tracks:
        report.drop("point or line beside gx:Track", len(reader.shapes.builder.vertices().row))
    elif fields and prefers_points(vertices, fields):
        if "begin" in fields and "time" not in fields:
            fields["time"] = fields.pop("begin")
        if options.id is None and "name" in fields and len(fields["name"].unique()) > len(fields["name"]) / 2:
            fields["placemark"] = fields.pop("name")  # It names the point, not its track.
        # Points are often filed in a folder for each track.
        folders = fields["folder"].take(arrow.from_numpy(vertices.row[vertices.is_point]))
        if options.id is None and not folders.null_count and 1 < len(folders.unique()) <= len(folders) / 2:
            options = options.replace(id="folder")
    label = PurePath(file.path).parent.stem if file.name == "doc.kml" else file.stem
    table = make_table(label or file.stem, fields, crs=WGS84)
    part = read_vertices(vertices, table, options.replace(crs=None, planar=False, x=None, y=None), report)
    return replace(part, fixes=apply_options(part.fixes, options.replace(id=None), report))


class _Placemarks:
    def __init__(self, report: Report) -> None:
        self.builder, self.records = VertexBuilder(), RecordBuilder(report)

    def add(self, shapes: list[tuple[str, list[list[str]]]], fields: dict[str, Any]) -> None:
        for kind, positions in shapes:
            self.builder.add(len(self.records), positions, kind == "Point")
        if shapes:
            self.records.add(fields)


class _KmlReader(XmlReader):
    OPENS = frozenset({"Placemark", "Folder", "Track", *_FIELDS})

    def __init__(self, report: Report) -> None:
        super().__init__()
        self.tracks, self.shapes = _Placemarks(report), _Placemarks(report)
        self._report = report
        self._folders: list[str] = []
        self._folder_names: Counter[str] = Counter()
        self._field = ""
        self._start_placemark()
        self._start_track()

    def on_start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "Placemark":
            self._start_placemark()
        elif name == "Track":
            self._start_track()
        elif name == "Folder":
            self._folders.append(self._unique("Folder"))
        else:
            self._field = attributes.get("name", "value")

    def on_end(self, name: str, text: str) -> None:
        parent = self.path[-1]
        if parent == "Track" and name == "coord":
            self._coords.append(text.replace(",", " ").split())
        elif parent == "Track" and name == "when":
            self._whens.append(text or None)
        elif parent == "SimpleArrayData":
            self._arrays.setdefault(self._field, []).append(text or None)
        elif name == "coordinates":
            self._add_shape(parent, text)
        elif name == "SimpleData" or (parent, name) == ("Data", "value"):
            self._record[self._field] = text or None
        elif (parent, name) in (("TimeStamp", "when"), ("TimeSpan", "begin")):
            if self.path[-2] == "Placemark":
                self._record["time" if name == "when" else "begin"] = text or None
        elif name == "name" and parent == "Placemark":
            self._record["name"] = text or None
        elif name == "name" and parent == "Folder":
            self._folders[-1] = self._unique(text)
        elif name == "Track":
            self._end_track()
        elif name == "Placemark":
            self._end_placemark()
        elif name == "Folder":
            self._folders.pop()

    def on_truncation(self, text: str) -> None:
        if self.path[-2:] == ["LineString", "coordinates"]:
            self._add_shape("LineString", " ".join(text.split()[:-1]))
        if "Track" in self.path:
            whole = min(len(self._whens) or len(self._coords), len(self._coords))
            del self._whens[whole:], self._coords[whole:]
            self._end_track()
        if "Placemark" in self.path and any(kind != "Point" for kind, _ in self._shapes):
            self._end_placemark()

    def _unique(self, name: str) -> str:
        """Numbers a repeated name, as folders of one name, such as Points, are still different tracks."""
        self._folder_names[name] += 1
        return name if self._folder_names[name] == 1 else f"{name} {self._folder_names[name]}"

    def _start_placemark(self) -> None:
        self._record: dict[str, Any] = {}
        self._lists: dict[str, list[str | None]] = {"times": []}
        self._shapes: list[tuple[str, list[list[str]]]] = []

    def _start_track(self) -> None:
        self._whens: list[str | None] = []
        self._coords: list[list[str]] = []
        self._arrays: dict[str, list[str | None]] = {}

    def _add_shape(self, kind: str, text: str) -> None:
        if kind in ("Point", "LineString"):
            self._shapes.append((kind, [each.split(",") for each in _COMMA.sub(",", text).split()]))
        elif self.path[-2] == "outerBoundaryIs":
            self._report.drop("polygon", 1)

    def _end_track(self) -> None:
        size, before = len(self._coords), len(self._lists["times"])
        if self._whens and len(self._whens) != size:
            raise GpuflowError(
                f"A gx:Track has {size:,} positions but {len(self._whens):,} times. Give each one time."
            )
        self._shapes.append(("Track", self._coords))
        for name, values in {**self._arrays, "times": self._whens or [None] * size}.items():
            if len(values) == size:
                column = self._lists.setdefault(name, [])
                column += [None] * (before - len(column)) + values
        self._start_track()

    def _end_placemark(self) -> None:
        size = len(self._lists["times"])
        record = {**self._record, "folder": self._folders[-1] if self._folders else None}
        lists = {name: values + [None] * (size - len(values)) for name, values in self._lists.items()}
        self.tracks.add([each for each in self._shapes if each[0] == "Track" and each[1]], record | lists)
        self.shapes.add([each for each in self._shapes if each[0] != "Track" and each[1]], record)
        self._start_placemark()
