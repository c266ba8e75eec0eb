"""Stays, the columns from which everything about visits follows, and their overlaps in time."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.borders import find_entries, index_borders
from gpuflow.io.plans.doors import OUTSIDE
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Bools, Floats, Ints, ranks_within
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

MAX_MEETINGS = 50_000_000


@dataclass(frozen=True, eq=False)
class ParallelArrays:
    """The base of dataclasses whose fields are arrays with the same rows."""

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


@dataclass(frozen=True, eq=False)
class Stays(ParallelArrays):
    """A table with a row for each visit, by track and then in order."""

    track: Ints
    region: Ints
    follows: Bools
    """Whether a stay begins where the row before it ends, with no break in its track's line."""
    enter: Ints
    """The time in microseconds, or NO_TIME. If no fix has a time, fixes are a second apart, from 0."""
    leave: Ints
    first: Floats
    """The index of the fix at which a stay begins, with a fraction if that is between two."""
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
        """Whether the next row follows each stay."""
        return np.append(self.follows[1:], False)

    def relabelled(self, region: Ints) -> "Stays":
        """Returns the stays in other regions, merging successive rows that are then in the same one."""
        if not len(self):
            return self
        heads = np.flatnonzero(~self.follows | (region != np.roll(region, 1)))
        tails = np.append(heads[1:], len(self)) - 1
        return replace(self.take(heads), region=region[heads], leave=self.leave[tails], last=self.last[tails])

    def at_least(self, seconds: float) -> "Stays":
        """Merges each shorter visit into the last that was long enough, or at a line's start the first.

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
    """Finds the stays of a selection, which must have a fix. A visit ends where its run of fixes does."""
    tracks, (starts, ends, owners) = selection.tracks, np.ascontiguousarray(selection.runs.T)
    line, region, point, share = find_entries(index_borders(plan.shapes), tracks.x, tracks.y, starts, ends)
    track = owners[line]
    follows = np.append(False, line[1:] == line[:-1])
    goes_on = np.roll(follows, -1)
    end_point = np.where(goes_on, np.roll(point, -1), ends[line] - 1)
    end_share = np.where(goes_on, np.roll(share, -1), 0.0)
    enter = _interpolate_times(tracks, track, point, share)
    leave = _interpolate_times(tracks, track, end_point, end_share)
    return Stays(track, region, follows, enter, leave, point + share, end_point + end_share)


def _interpolate_times(tracks: Tracks, track: Ints, point: Ints, share: Floats) -> Ints:
    if tracks.time is None:
        return np.asarray((point - tracks.offsets[track]) * MICROS + np.rint(share * MICROS).astype(np.int64))
    before, after = tracks.time[point + (share == 1)], tracks.time[point + (share > 0)]
    known = (before != NO_TIME) & (after != NO_TIME)
    return np.where(known, before + np.rint(share * (after - before) * known).astype(np.int64), NO_TIME)


class StayOverlaps(NamedTuple):
    """Meetings: two tracks in one region for some time. The space outside all regions does not count."""

    rows: Ints
    """The visits that take time, by region and then by arrival."""
    later_arrivals: Ints
    """The number of rows after each that arrive before it leaves."""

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
        """The number of visits under way just after each arrival, its own included."""
        ends = np.arange(len(self.rows)) + self.later_arrivals + 1
        gone = np.cumsum(np.bincount(ends, minlength=len(ends) + 1))[:-1]
        return np.asarray(np.arange(1, len(ends) + 1) - gone)

    def pairs(self) -> tuple[Ints, Ints]:
        """The earlier and the later visit of each meeting."""
        if (count := int(self.later_arrivals.sum())) > MAX_MEETINGS:
            raise GpuflowError(
                f"There are {count:,} meetings, and the limit is {MAX_MEETINGS:,}. "
                "Use smaller regions, fewer tracks or a longer --min-stay."
            )
        earlier = np.repeat(np.arange(len(self.rows)), self.later_arrivals)
        later = earlier + 1 + ranks_within(self.later_arrivals)
        return self.rows[earlier], self.rows[later]
