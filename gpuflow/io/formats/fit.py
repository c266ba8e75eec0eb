"""FIT activities and courses: their records, and the events that stop the timer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.io.column_recording import ColumnRecording
from gpuflow.io.fit_messages import Definition, Messages, find_messages
from gpuflow.io.gps_recording import LAT, LON, TIME, as_timestamps
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.report import Report

NAME = "FIT"
SUFFIXES = (".fit",)

_DEGREES_PER_SEMICIRCLE = 180 / 2**31
_EPOCH = 631_065_600
"""FIT's epoch, 31 December 1989, in seconds since 1970."""
_MIN_ABSOLUTE_TIME = 0x10000000
"""The smallest timestamp that is a date. Smaller ones count from when the device was switched on."""
_RECORD, _EVENT = 20, 21
_LATITUDE, _LONGITUDE, _SPEED_AND_DISTANCE = 0, 1, 8
_TIMER, _STOPS, _AUTOMATIC = 0, (1, 4, 8, 9), 1
_PROFILE = """
    2:elevation/5 3:heart_rate 4:cadence 5:distance/100 6:speed/1000 7:power 9:grade/100 10:resistance
    11:time_from_course/1000 12:cycle_length/100 13:temperature 17:speed_1s/16 18:cycles 19:total_cycles
    28:compressed_accumulated_power 29:accumulated_power 30:left_right_balance 31:gps_accuracy
    32:vertical_speed/1000 33:calories 39:vertical_oscillation/10 40:stance_time_percent/100
    41:stance_time/10 43:left_torque_effectiveness/2 44:right_torque_effectiveness/2
    45:left_pedal_smoothness/2 46:right_pedal_smoothness/2 47:combined_pedal_smoothness/2 48:time128/128
    50:zone 51:ball_speed/100 52:cadence256/256 53:fractional_cadence/128 54:total_hemoglobin_conc/100
    55:total_hemoglobin_conc_min/100 56:total_hemoglobin_conc_max/100 57:saturated_hemoglobin_percent/10
    58:saturated_hemoglobin_percent_min/10 59:saturated_hemoglobin_percent_max/10 62:device_index
    67:left_pco 68:right_pco 69:left_power_phase/0.7111111 70:left_power_phase_peak/0.7111111
    71:right_power_phase/0.7111111 72:right_power_phase_peak/0.7111111 73:speed/1000 78:elevation/5
    81:battery_soc/2 82:motor_power 83:vertical_ratio/100 84:stance_time_balance/100 85:step_length/10
    87:cycle_length16/100 91:absolute_pressure 92:depth/1000 93:next_stop_depth/1000 94:next_stop_time
    95:time_to_surface 96:ndl_time 97:cns_load 98:n2_load 99:respiration_rate 108:respiration_rate/100
    114:grit 115:flow 116:current_stress/100 117:ebike_travel_range 118:ebike_battery_level
    119:ebike_assist_mode 120:ebike_assist_level_percent 123:air_time_remaining 124:pressure_sac/100
    125:volume_sac/100 126:rmv/100 127:ascent_rate/1000 129:po2/100 139:core_temperature/100
"""
"""The numeric fields of a record in the FIT profile: number, the name of our column, and any scale."""
_FIELDS = {
    int(number): (name, float(scale or 0))
    for number, name, scale, *_ in (f"{each}:".replace("/", ":").split(":") for each in _PROFILE.split())
}
_ENHANCED = {73, 78, 108}
"""Wider fields, which count where the narrow one of the same name has no value."""
_TOTALS = {18: ("total_cycles", 8), 28: ("accumulated_power", 16)}
"""Fields that hold only the lowest bits of a running total."""
_ELEVATION_OFFSET = 500
_MAX_COLUMNS = 256


class _Values(NamedTuple):
    """What the records of one definition hold for a column."""

    name: str
    values: Floats
    is_whole: bool = False
    is_fallback: bool = False
    total_bits: int = 0
    total_scale: float = 1


