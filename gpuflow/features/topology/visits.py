"""Visits, the tables that follow from them, and the four questions."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.doors import NO_DOOR
from gpuflow.features.topology.plan import Plan
from gpuflow.features.topology.stays import StayOverlaps, Stays, places_at
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.text import short_list
from gpuflow.model.tracks import Tracks

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Visits:
    """Who was in which region, and when. Each table is a dict of NumPy columns, named as in its CSV file.

    The space outside all regions has the empty name. If the tracks have no times, `enter` and `leave`
    count fixes from 0, and so does `seconds`.
    """

    _tracks: Tracks
    _plan: Plan
    _stays: Stays
    notes: tuple[str, ...] = ()
    """What was repaired or assumed, as sentences."""

    def __len__(self) -> int:
        return len(self._stays)

    def __repr__(self) -> str:
        return (
            f"<Visits: {len(self):,} visits by {len(self._tracks):,} tracks, {len(self.regions):,} regions>"
        )

    @property
    def regions(self) -> tuple[str, ...]:
        return self._plan.names[1:]

    @cached_property
    def table(self) -> Columns:
        """`track`, `region`, `enter`, `leave`: a row for each visit, by track and then in order."""
        stays = self._stays
        return {
            "track": self._tracks.ids[stays.track],
            "region": self._names[stays.region],
            "enter": self._as_times(stays.enter),
            "leave": self._as_times(stays.leave),
        }

    @cached_property
    def transitions(self) -> Columns:
        """`from`, `to`, `door`, `passes`, `tracks`, the busiest first. Doors count from 1; 0 is no door."""
        stays, rows = self._stays, np.flatnonzero(self._stays.follows)
        before, after = stays.region[rows - 1], stays.region[rows]
        door = self._plan.doors.between(before, after, places_at(self._tracks, stays.first[rows])) - NO_DOOR
        pair = np.unique(before << 32 | after, return_inverse=True)[1]
        _, one, way, passes = np.unique(pair << 32 | door, True, True, True)
        order = np.argsort(-passes, kind="stable")
        return {
            "from": self._names[before[one[order]]],
            "to": self._names[after[one[order]]],
            "door": door[one[order]],
            "passes": passes[order],
            "tracks": distinct_tracks(way, stays.track[rows], len(one))[order],
        }

    @cached_property
    def stays(self) -> Columns:
        """`region`, `visits`, `tracks`, `seconds`, `median_seconds`, `longest_seconds`, `most_at_once`."""
        stays, count = self._stays, len(self._names)
        region, seconds = stays.region[stays.is_timed], stays.seconds[stays.is_timed]
        timed = np.bincount(region, minlength=count)
        ends, ordered = np.cumsum(timed), np.append(seconds[np.lexsort((seconds, region))], np.nan)
        longest, lower, upper = (
            ordered[np.where(timed > 0, ends - 1 - back, -1)] for back in (0, timed // 2, (timed - 1) // 2)
        )
        visits = np.bincount(stays.region, minlength=count)
        most = np.minimum(visits, 1)
        np.maximum.at(most, stays.region[self._company.rows], self._company.present)
        columns = {
            "region": self._names,
            "visits": visits,
            "tracks": distinct_tracks(stays.region, stays.track, count),
            "seconds": np.bincount(region, seconds, count).round(6),
            "median_seconds": ((lower + upper) / 2).round(6),
            "longest_seconds": longest,
            "most_at_once": most,
        }
        return {name: column[1:] for name, column in columns.items()}

    @cached_property
    def meetings(self) -> Columns:
        """`region`, `track_a`, `track_b`, `start`, `end`: each overlap of two. `track_a` came first."""
        if self._tracks.time is None:
            raise GpuflowError(
                "Meetings need times, and the tracks have none. Name their column with --time."
            )
        stays, (host, guest) = self._stays, self._company.pairs()
        order = np.argsort(stays.enter[guest], kind="stable")
        host, guest = host[order], guest[order]
        return {
            "region": self._names[stays.region[host]],
            "track_a": self._tracks.ids[stays.track[host]],
            "track_b": self._tracks.ids[stays.track[guest]],
            "start": self._as_times(stays.enter[guest]),
            "end": self._as_times(np.minimum(stays.leave[host], stays.leave[guest])),
        }

    def count(self, track: object, region: str) -> int:
        """How often did `track` visit `region`?"""
        return int(np.count_nonzero(self._stays.region[self._rows_of(track)] == self._region(region)))

    def order(self, track: object, regions: Sequence[str]) -> list[str]:
        """In what order did `track` first reach `regions`? Those that it never reached are left out."""
        wanted = [self._region(name) for name in ([regions] if isinstance(regions, str) else regions)]
        route = self._stays.region[self._rows_of(track)]
        return [self._plan.names[region] for region in dict.fromkeys(route[np.isin(route, wanted)].tolist())]

    def first(self, region: str) -> list[Any]:
        """Who reached `region` first? One track, or all that tie, or none."""
        if self._tracks.time is None:
            raise GpuflowError("Who came first needs times, and the tracks have none. Use --time.")
        stays = self._stays
        rows = np.flatnonzero((stays.region == self._region(region)) & (stays.enter != NO_TIME))
        earliest = rows[stays.enter[rows] == stays.enter[rows].min()] if len(rows) else rows
        return list(self._tracks.ids[np.unique(stays.track[earliest])].tolist())

    def both(self, one: str, other: str) -> list[Any]:
        """Who visited both regions?"""
        visitors = (self._stays.track[self._stays.region == self._region(name)] for name in (one, other))
        return list(self._tracks.ids[np.intersect1d(*visitors)].tolist())

    @cached_property
    def _names(self) -> NDArray[Any]:
        return np.array(self._plan.names, object)

    @cached_property
    def _company(self) -> StayOverlaps:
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
