"""The fixes of a window. Each track is a run in a few long arrays, in order of time, with room at its end.

    | gone | start ... stop | room  limit | start ... stop | room  limit | ...        end | free |

A track that runs out of room moves to the end, and when that is full, all are packed into new arrays. Room is
given in proportion, so a fix is moved only a few times on average, and the arrays follow the window's size.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.jit import kernel
from gpuflow.live.runs import Edit, Stretches, copy_runs, joined, packed
from gpuflow.model.arrays import Bools, Ints, Ints32
from gpuflow.model.assembling.grouping import run_starts
from gpuflow.model.runs import offsets_of, ranges_from

Arrays = dict[str, NDArray[Any]]
X, Y, TIME, BROKEN = "x", "y", "time", "broken"
"""The arrays that there always are. Any others hold floats."""
REPEATED = -1
_LEAST_ROOM = 4


@kernel
def _places(
    held: tuple[Ints32, Ints32, Ints], starts: Ints, stops: Ints, new: tuple[Ints32, Ints32, Ints], out: Ints
) -> None:
    """How many fixes of its run are not later than each new fix, or REPEATED if one is the same."""
    x, y, time = held
    for row in range(len(out)):
        low, high, wanted = starts[row], stops[row], new[2][row]
        if low < high and time[high - 1] <= wanted:
            low = high
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if time[middle] <= wanted else (low, middle)
        out[row] = low - starts[row]
        while low > starts[row] and time[low - 1] == wanted:
            low -= 1
            if x[low] == new[0][row] and y[low] == new[1][row]:
                out[row] = REPEATED


@kernel
def _first_from(time: Ints, starts: Ints, stops: Ints, earliest: int, out: Ints) -> None:
    for row in range(len(out)):
        point = starts[row]
        while point < stops[row] and time[point] < earliest:
            point += 1
        out[row] = point


class Store:
    def __init__(self) -> None:
        kinds = {X: np.int32, Y: np.int32, TIME: np.int64, BROKEN: np.bool_}
        self.arrays: Arrays = {name: np.empty(0, kind) for name, kind in kinds.items()}
        self.starts, self.stops, self._limits = np.zeros((3, 0), np.int64)
        """By the track's number."""
        self.points = 0
        self._end = 0

    def tracks(self) -> Ints:
        return np.flatnonzero(self.stops > self.starts)

    def packed(self, name: str, tracks: Ints) -> NDArray[Any]:
        return packed(self.arrays[name], self.starts[tracks], self.stops[tracks] - self.starts[tracks])

    def everything(self) -> list[Edit]:
        """The edits that would make these tracks from nothing."""
        tracks = self.tracks()
        whole, none = (
            self._stretches(self.starts[tracks], ends[tracks]) for ends in (self.stops, self.starts)
        )
        parts = whole.in_parts() if len(tracks) else ()
        return [
            Edit(tracks[rows], none.rows(rows), whole.rows(rows), none.rows(rows), True) for rows in parts
        ]

    def places(self, track: Ints, fixes: Mapping[str, NDArray[Any]]) -> Ints:
        """Where in its track each fix belongs, or REPEATED."""
        if (missing := int(track.max(initial=-1)) + 1 - len(self.starts)) > 0:
            self.starts, self.stops, self._limits = (
                np.pad(each, (0, max(missing, len(each) // 2)))
                for each in (self.starts, self.stops, self._limits)
            )
        held, new = ((each[X], each[Y], each[TIME]) for each in (self.arrays, fixes))
        places = np.empty(len(track), np.int64)
        _places(held, self.starts[track], self.stops[track], new, places)
        return places

    def insert(
        self, track: Ints, places: Ints, fixes: Arrays, breaks_in: Callable[[Arrays, Ints], Bools]
    ) -> Edit:
        """The fixes are in order of track and time. `breaks_in` is given stretches, and their offsets."""
        firsts = run_starts(track)
        tracks, counts = track[firsts], np.diff(firsts, append=len(track))
        self._make_room(tracks, counts)
        starts, stops = self.starts[tracks], self.stops[tracks]
        changed = starts + places[firsts]
        shared = np.maximum(changed - 1, starts)
        before = joined([self._stretches(shared, stops)])

        targets = self.starts[track] + places + np.arange(len(track)) - np.repeat(firsts, counts)
        sources = ranges_from(changed, stops - changed)
        moved = (
            np.setdiff1d(ranges_from(changed, stops + counts - changed), targets, True)
            if len(sources)
            else sources
        )
        for name in fixes.keys() - self.arrays.keys():
            self.arrays[name] = np.full(len(self.arrays[X]), np.nan)
        for name, array in self.arrays.items():
            array[moved] = array[sources]
            array[targets] = fixes.get(name, False if name == BROKEN else np.nan)
        self.stops[tracks] = stops = stops + counts
        self.points += len(track)

        points, offsets = ranges_from(shared, stops - shared), offsets_of(stops - shared)
        broken = breaks_in({name: array[points] for name, array in self.arrays.items()}, offsets)
        broken[offsets[:-1]] = self.arrays[BROKEN][shared]
        self.arrays[BROKEN][points] = broken
        return Edit(tracks, before, self._stretches(shared, stops), self._stretches(starts, changed), True)

    def remove_before(self, earliest: int) -> Edit | None:
        tracks = self.tracks()
        tracks = tracks[self.arrays[TIME][self.starts[tracks]] < earliest]
        if not len(tracks):
            return None
        starts, stops, kept = self.starts[tracks], self.stops[tracks], np.empty(len(tracks), np.int64)
        _first_from(self.arrays[TIME], starts, stops, earliest, kept)
        self.starts[tracks] = kept
        self.points -= int((kept - starts).sum())
        shared_end = np.minimum(kept + 1, stops)
        before, after = self._stretches(starts, shared_end), self._stretches(kept, shared_end)
        return Edit(tracks, before, after, self._stretches(kept, stops), False)

    def _stretches(self, starts: Ints, stops: Ints) -> Stretches:
        return Stretches(self.arrays[X], self.arrays[Y], self.arrays[BROKEN], starts, stops)

    def _make_room(self, tracks: Ints, counts: Ints) -> None:
        needs = self.stops - self.starts
        needs[tracks] += counts
        moving = tracks[self.stops[tracks] + counts > self._limits[tracks]]
        size = None
        if self._end + _roomy(needs[moving]).sum() > len(self.arrays[X]):
            moving, self._end = np.flatnonzero(needs), 0
            size = int(1.5 * _roomy(needs[moving]).sum())
            self._limits[:] = 0
        starts, lengths = self.starts[moving], self.stops[moving] - self.starts[moving]
        offsets = self._end + offsets_of(_roomy(needs[moving]))
        for name, array in self.arrays.items():
            self.arrays[name] = array if size is None else np.zeros(size, array.dtype)
            copy_runs(array, starts, self.arrays[name], offsets[:-1], lengths)
        self.starts[moving], self.stops[moving] = offsets[:-1], offsets[:-1] + lengths
        self._limits[moving], self._end = offsets[1:], int(offsets[-1])


def _roomy(needs: Ints) -> Ints:
    return needs + needs // 2 + _LEAST_ROOM
