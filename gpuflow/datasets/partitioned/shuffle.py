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

from gpuflow.datasets.partitioned.budget import pack_ranges
from gpuflow.datasets.partitioned.executor import Executor, Future, Job, JobResult
from gpuflow.datasets.partitioned.ingest import IngestResult
from gpuflow.io.parsed_file import concat_fixes
from gpuflow.model.arrays import Ints32
from gpuflow.model.column import compact_columns
from gpuflow.model.fixes import Fixes
from gpuflow.model.progress import Progress, sub_progress

FAN_OUT = 32


class ShuffleBucket(NamedTuple):
    """The fixes of some neighbouring parts."""

    parts: Sequence[range]
    fragments: list[Future]
    lengths: list[int]


def shuffle_fixes(
    intake: IngestResult, parts: Sequence[range], most_points: int, crew: Executor, progress: Progress
) -> list[ShuffleBucket]:
    """A pile for each of `parts`. The batches of `intake` are used up."""
    rounds, piles = max(1, math.ceil(math.log(len(parts), FAN_OUT))), _new_buckets(parts)
    jobs = [
        (Job(partial(_scatter_files, intake.blank, numbers, _starts(piles)), [held]), piles)
        for held, numbers in intake.batches
    ]
    intake.batches.clear()
    done = 0
    while jobs:
        _run_round(jobs, crew, sub_progress(progress, min(done / rounds, 1), min((done + 1) / rounds, 1)))
        done, last, piles = done + 1, piles, []
        for pile in last:
            if len(pile.parts) == 1:
                piles.append(pile)
                continue
            piles += (smaller := _new_buckets(pile.parts))
            for run in pack_ranges(pile.lengths, most_points):
                jobs.append(
                    (Job(partial(_scatter, _starts(smaller)), pile.fragments[run.start : run.stop]), smaller)
                )
            pile.fragments.clear()
    return piles


def concat_fragments(*fragments: Fixes) -> Fixes:
    return concat_fixes(fragments, np.concatenate([each.track for each in fragments]), np.empty(0))


def _run_round(jobs: list[tuple[Job, list[ShuffleBucket]]], crew: Executor, progress: Progress) -> None:
    """Empties `jobs` as it goes, so that what has been dealt is let go."""
    targets = [piles for _, piles in jobs]
    jobs.reverse()
    outcomes = crew.run(jobs.pop()[0] for _ in targets)
    for number, (piles, (lengths, held)) in enumerate(zip(targets, outcomes, strict=True), 1):
        for place, fragment in zip(np.flatnonzero(lengths), held, strict=True):
            piles[place].fragments.append(fragment)
            piles[place].lengths.append(int(lengths[place]))
        progress(number / len(targets))


def _new_buckets(parts: Sequence[range]) -> list[ShuffleBucket]:
    each = -(-len(parts) // FAN_OUT)
    return [ShuffleBucket(parts[first : first + each], [], []) for first in range(0, len(parts), each)]


def _starts(piles: list[ShuffleBucket]) -> list[int]:
    return [pile.parts[0].start for pile in piles]


def _scatter_files(blank: Fixes, numbers: list[Ints32], starts: list[int], files: list[Fixes]) -> JobResult:
    renumbered = [replace(fixes, track=new[fixes.track]) for fixes, new in zip(files, numbers, strict=True)]
    return _scatter(starts, blank, *renumbered)


def _scatter(starts: list[int], *fragments: Fixes) -> JobResult:
    fixes = concat_fragments(*fragments)
    piles = (np.searchsorted(np.array(starts, np.int32), fixes.track, "right") - 1).astype(np.uint8)
    lengths = np.bincount(piles, minlength=len(starts))
    rows = np.split(np.argsort(piles, kind="stable"), np.cumsum(lengths)[:-1])
    dealt = (fixes.take(each) for each in rows if len(each))
    return lengths, [replace(each, columns=compact_columns(each.columns)) for each in dealt]
