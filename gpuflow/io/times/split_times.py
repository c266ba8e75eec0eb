"""Times that are split over columns: a date, a time of day and an offset, in text or packed into digits."""

import re
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError, flag_value
from gpuflow.io import arrow, column_names
from gpuflow.io.times.dates import AmbiguousDatesError
from gpuflow.io.times.timestamps import CLOCK_ONLY, days_since_1970, parse_digits
from gpuflow.model.arrays import Floats
from gpuflow.model.report import Report

PACKED_DATE, PACKED_CLOCK = r"^\s*\d{5,8}(\.0)?\s*$", r"^\s*\d{1,6}(\.\d+)?\s*$"
LOOSE_CLOCK = r"^\s*(\d\d?)[:.](\d\d?)[:.](\d\d?(\.\d+)?)\s*$"
"""A time of day such as 7:26:7 or 07.26.07, which only a date beside it shows to be one."""
_ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_GPS_BEGAN = 1980
_LOCAL = "Times were read as local, and moved to UTC by column {!r}."


def join_times(
    columns: list[pa.Array], names: list[str], form: str | None, report: Report
) -> tuple[pa.Array, str | None]:
    """Returns one column of text, and the order of a packed date if its values settle it."""
    if len(columns) == 1:
        return columns[0], None
    if len(columns) > 3:
        year, month, day, *clock = (_padded(_text(each), 2) for each in columns)
        return arrow.join_text(
            [arrow.join_text([year, month, day], "-"), arrow.join_text(clock, ":")], " "
        ), None
    if len(columns) == 2 and column_names.find(column_names.OFFSET, names[1:]):
        report.notes.append(_LOCAL.format(names[1]))
        return arrow.join_text([columns[0], _offsets(_text(columns[1]))], " "), None
    if pa.types.is_timestamp(columns[0].type):  # pandas keeps dates as midnights.
        columns = [columns[0].cast(pa.date32()), *columns[1:]]
    days, clock, *offset = map(_text, columns)
    order = None
    if _mostly(days, PACKED_DATE):
        days, order = _unpack_dates(days, names, form, report)
    if _mostly(clock, PACKED_CLOCK):
        clock = arrow.replaced(_padded(clock, 6), r"^(\d\d)(\d\d)(\d\d)", r"\1:\2:\3")
    elif (arrow.matches(clock[:1000], LOOSE_CLOCK) & ~arrow.matches(clock[:1000], CLOCK_ONLY)).any():
        clock = arrow.replaced(clock, LOOSE_CLOCK, r"\1:0\2:0\3")
        clock = arrow.replaced(clock, r":0(\d\d)", r":\1")
    if offset:
        report.notes.append(_LOCAL.format(names[2]))
    return arrow.join_text([days, clock, *map(_offsets, offset)], " "), order


