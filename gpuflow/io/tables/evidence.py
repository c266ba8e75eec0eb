"""The choice among the columns that names propose, by which of them make continuous tracks.

Names rank the candidates. One is ruled out only if another reading of the same rows shows its fault, so
where the values say nothing the names decide. Positions are judged first, then times, then ids.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product

import numpy as np

from gpuflow.io import arrow, column_names
from gpuflow.io.tables.column_roles import ColumnRoles, several_error
from gpuflow.io.tables.id_column import id_tiers
from gpuflow.io.tables.id_evidence import IdJudge
from gpuflow.io.tables.sample import Columns, RowSample
from gpuflow.io.tables.time_column import is_late, is_named_time, time_tiers
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.continuity import MANY_STEPS, MIN_STEPS, is_noise, is_rate, may_mix, mixes
from gpuflow.model.steps import Steps, share_of, spread_of

_MAX_RIVALS = 24
"""The most columns that are tried for one role."""
_DAY, _YEAR_1973 = 86_400.0, 1e8
_SAME = "repeats another"


@dataclass(frozen=True)
class Verdict:
    """What the values showed. It holds for every table with the same header."""

    position: int = 0
    """The index of the position among the candidates."""
    time: Columns | None = None
    """None leaves the time, or the id, to the names."""
    id: Columns | None = None
    not_ids: tuple[tuple[int, str], ...] = ()
    """The columns that are named like ids and are none, each with its fault."""
    notes: tuple[str, ...] = ()
    is_settled: bool = False
    """Whether the rows showed enough to speak for other tables."""


@dataclass(frozen=True)
class Place:
    """A candidate for the position."""

    columns: Columns
    rank: int
    places: Points
    is_geographic: bool


def weigh(sample: RowSample, places: Sequence[Place], roles: ColumnRoles, wants_frames: bool) -> Verdict:
    """Judges the roles that the user left open. Raises if different readings are equally good."""
    return _Judge(sample, places, roles, wants_frames).verdict()


class _Judge:
    def __init__(
        self, sample: RowSample, places: Sequence[Place], roles: ColumnRoles, wants_frames: bool
    ) -> None:
        self.sample, self.places, self.roles, self.notes = sample, places, roles, list[str]()
        self.usable = [
            name if at in sample.cells and sample.cells[at].null_count < sample.rows else ""
            for at, name in enumerate(sample.names)
        ]
        self.id_tiers = id_tiers(self.usable)
        self.named = list(dict.fromkeys(at for tier in self.id_tiers for at in tier))[:_MAX_RIVALS]
        self.taken = {at for each in places for at in each.columns}
        free = {at: each for at, each in sample.cells.items() if at not in self.taken}
        given = None if roles.time is None else [[tuple(roles.time)]]
        self.time_tiers = given or time_tiers(self.usable, free, wants_frames, self.named)
        self.times = [each for tier in self.time_tiers for each in tier][:_MAX_RIVALS]
        self.spreads = [spread_of(each.places) for each in places]
        self.steps: Callable[[int, Columns, Columns], Steps] = cache(self._steps)

    def verdict(self) -> Verdict:
        position = self._choose_position()
        time = self._choose_time(position)
        faults: dict[int, str] = {}
        found = None
        if self.roles.id is None and self.spreads[position]:
            steps = partial(self.steps, position, time)
            ids = IdJudge(
                self.sample,
                self.id_tiers,
                self.named,
                lambda: [at for at in self.unnamed if at not in time],
                steps,
            )
            faults = ids.faults()
            found = ids.replacement(faults)
            self.notes += ids.notes
        # A heading is constant for as long as its vehicle is parked.
        is_open = any(
            self.sample.groups((at,)).max() < 1
            for at in column_names.find(column_names.AMBIGUOUS_ID, self.usable)
        )
        is_settled = self.sample.rows > MANY_STEPS and self.spreads[position] > 0 and not is_open
        return Verdict(position, time or None, found, tuple(faults.items()), tuple(self.notes), is_settled)

    @cached_property
    def unnamed(self) -> list[int]:
        others = (at for at, name in enumerate(self.usable) if name and at not in (*self.named, *self.taken))
        return [at for at in others if self.sample.may_be_id(at)][:_MAX_RIVALS]

    def seconds(self, time: Columns) -> Floats | None:
        return self.sample.seconds(time, self.roles.time_form)

    def _steps(self, position: int, time: Columns, id: Columns) -> Steps:
        places = self.places[position].places
        groups = np.where(np.isnan(places), np.int32(-1), self.sample.groups(id))
        return Steps(places, groups, self.seconds(time), self.spreads[position])

    def _smoothest(self, position: int, times: Iterable[Columns]) -> Steps | None:
        """Returns the smoothest tracks that move, under any id."""
        if not self.spreads[position]:
            return None
        times, given = list(times), self.roles.id

        def best(ids: list[Columns]) -> Steps | None:
            readings = (self.steps(position, time, id) for time, id in product(times, ids))
            moving = (each for each in readings if len(each) >= MIN_STEPS and each.moving > 0.2)
            return min(moving, key=lambda each: each.roughness, default=None)

        named: list[Columns] = [(), *((at,) for at in self.named)]
        found = best(named if given is None else [tuple(given)])
        if given is None and (found is None or may_mix(found)):
            return best(named + [(at,) for at in self.unnamed])
        return found

    def _choose_position(self) -> int:
        if len(self.places) == 1:
            return 0
        tracks = [self._smoothest(at, self.times[:3] or [()]) for at in range(len(self.places))]
        faults = [self._position_fault(at, tracks) for at in range(len(tracks))]
        left = [at for at, fault in enumerate(faults) if not fault] or list(range(len(tracks)))
        best = [at for at in left if self.places[at].rank == self.places[left[0]].rank]
        pairs = [self.places[at].columns for at in best]
        for axis, flag in enumerate(("--x", "--y")):
            if len(rivals := list(dict.fromkeys(each[axis] for each in pairs))) > 1:
                raise several_error(rivals, flag[-1], flag, self.sample.names)
        if self.places[best[0]].rank > self.places[0].rank:
            listed = " and ".join(repr(self.sample.names[at]) for at in self.places[0].columns)
            self.notes.append(f"Columns {listed} {faults[0]}, so they are not the position.")
        return best[0]

    def _position_fault(self, at: int, tracks: list[Steps | None]) -> str | None:
        own, place = tracks[at], self.places[at]
        for rival, other in zip(self.places, tracks, strict=True):
            # A parked vehicle's sensors are livelier than its latitude, and are still no position.
            if other is None or other is own or (place.is_geographic and not rival.is_geographic):
                continue
            if other.reversals < 0.4 and is_rate(place.places, other):
                return "are a velocity"
            changes = np.abs(place.places[other.end] - place.places[other.start]) > 0
            if other.reversals < 0.4 and share_of(changes) < other.moving / 10:
                return "do not move"
            if own is not None and is_noise(own, other):
                return "do not make continuous tracks"
        return None

    def _choose_time(self, position: int) -> Columns:
        if self.roles.time is not None or not self.times:
            return self.times[0] if self.times else ()
        unnamed = [time for time in self.times if not any(is_named_time(self.usable[at]) for at in time)]
        if len(self.times) == 1 and not unnamed:
            return self.times[0]
        tracks = {time: self._smoothest(position, [time]) for time in self.times}
        faults = {time: self._time_fault(time, tracks) for time in self.times}
        for time in unnamed:
            # With no name to speak for it, a column must advance, and must not spoil the file's order.
            own, plain = tracks.get(time), self._smoothest(position, [()])
            if own is None or own.timeless > 0.5 or (plain is not None and mixes(own, plain)):
                faults[time] = "does not advance with the movement"
        for tier in self.time_tiers:
            if left := [time for time in tier if not faults.get(time, "untried")]:
                if len(left) > 1:
                    raise several_error([time[0] for time in left], "the time", "--time", self.sample.names)
                if (
                    (fault := faults[first := self.times[0]])
                    and fault != _SAME
                    and first not in (*tier, *unnamed)
                ):
                    self.notes.append(f"Column {self.sample.label(first)!r} {fault}, so it is not the time.")
                return left[0]
        return (
            ()
            if len(unnamed) == len(self.times)
            else next(each for each in self.times if each not in unnamed)
        )

    def _time_fault(self, time: Columns, tracks: dict[Columns, Steps | None]) -> str | None:
        for rival, other in tracks.items():
            if rival != time and (others := self.seconds(rival)) is not None:
                own = tracks[time]
                is_sound = other is None or (other.timeless < 0.5 and not (own and mixes(other, own)))
                fault = self._fault_in_values(time, rival, others, is_sound)
                if fault is None and own is not None and other is not None:
                    fault = self._fault_in_steps(time, rival, own, other)
                if fault is not None:
                    return fault
        return None

    def _fault_in_values(self, time: Columns, rival: Columns, others: Floats, is_sound: bool) -> str | None:
        if (seconds := self.seconds(time)) is None:
            # Dates that cannot be read are an error to tell of, unless the column is not one of dates at all.
            is_meant = self._plainness(time) and self._has_digits(time[0])
            return "cannot be read" if _is_dated(others) and not is_meant else None
        lag = np.abs(seconds - others)
        if (lag < 1e-3).all() and self._precedence(rival) < self._precedence(time):
            return _SAME
        if not (is_sound and _is_dated(others)):
            return None
        if self._plainness(rival) > self._plainness(time) and share_of(lag < _DAY) < 0.5:
            return "is far from the other times, or often empty"
        # A counter can look like seconds since 1970, but a date that is written out is no counter.
        if _is_dated(seconds) and not self._plainness(time) and share_of(lag > 365 * _DAY) > 0.5:
            own, other = (self.sample.numbers(each[0]) for each in (time, rival))
            return "is far from the other times" if own is not None and other is None else None
        return None

    def _fault_in_steps(self, time: Columns, rival: Columns, own: Steps, other: Steps) -> str | None:
        seconds, others = self.seconds(time), self.seconds(rival)
        if seconds is None or others is None or mixes(other, own):
            return None
        if mixes(own, other) and other.timeless < 0.9:
            return "puts the fixes out of order"
        # A column such as `timestamp` yields to a worse name only if it is of next to no use.
        are_dated = _is_dated(seconds) and _is_dated(others)
        is_clock = are_dated and is_named_time(self.usable[rival[-1]])
        is_fair = not is_late(self.sample.label(rival)) and (is_clock or not self._plainness(time))
        if own.timeless > (0.5 if is_fair else 0.9 if are_dated else 0.999) and other.timeless < 0.1:
            return "stands still while the position moves"
        is_steadier = other.timeless <= own.timeless and own.unsteadiness > 2 * other.unsteadiness + 0.02
        is_near = are_dated and share_of(np.abs(seconds - others) < _DAY) > 0.9
        if is_near and is_fair and is_steadier and len(own) >= MANY_STEPS:
            return "gives less steady speeds than another"
        return None

    def _has_digits(self, at: int) -> bool:
        return bool(arrow.matches(self.sample.cells[at].cast(arrow.TEXT), r"\d").any())

    def _plainness(self, time: Columns) -> int:
        """Returns 0 unless a name says no more than that it is the time, and more the surer that name is."""
        names = [self.usable[at] for at in time]
        tiers = enumerate(reversed(column_names.TIME), 1)
        return max((rank for rank, tier in tiers if column_names.find([tier], names)), default=0)

    def _precedence(self, time: Columns) -> tuple[int, int]:
        return -self._plainness(time), self.times.index(time)


def _is_dated(seconds: Floats) -> bool:
    return share_of(seconds > _YEAR_1973) > 0.5
