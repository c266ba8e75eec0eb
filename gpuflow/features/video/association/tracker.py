"""Frame by frame: predict, assign bodies to targets, carry the rest by Mean-Shift, start and end tracks.

Distances are in body sizes and times in seconds, so nothing here depends on the resolution or the rate.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from gpuflow.features.video.association import identities
from gpuflow.features.video.association.appearance import colour_histograms, hellinger_distance, mean_shift
from gpuflow.features.video.association.target import (
    CARRIED,
    MEASUREMENT_NOISE,
    PART,
    WHOLE,
    Appearance,
    MeasurementNoise,
    Observation,
    Target,
)
from gpuflow.features.video.boxes import box_slices, intersection_areas, overlaps
from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.detection.bodies import BodyBoxes
from gpuflow.features.video.images import Image, Size
from gpuflow.model.arrays import Bools, Floats

_GATE = 16.0
_APPEARANCE_WEIGHT = 14.0
_OTHER_APPEARANCE = 0.7
_MIN_SUPPORT = 0.06
_CONFIRMED = 3
"""Detections."""
_BLINK_SECONDS = 0.25
_UNSEEN_SECONDS = 1.0
_CARRIED_SECONDS = 4.0
_CHECK_SECONDS = 0.4
_TOUCH, _INSIDE = 0.15, 0.6
_WALKING_SPEED = 1.5


class Tracker:
    def __init__(self, size: Size, least_travel: float) -> None:
        """Tracks that span less than `least_travel` sizes are dropped."""
        self._size, self._least_travel = size, least_travel
        self._active: list[Target] = []
        self._lost: list[Target] = []
        self._seconds: float | None = None
        self._pace, self._paces_seen = 2 * _WALKING_SPEED, 0
        """The usual speed, in sizes a second."""

    def step(self, moment: FrameTime, bodies: BodyBoxes, codes: Image) -> list[list[Observation]]:
        """Takes a frame's bodies and colour codes, and gives the paths that can no longer change."""
        elapsed = 0.0 if self._seconds is None else moment.seconds - self._seconds
        self._seconds = moment.seconds
        for target in self._active:
            target.predict(elapsed, self._pace)
        looks = colour_histograms(codes, bodies.boxes)
        matches = self._assign(bodies, looks)
        strays = self._assign_strays(bodies, matches)
        matches |= strays
        for target, body in matches.items():
            is_exact = bodies.is_whole[body] and target not in strays
            target.see(moment, bodies.boxes[body], WHOLE if is_exact else PART)
            target.detections += 1
            target.detected_at = moment.seconds
        self._carry([each for each in self._active if each not in matches], moment, bodies, codes)
        for body in sorted(set(range(len(looks))) - set(matches.values())):
            self._active.append(Target(moment, bodies.boxes[body], looks[body], self._pace))
        for target, is_clear in zip(list(self._active), self._note_meetings(moment), strict=True):
            if target in matches:
                self._study(
                    target, looks[matches[target]], elapsed, is_clear and bodies.is_whole[matches[target]]
                )
        return self._retire(moment.seconds)

    def finish(self) -> list[list[Observation]]:
        return self._retire(math.inf)

    def _assign(self, bodies: BodyBoxes, looks: Floats) -> dict[Target, int]:
        """The pairing with the least sum of surprise, in place, size and look."""
        targets = self._active
        if not targets or not len(looks):
            return {}
        places = np.array([(each.x.position, each.y.position) for each in targets])[:, None]
        variances = np.array([(each.x.position_variance, each.y.position_variance) for each in targets])
        sizes = np.array([each.size for each in targets])[:, None, None]
        doubts = [MEASUREMENT_NOISE[WHOLE if is_whole else PART] for is_whole in bodies.is_whole]
        errors = np.array(list(map(MeasurementNoise.errors, doubts, *bodies.boxes[:, 2:].T.tolist()))) * sizes
        spread = variances[:, None] + errors**2
        surprise = ((bodies.boxes[:, :2] - places) ** 2 / spread).sum(axis=2)
        surprise += (np.log(bodies.boxes[:, 2] * bodies.boxes[:, 3] / sizes[..., 0] ** 2) / 0.6) ** 2
        # Or a target that could be anywhere would take the body of one that is sure of its place.
        vagueness = np.log(spread / errors**2).sum(axis=2)
        unlike = hellinger_distance(np.array([each.look.histogram for each in targets]), looks)
        is_tentative = np.array([each.detections < _CONFIRMED for each in targets])[:, None]
        cost = surprise + vagueness + _APPEARANCE_WEIGHT * unlike + 3 * is_tentative
        limit = _GATE + _APPEARANCE_WEIGHT * 0.7
        # Where one person goes out, another often comes in.
        is_leaving = np.array([each.has_left and each.look.seconds > _CHECK_SECONDS for each in targets])
        surprise[is_leaving[:, None] & (unlike > _OTHER_APPEARANCE)] = _GATE
        cost = np.where(surprise < _GATE, np.minimum(cost, limit), limit)
        pairs = zip(*linear_sum_assignment(cost), strict=True)
        return {targets[row]: int(body) for row, body in pairs if cost[row, body] < limit}

    def _assign_strays(self, bodies: BodyBoxes, matches: dict[Target, int]) -> dict[Target, int]:
        """A leftover body inside a leftover target is its coat, or the whole of it, and not someone new."""
        leftover = [each for each in self._active if each not in matches and not each.has_left]
        targets = [each for each in leftover if each.detections >= _CONFIRMED]
        rest = sorted(set(range(len(bodies.boxes))) - set(matches.values()))
        if not targets or not rest:
            return {}
        ours, theirs = np.array([each.box for each in targets]), bodies.boxes[rest]
        smaller = np.minimum.outer(ours[:, 2] * ours[:, 3], theirs[:, 2] * theirs[:, 3])
        shares = intersection_areas(ours, theirs) / smaller
        pairs = zip(*linear_sum_assignment(shares, maximize=True), strict=True)
        return {targets[row]: rest[column] for row, column in pairs if shares[row, column] > _INSIDE}

    def _carry(self, targets: list[Target], moment: FrameTime, bodies: BodyBoxes, codes: Image) -> None:
        """Those with no body of their own may show in part, beside someone else or behind a pole."""
        targets = [each for each in targets if each.detections >= _CONFIRMED]
        if not targets:
            return
        claimed = np.zeros_like(codes)
        for x, y, width, height in bodies.boxes.tolist():
            claimed[box_slices(x, y, 0.8 * width, height)] = 1
        for target in targets:
            box, support = mean_shift(codes, claimed, target.look.histogram, np.array(target.box))
            if support > _MIN_SUPPORT and not target.is_at_edge(self._size):
                target.see(moment, box, CARRIED)

    def _note_meetings(self, moment: FrameTime) -> Bools:
        """Whether each active target is clear of the others."""
        shares = overlaps(np.array([each.box for each in self._active]).reshape(-1, 4))
        shares *= [each.detections >= _CONFIRMED for each in self._active]
        for row, column in np.argwhere(shares > _TOUCH).tolist():
            target, other = self._active[row], self._active[column]
            target.met[other] = max(target.met.get(other, (0, 0)), (shares[row, column], moment.frame))
            target.is_checked, target.recent = False, None
        return np.asarray((shares <= _TOUCH).all(axis=1))

    def _study(self, target: Target, look: Floats, elapsed: float, is_clear: bool) -> None:
        """Learns a target's look and speed, but only once it is known to be who it was."""
        if not is_clear:
            if target.look.seconds < 0.15:
                target.look.add(look, elapsed / 20)
        elif target.is_checked:
            target.look.add(look, elapsed)
            self._learn_pace(target)
        elif target.recent is None:
            target.recent = Appearance(look, elapsed)
        else:
            target.recent.add(look, elapsed)
            if target.recent.seconds >= _CHECK_SECONDS:
                identities.undo_identity_swap(target, target.recent, self._active + self._lost)
                target.look.add(target.recent.histogram, target.recent.seconds)
                target.is_checked, target.recent, target.met = True, None, {}
                self._rejoin(target)

    def _learn_pace(self, target: Target) -> None:
        speed = math.hypot(target.x.velocity, target.y.velocity) / target.size
        self._paces_seen += 1
        self._pace += (max(speed, _WALKING_SPEED / 2) - self._pace) / min(self._paces_seen + 5, 1000)

    def _rejoin(self, target: Target) -> None:
        if not target.is_new:
            return
        others = [each for each in self._active if each.detected_at < target.detected_at]
        missing = [
            each for each in self._lost + others if each is not target and each.detections >= _CONFIRMED
        ]
        if earlier := identities.predecessor(target, missing, self._pace):
            identities.join(earlier, target)
            (self._lost if earlier in self._lost else self._active).remove(earlier)
        target.is_new = False

    def _retire(self, now: float) -> list[list[Observation]]:
        for target in list(self._active):
            if target not in self._active:  # Its successor has just taken it over.
                continue
            is_confirmed = target.detections >= _CONFIRMED
            target.has_left = target.is_at_edge(self._size)
            patience = _UNSEEN_SECONDS if is_confirmed and not target.has_left else _BLINK_SECONDS
            if now - target.path[-1].seconds > patience or now - target.detected_at > _CARRIED_SECONDS:
                self._active.remove(target)
                if is_confirmed:
                    self._rejoin(target)
                    self._lost.append(target)
        # A successor needs a while to show who it is.
        gone = [
            each for each in self._lost if now - each.path[-1].seconds > 2 * identities.MAX_ABSENCE_SECONDS
        ]
        self._lost = [each for each in self._lost if each not in gone]
        for target in gone:
            target.met = {}  # Or a chain of meetings would keep every path in memory.
        gone = [each for each in gone if each.is_credible(self._least_travel)]
        return [[seen for seen in each.path if seen.seconds <= each.detected_at] for each in gone]
