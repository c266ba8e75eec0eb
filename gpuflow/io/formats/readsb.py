"""The JSON of readsb, tar1090, dump1090 and ADS-B Exchange: traces, and snapshots such as aircraft.json."""

import re
from collections.abc import Iterator
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, as_list, as_number, as_seconds, json_head, member, read_known, scalars
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.snapshots import SNAPSHOT
from gpuflow.io.sources.files import File
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.model.report import Report

NAME = "readsb traces and aircraft.json"
SUFFIXES = (".json",)

Record = dict[str, Any]

_TRACE = re.compile(r'"trace"\s*:\s*\[\s*[\[\]]')
_SNAPSHOT = re.compile(r'"(aircraft|ac)"\s*:\s*\[\s*(\]|\{[^{}]*"hex"|\[\s*"~?[0-9a-f]{6}")')
_NEW_LEG = 2
_PACKED = ("hex", "alt_baro", "gs", "track", LAT, LON, "seen_pos", "type", "flight")
"""The values of an aircraft in tar1090's history, which has lists in place of objects."""
_NAMES = {"r": "registration", "t": "aircraft_type", "gs": "ground_speed", "track": "heading"}


def recognises(file: File) -> bool:
    head = json_head(file)
    if '"icao"' in head and _TRACE.search(head):
        return True
    return ('"now"' in head or '"ac"' in head) and _SNAPSHOT.search(head) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    records, text = RecordBuilder(report), JsonStream(file, options, report)
    for whole in text.objects(("aircraft", "ac", "trace", "files"), _is_whole, of_lists=True):
        for fix in _trace(whole) if "trace" in whole else _snapshot(whole):
            records.add(fix)
    return read_known(file, records.columns(), options, report, shares_ids=True)


def _is_whole(item: Any) -> bool:
    return isinstance(item, dict) and "hex" not in item and not item.keys().isdisjoint(("trace", "now", "ac"))


def _trace(whole: Record) -> Iterator[Record]:
    start, leg, flight = as_seconds(whole.get("timestamp")), 1, None
    aircraft = {_NAMES[name]: whole[name] for name in ("r", "t") if name in whole}
    for number, row in enumerate(as_list(whole["trace"])):
        if len(as_list(row)) < 3:
            raise GpuflowError(f"Point {number + 1:,} of the readsb trace is damaged. Fetch the file again.")
        seconds, lat, lon, altitude, speed, heading, flags, rate, details = [*row, *[None] * 6][:9]
        if number and isinstance(flags, int) and flags & _NEW_LEG:
            leg, flight = leg + 1, None
        flight = str(member(details, "flight") or "").strip() or flight
        yield {
            ID: str(whole.get("icao", "")),
            TIME: round(start + as_number(seconds), 3),
            LON: as_number(lon),
            LAT: as_number(lat),
            **_height(altitude),
            "ground_speed": speed,
            "heading": heading,
            "vertical_rate": rate,
            "flight": flight,
            **aircraft,
            "leg": leg,
            "track_segment": leg,
            SNAPSHOT: start,
        }


def _snapshot(whole: Record) -> Iterator[Record]:
    now = as_seconds(whole.get("now", whole.get("ctime")))
    for each in as_list(whole.get("aircraft") or whole.get("ac")):
        found = scalars(each if isinstance(each, dict) else dict(zip(_PACKED, as_list(each), strict=False)))
        fix = {
            ID: str(found.pop("hex", "")),
            TIME: round(now - as_number(found.pop("seen_pos", 0)), 3),
            LON: as_number(found.get(LON)),
            LAT: as_number(found.get(LAT)),
            **_height(found.pop("alt_baro", found.get("altitude"))),
            SNAPSHOT: now,
        }
        yield fix | {_NAMES.get(name, name): value for name, value in found.items()} | fix


def _height(altitude: Any) -> Record:
    return {"altitude": as_number(altitude), "on_ground": altitude == "ground"}
