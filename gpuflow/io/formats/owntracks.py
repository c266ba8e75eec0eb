"""OwnTracks: the Recorder's .rec files, its JSON exports, and logs of topics and payloads."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, as_number, as_seconds, json_head, read_known, scalars
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.io.text_encoding import as_utf8
from gpuflow.io.vector.geojson import is_geojson
from gpuflow.model.report import Report

NAME = "OwnTracks"
SUFFIXES = (".rec",)

Record = dict[str, Any]

_LINE_START = re.compile(r"^(\d{4}-\d\d-\d\dT[\d:]{8}Z\t[^\t\n]*\t|owntracks/[^{\n]+ )\{", re.MULTILINE)
_LOCATION = re.compile(r'"_type"\s*:\s*"location"')
_MONTH = re.compile(r"\d{4}-\d\d")


def recognises(file: File) -> bool:
    if head := json_head(file):
        return bool(_LOCATION.search(head)) and '"tst"' in head and not is_geojson(file)
    head = head_text(file, 1024)
    return "{" in head and _LINE_START.search(head) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    if json_head(file):
        items = JsonStream(file, options, report).items(("data", "locations"))
        messages: Iterator[Record] = (message for item in items for message in _messages(item, ()))
    else:
        messages = _lines(file, options, report)
    records, stored_as, shares_ids = RecordBuilder(report), _device_of_path(file), True
    for message in messages:
        if message.pop("_type", None) != "location":
            report.drop("message that is not a location", 1)
            continue
        device = _device_of(message) or stored_as
        # A `tid` is only initials, so the same one in another file may be another phone.
        shares_ids &= bool(device)
        fix = {
            ID: device or str(message.get("tid") or file.stem),
            TIME: as_seconds(message.pop("tst", None)) or math.nan,
            LON: as_number(message.get(LON)),
            LAT: as_number(message.get(LAT)),
        }
        records.add(fix | scalars(message) | fix)
    if not len(records) and report.dropped["unreadable line"]:
        raise GpuflowError("The OwnTracks file is damaged, and no location can be read. Copy it again.")
    return read_known(file, records.columns(), options, report, shares_ids)


def _lines(file: File, options: ReadOptions, report: Report) -> Iterator[Record]:
    content = as_utf8(file.content, report, options.encoding)
    for number, line in enumerate(re.finditer(rb"[^\r\n]+", content)):
        if number % 4096 == 0:
            options.progress(line.start() / len(content))
        start, brace, rest = line[0].decode(errors="replace").partition("{")
        try:
            message = json.loads(brace + rest, strict=False)
        except (ValueError, RecursionError):
            if line.end() == len(content):
                report_truncation(report)
            else:
                report.drop("unreadable line", bool(start.strip() or brace))
        else:
            yield {"topic": start.strip()} | message if start.startswith("owntracks/") else message


def _messages(item: Any, names: tuple[str, ...]) -> Iterator[Record]:
    """Finds the messages in an export. That of the web front end is {user: {device: [...]}}."""
    if isinstance(item, list):
        for each in item:
            yield from _messages(each, names)
    elif isinstance(item, dict) and "_type" in item:
        yield {"username": names[0], "device": names[1]} | item if len(names) == 2 else item
    elif isinstance(item, dict):
        # A logger may put the message in an envelope that has the topic.
        envelope = {"topic": item["topic"]} if "topic" in item else {}
        for name, each in item.items():
            yield from (envelope | message for message in _messages(each, (*names, name)))


def _device_of(message: Record) -> str | None:
    if len(levels := str(message.get("topic")).split("/")) >= 3:
        return "/".join(levels[-2:])
    names = message.get("username") or message.get("user"), message.get("device")
    return "/".join(str(name) for name in names if name) or None


def _device_of_path(file: File) -> str | None:
    """The Recorder keeps a month of a device in `USER/DEVICE/YYYY-MM.rec`."""
    if file.suffix != ".rec" or not _MONTH.fullmatch(file.stem):
        return None
    return "/".join(Path(file.path).absolute().parts[1:-1][-2:])
