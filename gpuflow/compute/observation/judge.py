"""The kernel that applies the rules to each line in turn: wild fixes, then gaps, then stops."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.intrinsics import pointer_to
from gpuflow.compute.cpu.jit import inline_subroutine, kernel, subroutine, would_be_compiled_and_kept
from gpuflow.compute.observation.gaps import mark_gaps
from gpuflow.compute.observation.line import (
    BROKEN,
    GAP,
    HELD,
    JUMP,
    SAMPLE_SIZE,
    STOP_END,
    STOP_START,
    WILD,
    Line,
    Scale,
    distance,
    shrinkage,
)
from gpuflow.compute.observation.stops import MAX_DEPTH, hold_stops
from gpuflow.compute.observation.wild import break_up_strays, mark_wild
from gpuflow.model.arrays import Bytes, Floats, Ints, Ints32
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.limits import LeftOut, Limits

(
    _GAPS,
    _JUMPS,
    _WILD_FIXES,
    _STOPS,
    _GAP_DISTANCE,
    _JUMP_DISTANCE,
    _WILD_DISTANCE,
    _STOP_DISTANCE,
    _DISTANCE,
) = range(9)
"""The fields of a LeftOut."""
_MIN_FIXES = 4
_MAX_ROUNDS, _FEW_WILD = 4, 0.005
"""Wild fixes hide each other. While more than a few are found, those that are left are judged again."""
_BAND_BITS = 18
"""Within a band of latitude of so many bits, 2 km or less, the map has one scale."""


class Verdicts(NamedTuple):
    """The marks of all fixes, which start at 0, and the new positions of those that are WILD or HELD."""

    marks: Bytes
    x: Ints32
    y: Ints32


def awaits_compiling() -> bool:
    return would_be_compiled_and_kept(_judge_lines)


def judge_lines(
    fixes: tuple[Ints32, Ints32, Ints],
    starts: Ints,
    stops: Ints,
    limits: Limits,
    scale: Scale,
    out: Verdicts,
    always_holds: bool = False,
) -> LeftOut:
    """Applies the rules that `limits` leave to `auto` to some lines of x, y and time."""
    longest, tally = int((stops - starts).max()), np.zeros(len(LeftOut._fields), np.int64)
    kinds = np.int32, np.int32, np.float64, np.float32, np.uint8, np.int32
    line = Line._make([*(np.empty(longest, kind) for kind in kinds), np.empty(SAMPLE_SIZE)])
    rules = limits.max_speed == "auto", limits.max_gap == "auto", limits.holds_stops or always_holds
    _judge_lines(fixes, starts, stops, rules, scale, line, np.empty((MAX_DEPTH, 3)), out, tally)
    return LeftOut(*tally.tolist())


@kernel
def _judge_lines(
    fixes: tuple[Ints32, Ints32, Ints],
    starts: Ints,
    stops: Ints,
    rules: tuple[bool, bool, bool],
    scale: Scale,
    scratch: Line,
    stack: Floats,
    verdicts: Verdicts,
    tally: Ints,
) -> None:
    finds_wild, finds_gaps, holds_stops = rules
    # An array takes seven words to pass and a pointer one, which makes for less to compile.
    east, north, seconds, lengths, marks, rows, sample = scratch
    line = Line(
        pointer_to(east),
        pointer_to(north),
        pointer_to(seconds),
        pointer_to(lengths),
        pointer_to(marks),
        pointer_to(rows),
        pointer_to(sample),
    )
    x, y, time = pointer_to(fixes[0]), pointer_to(fixes[1]), pointer_to(fixes[2])
    out = Verdicts(pointer_to(verdicts.marks), pointer_to(verdicts.x), pointer_to(verdicts.y))
    for number in range(len(starts)):
        start = starts[number]
        while start < stops[number]:
            count, stop = _load(x, y, time, start, stops[number], line)
            as_read = _measure(line, count, scale)
            tally[_DISTANCE] += as_read
            tamed, has_wild = as_read, False
            for _ in range(_MAX_ROUNDS if finds_wild else 0):
                if count < _MIN_FIXES or not mark_wild(line, count, scale):
                    break
                before, count, has_wild = count, _drop_wild(line, count), True
                tamed = _measure(line, count, scale)
                if before - count <= _FEW_WILD * before:
                    break
            tally[_WILD_DISTANCE] += as_read - tamed
            if finds_gaps:
                mark_gaps(line, count, scale)
            if finds_wild:
                break_up_strays(line, count, scale)
            if holds_stops:
                hold_stops(line, count, scale, stack)
            any_marks = 0
            for fix in range(count):
                any_marks |= line.marks[fix]
            if any_marks or has_wild:
                tally[_STOP_DISTANCE] += tamed - _measure(line, count, scale)
                _store(x, y, time, start, stop, line, count, scale, out, tally)
            start = stop


@subroutine
def _load(x: Ints32, y: Ints32, time: Ints, start: int, stop: int, line: Line) -> tuple[int, int]:
    """Copies the distinct fixes up to the first that has no time. Returns their count, and where they end."""
    count = 0
    for point in range(start, stop):
        if time[point] == NO_TIME:
            return count, max(point, start + 1)
        before = point - 1
        if count and time[point] == time[before] and x[point] == x[before] and y[point] == y[before]:
            continue
        line.x[count], line.y[count], line.seconds[count] = x[point], y[point], time[point] / MICROS
        line.marks[count], line.rows[count] = 0, point - start
        count += 1
    return count, stop


@subroutine
def _measure(line: Line, count: int, scale: Scale) -> int:
    """Sets the lengths of the steps, and returns their sum on the ground."""
    x, y, lengths = line.x, line.y, line.lengths
    total, height, factor = 0.0, -(1 << 40), 1.0
    for step in range(count - 1):
        dx, dy = float(x[step + 1] - x[step]), float(y[step + 1] - y[step])
        length, band = np.sqrt(np.float32(dx * dx + dy * dy)), (y[step] + y[step + 1]) >> _BAND_BITS + 1
        if band != height and scale.on_earth:
            height, factor = band, shrinkage((band + 0.5) * (1 << _BAND_BITS), scale)
        lengths[step], total = length, total + factor * length
    return round(total)


@subroutine
def _drop_wild(line: Line, count: int) -> int:
    kept = 0
    for fix in range(count):
        if not line.marks[fix] & WILD:
            line.x[kept], line.y[kept], line.seconds[kept] = line.x[fix], line.y[fix], line.seconds[fix]
            line.marks[kept], line.rows[kept] = line.marks[fix], line.rows[fix]
            kept += 1
    return kept


@subroutine
def _store(
    x: Ints32,
    y: Ints32,
    time: Ints,
    start: int,
    stop: int,
    line: Line,
    count: int,
    scale: Scale,
    out: Verdicts,
    tally: Ints,
) -> None:
    """Writes the verdicts on the fixes in hand, and on the repeated and wild ones that were set aside."""
    for point in range(start, start + line.rows[0]):
        _move(out, point, WILD, line.x[0], line.y[0])
        tally[_WILD_FIXES] += 1
    has_jitter = False
    for fix in range(count):
        own, marks = start + line.rows[fix], line.marks[fix]
        if marks:
            _move(out, own, marks, line.x[fix], line.y[fix])
            has_jitter = bool(marks & HELD) or (has_jitter and not marks & STOP_START)
            tally[_STOPS] += has_jitter and bool(marks & STOP_END)
        if marks & BROKEN:
            length = distance(line, fix - 1, fix) * shrinkage((line.y[fix - 1] + line.y[fix]) / 2, scale)
            tally[_GAPS if marks & GAP else _JUMPS] += 1
            tally[_GAP_DISTANCE if marks & GAP else _JUMP_DISTANCE] += round(length)
        following = start + line.rows[fix + 1] if fix + 1 < count else stop
        after = fix + 1 if fix + 1 < count and not line.marks[fix + 1] & (GAP | JUMP) else fix
        for point in range(own + 1, following):
            if time[point] == time[own] and x[point] == x[own] and y[point] == y[own]:
                if marks & HELD:
                    _move(out, point, HELD, line.x[fix], line.y[fix])
                continue
            seconds = line.seconds[after] - line.seconds[fix]
            share = (time[point] - time[own]) / MICROS / seconds if seconds > 0 else 0.0
            east, north = share * (line.x[after] - line.x[fix]), share * (line.y[after] - line.y[fix])
            _move(out, point, WILD, line.x[fix] + round(east), line.y[fix] + round(north))
            tally[_WILD_FIXES] += 1


@inline_subroutine
def _move(out: Verdicts, point: int, marks: int, x: int, y: int) -> None:
    out.marks[point], out.x[point], out.y[point] = marks, x, y
