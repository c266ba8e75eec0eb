"""FIT activities and courses, through fitdecode."""

import io
import itertools
from collections.abc import Iterator
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.gps_recording import LAT, LON, TIME, GpsRecording, as_timestamps
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.model.report import Report

NAME = "FIT"
SUFFIXES = (".fit",)

_DEGREES_PER_SEMICIRCLE = 180 / 2**31
_EPOCH = 631_065_600
"""FIT's epoch, 31 December 1989, in seconds since 1970."""
_MIN_ABSOLUTE_TIME = 0x10000000
"""The smallest timestamp that is a date. Smaller ones count from when the device was switched on."""


def recognises(file: File) -> bool:
    return bytes(file.content[8:12]) == b".FIT" and file.content[0] in (12, 14)


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    recording = GpsRecording(file.stem, report)
    for name, fields in _messages(file, options, report):
        if name == "record":
            recording.add(_point(fields))
        elif name == "event" and _is_manual_stop(fields):
            recording.start_segment()
    columns = recording.columns()
    if TIME in columns:
        columns[TIME] = as_timestamps(parse_numbers(columns[TIME], TIME)[0])
    return recording.to_file(columns, options)


def _messages(file: File, options: ReadOptions, report: Report) -> Iterator[tuple[str, dict[str, Any]]]:
    import fitdecode

    source = io.BytesIO(file.content)
    crc, errors = fitdecode.CrcCheck.RAISE, fitdecode.ErrorHandling.IGNORE
    # With no processor, times stay numbers.
    frames = iter(fitdecode.FitReader(source, processor=None, check_crc=crc, error_handling=errors))
    for count in itertools.count():
        if count % 1024 == 0:
            options.progress(source.tell() / len(file.content))
        try:
            frame = next(frames, None)
        except fitdecode.FitEOFError:
            report_truncation(report)
            return
        except fitdecode.FitCRCError:
            raise GpuflowError("The FIT file is damaged (its checksum is wrong). Copy it again.") from None
        except Exception as error:  # On damage, fitdecode lets out errors of many kinds.
            raise GpuflowError(f"The FIT file is damaged ({str(error)[:120]}). Copy it again.") from None
        if frame is None:
            return
        if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name in ("record", "event"):
            yield frame.name, {field.name: field.value for field in frame.fields if field.value is not None}


def _point(fields: dict[str, Any]) -> dict[str, Any]:
    point = {
        name.removeprefix("enhanced_").replace("altitude", "elevation"): value
        for name, value in fields.items()
        if isinstance(name, str) and isinstance(value, int | float) and not name.startswith("unknown")
    }
    if "position_long" in point and "position_lat" in point:
        point[LON] = point["position_long"] * _DEGREES_PER_SEMICIRCLE
        point[LAT] = point["position_lat"] * _DEGREES_PER_SEMICIRCLE
    if point.get("timestamp", 0) >= _MIN_ABSOLUTE_TIME:
        point[TIME] = point["timestamp"] + _EPOCH
    for name in ("position_long", "position_lat", "timestamp"):
        point.pop(name, None)
    return point


def _is_manual_stop(event: dict[str, Any]) -> bool:
    """Whether the user stopped the timer. An automatic pause, as at a red light, does not break the line."""
    is_stop = event.get("event") == "timer" and str(event.get("event_type")).startswith("stop")
    return is_stop and event.get("timer_trigger") != "auto"
