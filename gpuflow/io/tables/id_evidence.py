"""The judgement of the candidates for the id, under one position and one time."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import product

import numpy as np

from gpuflow.io import column_names
from gpuflow.io.tables.column_roles import several_error
from gpuflow.io.tables.sample import Columns, RowSample
from gpuflow.model.continuity import (
    MANY_STEPS,
    MIN_STEPS,
    UNNAMED_EXCESS,
    group_alike,
    interrupts,
    is_heading,
    is_seamless,
    joins,
    may_mix,
    mixes,
    shatters,
    teleports,
)
from gpuflow.model.report import WARNING
from gpuflow.model.steps import Steps

MIXES, CUTS = "mixes different movers", "changes in the middle of continuous movement"


class IdJudge:
    """Rules out named columns, and searches the others if no named one is left that makes sound tracks.

    A vehicle and its trips both make sound tracks, so neither is ruled out, and the names choose.
    """

    def __init__(
        self,
        sample: RowSample,
        tiers: list[list[int]],
        named: list[int],
        unnamed: Callable[[], list[int]],
        steps: Callable[[Columns], Steps],
    ) -> None:
        self._sample, self._named, self._unnamed, self._steps = sample, named, cache(unnamed), steps
        self._trips, self._movers, plain, *_ = tiers
        self._plain = list(filter(self._repeats, plain))
        self._ambiguous = column_names.find(column_names.AMBIGUOUS_ID, sample.names)
        self._sure = [at for at in (*self._trips, *self._movers, *self._plain) if at not in self._ambiguous]
        self.notes: list[str] = []

    def faults(self) -> dict[int, str]:
        """Returns the named columns that are no ids, each with its fault."""
        named = self._named
        mixed = [at for at in named if self._is_mixed(at)]
        sound: list[Columns] = [*((at,) for at in named if at not in mixed), ()]
        if set(named) - set(self._sure) and may_mix(self._steps(())):
            sound += [(at,) for at in self._unnamed()]
        cut = self._cut_against(named, sound)
        # A column that is no id itself cannot rule another out.
        cut = self._cut_against(cut, [each for each in sound if not set(each) & set(cut)])
        # Trips that each mover numbers from 1 mix movers, and are still half of the id.
        if (pair := self._pair(cut)) and not any(
            mixes(self._steps(pair), self._steps(each)) for each in sound
        ):
            mixed = [at for at in mixed if at not in pair or at in self._plain]
        return dict.fromkeys(mixed, MIXES) | dict.fromkeys(cut, CUTS)

    def replacement(self, faults: dict[int, str]) -> Columns | None:
        """Returns the columns that no name proposes, if they part movers that all the named ones mix."""
        if not all(self._repeats(at) for at in self._sure if at not in faults):
            return None  # There are too many movers for any to come twice in these rows.
        left = [at for at in self._named if at not in faults and self._repeats(at)]
        readings: list[Columns] = [*((at,) for at in left), self._pair(faults) or tuple(left[:1])]
        own = min(map(self._steps, readings), key=lambda each: each.roughness)
        is_whole = own.groups.max() < 1
        if not (may_mix(own) or (is_whole and teleports(own).any())):
            return None

        def is_better(columns: Columns) -> bool:
            other = self._steps(columns)
            return mixes(own, other, UNNAMED_EXCESS) or (is_whole and joins(own, other))

        # Ids may start again in each recording or scene.
        others = [*self._unnamed(), *(at for at in self._named if faults.get(at) != CUTS)]
        firsts = [at for at in self._named if faults.get(at) != CUTS and self._repeats(at)][:1]
        pairs = [each for each in product(others, firsts) if each[0] != each[1]]
        best = self._unbeaten(filter(is_better, [*((at,) for at in self._unnamed()), *pairs]))
        if not (best := [each for each in best if len(each) == len(best[0])]):
            return None
        if rivals := [each for each in best if not group_alike(self._steps(each), self._steps(best[0]))]:
            raise several_error([best[0][0], rivals[0][0]], "the track's id", "--id", self._sample.names)
        self.notes.append(f"The id is {self._sample.label(best[0])!r}, which makes continuous tracks.")
        return best[0]

    def _unbeaten(self, candidates: Iterable[Columns]) -> list[Columns]:
        tracks = {each: self._steps(each) for each in candidates}

        def is_beaten(own: Steps, other: Steps) -> bool:
            return mixes(own, other) or joins(own, other) or interrupts(own, other, 0) or shatters(own, other)

        return [
            key for key, own in tracks.items() if not any(is_beaten(own, each) for each in tracks.values())
        ]

    def _pair(self, excluded: Iterable[int]) -> Columns | None:
        """Returns the mover and the trip that the names would join."""
        kinds = self._movers, self._trips
        pair = [at for kind in kinds for at in [at for at in (*kind, *self._plain) if at not in excluded][:1]]
        return tuple(pair) if len(set(pair)) == 2 else None

    def _repeats(self, at: int) -> bool:
        return len(self._steps((at,))) > 0

    def _is_mixed(self, at: int) -> bool:
        own = self._steps((at,))
        for rival in self._named:
            other = self._steps((rival,))
            if rival != at and (mixes(own, other) or joins(own, other)):
                return True
            # In a snapshot of many movers, the right id takes few steps or none.
            is_surer = rival in self._sure and at not in self._sure and len(other) < len(own) / 2
            if is_surer and len(own) >= MANY_STEPS and own.at_once > 0.25 and other.at_once < 0.01:
                return True
        return False

    def _cut_against(self, columns: list[int], rivals: list[Columns]) -> list[int]:
        return [at for at in columns if any(self._is_cut(at, rival) for rival in rivals if rival != (at,))]

    def _is_cut(self, at: int, rival: Columns) -> bool:
        own, whole, name = self._steps((at,)), self._steps(rival), self._sample.names[at]
        if len(whole) < MIN_STEPS:
            return False
        if at in self._ambiguous and is_heading(self._sample.numbers(at), whole):
            return True
        if at not in self._sure:
            # The ids of places are shared by all the movers that pass.
            is_place = column_names.PLACE_ID.search(column_names.words(name))
            is_shared = at not in self._ambiguous and own.cut_by(whole.groups).any()
            # A mark on the odd fix leaves most rows one value. Real tracks may have one fix too.
            sizes = np.bincount(own.groups[own.order])
            has_strays = self._repeats(at) and (sizes == 1).any() and 2 * sizes.max() > sizes.sum()
            if (is_place or is_shared or (has_strays and at in self._ambiguous)) and is_seamless(own, whole):
                return True
            return interrupts(own, whole, 0) or (self._repeats(at) and shatters(own, whole))
        if len(whole) < MANY_STEPS or not interrupts(own, whole, 0.1):
            return False
        # Movers in convoy look much the same, so only a name as sure can overrule this one.
        if not rival and not set(self._sure) - {at} and own.roughness > 1.3 * whole.roughness:
            note = f"{WARNING}Column {name!r} {CUTS}. If it is not the id, give another with --id."
            self.notes += [note] * (note not in self.notes)
        return bool(rival) and rival[0] in self._sure
