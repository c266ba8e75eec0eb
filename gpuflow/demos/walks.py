"""Simulated street-like walks, the input of the benchmarks."""

import numpy as np

from gpuflow.model.arrays import Floats
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.frame import Frame
from gpuflow.model.time_filter import DAY
from gpuflow.model.tracks import Tracks

UNIT_SQUARE = (0.0, 0.0, 1.0, 1.0)
WALKS_PER_BATCH = 1000


def street_walks(walks: int, points: int = 200, seed: int = 0) -> tuple[Floats, Floats]:
    """Returns x and y, with a row for each walk, in and around the unit square.

    Steps are 1/1000 long. Starts are normal about the centre, in random order. A walk sets off in any
    direction, drifts a little, and turns a right angle at one step in twenty.
    """
    random = np.random.default_rng(seed)
    shape = (walks, points)
    turns = random.choice([0, -np.pi / 2, np.pi / 2], shape, p=[0.95, 0.025, 0.025])
    first = random.uniform(0, 2 * np.pi, (walks, 1))
    heading = first + np.cumsum(turns + random.normal(0, 0.03, shape), axis=1)
    start_x, start_y = random.normal(0.5, 0.15, (2, walks, 1))
    x, y = np.cumsum(np.cos(heading), axis=1), np.cumsum(np.sin(heading), axis=1)
    return start_x + x / 1000, start_y + y / 1000


def walks_as_tracks(x: Floats, y: Floats) -> Tracks:
    return Tracks.from_arrays(x.ravel(), y.ravel(), track=np.repeat(np.arange(len(x)), x.shape[1]))


def timed_walks(walks: int, points: int = 200, seed: int = 0) -> Tracks:
    """Returns street walks with a fix every 10 s, which start at any time of one day.

    They are made a few at a time, so that a great many take no more memory than their Tracks.
    """
    frame, random = Frame.planar(Box(-1, -1, 2, 2)), np.random.default_rng(seed)
    x, y = np.empty((2, walks, points), np.int32)
    for first in range(0, walks, WALKS_PER_BATCH):
        rows, count = slice(first, first + WALKS_PER_BATCH), min(WALKS_PER_BATCH, walks - first)
        x[rows], y[rows] = np.rint(frame.to_fixed(*street_walks(count, points, int(random.integers(2**62)))))
    time = random.integers(0, DAY, (walks, 1)) + 10 * MICROS * np.arange(points)
    return Tracks(x.ravel(), y.ravel(), points * np.arange(walks + 1), np.arange(walks), frame, time.ravel())
