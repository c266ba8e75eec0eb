"""Google's location history: Takeout's Records and Semantic Location History, and the phones' Timeline."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, as_list, as_number, as_seconds, json_head, member, read_known
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.exports import GOOGLE_HISTORY
from gpuflow.io.sources.files import File
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.model.report import Report

NAME = "Google location history"
SUFFIXES = (".json",)

Record = dict[str, Any]

_LISTS = ("locations", "timelineObjects", "semanticSegments", "rawSignals", "timelineEdits")
_KINDS = ("measured", "path", "end of an activity", "visit")
"""The kinds of point, the surest first. The last two are Google's inferences."""
_MEASURED, _PATH, _END, _VISIT = _KINDS
_NEAR_SECONDS = 300
"""A point is left out if a surer one is this near in time, since the line would zigzag between them."""
_KEPT = {name: name for name in ("accuracy", "altitude", "velocity", "heading")} | {
    "accuracyMeters": "accuracy",
    "altitudeMeters": "altitude",
    "speedMetersPerSecond": "velocity",
    "source": "sensor",
}
_PAIR = re.compile(r"(?:geo:)?\s*(-?[\d.]+)[^\d,]*,\s*(-?[\d.]+)")


def recognises(file: File) -> bool:
    return GOOGLE_HISTORY.search(json_head(file)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report, label = Report(), file.stem
    records = RecordBuilder(report)
    for item in JsonStream(file, options, report).items(_LISTS):
        for point in _points(item) if isinstance(item, dict) else ():
            device = point.pop("device", None)
            records.add({ID: label if device is None else str(device), **point})
    return read_known(file, _surest(records.columns(), report), options, report, shares_ids=False)


def _points(item: Record) -> Iterator[Record]:
    if "latitudeE7" in item or "timestampMs" in item or "timestamp" in item:
        yield _measured(item, item) | {"device": item.get("deviceTag")}
    elif isinstance(signal := item.get("position") or member(item, "rawSignal", "signal", "position"), dict):
        place = signal.get("LatLng") or signal.get("latLng") or signal.get("point")
        yield _measured(place, signal) | {"device": item.get("deviceId")}
    elif "startTime" in item:
        yield from _timeline_segment(item)
    else:
        yield from _semantic_object(item)


def _timeline_segment(segment: Record) -> Iterator[Record]:
    start, end = as_seconds(segment["startTime"]), as_seconds(segment.get("endTime"))
    for step in as_list(segment.get("timelinePath")):
        minutes = as_number(member(step, "durationMinutesOffsetFromStartTime"))
        time = as_seconds(member(step, "time")) if math.isnan(minutes) else start + 60 * minutes
        yield _point(member(step, "point"), time, _PATH)
    if place := member(segment, "visit", "topCandidate", "placeLocation"):
        yield from (_point(place, time, _VISIT) for time in (start, end))
    for name, time in ("start", start), ("end", end):
        if place := member(segment, "activity", name):
            yield _point(place, time, _END)


def _semantic_object(item: Record) -> Iterator[Record]:
    """The waypoints of an activity are left out: they have no times, and are a route that Google guessed."""
    if visit := item.get("placeVisit"):
        for side in "start", "end":
            yield _point(member(visit, "location"), _time(member(visit, "duration"), f"{side}T"), _VISIT)
    if activity := item.get("activitySegment"):
        duration, mode = member(activity, "duration"), {"activity": member(activity, "activityType")}
        yield _point(member(activity, "startLocation"), _time(duration, "startT"), _PATH) | mode
        for step in as_list(member(activity, "simplifiedRawPath", "points")):
            yield _point(step, _time(step), _PATH) | mode
        yield _point(member(activity, "endLocation"), _time(duration, "endT"), _PATH) | mode


def _measured(place: Any, details: Record) -> Record:
    kept = {column: details[name] for name, column in _KEPT.items() if name in details}
    return _point(place, _time(details), _MEASURED) | kept


def _time(holder: Any, prefix: str = "t") -> float:
    """Reads `timestamp`, `startTimestamp` and the like, or their forms in milliseconds from before 2022."""
    if (text := member(holder, f"{prefix}imestamp")) is not None:
        return as_seconds(text)
    return as_number(member(holder, f"{prefix}imestampMs")) / 1000


def _point(place: Any, time: float, kind: str) -> Record:
    lat = lon = math.nan
    if isinstance(place, dict) and "latLng" not in place:
        lat = _from_e7(place.get("latitudeE7", place.get("latE7")))
        lon = _from_e7(place.get("longitudeE7", place.get("lngE7")))
    elif pair := _PAIR.match(str(member(place, "latLng") or place)):
        lat, lon = as_number(pair[1]), as_number(pair[2])
    return {TIME: time, LON: lon, LAT: lat, "kind": kind}


def _from_e7(value: Any) -> float:
    """Some exports write negative coordinates as unsigned 32-bit numbers."""
    number = as_number(value)
    return (number - 2**32 if number >= 2**31 else number) / 1e7


def _surest(columns: dict[str, pa.Array], report: Report) -> dict[str, pa.Array]:
    if not columns:
        return columns
    kinds, numbers = arrow.distinct(columns["kind"])
    if len(kinds) == 1:
        return columns
    rank = np.array([_KINDS.index(kind) for kind in kinds.to_pylist()])[numbers]
    time, lon = (arrow.to_numpy(columns[name], np.float64, np.nan) for name in (TIME, LON))
    keep = np.ones(len(time), bool)
    for level in range(1, len(_KINDS)):
        surer = np.sort(time[keep & (rank < level) & np.isfinite(time + lon)])
        own = time[rank == level]
        first, last = (np.searchsorted(surer, own + side * _NEAR_SECONDS) for side in (-1, 1))
        keep[rank == level] = first == last
    report.drop("inferred point beside a surer one", np.count_nonzero(~keep))
    return {name: column.filter(arrow.from_mask(keep)) for name, column in columns.items()}
