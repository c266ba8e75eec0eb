"""Finished paths, which are kept on disk until all are known."""

import tempfile
from bisect import insort
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import finalize

import numpy as np

from gpuflow.features.video.association.target import Observation
from gpuflow.model.arrays import Floats, Ints

_MIN_OBSERVATIONS = 5
_SMOOTHING_SECONDS = 0.15


class BodyPath(NamedTuple):
    """A box for every frame from a body's first to its last."""

    frames: Ints
    seconds: Floats
    boxes: Floats


def smoothed_path(
    observations: Sequence[Observation], seconds_of_frames: Sequence[float], first: int
) -> BodyPath | None:
    """Returns a box for each frame, or None if too brief. `seconds_of_frames` starts at frame `first`."""
    if len(observations) < _MIN_OBSERVATIONS:
        return None
    seen = np.array(observations)
    start, stop = observations[0].frame, observations[-1].frame + 1
    seconds = np.array(seconds_of_frames[start - first : stop - first])
    columns = (np.interp(seconds, seen[:, 1], column) for column in seen[:, 2:6].T)
    boxes = np.column_stack([_smoothed(column, seconds) for column in columns])
    return BodyPath(np.arange(start, stop), seconds, boxes)


def _smoothed(values: Floats, seconds: Floats) -> Floats:
    """Smooths out the bobbing of a walk. Steady motion is kept, at the ends too, whatever the times."""
    even = np.linspace(seconds[0], seconds[-1], len(seconds))
    spread = _SMOOTHING_SECONDS / (even[1] - even[0])
    reach = min(int(2.5 * spread), len(values) - 1)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    padded = np.pad(np.interp(even, seconds, values), reach, "reflect", reflect_type="odd")
    return np.asarray(np.interp(seconds, even, np.convolve(padded, weights / weights.sum(), "valid")))


class PathStore:
    """Paths in the order of their first frames."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        finalize(self, self._file.close)
        self._entries: list[tuple[int, int, int]] = []

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, path: BodyPath) -> None:
        insort(self._entries, (int(path.frames[0]), self._file.seek(0, 2), len(path.frames)))
        self._file.write(np.column_stack(path).tobytes())

    def __iter__(self) -> Iterator[BodyPath]:
        for _, place, length in self._entries:
            self._file.seek(place)
            rows = np.frombuffer(self._file.read(length * 6 * 8)).reshape(length, 6)
            yield BodyPath(rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2:])
