"""The public `Visits` result: its tables, and its answers to four questions about who went where."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.stays import StayOverlaps, Stays
from gpuflow.io.plans.doors import NO_DOOR
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.table import ResultTable
from gpuflow.model.text import short_list
from gpuflow.model.tracks import Records


@dataclass(frozen=True, eq=False, repr=False)
class Visits:
    """A record of who was in which region, and when. Each table is a dict of columns, with `to_pandas`.

    The space outside all regions has the empty name. If the tracks have no times, `enter` and `leave`
    count fixes from 0, and so does `seconds`.
    """

    _tracks: Records
    _plan: Plan
    _stays: Stays
    _places_at: Callable[[Floats], Points]
    notes: tuple[str, ...] = ()
    """Sentences that say what was repaired or assumed."""

    def __len__(self) -> int:
        return len(self._stays)

    def __repr__(self) -> str:
        tracks, regions = len(self._tracks), len(self.regions)
        return f"<Visits: {len(self):,} visits by {tracks:,} tracks, {regions:,} regions>"

    @property
    def regions(self) -> tuple[str, ...]:
        return self._plan.names[1:]

    @cached_property
    def table(self) -> ResultTable:
        """The visits, by track and then in order: `track`, `region`, `enter`, `leave`."""
        stays = self._stays
        return ResultTable(
            {
                "track": self._tracks.ids[stays.track],
                "region": self._names[stays.region],
                "enter": self._as_times(stays.enter),
                "leave": self._as_times(stays.leave),
            }
        )

    @cached_property
    def transitions(self) -> ResultTable:
        """The moves between regions, the busiest first: `from`, `to`, `door`, `passes`, `tracks`.

        Doors count from 1; 0 is no door.
        """
        stays, rows = self._stays, np.flatnonzero(self._stays.follows)
        before, after = stays.region[rows - 1], stays.region[rows]
        door = self._plan.doors.between(before, after, self._places_at(stays.first[rows])) - NO_DOOR
        pair = np.unique(before << 32 | after, return_inverse=True)[1]
        _, one, way, passes = np.unique(pair << 32 | door, True, True, True)
        order = np.argsort(-passes, kind="stable")
        return ResultTable(
            {
                "from": self._names[before[one[order]]],
                "to": self._names[after[one[order]]],
                "door": door[one[order]],
                "passes": passes[order],
                "tracks": distinct_tracks(way, stays.track[rows], len(one))[order],
            }
        )

    @cached_property
    def stays(self) -> ResultTable:
        """The totals of each region.

        The columns are `region`, `visits`, `tracks`, `seconds`, `median_seconds`, `longest_seconds` and
        `most_at_once`.
        """
        stays, count = self._stays, len(self._names)
        region, seconds = stays.region[stays.is_timed], stays.seconds[stays.is_timed]
        timed = np.bincount(region, minlength=count)
        ends, ordered = np.cumsum(timed), np.append(seconds[np.lexsort((seconds, region))], np.nan)
        from_longest = np.array([np.zeros_like(timed), timed // 2, (timed - 1) // 2])
        longest, lower, upper = ordered[np.where(timed > 0, ends - 1 - from_longest, -1)]
        visits = np.bincount(stays.region, minlength=count)
        peak = np.minimum(visits, 1)
        np.maximum.at(peak, stays.region[self._overlaps.rows], self._overlaps.present)
        columns = {
            "region": self._names,
            "visits": visits,
            "tracks": distinct_tracks(stays.region, stays.track, count),
            "seconds": np.bincount(region, seconds, count).round(6),
            "median_seconds": ((lower + upper) / 2).round(6),
            "longest_seconds": longest,
            "most_at_once": peak,
        }
        return ResultTable({name: column[1:] for name, column in columns.items()})

    @cached_property
    def meetings(self) -> ResultTable:
        """The overlaps of two visits: `region`, `track_a` (who came first), `track_b`, `start`, `end`."""
        if self._tracks.time is None:
            raise GpuflowError(
                "Meetings need times, and the tracks have none. Name their column with --time."
            )
        stays, (earlier, later) = self._stays, self._overlaps.pairs()
        order = np.argsort(stays.enter[later], kind="stable")
        earlier, later = earlier[order], later[order]
        return ResultTable(
            {
                "region": self._names[stays.region[earlier]],
                "track_a": self._tracks.ids[stays.track[earlier]],
                "track_b": self._tracks.ids[stays.track[later]],
                "start": self._as_times(stays.enter[later]),
                "end": self._as_times(np.minimum(stays.leave[earlier], stays.leave[later])),
            }
        )

    def count(self, track: object, region: str) -> int:
        """Returns how often `track` visited `region`."""
        return int(np.count_nonzero(self._stays.region[self._rows_of(track)] == self._region(region)))

    def order(self, track: object, regions: Sequence[str]) -> list[str]:
        """Returns `regions` in the order in which `track` first reached them, without those it never did."""
        wanted = [self._region(name) for name in ([regions] if isinstance(regions, str) else regions)]
        route = self._stays.region[self._rows_of(track)]
        return [self._plan.names[region] for region in dict.fromkeys(route[np.isin(route, wanted)].tolist())]

    def first(self, region: str) -> list[Any]:
        """Returns the track that reached `region` first, or all that tie, or none."""
        if self._tracks.time is None:
            raise GpuflowError("Who came first needs times, and the tracks have none. Use --time.")
        stays = self._stays
        rows = np.flatnonzero((stays.region == self._region(region)) & (stays.enter != NO_TIME))
        earliest = rows[stays.enter[rows] == stays.enter[rows].min()] if len(rows) else rows
        return list(self._tracks.ids[np.unique(stays.track[earliest])].tolist())

    def both(self, one: str, other: str) -> list[Any]:
        """Returns the tracks that visited both regions."""
        visitors = (self._stays.track[self._stays.region == self._region(name)] for name in (one, other))
        return list(self._tracks.ids[np.intersect1d(*visitors)].tolist())

    @cached_property
    def _names(self) -> NDArray[Any]:
        return np.array(self._plan.names, object)

    @cached_property
    def _overlaps(self) -> StayOverlaps:
        return StayOverlaps.of(self._stays)

    @cached_property
    def _track_numbers(self) -> dict[str, int]:
        return {str(name): number for number, name in enumerate(self._tracks.ids.tolist())}

    def _as_times(self, micros: Ints) -> NDArray[Any]:
        return micros / MICROS if self._tracks.time is None else micros.astype("datetime64[us]")

    def _region(self, name: str) -> int:
        return index_of_name(str(name), self._plan.names, "region")

    def _rows_of(self, track: object) -> Bools:
        number = self._track_numbers.get(str(track))
        if number is None:
            number = index_of_name(str(track), list(self._track_numbers), "track")
        return np.asarray(self._stays.track == number)


def index_of_name(name: str, names: Sequence[str], kind: str) -> int:
    if name in names:
        return names.index(name)
    known = [other for other in names[:10_000] if other]
    raise GpuflowError(
        f"There is no {kind} called {name!r}. Try {short_list(get_close_matches(name, known) or known)}."
    )


def distinct_tracks(group: Ints, track: Ints, groups: int) -> Ints:
    return np.bincount(np.unique(group << 32 | track) >> 32, minlength=groups)
