"""What time it is in a feed. It goes by the fixes, so that a replay works at any speed.

One device whose clock is wrong must not move the window on, and empty it. So the time is that of the newest
fix that is not far ahead of most of the fixes that came with it.
"""

import numpy as np

from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.clock import DAY
from gpuflow.model.fixes import MICROS

VOTERS = 15
LEAD = 60 * MICROS


class FeedClock:
    def __init__(self) -> None:
        self.now: int | None = None
        self._recent = np.empty(0, np.int64)

    def are_impossible(self, times: Ints, wall_time: int) -> Bools:
        """More than a day after both the feed's time and the computer's."""
        return times > max(wall_time, int(np.median(times)) if self.now is None else self.now) + DAY

    def advance(self, times: Ints) -> int:
        """`times` are in order of arrival. There must be one."""
        times = np.concatenate([self._recent, times])
        size = min(VOTERS, len(times))
        groups = np.sort(times[len(times) % size :].reshape(-1, size), axis=1)
        middle = (size - 1) // 2
        low, agreed = groups[groups[:, middle].argmax(), [middle // 2, middle]].tolist()
        # Where fixes are far apart, so is the newest from the middle one.
        newest = int(times[times <= agreed + LEAD + 3 * (agreed - low)].max())
        self.now, self._recent = (
            newest if self.now is None else max(self.now, newest),
            times[1 - VOTERS :].copy(),
        )
        return self.now
