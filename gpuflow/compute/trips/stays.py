"""Stays: the times in which an object keeps within a radius, or is silent and gets nowhere.

Jitter has mostly been held at one place by now. These rules add what that cautious step leaves: stays of
two fixes, receivers that are off while parked, and stays of any duration that the user asks for.
"""

import math
from typing import NamedTuple

from gpuflow.compute.cpu.jit import inline_subroutine, kernel, subroutine
from gpuflow.compute.observation.line import norm
from gpuflow.compute.trips.fixes import DRIFT_METRES, WALKING, Path, Sizes, distance, seconds, stretch
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.fixes import MICROS

_PACE_SECONDS = 60.0
_RADIUS_SECONDS, _MAX_METRES = 5.0, 50.0
"""A stay's radius is the way that its track goes in so many seconds at its best pace, up to a limit."""
_RESTING_PACE, _NOISE_METRES = 1 / 8, 30.0
"""A step at this share of the pace is at rest too, if it is no longer than a receiver's error."""
_SILENT_INTERVALS = 1.9
"""A silence lasts so many times as long as the steps under way, so at least one fix is missing."""
_NEARBY, _REACH = 8, 64
"""The steps under way that are looked for on each side of a silence, and among how many."""
_CREEPING_PACE = 1 / 12
"""An object that nears its stop at a smaller share of its pace has arrived."""
_FLYING = 70.0
"""Metres a second. What is faster on both sides of a silence did not park there, but left and came back."""
_SAMPLE_SIZE = 256
_MAX_NORTHING = 2.0**20


class Stays(NamedTuple):
    """The columns of a StopSpans, with the place as a row of x and y."""

    first: Ints
    last: Ints
    track: Ints
    start: Ints
    end: Ints
    place: Floats


class _Track(NamedTuple):
    number: int
    start: int
    stop: int
    pace: float
    """In fixed-point units a second."""


@kernel
def find_stays(
    path: Path, offsets: Ints, tracks: tuple[int, int], sizes: Sizes, least: float, paces: Floats, out: Stays
) -> int:
    """Writes the stays of `least` seconds that fit, and each track's pace. Returns the count of all."""
    count = 0
    for number in range(tracks[0], tracks[1]):
        start, stop = offsets[number], offsets[number + 1]
        paces[number] = _pace(path, start, stop)
        track, done = _Track(number, start, stop, paces[number]), -1
        while True:
            first, last = _next_stay(path, track, max(done + 1, start), sizes, least)
            for step in range(max(done, start), min(first, stop - 1)):
                parked = step if step == done else step + 1 if step + 1 == first else -1
                # Beside a stay, any silence makes that longer.
                if parked >= 0 or seconds(path, step, step + 1) >= least:
                    count = _add_silence(path, track, step, parked, sizes, least * (parked < 0), out, count)
            if first == stop:
                break
            count, done = _add_stay(path, track, first, last, least, out, count), last
    return count


@inline_subroutine
def stay_radius(pace: float, y: float, sizes: Sizes) -> float:
    if sizes.radius:
        return sizes.radius * sizes.unit * stretch(y, sizes)
    most = _MAX_METRES * sizes.metre * stretch(y, sizes) if sizes.is_metre_known else math.inf
    return min(_RADIUS_SECONDS * pace, most)


@subroutine
def _pace(path: Path, start: int, stop: int) -> float:
    """Returns the best speed that a track keeps up for two minutes, or two steps, without coming back."""
    pace, before, anchor = 0.0, -1, start
    for fix in range(start + 1, stop):
        elapsed = seconds(path, anchor, fix)
        if path.is_broken[fix] or math.isnan(elapsed):
            before, anchor = -1, fix
        elif elapsed >= _PACE_SECONDS:
            if before >= 0:
                earlier = seconds(path, before, anchor)
                speed = min(distance(path, before, anchor) / earlier, distance(path, anchor, fix) / elapsed)
                pace = max(pace, min(speed, distance(path, before, fix) / max(earlier, elapsed)))
            before, anchor = anchor, fix
    return pace


