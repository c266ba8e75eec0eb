"""Wild fixes, which lie far from both neighbours, and jumps, from which a line does not come back."""

import math

from gpuflow.compute.cpu.jit import inline_subroutine, subroutine
from gpuflow.compute.observation.line import (
    BROKEN,
    DENSE_SECONDS,
    JUMP,
    NEARBY,
    REACH,
    WILD,
    Line,
    Scale,
    distance,
    duration,
    insert,
    is_kept_up,
    nearby_intervals,
    nearby_lengths,
    norm,
    units_per_metre,
)

_FAR_STEPS, _FAR_NOISES, _FAR_METRES = 2.5, 8.0, 50.0
"""A step is far if it is so many times the median step nearby and the noise there, and so many metres."""
_WILD_SPEEDS, _JUMP_SPEEDS, _PLANAR_JUMP_SPEEDS = 2.0, 3.0, 8.0
"""The least speed, as a multiple of any that the line keeps up. A step that has no way back needs more."""
_SLOW, _FAST = 10.0, 55.0
"""Metres a second. Anything may make a dash at the first. Nothing sets off at the second from a walk."""
_FAR_QUIET = 200.0
"""On a plane, no real absence begins with a step so many times as long as those of the receiver at rest."""
_MIN_JUMP_METRES, _BLATANT_METRES = 200.0, 2000.0
_NEAR = 0.7
"""The most that the way past some wild fixes may be, as a share of the leap to them or back."""
_MAX_BURST = 32
_MAX_DOUBTFUL_BURST_SECONDS = 300.0
"""At a speed that a vehicle could reach, a longer absence is taken for a trip."""
_MAX_WILD_AT_END = 3
_STRAIGHT_STEPS = 5
_FAR_REACH = 1 << 15
"""The steps that are searched for travel where positions repeat exactly, as they may all night."""
_MAX_STALL = 32
"""The most fixes for which a receiver is taken to have repeated a stale position."""


@subroutine
def mark_wild(line: Line, count: int, scale: Scale) -> bool:
    """Marks the wild fixes, and the jumps afresh. Returns whether there are any."""
    lengths, explained = line.lengths, -2
    metre = units_per_metre(line.y[0], scale)
    least = _FAR_METRES / scale.resolution if scale.on_earth else 0.0
    for step in range(count - 1):
        if step <= explained:
            continue
        line.marks[step + 1] = 0
        beside = 0.0
        if 3 <= step < count - 5 and step > explained + 1:
            beside = min(lengths[step - 3], lengths[step - 1], lengths[step + 4])
        is_blatant = 0 < _BLATANT_METRES * metre < lengths[step] and _is_blatant(line, count, step, metre)
        if is_blatant or (lengths[step] > max(least, _FAR_STEPS * beside) and _stands_out(line, count, step)):
            explained = max(explained, _mark_from(line, count, step, is_blatant, scale))
    if explained >= 0:
        _mark_ends(line, count)
    return explained >= 0


@inline_subroutine
def _is_blatant(line: Line, count: int, step: int, metre: float) -> bool:
    """Whether a very fast step is one of a series between two places, as when two receivers share an id."""
    seconds, length = duration(line, step), line.lengths[step]
    if seconds > DENSE_SECONDS or length < _FAST * seconds * metre:
        return False
    to_start = to_end = math.inf
    for fix in range(max(step - 3, 0), min(step + 5, count)):
        if fix > step + 1:
            to_start = min(to_start, distance(line, step, fix))
        if fix < step or fix > step + 2:
            to_end = min(to_end, distance(line, step + 1, fix))
    return bool(50 * max(to_start, to_end) < length)