def are_packed_clocks(values: Floats, is_date_packed: bool) -> bool:
    """Whether numbers are hhmmss. Seconds of the day would soon have 60 to 99 in their last two digits."""
    values = values[np.isfinite(values)]
    fits = (values >= 0) & (values < 240_000) & (values % 100 < 61) & (values // 100 % 100 < 60)
    if not len(values) or fits.mean() < 0.99:
        return False
    is_telling = np.count_nonzero(np.diff(np.sort(values % 100))) >= 10 and np.ptp(values) > 100
    return bool(is_telling or values.max() > (1000 if is_date_packed else 86_400))


def _text(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column.cast(arrow.TEXT))


def _mostly(text: pa.Array, pattern: str) -> bool:
    head = text.drop_null().slice(0, 1000)
    return bool(arrow.matches(head, pattern).sum() > len(head) / 2)


def _padded(text: pa.Array, digits: int) -> pa.Array:
    """Restores the zeros that a number lost in front."""
    longer = pc.binary_replace_slice(text, 0, 0, "0" * digits)
    return arrow.replaced(longer, rf"^0*(\d{{{digits}}})", r"\1")


def _unpack_dates(
    text: pa.Array, names: list[str], form: str | None, report: Report
) -> tuple[pa.Array, str | None]:
    labels, rows = arrow.distinct(text)
    packed = parse_digits(arrow.null_unless(arrow.matches(labels, PACKED_DATE), labels))
    readings = {order: _days(packed, order) for order in _ORDERS}
    spelt = re.search("yymmdd|ddmmyy|mmddyy", names[0].lower())
    order = form if form in _ORDERS else spelt[0][::2] if spelt else None
    shown = None
    if order is None:
        order = shown = _infer_order(readings, bool((packed > 999_999).any()), labels, names)
    report.notes.append(f"Dates were read as packed digits, {_ORDERS[order]}.")
    days = readings[order]
    dates = arrow.from_numpy(np.nan_to_num(days).astype(np.int32)).view(pa.date32()).cast(arrow.TEXT)
    # What is no date stays as it was, to be counted as unreadable.
    return arrow.plain(
        arrow.from_codes(rows, pc.if_else(arrow.from_mask(np.isfinite(days)), dates, labels))
    ), shown


def _days(packed: Floats, order: str) -> Floats:
    year_size = np.where(packed > 999_999, 10_000, 100)
    if order == "ymd":
        year, month, day = packed // 10_000, packed // 100 % 100, packed % 100
    else:
        year, first, second = packed % year_size, packed // year_size // 100, packed // year_size % 100
        day, month = (first, second) if order == "dmy" else (second, first)
    year = np.where(year_size == 100, year + np.where(year < 69, 2000, 1900), year)
    return days_since_1970(np.where((year > 1900) & (year < 2100), year, np.nan), month, day)


def _infer_order(readings: dict[str, Floats], has_century: bool, labels: pa.Array, names: list[str]) -> str:
    """Returns the order in which the dates exist, are not in the future, and lie closest together."""
    counts = {order: np.isfinite(days).sum() for order, days in readings.items()}
    left = {order: days for order, days in readings.items() if counts[order] == max(counts.values())}
    if not max(counts.values()):
        raise GpuflowError(
            f"Column {names[0]!r} holds values such as {labels[0].as_py()!r}, which cannot be read as dates. "
            "Name another column with --time."
        )
    first, last = ((day - date(1970, 1, 1)).days for day in (date(_GPS_BEGAN, 1, 1), date.today()))
    left = {
        key: days for key, days in left.items() if first <= np.nanmin(days) <= np.nanmax(days) <= last + 1
    } or left
    spans = {order: np.nanmax(days) - np.nanmin(days) for order, days in left.items()}
    orders = [order for order in left if spans[order] <= 5 * min(spans.values())]
    if not has_century and len(orders) > 1:  # Receivers write yymmdd or ddmmyy.
        orders = [order for order in orders if order != "mdy"]
    if all(np.array_equal(left[order], left[orders[0]], equal_nan=True) for order in orders):
        return orders[0]
    flags = " or ".join(f"--time {flag_value(','.join(names) + ':' + order)}" for order in orders)
    ways = " or the ".join(_ORDERS[order] for order in orders)
    raise AmbiguousDatesError(
        f"Dates such as {labels[0].as_py()!r} could have the {ways}. Say which with {flags}."
    )


def _offsets(text: pa.Array) -> pa.Array:
    """Writes bare numbers as +hh:mm. Their size shows whether they count hours, minutes, seconds or less."""
    labels, rows = arrow.distinct(text)

    def written(label: str) -> str:
        if not re.fullmatch(r"[-+]?\d+(\.\d+)?", label) or re.fullmatch(r"[-+](0\d|1[0-4])(00|30|45)", label):
            return label
        size = abs(float(label))
        minutes = round(
            next((size * each for each in (60, 1, 1 / 60) if size * each <= 14 * 60), size / 60_000)
        )
        return f"{'-' if label[0] == '-' else '+'}{minutes // 60:02}:{minutes % 60:02}"

    zones = arrow.from_values(np.array([*map(written, labels.to_pylist()), ""], object))
    return zones.take(arrow.from_numpy(np.where(rows < 0, len(labels), rows)))
