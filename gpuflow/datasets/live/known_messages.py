"""The messages of OwnTracks, Helsinki's HFP, Digitraffic's ships, gpsd and GTFS-realtime.

Their columns need no choosing. Ids are often in their topics, and some messages with a position are no fix.
"""

import re

from gpuflow.datasets.live.layout import NO_FIX, TOPIC, Layout, Record
from gpuflow.errors import GpuflowError
from gpuflow.io.formats import gtfs_realtime
from gpuflow.io.parsed_file import NoRowsError

Verdict = Layout | str | None
"""A record's layout, the reason why it is left out, or None if it is not of the format."""

_OWNTRACKS = Layout(("phone",), ("tst",), ("lon", "lat"))
_HFP = Layout(("vehicle",), ("VP.tst",), ("VP.long", "VP.lat"))
_HFP_TOPIC = re.compile(r"hfp/v\d/\w+/(ongoing|upcoming)/(?:[a-z]+/)?([a-z]+)/0*(\d+)/0*(\d+)(?:/|$)")
_HFP_EVENT = re.compile(r"([A-Z]{2,5})\.")
_SHIP = Layout(("mmsi",), ("time",), ("lon", "lat"))
_SHIP_TOPIC = re.compile(r"(?:^|/)vessels(-v2)?/(?:(\d+)/(locations?|metadata)|status)$")
_GPSD_OTHERS = ("SKY", "GST", "ATT", "IMU", "PPS", "TOFF", "VERSION", "DEVICE", "DEVICES", "WATCH")
"""The classes that hold no fix. In GST, `lat` and `lon` are errors in metres."""
_GPSD_FIELDS = ("device", "devices", "path", "release", "enable")
_GTFS, _GTFS_MARK = Layout(("id",), ("time",), ("lon", "lat")), "gtfs_realtime"
_MARKS = frozenset(
    {_GTFS_MARK, "_type", "VP.veh", "properties.timestampExternal", "data.properties.timestampExternal"}
)


def gtfs_records(payload: bytes) -> list[Record] | None:
    """Returns records for `recognise` if this is GTFS-realtime. There are none only if it is damaged."""
    if not gtfs_realtime.is_message(payload):
        return None
    try:
        positions = gtfs_realtime.vehicle_positions(payload)
    except NoRowsError:
        positions = []
    except GpuflowError:
        return []
    # NaN, the one value that differs from itself, has no spelling in JSON.
    known = ({name: value for name, value in each.items() if value == value} for each in positions)
    return [{_GTFS_MARK: True, **each} for each in known] or [{_GTFS_MARK: False}]


def recognise(record: Record, subscription: str) -> Verdict:
    """Tells what a record of a known format is, and adds its id to it. `subscription` may be its topic."""
    if "class" in record and record["class"] in _GPSD_OTHERS and not record.keys().isdisjoint(_GPSD_FIELDS):
        return NO_FIX
    topic = record.get(TOPIC, subscription)
    topic = topic if type(topic) is str else ""
    if _MARKS.isdisjoint(record) and "hfp/" not in topic and "vessels" not in topic:
        return None
    if _GTFS_MARK in record:
        return _GTFS if record.pop(_GTFS_MARK) else NO_FIX
    return _owntracks(record, topic) or _hfp(record, topic) or _ship(record, topic)


def _owntracks(record: Record, topic: str) -> Verdict:
    kind = record.get("_type")
    if kind == "encrypted":
        return "encrypted"
    if kind is None or not ("tst" in record or ("owntracks/" in topic and kind != "location")):
        return None
    if kind != "location":  # A waypoint or a transition has a position too.
        return NO_FIX
    # Over HTTP the topic is a field. `tid` is the last resort, as it is only initials.
    names = [str(record[name]) for name in ("username", "device") if record.get(name)]
    topic = topic or str(record.get("topic") or "")
    record["phone"] = topic.rpartition("owntracks/")[2] or "/".join(names) or record.get("tid") or "phone"
    return _OWNTRACKS


def _hfp(record: Record, topic: str) -> Verdict:
    match = _HFP_TOPIC.search(topic)
    if "VP.veh" not in record:
        return NO_FIX if match and _HFP_EVENT.match(next(reversed(record), "")) else None
    if match is None:
        record["vehicle"] = f"{record.get('VP.oper')}/{record['VP.veh']}"
    elif match[1] == "upcoming":  # It repeats the position under the vehicle's next journey.
        return NO_FIX
    else:  # The topic names the owner, whose numbers are unique. `oper` may be a subcontractor.
        rest = record.copy()
        record.clear()
        record.update({"vehicle": f"{match[3]}/{match[4]}", "mode": match[2]}, **rest)
    return _HFP


def _ship(record: Record, topic: str) -> Verdict:
    for outer in ("", "data."):  # The older forms are GeoJSON, whose `timestamp` is a second of the minute.
        if (time := f"{outer}properties.timestampExternal") in record:
            record["mmsi"] = record.pop(f"{outer}mmsi", None) or record.pop(f"{outer}properties.mmsi", None)
            return Layout(("mmsi",), (time,), (f"{outer}geometry.lon", f"{outer}geometry.lat"))
    if (match := _SHIP_TOPIC.search(topic)) is None:
        return None
    if match[3] in (None, "metadata"):
        return NO_FIX
    if not (match[1] and "time" in record and "lon" in record):
        return None
    record["mmsi"] = match[2]
    return _SHIP
