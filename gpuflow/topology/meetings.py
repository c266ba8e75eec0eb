"""Meetings: two tracks in one region for some time. Space outside all regions is no place to meet."""

from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints
from gpuflow.topology.doors import OUTSIDE
from gpuflow.topology.stays import Stays

MOST_MEETINGS = 50_000_000


class Company(NamedTuple):
    rows: Ints
    """The visits that take time, by region and then by arrival."""
    joiners: Ints
    """How many of the rows after each arrive before it leaves."""

    @classmethod
    def of(cls, stays: Stays) -> "Company":
        rows = np.flatnonzero((stays.seconds > 0) & (stays.region != OUTSIDE))
        rows = rows[np.lexsort((stays.enter[rows], stays.region[rows]))]
        # Ranks of times are small enough to share one sortable number with the region.
        times = np.unique([stays.enter[rows], stays.leave[rows]], return_inverse=True)[1].reshape(2, -1)
        enter, leave = times + (stays.region[rows] << 32)
        return cls(rows, np.searchsorted(enter, leave) - np.arange(len(rows)) - 1)

    @property
    def present(self) -> Ints:
        """The visits under way just after each arrival, its own included."""
        ends = np.arange(len(self.rows)) + self.joiners + 1
        gone = np.cumsum(np.bincount(ends, minlength=len(ends) + 1))[:-1]
        return np.asarray(np.arange(1, len(ends) + 1) - gone)

    def pairs(self) -> tuple[Ints, Ints]:
        """The earlier and the later visit of each meeting."""
        if (count := int(self.joiners.sum())) > MOST_MEETINGS:
            raise GpuflowError(
                f"There are {count:,} meetings, and the limit is {MOST_MEETINGS:,}. "
                "Use smaller regions, fewer tracks or a longer --min-stay."
            )
        host = np.repeat(np.arange(len(self.rows)), self.joiners)
        guest = host + 1 + np.arange(count) - (np.cumsum(self.joiners) - self.joiners)[host]
        return self.rows[host], self.rows[guest]
