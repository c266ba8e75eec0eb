"""The state of a tracked body: its Kalman filters, its appearance and its observations."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.images import Size
from gpuflow.model.arrays import Floats

_MIN_DETECTIONS = 3
_APPEARANCE_MEMORY_SECONDS = 4.0
_ACCELERATION = 0.55
"""The change of velocity in a second, as a fraction of the usual speed."""
CARRIED, PART, WHOLE = range(3)


@dataclass(slots=True)
class KalmanFilter1D:
    """A Kalman filter for a steady velocity along one axis."""

    position: float
    position_variance: float
    velocity_variance: float
    velocity: float = 0.0
    covariance: float = 0.0

    def predict(self, seconds: float, acceleration: float) -> None:
        """Advances the state. `acceleration` is the expected change of velocity in a second."""
        noise = acceleration**2 * seconds
        self.position += self.velocity * seconds
        growth = 2 * self.covariance + seconds * (self.velocity_variance + noise / 3)
        self.position_variance += seconds * growth
        self.covariance += seconds * (self.velocity_variance + noise / 2)
        self.velocity_variance += noise

    def correct(self, measured: float, error: float) -> None:
        total = self.position_variance + error**2
        gain, velocity_gain = self.position_variance / total, self.covariance / total
        innovation = measured - self.position
        self.position += gain * innovation
        self.velocity += velocity_gain * innovation
        self.velocity_variance -= velocity_gain * self.covariance
        self.position_variance *= 1 - gain
        self.covariance *= 1 - gain


class Observation(NamedTuple):
    """A box in one frame. `evidence` is CARRIED, PART or WHOLE, and is an index into NOISE."""

    frame: int
    seconds: float
    x: float
    y: float
    width: float
    height: float
    evidence: int = 0


class MeasurementNoise(NamedTuple):
    """The error of a box, in body sizes. Seen in part, a tall body is far surer across than along."""

    across: float
    power: float

    def errors(self, width: float, height: float) -> tuple[float, float]:
        return self.across, self.across * max(1, height / width) ** self.power


NOISE = MeasurementNoise(0.2, 2.5), MeasurementNoise(0.12, 1.2), MeasurementNoise(0.06, 0.3)


class Appearance:
    """A running mean of colour histograms."""

    def __init__(self, histogram: Floats, seconds: float) -> None:
        self.histogram, self.seconds = histogram, seconds

    def add(self, histogram: Floats, seconds: float) -> None:
        weight = seconds / (min(self.seconds, _APPEARANCE_MEMORY_SECONDS) + seconds)
        self.histogram = self.histogram + weight * (histogram - self.histogram)
        self.seconds += seconds


class Target:
    """A body that is being tracked."""

    def __init__(self, moment: FrameTime, box: Floats, appearance: Floats, usual_speed: float) -> None:
        x, y, self.width, self.height = box.tolist()
        uncertain = (0.1 * self.size) ** 2, (usual_speed * self.size) ** 2
        self.x, self.y = KalmanFilter1D(x, *uncertain), KalmanFilter1D(y, *uncertain)
        self.path = [Observation(*moment, x, y, self.width, self.height, PART)]
        self.detections = 1
        self.detected_at = moment.seconds
        self.appearance = Appearance(appearance, 0.01)
        self.recent: Appearance | None = None
        """The appearance since the target came clear of others, until its identity has been checked."""
        self.is_checked = False
        self.met: dict[Target, tuple[float, int]] = {}
        """The targets that it may have been mixed up with: the greatest overlap with each, and its frame."""
        self.is_new = True
        """Whether it may yet prove to be a target that was lost."""
        self.has_left = False

    @property
    def size(self) -> float:
        """The unit of distances: about 0.6 of the height of someone who is seen from the side."""
        return math.sqrt(self.width * self.height)

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.x.position, self.y.position, self.width, self.height

    @property
    def is_confirmed(self) -> bool:
        return self.detections >= _MIN_DETECTIONS

    def is_at_edge(self, picture: Size) -> bool:
        x, y, width, height = self.path[-1][2:6]
        return not (width / 2 < x < picture[0] - width / 2 and 0.9 * height < y < picture[1] - 0.05 * height)

    def is_credible(self, min_travel: float) -> bool:
        """Whether it is a real body. Flags and leaves get nowhere; a bag or a door is never seen whole."""
        seen = np.array(self.path)
        travel = np.hypot(*np.ptp(seen[:, 2:4], axis=0)) / np.sqrt(np.median(seen[:, 4] * seen[:, 5]))
        frames = self.path[-1].frame - self.path[0].frame + 1
        if (seen[:, 6] == WHOLE).sum() >= max(3, frames / 10):
            return bool(travel >= min_travel)
        return bool(travel >= 4 * min_travel and (seen[:, 6] != CARRIED).sum() > frames / 2)

    def predict(self, seconds: float, usual_speed: float) -> None:
        acceleration = _ACCELERATION * usual_speed * self.size
        self.x.predict(seconds, acceleration)
        # The flatter the view, the slower things move up and down the picture.
        self.y.predict(seconds, acceleration * min(1, math.sqrt(self.width / self.height)))

    def observe(self, moment: FrameTime, box: Floats, evidence: int) -> None:
        x, y, width, height = box.tolist()
        across, along = NOISE[evidence].errors(width, height)
        self.x.correct(x, across * self.size)
        self.y.correct(y, along * self.size)
        self.width += 0.3 * (width - self.width)
        self.height += 0.3 * (height - self.height)
        self.path.append(Observation(*moment, *self.box, evidence))

    def velocity_at(self, end: int) -> Floats:
        """Returns the velocity over the first (0) or the last (-1) second of the path."""
        tip = self.path[end]
        inward = reversed(self.path) if end else iter(self.path)
        other = next((each for each in inward if abs(each.seconds - tip.seconds) >= 1), self.path[-1 - end])
        elapsed = (tip.seconds - other.seconds) or 1
        return np.array([(tip.x - other.x) / elapsed, (tip.y - other.y) / elapsed])
