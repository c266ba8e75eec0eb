"""The candidates in a table with no header, where values must do the work of names.

Each way to group the rows is tried. Times are what rises through every group, and positions are what then
changes smoothly. Whatever has a rival is left open.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.io.tables.sample import RowSample
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import MICROS, NO_TIME, to_micros
from gpuflow.model.plausibility import OrderedFixes, implausibility

MAX_COLUMNS, _MIN_ROWS = 16, 20
_SMOOTH = 0.2
"""The most that a coordinate changes in a mean step, as a share of its deviation."""
_CLEARLY_BETTER = 0.7
_METRES_PER_DEGREE, _MAX_SPEED, _MAX_UNTIMED_DEGREES = 111_000, 1000, 0.1
"""Positions that would move faster or further than this are no degrees."""
_SECONDS_IN_2001 = 1e9


@dataclass(frozen=True)
class Suggestion:
    """Values for the reading options, with columns by number from 1."""

    options: dict[str, str]
    unordered: tuple[str, str] | None = None
    """The position's columns, if they may be degrees and nothing shows which is the longitude."""
    may_count_frames: bool = False

    @property
    def is_complete(self) -> bool:
        return {"time", "x", "y"} <= self.options.keys()

    def advice(self) -> str:
        flags = " ".join(f"--{name} {value}" for name, value in self.options.items())
        sentences = [f"Its values make continuous tracks with {flags}."] if flags else []
        if flags and "time" not in self.options:
            sentences.append("If a column holds the times, give it as --time.")
        if self.unordered is not None:
            sentences.append(
                f"The position is in columns {' and '.join(self.unordered)}, in an order that they do not "
                f"show: give one as --x and the other as --y, with --crs {WGS84} if --x is a longitude."
            )
        elif "x" not in self.options:
            sentences.append("Give the columns of the position by number, with --x and --y.")
        return " ".join(sentences + ["If the times count frames, add --fps."] * self.may_count_frames)


class _Column(NamedTuple):
    number: str
    groups: Ints32
    """The number of each row's value among the distinct ones."""
    values: Floats | None
    """The numbers, or for dates their seconds since 1970."""
    is_clock: bool


class _Reading(NamedTuple):
    id: _Column | None
    time: _Column | None
    position: list[_Column]
    order: Ints
    is_step: Bools
    roughness: float


def suggest_columns(cells: list[arrow.AnyArray]) -> Suggestion | None:
    """Returns the reading that the first rows bear out, or None if none stands out."""
    if len(cells) > MAX_COLUMNS or len(cells[0]) < _MIN_ROWS:
        return None
    sample = RowSample([str(at + 1) for at in range(len(cells))], dict(enumerate(_sound_rows(cells))))
    columns = [_column(sample, at) for at in range(len(cells))]
    labels = [each for at, each in enumerate(columns) if not each.is_clock and sample.may_be_id(at)]
    readings = [found for each in (None, *labels) if (found := _grouped_by(each, columns))]
    # A column such as `occupied` splits a sound track too, but no leap lies where it changes.
    whole = next((each for each in readings if each.id is None), None)
    if whole is not None:
        readings = [each for each in readings if each.id and _changes_at_leaps(each.id, whole)] or [whole]
    if not readings:
        return None
    best, *others = sorted(readings, key=lambda reading: reading.roughness)
    rivals = [each for each in others if best.roughness > _CLEARLY_BETTER * each.roughness]
    if any(not np.array_equal(each.order, best.order) for each in rivals):
        return None
    return _suggestion(best, columns)


def _sound_rows(cells: list[arrow.AnyArray]) -> list[pa.Array]:
    """Leaves out the odd row that lacks a value, or a number where nearly all the others have one."""
    columns, is_sound = list(map(arrow.plain, cells)), np.ones(len(cells[0]), bool)
    for column in columns:
        for has in (arrow.to_mask(column.is_valid()), arrow.matches(column, r"^[-+]?[.,]?\d")):
            if has.mean() > 0.95:
                is_sound &= has
    return [column.filter(arrow.from_mask(is_sound)) for column in columns]


def _column(sample: RowSample, at: int) -> _Column:
    number, groups, values = sample.names[at], sample.groups((at,)), sample.numbers(at)
    if values is not None and np.isfinite(values).all():
        scaled = [values / scale for scale in (1, 1e3, 1e6, 1e9)]
        clock = next((each for each in scaled if (np.abs(each / _SECONDS_IN_2001 - 1.5) < 1).all()), None)
        return _Column(number, groups, values if clock is None else clock, clock is not None)
    seconds = sample.seconds((at,))
    is_clock = seconds is not None and not np.isnan(seconds).any()
    return _Column(number, groups, seconds if is_clock else None, is_clock)


