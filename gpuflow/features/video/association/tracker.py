"""The tracker: it predicts, assigns bodies to targets, carries the rest by Mean-Shift, and mends identities.

Distances are in body sizes and times in seconds, so nothing here depends on the resolution or the rate.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from gpuflow.features.video.association.appearance import colour_histograms, hellinger_distance, mean_shift
from gpuflow.features.video.association.target import (
    CARRIED,
    NOISE,
    PART,
    WHOLE,
    Appearance,
    Observation,
    Target,
)
from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.detection.bodies import BodyBoxes
from gpuflow.features.video.images import Image, Size, box_slices, intersection_areas, overlaps
from gpuflow.model.arrays import Bools, Floats

MAX_ABSENCE_SECONDS = 5.0
_MAX_OUTSIDE_SECONDS = 0.7
"""The time out of the picture after which a body gets a new track, as its way is unknown."""
_SWAP_MARGIN = 0.04
_SAME_APPEARANCE = 0.55
_KNOWN_SECONDS = 0.3
_GATE = 16.0
_APPEARANCE_WEIGHT = 14.0
_OTHER_APPEARANCE = 0.7
_MIN_SUPPORT = 0.06
_BLINK_SECONDS = 0.25
_UNSEEN_SECONDS = 1.0
_CARRIED_SECONDS = 4.0
_CHECK_SECONDS = 0.4
_TOUCH, _INSIDE = 0.15, 0.6
_WALKING_SPEED = 1.5


def undo_identity_swap(target: Target, recent: Appearance, followed: Sequence[Target]) -> None:
    """Swaps the paths of two targets up to their meeting, if one now looks like the other."""

    def gain(other: Target) -> float:
        mine, theirs = target.appearance, other.appearance
        if theirs.seconds < _KNOWN_SECONDS:
            return 0
        gains = [_mismatch(recent, mine) - _mismatch(recent, theirs)]
        if other.recent is not None:
            gains.append(_mismatch(other.recent, theirs) - _mismatch(other.recent, mine))
        elif other.is_checked:
            return 0
        return sum(gains) / 2

    other = max((each for each in target.met if each in followed), key=gain, default=None)
    if other is None or gain(other) < _SWAP_MARGIN:
        return
    frame = target.met[other][1]
    mine, theirs = (bisect_right(each.path, frame, key=lambda seen: seen.frame) for each in (target, other))
    if mine and theirs:
        target.path[:mine], other.path[:theirs] = other.path[:theirs], target.path[:mine]
        target.appearance, other.appearance = other.appearance, target.appearance
        target.is_new, other.is_new = other.is_new, target.is_new


def predecessor(target: Target, missing: Sequence[Target], usual_speed: float) -> Target | None:
    """Returns the missing target that a new one most likely is, if any."""
    costs = [_cost_of_joining(earlier, target, usual_speed) for earlier in missing]
    return missing[int(np.argmin(costs))] if costs and min(costs) < 1 else None


def join(earlier: Target, target: Target) -> None:
    start = target.path[0].frame
    target.path[:0] = [seen for seen in earlier.path if seen.frame < start]
    earlier.appearance.add(target.appearance.histogram, target.appearance.seconds)
    target.appearance, target.is_new = earlier.appearance, earlier.is_new
    target.detections += earlier.detections


def _cost_of_joining(earlier: Target, later: Target, usual_speed: float) -> float:
    first, last = later.path[0], earlier.path[-1]
    gap = first.seconds - last.seconds
    longest = _MAX_OUTSIDE_SECONDS if earlier.has_left else MAX_ABSENCE_SECONDS
    if gap > longest or earlier.detected_at > first.seconds + 0.5 or earlier.path[0].frame >= first.frame:
        return math.inf
    step = np.array([first.x - last.x, first.y - last.y])
    # They may have walked on, or waited, or anything between.
    expected = (earlier.velocity_at(-1) + later.velocity_at(0)) / 2 * gap
    along = np.clip(step @ expected / max(expected @ expected, 1e-9), 0, 1)
    miss = math.hypot(*(step - along * expected)) / (later.size * (0.8 + 0.4 * usual_speed * abs(gap)))
    return (_mismatch(earlier.appearance, later.appearance) / _SAME_APPEARANCE) ** 2 * 0.7 + 0.5 * miss**2


def _mismatch(first: Appearance, second: Appearance) -> float:
    if min(first.seconds, second.seconds) < _KNOWN_SECONDS / 2:
        return min(float(hellinger_distance(first.histogram, second.histogram)), 0.8 * _SAME_APPEARANCE)
    return float(hellinger_distance(first.histogram, second.histogram))


class Tracker:
    """A tracker of many bodies. It drops the tracks that span less than `min_travel` body sizes."""

    def __init__(self, size: Size, min_travel: float) -> None:
        self._size, self._min_travel = size, min_travel
        self._active: list[Target] = []
        self._lost: list[Target] = []
        self._seconds: float | None = None
        self._usual_speed, self._speed_samples = 2 * _WALKING_SPEED, 0

    def step(self, moment: FrameTime, bodies: BodyBoxes, codes: Image) -> list[list[Observation]]:
        """Takes a frame's bodies and colour codes, and returns the paths that can no longer change."""
        elapsed = 0.0 if self._seconds is None else moment.seconds - self._seconds
        self._seconds = moment.seconds
        for target in self._active:
            target.predict(elapsed, self._usual_speed)
        histograms = colour_histograms(codes, bodies.boxes)
        matches = self._assign(bodies, histograms)
        strays = self._assign_strays(bodies, matches)
        matches |= strays
        for target, body in matches.items():
            is_exact = bodies.is_whole[body] and target not in strays
            target.observe(moment, bodies.boxes[body], WHOLE if is_exact else PART)
            target.detections += 1
            target.detected_at = moment.seconds
        self._carry([each for each in self._active if each not in matches], moment, bodies, codes)
        for body in sorted(set(range(len(histograms))) - set(matches.values())):
            self._active.append(Target(moment, bodies.boxes[body], histograms[body], self._usual_speed))
        for target, is_clear in zip(list(self._active), self._record_overlaps(moment), strict=True):
            if target in matches:
                body = matches[target]
                self._learn(target, histograms[body], elapsed, is_clear and bodies.is_whole[body])
        return self._retire(moment.seconds)

    def finish(self) -> list[list[Observation]]:
        return self._retire(math.inf)

    def _assign(self, bodies: BodyBoxes, histograms: Floats) -> dict[Target, int]:
        """Returns the pairing of targets and bodies with the least cost in position, size and appearance."""
        targets = self._active
        if not targets or not len(histograms):
            return {}
        places = np.array([(each.x.position, each.y.position) for each in targets])[:, None]
        variances = np.array([(each.x.position_variance, each.y.position_variance) for each in targets])
        sizes = np.array([each.size for each in targets])[:, None, None]
        noises = [NOISE[WHOLE if is_whole else PART] for is_whole in bodies.is_whole]
        sides = bodies.boxes[:, 2:].tolist()
        errors = np.array([noise.errors(*each) for noise, each in zip(noises, sides, strict=True)]) * sizes
        spread = variances[:, None] + errors**2
        distance = ((bodies.boxes[:, :2] - places) ** 2 / spread).sum(axis=2)
        distance += (np.log(bodies.boxes[:, 2] * bodies.boxes[:, 3] / sizes[..., 0] ** 2) / 0.6) ** 2
        # Or a target that could be anywhere would take the body of one that is sure of its place.
        uncertainty = np.log(spread / errors**2).sum(axis=2)
        unlikeness = hellinger_distance(np.array([each.appearance.histogram for each in targets]), histograms)
        is_tentative = np.array([not each.is_confirmed for each in targets])[:, None]
        cost = distance + uncertainty + _APPEARANCE_WEIGHT * unlikeness + 3 * is_tentative
        limit = _GATE + _APPEARANCE_WEIGHT * 0.7
        # Where one person goes out, another often comes in.
        is_known = np.array([each.appearance.seconds > _CHECK_SECONDS for each in targets])
        is_leaving = is_known & [each.has_left for each in targets]
        distance[is_leaving[:, None] & (unlikeness > _OTHER_APPEARANCE)] = _GATE
        cost = np.where(distance < _GATE, np.minimum(cost, limit), limit)
        pairs = zip(*linear_sum_assignment(cost), strict=True)
        return {targets[row]: int(body) for row, body in pairs if cost[row, body] < limit}

    def _assign_strays(self, bodies: BodyBoxes, matches: dict[Target, int]) -> dict[Target, int]:
        """Pairs each leftover body inside a leftover target with it: that is its coat, not someone new."""
        leftover = [each for each in self._active if each not in matches and not each.has_left]
        targets = [each for each in leftover if each.is_confirmed]
        rest = sorted(set(range(len(bodies.boxes))) - set(matches.values()))
        if not targets or not rest:
            return {}
        ours, theirs = np.array([each.box for each in targets]), bodies.boxes[rest]
        smaller = np.minimum.outer(ours[:, 2] * ours[:, 3], theirs[:, 2] * theirs[:, 3])
        fractions = intersection_areas(ours, theirs) / smaller
        pairs = zip(*linear_sum_assignment(fractions, maximize=True), strict=True)
        return {targets[row]: rest[column] for row, column in pairs if fractions[row, column] > _INSIDE}

    def _carry(self, targets: list[Target], moment: FrameTime, bodies: BodyBoxes, codes: Image) -> None:
        """Moves unmatched targets by Mean-Shift, as they may show in part beside someone or behind a pole."""
        targets = [each for each in targets if each.is_confirmed]
        if not targets:
            return
        claimed = np.zeros_like(codes)
        for x, y, width, height in bodies.boxes.tolist():
            claimed[box_slices(x, y, 0.8 * width, height)] = 1
        for target in targets:
            box, support = mean_shift(codes, claimed, target.appearance.histogram, np.array(target.box))
            if support > _MIN_SUPPORT and not target.is_at_edge(self._size):
                target.observe(moment, box, CARRIED)

    def _record_overlaps(self, moment: FrameTime) -> Bools:
        """Records which active targets overlap, and returns whether each is clear of the others."""
        fractions = overlaps(np.array([each.box for each in self._active]).reshape(-1, 4))
        fractions *= [each.is_confirmed for each in self._active]
        for row, column in np.argwhere(fractions > _TOUCH).tolist():
            target, other = self._active[row], self._active[column]
            target.met[other] = max(target.met.get(other, (0, 0)), (fractions[row, column], moment.frame))
            target.is_checked, target.recent = False, None
        return np.asarray((fractions <= _TOUCH).all(axis=1))

    def _learn(self, target: Target, appearance: Floats, elapsed: float, is_clear: bool) -> None:
        """Learns a target's appearance and speed, but only once its identity is certain."""
        if not is_clear:
            if target.appearance.seconds < 0.15:
                target.appearance.add(appearance, elapsed / 20)
        elif target.is_checked:
            target.appearance.add(appearance, elapsed)
            self._learn_speed(target)
        elif target.recent is None:
            target.recent = Appearance(appearance, elapsed)
        else:
            target.recent.add(appearance, elapsed)
            if target.recent.seconds >= _CHECK_SECONDS:
                undo_identity_swap(target, target.recent, self._active + self._lost)
                target.appearance.add(target.recent.histogram, target.recent.seconds)
                target.is_checked, target.recent, target.met = True, None, {}
                self._rejoin(target)

    def _learn_speed(self, target: Target) -> None:
        speed = math.hypot(target.x.velocity, target.y.velocity) / target.size
        self._speed_samples += 1
        samples = min(self._speed_samples + 5, 1000)
        self._usual_speed += (max(speed, _WALKING_SPEED / 2) - self._usual_speed) / samples

    def _rejoin(self, target: Target) -> None:
        if not target.is_new:
            return
        others = [each for each in self._active if each.detected_at < target.detected_at]
        missing = [each for each in self._lost + others if each is not target and each.is_confirmed]
        if earlier := predecessor(target, missing, self._usual_speed):
            join(earlier, target)
            (self._lost if earlier in self._lost else self._active).remove(earlier)
        target.is_new = False

    def _retire(self, now: float) -> list[list[Observation]]:
        for target in list(self._active):
            if target not in self._active:  # Its successor has just taken it over.
                continue
            target.has_left = target.is_at_edge(self._size)
            patience = _UNSEEN_SECONDS if target.is_confirmed and not target.has_left else _BLINK_SECONDS
            if now - target.path[-1].seconds > patience or now - target.detected_at > _CARRIED_SECONDS:
                self._active.remove(target)
                if target.is_confirmed:
                    self._rejoin(target)
                    self._lost.append(target)
        # A successor needs a while to show who it is.
        gone = [each for each in self._lost if now - each.path[-1].seconds > 2 * MAX_ABSENCE_SECONDS]
        self._lost = [each for each in self._lost if each not in gone]
        for target in gone:
            target.met = {}  # Or a chain of meetings would keep every path in memory.
        gone = [each for each in gone if each.is_credible(self._min_travel)]
        return [[seen for seen in each.path if seen.seconds <= each.detected_at] for each in gone]
