"""Garmin's Training Center XML: a track for each activity or course."""

from gpuflow.io.gps_recording import LAT, LON, TIME, GpsRecording
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.text.xml_stream import XmlReader, has_root
from gpuflow.model.report import Report

NAME = "TCX"
SUFFIXES = (".tcx",)

_TRACKS = ("Activity", "Course", "Run")
_NAMES = {
    "LongitudeDegrees": LON,
    "LatitudeDegrees": LAT,
    "Time": TIME,
    "AltitudeMeters": "elevation",
    "DistanceMeters": "distance",
    "HeartRateBpm": "heart_rate",
    "RunCadence": "cadence",
    "Watts": "power",
}


def recognises(file: File) -> bool:
    return has_root(file, ["TrainingCenterDatabase"], ".tcx")


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    reader = _TcxReader(GpsRecording(file.stem, report))
    reader.parse(file, options, report)
    return reader.recording.to_file(reader.recording.columns(), options)


class _TcxReader(XmlReader):
    OPENS = frozenset({*_TRACKS, "Lap", "Track", "Trackpoint"})

    def __init__(self, recording: GpsRecording) -> None:
        super().__init__()
        self.recording = recording
        self._point: dict[str, str] | None = None
        self._lap_has_points = False

    def on_start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "Trackpoint":
            self._point = {}
        elif name == "Track":
            # One lap runs on into the next, but a second Track within a lap follows a pause.
            if self._lap_has_points:
                self.recording.start_segment()
        else:
            self._lap_has_points = False
            if name in _TRACKS:
                self.recording.start_track()

    def on_end(self, name: str, text: str) -> None:
        if self._point is None:
            if name == "Name" and self.path[-1] == "Course":
                self.recording.name_track(text)
        elif name == "Trackpoint":
            self.recording.add(self._point)
            self._point, self._lap_has_points = None, True
        elif text:
            name = self.path[-1] if name == "Value" else name
            self._point.setdefault(_NAMES.get(name) or name.lower(), text)