@inline_subroutine
def _stands_out(line: Line, count: int, step: int) -> bool:
    """Whether a step is far longer than most beside it. Few are, so the dearer tests are seldom made."""
    lengths, short = line.lengths, line.lengths[step] / _FAR_STEPS
    first, stop = max(step - NEARBY // 2, 0), min(step + NEARBY // 2 + 1, count - 1)
    shorter, far_shorter, enough = 0, 0, max(2, (stop - first - 4) // 2)
    for other in range(first, stop):
        shorter += lengths[other] < short
        far_shorter += lengths[other] < short / 2
    if shorter < enough or far_shorter >= enough:
        return shorter >= enough
    # The steps of noise vary more than those of travel.
    before = step - 3 if step >= 3 else max(stop - 3, 0)
    path = float(lengths[before] + lengths[before + 1] + lengths[before + 2])
    return distance(line, before, before + 3) > 0.8 * path


@subroutine
def _mark_from(line: Line, count: int, step: int, is_blatant: bool, scale: Scale) -> int:
    """Marks what a long step leads to. Returns the last step that this explains, or -1 if it is sound."""
    length, metre = float(line.lengths[step]), units_per_metre(line.y[step], scale)
    if length < _FAR_METRES * metre:
        return -1
    back = _way_back(line, count, step)
    last = max(back, step)
    if min(duration(line, step), duration(line, last)) > 0:  # Most steps are cleared here, at little cost.
        speed = max(length / duration(line, step), line.lengths[last] / duration(line, last))
        if speed < _SLOW * metre or is_kept_up(line, count, step, last, speed / _WILD_SPEEDS, math.inf):
            return -1
    size = nearby_intervals(line, count, step, 0.0)
    if size == 0:
        return -1
    # Clocks are coarse and messages are delayed, so no step counts as quicker than the usual interval.
    tick, noise = float(line.sample[(size - 1) // 2]), _noise(line, count, step, last, scale)
    if length <= _FAR_NOISES * noise and not is_blatant:
        return -1
    travel = quiet = 0.0
    if not scale.on_earth:
        travel, quiet = _surroundings(line, count, step, last, REACH if noise > 0 else _FAR_REACH)
    is_sparse = not scale.on_earth and tick > DENSE_SECONDS and length < _FAR_QUIET * noise
    if back >= 0:
        # The quicker leg tells the time, since a receiver's first fix after a silence is often wild.
        speed = min(length, line.lengths[back]) / max(min(duration(line, step), duration(line, back)), tick)
        if scale.on_earth:
            is_brief = line.seconds[back] - line.seconds[step + 1] <= _MAX_DOUBTFUL_BURST_SECONDS
            is_odd = speed > (_SLOW if is_brief else _FAST) * metre
        elif is_sparse or travel > 0:
            is_odd = length > _FAR_STEPS * travel and (back == step + 1 or not is_sparse)
        else:  # A track that is never seen under way may be one that goes from room to room.
            is_odd = (noise > 0 and back == step + 1) or 0 < _FAR_QUIET * quiet < length
        factor = _PLANAR_JUMP_SPEEDS if is_sparse else _WILD_SPEEDS
        if is_odd and not is_kept_up(line, count, step, back, speed / factor, tick):
            for fix in range(step + 1, back + 1):
                line.marks[fix] |= WILD
            return back
    if is_sparse or length < _MIN_JUMP_METRES * metre:
        return -1
    speed = length / max(line.seconds[step + 1] - line.seconds[_stalled_since(line, step)], tick)
    if scale.on_earth:
        is_odd, speed = speed > _FAST * metre, speed / _JUMP_SPEEDS
    else:
        is_odd = length > _PLANAR_JUMP_SPEEDS * travel and (travel > 0 or _is_at_end(count, step, noise))
        speed /= _PLANAR_JUMP_SPEEDS
    if (
        is_odd
        and _progress(line, count, step) < speed
        and not is_kept_up(line, count, step, step, speed, tick)
    ):
        line.marks[step + 1] |= JUMP
        return step
    return -1


@subroutine
def _stalled_since(line: Line, step: int) -> int:
    """Returns the first of the fixes that repeat the position from which a step starts, if they are few."""
    first = step
    while first > 0 and line.lengths[first - 1] == 0:
        first -= 1
        if step - first > _MAX_STALL:
            return step
    return first


@subroutine
def _progress(line: Line, count: int, step: int) -> float:
    """Returns the lesser of the net speeds before a step and after it, which stale positions do not hide."""
    least = math.inf
    for first, last in (
        (max(step - 2 * _MAX_STALL, 0), step),
        (step + 1, min(step + 2 * _MAX_STALL, count - 1)),
    ):
        if last - first >= _MAX_STALL and line.seconds[last] > line.seconds[first]:
            least = min(least, distance(line, first, last) / (line.seconds[last] - line.seconds[first]))
    return least if least < math.inf else 0.0


@subroutine
def _is_at_end(count: int, step: int, noise: float) -> bool:
    """Whether a step cuts one fix off the end of a line that is long and noisy enough to be a receiver's."""
    return noise > 0 and count > 2 * NEARBY and (step == 0 or step == count - 2)


@subroutine
def _way_back(line: Line, count: int, step: int) -> int:
    """Returns the step after `step` that leaps back to near where that began, or -1."""
    found, near = -1, _NEAR * line.lengths[step]
    for back in range(step + 1, min(step + 1 + _MAX_BURST, count - 1)):
        if found >= 0 and (back > found + 4 or 50 * near < line.lengths[step]):
            break
        # A later leap that ends much nearer shows that the first led only to another wild fix.
        away = distance(line, step, back + 1)
        if away <= min(near, _NEAR * line.lengths[back]) and (
            found < 0 or 8 * line.lengths[back] > line.lengths[step]
        ):
            found, near = back, away / 2
    return found


@subroutine
def _noise(line: Line, count: int, first: int, last: int, scale: Scale) -> float:
    """Returns how far the fixes around some steps usually lie from the middle of their two neighbours.

    On a plane, positions may be whole pixels or mostly repeat. It is then half of the usual small step.
    """
    x, y, size = line.x, line.y, 0
    start, stop = max(first - NEARBY, 1), min(last + NEARBY + 2, count - 1)
    for fix in range(start, stop):
        if fix < first or fix > last + 1:
            off = norm(x[fix - 1] + x[fix + 1] - 2 * x[fix], y[fix - 1] + y[fix + 1] - 2 * y[fix])
            size = insert(line.sample, size, off / 2)
    if size and line.sample[size // 2] == 0 and not scale.on_earth:
        size = 0
        for step in range(start, stop - 1):
            if (step < first or step > last) and 0 < line.lengths[step] < scale.span / 64:
                size = insert(line.sample, size, line.lengths[step] / 2.0)
    return float(line.sample[size // 2]) if size else 0.0


@subroutine
def _surroundings(line: Line, count: int, first: int, last: int, reach: int) -> tuple[float, float]:
    """Returns the mean step of the nearest stretch in which the line goes straight on, or else 0.

    If there is none, it also returns the least mean of a few steps in a row that is above 0.
    """
    size, quiet = min(_STRAIGHT_STEPS, max(first, count - 2 - last)), math.inf
    away = 0
    while size >= 2 and away < min(reach, max(first, count - last)):
        away += 1 + away // 64  # Further off, only a longer journey is looked for.
        for start in (first + 1 - away - size, last + away):
            if start < 0 or start + size >= count:
                continue
            path, shortest = 0.0, math.inf
            for step in range(start, start + size):
                path, shortest = path + line.lengths[step], min(shortest, line.lengths[step])
            if path < 4 * size * shortest and distance(line, start, start + size) > 0.8 * path:
                return path / size, 0.0
            quiet = min(quiet, path / size) if path > 0 else quiet
    return 0.0, quiet if quiet < math.inf else 0.0


@subroutine
def break_up_strays(line: Line, count: int, scale: Scale) -> None:
    """Breaks the leaps between a few fixes that are cut off on both sides: a burst in several places."""
    start, metre = 0, units_per_metre(line.y[0], scale)
    for fix in range(1, count):
        if line.marks[fix] & BROKEN:
            if start > 0 and fix - start <= _MAX_WILD_AT_END:
                for step in range(start, fix - 1):
                    length = float(line.lengths[step])
                    is_like = 8 * length > max(line.lengths[start - 1], line.lengths[fix - 1])
                    size = nearby_lengths(line, count, start - 1, fix - 1)
                    if is_like and size and length > _FAR_NOISES * line.sample[size - 1 - size // 6]:
                        line.marks[step + 1] = JUMP if length > _BLATANT_METRES * metre else 0
            start = fix


@subroutine
def _mark_ends(line: Line, count: int) -> None:
    """Takes a few fixes that a jump cuts off either end of a longer line for wild ones."""
    marks, most = line.marks, min(_MAX_WILD_AT_END, count // 3)
    for cut in range(most, 0, -1):
        if marks[cut] & JUMP:
            marks[cut] = 0
            for fix in range(cut):
                marks[fix] = WILD
        if marks[count - cut] & JUMP:
            for fix in range(count - cut, count):
                marks[fix] = WILD