@subroutine
def _next_stay(path: Path, track: _Track, start: int, sizes: Sizes, least: float) -> tuple[int, int]:
    """Returns the first and last fix of the next stay from `start` on, or else the track's end twice."""
    x, y, anchor, height, radius, noise = path.x, path.y, start, math.inf, 0.0, 0.0
    earliest = start
    while anchor < track.stop - 1:
        if abs(y[anchor] - height) > _MAX_NORTHING:
            height = float(y[anchor])
            radius = stay_radius(track.pace, height, sizes)
            noise = 0.0 if sizes.radius else _NOISE_METRES * sizes.metre * stretch(height, sizes)
        # Sums about the first fix stand for the mean, which saves a division at each fix.
        last, members, east, north, reach = anchor, 1.0, 0.0, 0.0, radius
        for fix in range(anchor + 1, track.stop):
            if reach < noise:
                reach = max(reach, min(noise, _RESTING_PACE * track.pace * seconds(path, fix - 1, fix)))
            dx, dy = float(x[fix] - x[anchor]), float(y[fix] - y[anchor])
            if (members * dx - east) ** 2 + (members * dy - north) ** 2 > (members * reach) ** 2:
                break
            last, members, east, north = fix, members + 1, east + dx, north + dy
        if seconds(path, anchor, last) >= least / 3:
            first, at_x, at_y = anchor, x[anchor] + east / members, y[anchor] + north / members
            while first > start and norm(x[first - 1] - at_x, y[first - 1] - at_y) <= reach:
                first -= 1
            first, final = _trimmed(path, first, last, _CREEPING_PACE * track.pace)
            if _lasts(path, track, first, final, reach, least):
                metre = sizes.metre * stretch(height, sizes)
                slow, far = min(_CREEPING_PACE * track.pace, WALKING * metre), DRIFT_METRES / 2 * metre
                far *= not sizes.radius
                return _drifted(path, first, earliest, slow, far), _drifted(
                    path, final, track.stop - 1, slow, far
                )
            start = anchor + 1  # No fix is passed more than twice.
        anchor = last + 1
    return track.stop, track.stop


