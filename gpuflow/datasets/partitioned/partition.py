"""One partition of the tracks, wherever it is kept."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuflow.datasets.partitioned.executor import Future, Job, JobResult
from gpuflow.model.box import Box
from gpuflow.model.tracks import Tracks

Bounds = tuple[float, ...]
"""The least x, y and time, and the least of their negatives. Those of time are infinite if there is none."""


@dataclass(frozen=True, eq=False)
class Partition:
    """A range of whole tracks, which `load` makes from the values of `inputs`."""

    load: Callable[..., Tracks]
    inputs: Sequence[Future]
    tracks: range
    """The numbers of its tracks among all."""
    points: int
    bounds: Bounds
    check: Callable[[], None] | None = None
    """A function that raises if what `load` reads is damaged. One call is enough."""

    def job(self, work: Callable[[Tracks], object], checked: bool = False) -> Job:
        return Job(partial(_run_on_partition, work, self.load, None if checked else self.check), self.inputs)


def bounds_of(tracks: Tracks) -> Bounds:
    x0, y0, x1, y1 = tracks.extent
    period = tracks.period
    first, last = (math.inf, -math.inf) if period is None else np.array(period).view(np.int64).tolist()
    return x0, y0, first, -x1, -y1, -last


def bounds_of_all(bounds: Sequence[Bounds]) -> Bounds:
    return tuple(map(min, zip(*bounds, strict=True)))


def extent_of(bounds: Bounds) -> Box:
    x0, y0, _, x1, y1, _ = map(float, bounds)
    return Box(x0, y0, 0 - x1, 0 - y1)


def _run_on_partition(
    work: Callable[[Tracks], object],
    load: Callable[..., Tracks],
    check: Callable[[], None] | None,
    *inputs: object,
) -> JobResult:
    if check is not None:
        check()
    return work(load(*inputs)), ()
