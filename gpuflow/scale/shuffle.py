"""Bringing each track's fixes together, from whichever files they are in.

Tracks are numbered by first appearance, and a part is a range of those numbers. Fixes are dealt out in
rounds, at most FAN ways at a time, so the number of fragments grows with the data and not with its square.
They never change their order.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuflow.io.file_part import stacked_fixes
from gpuflow.model.arrays import Ints32
from gpuflow.model.column import detached
from gpuflow.model.fixes import Fixes
from gpuflow.model.progress import Progress, portion
from gpuflow.scale.budget import packed
from gpuflow.scale.crew import Crew, Held, Job, Outcome
from gpuflow.scale.intake import Intake

FAN = 32


class Pile(NamedTuple):
    """The fixes of some neighbouring parts."""

    parts: Sequence[range]
    fragments: list[Held]
    lengths: list[int]


def shuffled(
    intake: Intake, parts: Sequence[range], most_points: int, crew: Crew, progress: Progress
) -> list[Pile]:
    """A pile for each of `parts`. The batches of `intake` are used up."""
    rounds, piles = max(1, math.ceil(math.log(len(parts), FAN))), _divided(parts)
    jobs = [
        (Job(partial(_first_deal, intake.blank, numbers, _starts(piles)), [held]), piles)
        for held, numbers in intake.batches
    ]
    intake.batches.clear()
    done = 0
    while jobs:
        _play(jobs, crew, portion(progress, min(done / rounds, 1), min((done + 1) / rounds, 1)))
        done, last, piles = done + 1, piles, []
        for pile in last:
            if len(pile.parts) == 1:
                piles.append(pile)
                continue
            piles += (smaller := _divided(pile.parts))
            for run in packed(pile.lengths, most_points):
                jobs.append(
                    (Job(partial(_deal, _starts(smaller)), pile.fragments[run.start : run.stop]), smaller)
                )
            pile.fragments.clear()
    return piles


def together(*fragments: Fixes) -> Fixes:
    return stacked_fixes(fragments, np.concatenate([each.track for each in fragments]), np.empty(0))


def _play(jobs: list[tuple[Job, list[Pile]]], crew: Crew, progress: Progress) -> None:
    """Empties `jobs` as it goes, so that what has been dealt is let go."""
    targets = [piles for _, piles in jobs]
    jobs.reverse()
    outcomes = crew.run(jobs.pop()[0] for _ in targets)
    for number, (piles, (lengths, held)) in enumerate(zip(targets, outcomes, strict=True), 1):
        for place, fragment in zip(np.flatnonzero(lengths), held, strict=True):
            piles[place].fragments.append(fragment)
            piles[place].lengths.append(int(lengths[place]))
        progress(number / len(targets))


def _divided(parts: Sequence[range]) -> list[Pile]:
    each = -(-len(parts) // FAN)
    return [Pile(parts[first : first + each], [], []) for first in range(0, len(parts), each)]


def _starts(piles: list[Pile]) -> list[int]:
    return [pile.parts[0].start for pile in piles]


def _first_deal(blank: Fixes, numbers: list[Ints32], starts: list[int], files: list[Fixes]) -> Outcome:
    renumbered = [replace(fixes, track=new[fixes.track]) for fixes, new in zip(files, numbers, strict=True)]
    return _deal(starts, blank, *renumbered)


def _deal(starts: list[int], *fragments: Fixes) -> Outcome:
    fixes = together(*fragments)
    piles = (np.searchsorted(np.array(starts, np.int32), fixes.track, "right") - 1).astype(np.uint8)
    lengths = np.bincount(piles, minlength=len(starts))
    rows = np.split(np.argsort(piles, kind="stable"), np.cumsum(lengths)[:-1])
    dealt = (fixes.take(each) for each in rows if len(each))
    return lengths, [replace(each, columns=detached(each.columns)) for each in dealt]