@subroutine
def _trimmed(path: Path, first: int, last: int, slow: float) -> tuple[int, int]:
    """Returns a run without the fixes in which the object arrives and leaves, faster than `slow`."""
    for _ in range(2):  # Those fixes draw the first centre aside.
        x, y = _centre(path, first, last)
        core, sample = 0.0, range(first, last + 1, (last - first) // _SAMPLE_SIZE + 1)
        for fix in sample:
            core += norm(path.x[fix] - x, path.y[fix] - y) / len(sample)
        first = _arrival(path, first, last, x, y, core, slow)
        last = _arrival(path, last, first, x, y, core, slow)
    return first, last


@subroutine
def _arrival(path: Path, end: int, other_end: int, x: float, y: float, core: float, slow: float) -> int:
    """Returns the fix at which the approach from one end of a stay gets within `core`, or stalls."""
    way, fix, nearest = 1 if end < other_end else -1, end, end
    offset = norm(path.x[end] - x, path.y[end] - y)
    while fix != other_end and offset > core:
        fix += way
        nearer, elapsed = norm(path.x[fix] - x, path.y[fix] - y), abs(seconds(path, nearest, fix))
        if offset - nearer > slow * elapsed:
            nearest, offset = fix, nearer
        elif not elapsed < _PACE_SECONDS:
            break
    return nearest


@subroutine
def _drifted(path: Path, end: int, bound: int, slow: float, far: float) -> int:
    """Returns the fix, toward `bound`, up to which an object only drifts from one end of its stay."""
    way, fix, reached = 1 if end < bound else -1, end, end
    while fix != bound and not path.is_broken[max(fix, fix + way)] and distance(path, end, fix + way) < far:
        fix += way
        elapsed = abs(seconds(path, reached, fix))
        if not elapsed < _PACE_SECONDS:
            if not distance(path, reached, fix) < slow * elapsed:
                break
            reached = fix
    return reached


@subroutine
def _lasts(path: Path, track: _Track, first: int, last: int, radius: float, least: float) -> bool:
    """Whether some fixes within a radius stay long enough, and do not just creep through it as in a queue."""
    stayed = seconds(path, first, last)
    if not stayed >= least / 2 or distance(path, first, last) > radius * max(stayed / least, 1.0):
        return False
    return stayed + _unseen(path, track, first - 1) + _unseen(path, track, last) >= least


@subroutine
def _unseen(path: Path, track: _Track, step: int) -> int:
    """Returns the likely seconds of a stay in the step beside it: half of what travel does not explain."""
    if not track.start <= step < track.stop - 1 or track.pace == 0 or path.is_broken[step + 1]:
        return 0
    spare = seconds(path, step, step + 1) - distance(path, step, step + 1) / track.pace
    return int(spare / 2) if spare > 0 else 0


@subroutine
def _centre(path: Path, first: int, last: int) -> tuple[float, float]:
    x = y = 0
    sample = range(first, last + 1, (last - first) // _SAMPLE_SIZE + 1)
    for fix in sample:
        x, y = x + path.x[fix], y + path.y[fix]
    return x / len(sample), y / len(sample)


@subroutine
def _add_stay(path: Path, track: _Track, first: int, last: int, least: float, out: Stays, count: int) -> int:
    """Adds a stay. If its fixes do not span `least` seconds, it takes time from the steps beside it."""
    start, end = path.time[first], path.time[last]
    if seconds(path, first, last) < least:
        start -= _unseen(path, track, first - 1) * MICROS
        end += _unseen(path, track, last) * MICROS
        if 0 < count <= len(out.first) and out.track[count - 1] == track.number:
            start = max(start, min(out.end[count - 1] + 1, path.time[first]))
    x, y = _centre(path, first, last)
    return _add(out, count, first, last, track.number, start, end, x, y)


@subroutine
def _add_silence(
    path: Path, track: _Track, step: int, parked: int, sizes: Sizes, least: float, out: Stays, count: int
) -> int:
    """Adds a long step if it is a stay. `parked` is the end of it that is known to be at rest, or -1."""
    silence, length = seconds(path, step, step + 1), distance(path, step, step + 1)
    metre = sizes.metre * stretch(path.y[step], sizes)
    if not silence > 0:
        return count
    slowest = max(2 * length / silence, _RESTING_PACE * track.pace)
    interval, speed, usual = _under_way(path, track, step, slowest)
    if not speed:
        interval, _, usual = _under_way(path, track, step, 0.0)
        speed = track.pace
    near = 2 * stay_radius(track.pace, path.y[step], sizes) if sizes.radius else DRIFT_METRES * metre
    travel = length / max(speed, WALKING * metre)
    if not 0 < _SILENT_INTERVALS * interval <= silence or silence - travel < least:
        return count
    if length > (near if path.is_broken[step + 1] else max(near, speed * min(usual, interval))):
        return count
    if parked < 0:
        before, after = _speed(path, track, step - 1), _speed(path, track, step + 1)
        if sizes.is_metre_known and min(before, after) > _FLYING * metre:
            path.is_gap[step + 1] = True
            return count
        parked = step + (after < before / 2)
    unseen = 0 if path.is_broken[step + 1] else int(travel) * MICROS
    start, end = path.time[step] + unseen * (parked > step), path.time[step + 1] - unseen * (parked == step)
    x, y = float(path.x[parked]), float(path.y[parked])
    return _add(out, count, parked, parked, track.number, start, end, x, y)


@subroutine
def _speed(path: Path, track: _Track, step: int) -> float:
    """Returns the speed of a step, or 0 if there is no such step or it has no duration."""
    if not track.start <= step < track.stop - 1 or not seconds(path, step, step + 1) > 0:
        return 0.0
    return distance(path, step, step + 1) / seconds(path, step, step + 1)


@subroutine
def _under_way(path: Path, track: _Track, step: int, slowest: float) -> tuple[float, float, float]:
    """Returns the second longest duration, the best speed and the mean duration of the steps nearby."""
    longest = second = best = total = steps = 0.0
    for way in (-1, 1):
        other, found = step + way, 0
        while track.start <= other < track.stop - 1 and found < _NEARBY and abs(other - step) <= _REACH:
            duration, length = seconds(path, other, other + 1), distance(path, other, other + 1)
            if duration > 0 and length >= slowest * duration and not path.is_broken[other + 1]:
                longest, second = max(longest, duration), max(second, min(longest, duration))
                best, found = max(best, length / duration), found + 1
                total, steps = total + duration, steps + 1
            other += way
    return second or longest, min(best, 2 * track.pace or best), total / max(steps, 1.0)


@subroutine
def _add(
    out: Stays, count: int, first: int, last: int, track: int, start: int, end: int, x: float, y: float
) -> int:
    if count < len(out.first):
        out.first[count], out.last[count], out.track[count] = first, last, track
        out.start[count], out.end[count], out.place[count, 0], out.place[count, 1] = start, end, x, y
    return count + 1
