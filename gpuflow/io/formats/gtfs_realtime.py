"""GTFS-realtime vehicle positions, as protobuf or JSON. A file is a snapshot, and a vehicle is a track."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, as_list, as_number, as_seconds, json_head, member, read_known
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.snapshots import SNAPSHOT
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.model.report import Report

NAME = "GTFS-realtime"
SUFFIXES = (".pb", ".gtfsrt")

Record = dict[str, Any]

_PROTOBUF = re.compile(rb"\n[\x80-\xff]?[\x03-\x7f]\n(\x01[12]|\x03[12]\.\d|\x05[12]\.\d\.\d)")
"""The header, whose first field is the version."""
_JSON = re.compile(
    r'"gtfs_?realtime_?version"|"entit(y|ies)"\s*:\s*\[\s*\{[^\[]{0,400}?"(vehicle|trip_?update|alert)"\s*:\s*\{',
    re.IGNORECASE,
)
_FIELDS = {
    "vehicle": {"id": "vehicle_id", "label": "label"},
    "trip": {name: name for name in ("trip_id", "route_id", "direction_id")},
    "position": {"longitude": LON, "latitude": LAT, "bearing": "bearing", "speed": "speed"},
    "": {"timestamp": TIME} | {name: name for name in ("stop_id", "current_status", "occupancy_status")},
}
"""The column for each field, by the part of a VehiclePosition that holds it."""
_OTHERS = {"trip_update": "trip update", "alert": "alert"}


def recognises(file: File) -> bool:
    return bool(_PROTOBUF.match(file.content[:16]) or _JSON.search(json_head(file)))


def read(file: File, options: ReadOptions) -> ParsedFile:
    report, others = Report(), Counter[str]()
    if _PROTOBUF.match(file.content[:16]):
        whole = _whole_fields(file.content)
        if whole < len(file.content) or file.truncated:
            report_truncation(report)
        positions = _from_protobuf(bytes(file.content[:whole]), others)
    else:
        positions = _from_json_file(JsonStream(file, options, report), others)
    records = RecordBuilder(report)
    for position in positions:
        records.add(position)
    if not len(records):
        if report.dropped:
            raise GpuflowError("The GTFS-realtime message is damaged or cut short. Fetch it again.")
        raise _no_vehicles(others)
    report.dropped += others
    return read_known(file, records.columns(), options, report, shares_ids=True)


def is_message(payload: bytes) -> bool:
    """Whether the bytes are a FeedMessage, as protobuf or JSON."""
    head = payload[:4096].decode(errors="replace").lstrip()
    return bool(_PROTOBUF.match(payload) or (head.startswith("{") and _JSON.search(head)))


def vehicle_positions(payload: bytes) -> list[Record]:
    """Returns a flat record for each vehicle in one FeedMessage, with `id`, `time`, `lon` and `lat`.

    The time is in seconds since 1970, and any of the last three may be NaN. A message of nothing but trip
    updates or alerts raises NoRowsError, and a damaged one GpuflowError.
    """
    others = Counter[str]()
    if _PROTOBUF.match(payload):
        positions = list(_from_protobuf(payload, others))
    else:
        try:
            positions = list(_from_json(_folded(json.loads(payload)), others))
        except (ValueError, RecursionError):
            raise GpuflowError("The GTFS-realtime message is damaged. Fetch it again.") from None
    if others and not positions:
        raise _no_vehicles(others)
    return positions


def _no_vehicles(others: Counter[str]) -> NoRowsError:
    held = " and ".join(f"{kind}s" for kind in _OTHERS.values() if others[kind]) or "no vehicles"
    return NoRowsError(f"This GTFS-realtime message holds {held}. Give the feed of vehicle positions.")


def _whole_fields(content: memoryview) -> int:
    """Returns the length of the header and the entities that are whole, each of which states its size."""
    at = 0
    while at < len(content) and content[at] in b"\n\x12":
        if not (size := re.match(rb"[\x80-\xff]{0,4}[\0-\x7f]", content[at + 1 : at + 6])):
            return at
        end = at + 1 + size.end() + sum((byte & 127) << 7 * n for n, byte in enumerate(size[0]))
        if end > len(content):
            return at
        at = end
    return len(content)


def _from_protobuf(payload: bytes, others: Counter[str]) -> Iterator[Record]:
    from google.protobuf.message import DecodeError
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    def field(part: Any, name: str) -> Any:
        if not part.HasField(name):
            return None
        value, kind = getattr(part, name), part.DESCRIPTOR.fields_by_name[name].enum_type
        if isinstance(value, bytes):  # Text that is not UTF-8 comes as bytes.
            return value.decode(errors="replace")
        return value if kind is None else kind.values_by_number[value].name

    try:
        message = FeedMessage.FromString(payload)
    except DecodeError:
        raise GpuflowError("The GTFS-realtime message is damaged. Fetch it again, as binary.") from None
    return _positions(message.entity, message.header.timestamp, field, others)


def _from_json_file(text: JsonStream, others: Counter[str]) -> Iterator[Record]:
    """Reads one message, or a list or lines of them."""
    lists = "entity", "Entity", "entities", "Entities"
    for message in text.objects(lists, lambda item: bool(member(item, "header") or member(item, "Header"))):
        yield from _from_json(_folded(message), others)


def _from_json(message: Any, others: Counter[str]) -> Iterator[Record]:
    entities = as_list(member(message, "entity") or member(message, "entities"))
    sent = member(message, "header", "timestamp")
    return _positions(entities, sent, lambda part, name: member(part, name.replace("_", "")), others)


def _folded(value: Any) -> Any:
    """Gives `trip_id`, `tripId` and `TripId` one spelling."""
    if isinstance(value, dict):
        return {name.replace("_", "").lower(): _folded(each) for name, each in value.items()}
    return list(map(_folded, value)) if isinstance(value, list) else value


def _positions(
    entities: Iterable[Any], sent: Any, field: Callable[[Any, str], Any], others: Counter[str]
) -> Iterator[Record]:
    sent = as_seconds(sent) or math.nan
    for entity in entities:
        if (vehicle := field(entity, "vehicle")) is None or field(entity, "is_deleted"):
            others.update(kind for name, kind in _OTHERS.items() if field(entity, name) is not None)
            continue
        found: Record = {}
        for holder, names in _FIELDS.items():
            if (part := field(vehicle, holder) if holder else vehicle) is not None:
                found |= {column: field(part, name) for name, column in names.items()}
        # Some feeds number their entities afresh in each message, so that id is the last resort.
        name = found.pop("vehicle_id", None) or found.get("label") or found.get("trip_id")
        time = as_seconds(found.pop(TIME))
        yield {
            ID: str(name or field(entity, "id") or ""),
            TIME: time if time > 0 else sent,
            LON: as_number(found.pop(LON, None)),
            LAT: as_number(found.pop(LAT, None)),
            **{column: value for column, value in found.items() if value is not None},
            SNAPSHOT: sent if sent > 0 else 0.0,
        }