def _grouped_by(label: _Column | None, columns: list[_Column]) -> _Reading | None:
    """Returns the reading with this id, if it has a smooth position and plausible tracks."""
    groups = np.zeros_like(columns[0].groups) if label is None else label.groups
    order = np.argsort(groups, kind="stable")
    is_step = np.diff(groups[order]) == 0
    others = [each for each in columns if each is not label and each.values is not None]
    counters = [each for each in others if _counts_time(each, order, is_step)]
    clocks = [each for each in others if each.is_clock]
    times = [each for each in clocks if any(each is counter for counter in counters)] or clocks or counters
    times = [each for each in times if not _numbers_rows(each)] or times
    time = times[0] if len(times) == 1 else None
    if time is not None:
        order = np.lexsort((_values(time), groups))
    unwanted = {each.number for each in (*clocks, *counters, *filter(_is_sort_key, others))}
    varied = [each for each in others if each.number not in unwanted and each.groups.max() >= _MIN_ROWS / 2]
    changes = {each.number: np.diff(_values(each)[order])[is_step] for each in varied}
    roughness = {each.number: np.abs(changes[each.number]).mean() / _values(each).std() for each in varied}
    rates = {
        rate.number
        for rate, of in permutations(varied, 2)
        if _correlation(_values(rate)[order][1:][is_step], changes[of.number]) > 0.8
    }
    position = [each for each in varied if each.number not in rates]
    smooth = sorted((roughness[each.number], at) for at, each in enumerate(position))
    if len(smooth) < 2 or smooth[1][0] > _SMOOTH:
        return None
    x, y = (_values(position[at])[order] for _, at in smooth[:2])
    micros = np.full(len(order), NO_TIME) if time is None else to_micros(_values(time)[order], MICROS)
    if implausibility(OrderedFixes(x + 1j * y, np.append(True, ~is_step), micros)):
        return None
    # A third column that is nearly smooth may be a coordinate along which little moves.
    position = [each for each in position if roughness[each.number] < 2 * _SMOOTH]
    return _Reading(label, time, position, order, is_step, smooth[0][0] + smooth[1][0])


def _numbers_rows(column: _Column) -> bool:
    return not column.is_clock and bool((np.diff(_values(column)) == 1).all())


def _is_sort_key(column: _Column) -> bool:
    """Whether these are whole numbers by which the rows are sorted, and so smooth for no other reason."""
    values = _values(column)
    return bool((values % 1 == 0).all() and (np.diff(values) >= 0).all())


def _counts_time(column: _Column, order: Ints, is_step: Bools) -> bool:
    """Whether a column only ever runs one way in each track, and unless it is a clock, at a steady beat."""
    changes = np.diff(_values(column)[order])[is_step]
    if max(np.mean(changes > 0), np.mean(changes < 0)) < 0.9:
        return False
    beat = np.sort(changes)[len(changes) // 2]
    return column.is_clock or bool(np.mean(np.abs(changes - beat) < 1e-3 * abs(beat)) > 0.6)


def _changes_at_leaps(label: _Column, whole: _Reading) -> bool:
    steps = sum(np.abs(np.diff(_values(each)[whole.order])) / _values(each).std() for each in whole.position)
    changes = np.diff(label.groups[whole.order]) != 0
    at, elsewhere = np.asarray(steps)[changes], np.asarray(steps)[~changes]
    return not len(elsewhere) or bool(at.mean() > 3 * elsewhere.mean())


def _suggestion(reading: _Reading, columns: list[_Column]) -> Suggestion | None:
    label, time, first = reading.id, reading.time, columns[0]
    constant = [each.number for each in columns if each.groups.max() == 0]
    if label is None and constant == [first.number]:  # A file for each mover has its id in every row.
        label = first
    options = {role: each.number for role, each in (("id", label), ("time", time)) if each is not None}
    frames = time is not None and not time.is_clock
    if len(reading.position) != 2:
        return Suggestion(options, None, frames) if options else None
    x, y = reading.position
    near, far = sorted(reading.position, key=lambda each: np.abs(_values(each)).max())
    if np.abs(_values(near)).max() > 90 or np.abs(_values(far)).max() > 180 or _is_too_fast(reading):
        return Suggestion(options | {"x": x.number, "y": y.number}, None, frames)
    if np.abs(_values(far)).max() > 90 and time is not None and time.is_clock:
        return Suggestion(options | {"x": far.number, "y": near.number, "crs": WGS84})
    return Suggestion(options, (x.number, y.number), frames)


def _is_too_fast(reading: _Reading) -> bool:
    """Whether the position moves too far in its longer steps to be degrees."""
    steps = np.hypot(*(np.diff(_values(each)[reading.order]) for each in reading.position))[reading.is_step]
    if reading.time is None:
        return bool(np.quantile(steps, 0.75) > _MAX_UNTIMED_DEGREES)
    seconds = np.diff(_values(reading.time)[reading.order])[reading.is_step]
    is_fast = steps * _METRES_PER_DEGREE > _MAX_SPEED * np.fmax(seconds, 1)
    # A counter may tick more slowly than a second does, so its steps must be long as well.
    return bool(np.mean(is_fast & (reading.time.is_clock | (steps > _MAX_UNTIMED_DEGREES))) > 0.25)


def _correlation(one: Floats, other: Floats) -> float:
    deviations = one.std() * other.std()
    return float(np.mean((one - one.mean()) * (other - other.mean())) / deviations) if deviations else 0.0


def _values(column: _Column) -> Floats:
    assert column.values is not None
    return column.values