def recognises(file: File) -> bool:
    return bytes(file.content[8:12]) == b".FIT" and file.content[0] in (12, 14)


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    messages = find_messages(file.content, options.progress, report)
    records = messages.of_type(_RECORD)
    columns = _other_columns(messages, records, report)
    x, y = (messages.numbers(records, field) * _DEGREES_PER_SEMICIRCLE for field in (_LONGITUDE, _LATITUDE))
    seconds = messages.timestamps(records)
    columns[LON], columns[LAT] = arrow.from_values(x + 0 * y), arrow.from_values(y + 0 * x)
    columns[TIME] = as_timestamps(np.where(seconds >= _MIN_ABSOLUTE_TIME, seconds + _EPOCH, np.nan))
    segment_starts = np.searchsorted(records, _manual_stops(messages))
    return ColumnRecording(file.stem, report, len(records), segment_starts).to_file(columns, options)


def _manual_stops(messages: Messages) -> Ints:
    """Finds where the user stopped the timer. An automatic pause, as at a red light, breaks no line."""
    events = messages.of_type(_EVENT)
    event, kind, short_trigger, trigger = (messages.numbers(events, field) for field in range(4))
    is_automatic = np.where(np.isnan(trigger), short_trigger, trigger) == _AUTOMATIC
    return events.compress((event == _TIMER) & np.isin(kind, _STOPS) & ~is_automatic)


def _other_columns(messages: Messages, records: Ints, report: Report) -> dict[str, pa.Array]:
    """Returns the columns in the order in which their first values come."""
    found: dict[str, list[tuple[Ints, _Values]]] = {}
    firsts: dict[str, tuple[int, int]] = {}
    for definition, rows in messages.by_definition(records):
        for place, each in enumerate(_record_values(messages, definition, records[rows])):
            if (has_value := ~np.isnan(each.values)).any():
                found.setdefault(each.name, []).append(
                    (rows[has_value], each._replace(values=each.values[has_value]))
                )
                first = int(rows[has_value.argmax()]), place
                firsts[each.name] = min(first, firsts.get(each.name, first))
    if len(found) > _MAX_COLUMNS:
        report.notes.append(f"Fields past the limit of {_MAX_COLUMNS} were left out.")
    return {
        name: _column(found[name], len(records))
        for name in sorted(found, key=firsts.__getitem__)[:_MAX_COLUMNS]
    }


def _record_values(messages: Messages, definition: Definition, which: Ints) -> Iterator[_Values]:
    for field in definition.fields:
        if field.number == _SPEED_AND_DISTANCE and field.size == 3:
            packed = messages.field_bytes(field, which) @ [1, 1 << 8, 1 << 16]
            bits = np.where(packed == 0xFFFFFF, np.nan, packed)
            yield _Values("speed", bits % 4096 / 100, is_fallback=True)
            yield _Values("distance", bits // 4096, is_fallback=True, total_bits=12, total_scale=16)
            continue
        name, scale = (field.name, 0.0) if field.number is None else _FIELDS.get(field.number, ("", 0.0))
        if not name or name in (LON, LAT, TIME) or field.dtype is None:
            continue
        values, is_whole = messages.field_values(field, which), field.dtype.kind != "f" and not scale
        if field.number in _TOTALS:
            total, bits_kept = _TOTALS[field.number]
            yield _Values(total, values, is_whole, is_fallback=True, total_bits=bits_kept)
        if scale:
            values = values / scale - (_ELEVATION_OFFSET if name == "elevation" else 0)
        yield _Values(name, values, is_whole, is_fallback=field.number in _ENHANCED)


def _column(parts: list[tuple[Ints, _Values]], length: int) -> pa.Array:
    column = np.full(length, np.nan)
    if totals := [(rows, each) for rows, each in parts if each.total_bits]:
        for rows, each in totals:
            column[rows] = each.values
        rows = np.flatnonzero(np.isfinite(column))
        column[rows] = np.cumsum(np.diff(column[rows], prepend=0) % 2**each.total_bits) / each.total_scale
    for rows, each in sorted(parts, key=lambda part: not part[1].is_fallback):
        if not each.total_bits:
            column[rows] = each.values
    has_value = ~np.isnan(column)
    if all(each.is_whole for _, each in parts) and np.abs(column[has_value]).max() <= 2**53:
        return arrow.null_unless(has_value, arrow.from_numpy(np.nan_to_num(column).astype(np.int64)))
    return arrow.from_values(column)
