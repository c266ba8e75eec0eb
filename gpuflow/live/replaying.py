"""Playing recorded tracks as a feed."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.writers.track_rows import TrackRows
from gpuflow.model.column import Column
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.runs import ranks_within
from gpuflow.model.tracks import Tracks

TICK_SECONDS = 0.05
MOST_ROWS = 20_000
"""In a batch."""

Rows = dict[str, Column]


class Replay:
    def __init__(self, tracks: Tracks) -> None:
        """Fixes without a time go with the one before. With no times at all, each track has one a second."""
        self._columns = TrackRows(tracks).columns(slice(0, tracks.points))
        if tracks.time is None:
            times = ranks_within(np.diff(tracks.offsets)) * MICROS
        else:
            timed = np.flatnonzero(tracks.time != NO_TIME)
            times = tracks.time[timed[np.maximum(np.cumsum(tracks.time != NO_TIME) - 1, 0)]]
        if TrackRows(tracks).ids_repeat:  # as for trips that were each a row
            ids = np.array(
                [f"{name}/{number + 1}" for number, name in enumerate(tracks.ids.tolist())], object
            )
            self._columns["track"] = replace(self._columns["track"], labels=ids)
        self._order = np.argsort(times, kind="stable")
        self._times = times[self._order]

    @property
    def seconds(self) -> float:
        return int(self._times[-1] - self._times[0]) / MICROS

    def batches(self, speed: float, loops: bool) -> Iterator[Rows]:
        """Each comes when it is due. Each round of a loop is later than the last, and has other ids."""
        started, elapsed = time.monotonic(), (self._times - self._times[0]) / MICROS
        for lap in count() if loops else range(1):
            shift, done = lap * (self.seconds + 1), 0
            while done < len(elapsed):
                wait = started + (shift + elapsed[done]) / speed - time.monotonic()
                if wait > 0:
                    time.sleep(max(wait, TICK_SECONDS))
                due = int(
                    np.searchsorted(elapsed, max(time.monotonic() - started, 1e-9) * speed - shift, "right")
                )
                stop = min(max(due, done + 1), done + MOST_ROWS)
                yield self._rows(slice(done, stop), round(shift * MICROS), lap)
                done = stop

    def _rows(self, part: slice, shift: int, lap: int) -> Rows:
        rows = {
            name: _with_used_labels(column.take(self._order[part])) for name, column in self._columns.items()
        }
        rows["time"] = Column((self._times[part] + shift).view("datetime64[us]"))
        ids = rows["track"]
        assert ids.labels is not None
        if lap:
            rows["track"] = replace(
                ids, labels=np.array([f"{each}+{lap}" for each in ids.labels.tolist()], object)
            )
        return rows


def _with_used_labels(column: Column) -> Column:
    if column.labels is None:
        return column
    used = np.unique(column.values[column.values >= 0]) if (column.values >= 0).any() else np.zeros(1, int)
    return Column(np.where(column.values < 0, -1, np.searchsorted(used, column.values)), column.labels[used])


def parse_replay_speed(text: str) -> float:
    try:
        speed = np.inf if text == "max" else float(text.removesuffix("x"))
    except ValueError:
        speed = 0.0
    if not speed >= 1e-6:
        raise GpuflowError(f"--speed must be a factor above 0, such as 60, or max, not {text!r}.")
    return speed
