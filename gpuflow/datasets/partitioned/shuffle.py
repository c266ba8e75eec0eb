"""The shuffle, which brings each track's fixes together from whichever files they are in.

Tracks are numbered by first appearance, and a partition is a range of those numbers. Fixes are scattered in
rounds, at most FAN_OUT ways at a time, so the number of fragments grows with the data and not with its
square. They never change their order.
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
    """The fixes of some neighbouring partitions."""

    partitions: Sequence[range]
    fragments: list[Future]
    lengths: list[int]


def shuffle_fixes(
    ingested: IngestResult,
    partitions: Sequence[range],
    max_points: int,
    executor: Executor,
    progress: Progress,
) -> list[ShuffleBucket]:
    """Returns a bucket for each of `partitions`. The batches of `ingested` are used up."""
    rounds, buckets = max(1, math.ceil(math.log(len(partitions), FAN_OUT))), _new_buckets(partitions)
    jobs = [
        (Job(partial(_scatter_files, ingested.blank, numbers, sources, _starts(buckets)), [futures]), buckets)
        for (futures, numbers), sources in zip(ingested.batches, ingested.source_numbers, strict=True)
    ]
    ingested.batches.clear()
    done = 0
    while jobs:
        _run_round(jobs, executor, sub_progress(progress, min(done / rounds, 1), min((done + 1) / rounds, 1)))
        done, last, buckets = done + 1, buckets, []
        for bucket in last:
            if len(bucket.partitions) == 1:
                buckets.append(bucket)
                continue
            buckets += (smaller := _new_buckets(bucket.partitions))
            for run in pack_ranges(bucket.lengths, max_points):
                scatter = partial(_scatter, _starts(smaller))
                jobs.append((Job(scatter, bucket.fragments[run.start : run.stop]), smaller))
            bucket.fragments.clear()
    return buckets


def concat_fragments(*fragments: Fixes) -> Fixes:
    return concat_fixes(fragments, np.concatenate([each.track for each in fragments]), np.empty(0))


def _run_round(jobs: list[tuple[Job, list[ShuffleBucket]]], executor: Executor, progress: Progress) -> None:
    """Runs one round. It empties `jobs` as it goes, so that scattered fragments are freed."""
    targets = [buckets for _, buckets in jobs]
    jobs.reverse()
    results = executor.run(jobs.pop()[0] for _ in targets)
    for number, (buckets, (lengths, futures)) in enumerate(zip(targets, results, strict=True), 1):
        for place, fragment in zip(np.flatnonzero(lengths), futures, strict=True):
            buckets[place].fragments.append(fragment)
            buckets[place].lengths.append(int(lengths[place]))
        progress(number / len(targets))


def _new_buckets(partitions: Sequence[range]) -> list[ShuffleBucket]:
    each = -(-len(partitions) // FAN_OUT)
    return [ShuffleBucket(partitions[at : at + each], [], []) for at in range(0, len(partitions), each)]


def _starts(buckets: list[ShuffleBucket]) -> list[int]:
    return [bucket.partitions[0].start for bucket in buckets]


def _scatter_files(
    blank: Fixes, numbers: list[Ints32], sources: list[int], starts: list[int], files: list[Fixes]
) -> JobResult:
    renumbered = [replace(fixes, track=new[fixes.track]) for fixes, new in zip(files, numbers, strict=True)]
    if blank.sources is not None:
        pairs = zip(renumbered, sources, strict=True)
        renumbered = [replace(fixes, source=blank.sources.numbers([at], [len(fixes)])) for fixes, at in pairs]
    return _scatter(starts, blank, *renumbered)


def _scatter(starts: list[int], *fragments: Fixes) -> JobResult:
    fixes = concat_fragments(*fragments)
    buckets = (np.searchsorted(np.array(starts, np.int32), fixes.track, "right") - 1).astype(np.uint8)
    lengths = np.bincount(buckets, minlength=len(starts))
    rows = np.split(np.argsort(buckets, kind="stable"), np.cumsum(lengths)[:-1])
    scattered = (fixes.take(each) for each in rows if len(each))
    return lengths, [replace(each, columns=compact_columns(each.columns)) for each in scattered]
