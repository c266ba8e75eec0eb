"""Wild fixes, which lie far from both neighbours, and jumps, from which a line does not come back."""

import math

from gpuflow.compute.cpu.jit import subroutine
from gpuflow.compute.observation.line import (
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
_SLOW, _FAST = 5.0, 55.0
"""Metres a second. Anything may make a dash at the first. Nothing sets off at the second from a walk."""
_MAX_BURST = 32
_MAX_DOUBTFUL_BURST_SECONDS = 300.0
"""At a speed that a vehicle could reach, a longer absence is taken for a trip."""
_MAX_WILD_AT_END = 3
_FAR_REACH = 1 << 15
_MAX_STALL = 8
"""The most fixes for which a receiver is taken to have repeated a stale position."""


@subroutine
def mark_wild(line: Line, count: int, scale: Scale) -> bool:
    """Marks the wild fixes and the jumps. Returns whether there are any."""
    lengths, explained = line.lengths, -2
    least = _FAR_METRES / scale.resolution if scale.on_earth else 0.0
    for step in range(count - 1):
        if lengths[step] <= least or step <= explained:
            continue
        beside = 0.0
        if 3 <= step < count - 5 and step > explained + 1:
            beside = min(lengths[step - 3], lengths[step - 1], lengths[step + 4])
        if lengths[step] > _FAR_STEPS * beside and _stands_out(line, count, step):
            explained = max(explained, _mark_from(line, count, step, scale))
    if explained >= 0:
        _mark_ends(line, count)
    return explained >= 0


@subroutine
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
def _mark_from(line: Line, count: int, step: int, scale: Scale) -> int:
    """Marks what a long step leads to. Returns the last step that this explains, or -1 if it is sound."""
    length, metre = float(line.lengths[step]), units_per_metre(line.y[step], scale)
    if length < _FAR_METRES * metre:
        return -1
    back = _way_back(line, count, step)
    last = max(back, step)
    if min(duration(line, step), duration(line, last)) > 0:  # Most steps are cleared here, at little cost.
        speed = max(length / duration(line, step), line.lengths[last] / duration(line, last))
        if speed < _SLOW * metre or is_kept_up(
            line, count, step, last, speed / _WILD_SPEEDS, math.inf, REACH
        ):
            return -1
    size = nearby_intervals(line, count, step, 0.0)
    if size == 0:
        return -1
    # Clocks are coarse and messages are delayed, so no step counts as quicker than the usual interval.
    tick, noise = float(line.sample[(size - 1) // 2]), _noise(line, count, step, last, scale)
    size = nearby_lengths(line, count, step, last)
    if size == 0 or length <= _FAR_NOISES * noise:
        return -1
    is_travelling = line.sample[size // 2] > 0 and 2 * line.sample[size // 2] >= 3 * noise
    if back >= 0:
        # The quicker leg tells the time, since a receiver's first fix after a silence is often wild.
        speed = min(length, line.lengths[back]) / max(min(duration(line, step), duration(line, back)), tick)
        if scale.on_earth:
            is_brief = line.seconds[back] - line.seconds[step + 1] <= _MAX_DOUBTFUL_BURST_SECONDS
            is_odd = speed > (_SLOW if is_brief else _FAST) * metre
        else:
            # Without noise, a leap between two places is odd only in a track that travels at other times.
            is_odd = is_travelling or (noise > 0 and (back == step + 1 or length > 200 * noise))
            if noise == 0 and back - step <= _MAX_WILD_AT_END and not is_odd:
                is_odd = is_kept_up(line, count, step, back, 1e-9 * speed, tick, _FAR_REACH)
        if is_odd and not is_kept_up(line, count, step, back, speed / _WILD_SPEEDS, tick, REACH):
            for fix in range(step + 1, back + 1):
                line.marks[fix] |= WILD
            return back
    stalled = step
    while stalled > max(step - _MAX_STALL, 0) and line.lengths[stalled - 1] == 0:
        stalled -= 1
    stalled = step if step - stalled == _MAX_STALL else stalled
    speed = length / max(line.seconds[step + 1] - line.seconds[stalled], tick)
    is_odd = speed > _FAST * metre if scale.on_earth else is_travelling or _is_at_end(count, step, noise)
    factor = _JUMP_SPEEDS if scale.on_earth else _PLANAR_JUMP_SPEEDS
    if is_odd and not is_kept_up(line, count, step, step, speed / factor, tick, REACH):
        line.marks[step + 1] |= JUMP
        return step
    return -1


@subroutine
def _is_at_end(count: int, step: int, noise: float) -> bool:
    """Whether a step cuts one fix off the end of a line that is long and noisy enough to be a receiver's."""
    return noise > 0 and count > 2 * NEARBY and (step == 0 or step == count - 2)


@subroutine
def _way_back(line: Line, count: int, step: int) -> int:
    """Returns the step after `step` that leaps back to near where that began, or -1."""
    found, near = -1, line.lengths[step] / 2.0
    for back in range(step + 1, min(step + 1 + _MAX_BURST, count - 1)):
        if found >= 0 and (50 * near < line.lengths[step] or line.lengths[back] < near / 2):
            break  # Otherwise that was only another fix of a scattered burst.
        away = distance(line, step, back + 1)
        if away <= min(near, line.lengths[back] / 2):
            found, near = back, away / 2
    return found


@subroutine
def _noise(line: Line, count: int, first: int, last: int, scale: Scale) -> float:
    """Returns how far the fixes around some steps usually lie from the middle of their two neighbours.

    On a plane it is at least the shortest step, since positions may be whole pixels or cells.
    """
    x, y, size, shortest = line.x, line.y, 0, 0.0
    for fix in range(max(first - NEARBY, 1), min(last + NEARBY + 2, count - 1)):
        if fix < first or fix > last + 1:
            off = norm(x[fix - 1] + x[fix + 1] - 2 * x[fix], y[fix - 1] + y[fix + 1] - 2 * y[fix])
            size, length = insert(line.sample, size, off / 2), float(line.lengths[fix])
            shortest = length if length > 0 and (shortest == 0 or length < shortest) else shortest
    noise = float(line.sample[size // 2]) if size else 0.0
    return noise if scale.on_earth or noise > 0 else shortest / 2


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
