"""Stays: the columns from which everything about visits follows, and how tracks give them."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.borders import find_entries, index_borders
from gpuflow.features.topology.doors import OUTSIDE
from gpuflow.features.topology.plan import Plan
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Stays:
    """A row for each visit, by track and then in order."""

    track: Ints
    region: Ints
    follows: Bools
    """It begins where the row before it ends: its track's line is not broken between them."""
    enter: Ints
    """Microseconds, or NO_TIME. If no fix has a time, each fix is a second after the one before, from 0."""
    leave: Ints
    first: Floats
    """The index of the fix at which it begins, with a fraction if that is between two."""
    last: Floats

    def __len__(self) -> int:
        return len(self.track)

    @property
    def is_timed(self) -> Bools:
        return np.asarray((self.enter != NO_TIME) & (self.leave != NO_TIME))

    @property
    def seconds(self) -> Floats:
        return np.where(self.is_timed, (self.leave - self.enter) / MICROS, np.nan)

    @property
    def goes_on(self) -> Bools:
        """The next row follows it."""
        return np.append(self.follows[1:], False)

    def take(self, rows: Ints | Bools) -> "Stays":
        return Stays(*(getattr(self, column.name)[rows] for column in fields(self)))

    def relabelled(self, region: Ints) -> "Stays":
        """In other regions, with successive rows in the same one made into one."""
        if not len(self):
            return self
        heads = np.flatnonzero(~self.follows | (region != np.roll(region, 1)))
        tails = np.append(heads[1:], len(self)) - 1
        return replace(self.take(heads), region=region[heads], leave=self.leave[tails], last=self.last[tails])

    def at_least(self, seconds: float) -> "Stays":
        """A shorter visit goes to the last one that was long enough, or at a line's start to the first.

        A line with no visit that is long enough stays in the region of its longest.
        """
        if seconds <= 0 or not len(self):
            return self
        heads, line = np.flatnonzero(~self.follows), np.cumsum(~self.follows) - 1
        length = np.nan_to_num(self.seconds, nan=np.inf)
        kept = length >= seconds
        kept[np.lexsort((-length, line))[heads]] = True
        rows = np.arange(len(self))
        before = np.maximum.accumulate(np.where(kept, rows, -1))
        after = np.minimum.accumulate(np.where(kept, rows, len(self))[::-1])[::-1]
        return self.relabelled(self.region[np.where(before >= heads[line], before, after)])


def find_stays(selection: Selection, plan: Plan) -> Stays:
    """There must be a fix. A visit ends where its run of fixes does."""
    tracks, (starts, ends, owners) = selection.tracks, np.ascontiguousarray(selection.runs.T)
    line, region, point, share = find_entries(index_borders(plan.shapes), tracks.x, tracks.y, starts, ends)
    track = owners[line]
    follows = np.append(False, line[1:] == line[:-1])
    goes_on = np.roll(follows, -1)
    end_point = np.where(goes_on, np.roll(point, -1), ends[line] - 1)
    end_share = np.where(goes_on, np.roll(share, -1), 0.0)
    enter, leave = (
        _interpolate_times(tracks, track, point, share),
        _interpolate_times(tracks, track, end_point, end_share),
    )
    return Stays(track, region, follows, enter, leave, point + share, end_point + end_share)


def _interpolate_times(tracks: Tracks, track: Ints, point: Ints, share: Floats) -> Ints:
    if tracks.time is None:
        return np.asarray((point - tracks.offsets[track]) * MICROS + np.rint(share * MICROS).astype(np.int64))
    before, after = tracks.time[point + (share == 1)], tracks.time[point + (share > 0)]
    known = (before != NO_TIME) & (after != NO_TIME)
    return np.where(known, before + np.rint(share * (after - before) * known).astype(np.int64), NO_TIME)


def places_at(tracks: Tracks, index: Floats) -> Points:
    """In steps, for indices of fixes that may have fractions."""
    point = index.astype(np.int64)
    share = index - point
    before, after = (tracks.x[fix] + 1j * tracks.y[fix] for fix in (point, point + (share > 0)))
    return np.asarray(before + share * (after - before))


MAX_MEETINGS = 50_000_000


class StayOverlaps(NamedTuple):
    rows: Ints
    """The visits that take time, by region and then by arrival."""
    joiners: Ints
    """How many of the rows after each arrive before it leaves."""

    @classmethod
    def of(cls, stays: Stays) -> "StayOverlaps":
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
        if (count := int(self.joiners.sum())) > MAX_MEETINGS:
            raise GpuflowError(
                f"There are {count:,} meetings, and the limit is {MAX_MEETINGS:,}. "
                "Use smaller regions, fewer tracks or a longer --min-stay."
            )
        host = np.repeat(np.arange(len(self.rows)), self.joiners)
        guest = host + 1 + np.arange(count) - (np.cumsum(self.joiners) - self.joiners)[host]
        return self.rows[host], self.rows[guest]
