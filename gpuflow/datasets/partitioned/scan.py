"""`gpuflow.scan`: from files of any size to tracks in partitions."""

import logging
import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.datasets.options import ScaleOptions
from gpuflow.datasets.partitioned.budget import (
    LIBRARY_BYTES,
    MB,
    MemoryBudget,
    bytes_per_point,
    format_size,
    pack_ranges,
    parse_memory,
)
from gpuflow.datasets.partitioned.consensus import CleaningJob, clean_partitions
from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.datasets.partitioned.executor import DaskExecutor, Executor, Job, JobResult, LocalExecutor
from gpuflow.datasets.partitioned.ingest import ingest_splits
from gpuflow.datasets.partitioned.inputs import InputFile, is_url, list_urls, local_inputs
from gpuflow.datasets.partitioned.partition import Partition, bounds_of_all, extent_of
from gpuflow.datasets.partitioned.row_groups import RowGroup, StoredFile, probe_stored_file, whole_track_runs
from gpuflow.datasets.partitioned.shuffle import concat_fragments, shuffle_fixes
from gpuflow.datasets.partitioned.splits import InputSplit, plan_splits
from gpuflow.errors import GpuflowError
from gpuflow.io.cleaner import clean
from gpuflow.io.formats import parquet
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.reader import FileList, is_from_video
from gpuflow.io.sources.limits import memory_limit
from gpuflow.io.store import METADATA_KEY
from gpuflow.model.arrays import Ints
from gpuflow.model.assembly.breaks import forget_breaks, with_limits
from gpuflow.model.assembly.decisions import Decider
from gpuflow.model.assembly.pipeline import no_fixes_error
from gpuflow.model.fixes import Fixes
from gpuflow.model.limits import Limits
from gpuflow.model.overview import Overview
from gpuflow.model.parallel import chunks
from gpuflow.model.plausibility import JUDGED_FIXES, OrderedFixes, warn_if_implausible
from gpuflow.model.progress import Progress, no_progress, sub_progress
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks
from gpuflow.options.keywords import takes_options

DEFAULT_MEMORY = 8000 * MB
"""The memory that is assumed where the machine does not tell how much it has."""
_FILES_PER_JOB = 256
_MIN_BYTES_PER_FILE_BYTE = 2
_MIN_BYTES_PER_ROW, _MIN_BYTES_PER_STORED_ROW = 48, 24
"""The least memory that reading takes for each byte of a file, or for each row."""


@takes_options(ScaleOptions, ReadOptions)
def scan(source: Any, *, progress: Progress | None = None, **given: Any) -> Scan:
    """Reads like `read`, for files that are too large for memory or for one machine.

    `summarize`, `plot` and `write_tracks` take the result in place of Tracks, and work through it in parts.
    By default it may take half of the machine's memory.
    """
    return scan_with_reserve(LIBRARY_BYTES, source, ScaleOptions.of(given), ReadOptions.of(given), progress)


def scan_with_reserve(
    reserved: int, source: Any, scale: ScaleOptions, options: ReadOptions, progress: Progress | None
) -> Scan:
    """Scans, and leaves `reserved` bytes of the memory to the caller."""
    memory, scheduler, progress = scale.memory, scale.scheduler, progress or no_progress
    local_budget = _local_budget(memory, reserved)
    local_budget.require(0, "gpuflow itself" if reserved == LIBRARY_BYTES else "this picture")
    urls, listing = _urls_or_files(source, scheduler is not None)
    inputs, notes = ([], []) if listing is None else (local_inputs(listing), list(listing.notes))
    executor: Executor = LocalExecutor()
    worker_budget = local_budget
    if scheduler is not None:
        executor = cluster = DaskExecutor(scheduler)
        # Dask starts to spill at 60% of a worker's limit.
        default = MemoryBudget.with_allowance((cluster.bytes_per_thread or DEFAULT_MEMORY) / 3)
        worker_budget = default if memory is None else MemoryBudget(local_budget.total)
    if urls:
        inputs, notes = _run_one(executor, partial(list_urls, urls))
    builder = _ScanBuilder(executor, options, local_budget, worker_budget, progress)
    found = _run_one(executor, partial(probe_stored_file, inputs[0], options)) if len(inputs) == 1 else []
    if isinstance(found, list):
        result = builder.from_files(inputs, Report(notes=notes + found))
    else:
        result = builder.from_stored_file(*found)
    options.check_y_down(result.overview_as_read.frame.crs)
    progress(1.0)
    return result


def _run_one(executor: Executor, work: Callable[[], JobResult]) -> Any:
    return next(executor.run([Job(work)]))[0]


def is_too_large(listing: FileList) -> bool:
    """Whether the files clearly will not fit in this machine's memory. If so, it says what will be done."""
    if sum(map(_min_memory, listing.paths)) <= memory_limit():
        return False
    logging.getLogger("gpuflow").info(
        "The input is too large for memory, so it is taken in parts, as with --memory %s.",
        format_size(_local_budget(None, LIBRARY_BYTES).total),
    )
    return True


def _min_memory(path: Path) -> int:
    with suppress(OSError, ValueError):
        if path.suffix.lower() not in parquet.SUFFIXES:
            return _MIN_BYTES_PER_FILE_BYTE * path.stat().st_size
        if path.is_file():
            import pyarrow.parquet

            metadata = pyarrow.parquet.read_metadata(path)
            is_stored = METADATA_KEY in (metadata.metadata or {})
            return int(metadata.num_rows * (_MIN_BYTES_PER_STORED_ROW if is_stored else _MIN_BYTES_PER_ROW))
    return 0


def _local_budget(memory: str | float | None, reserved: int) -> MemoryBudget:
    """Returns the budget that --memory gives this process, or else half of the machine's memory."""
    if memory is not None:
        return MemoryBudget(parse_memory(memory), reserved)
    total = limit if math.isfinite(limit := memory_limit()) else DEFAULT_MEMORY
    return MemoryBudget.with_allowance((total / 2 - reserved) / 2, reserved)


def _urls_or_files(source: Any, allows_urls: bool) -> tuple[list[str], FileList | None]:
    """Returns the URLs for the workers to list, or else the files on this machine."""
    if isinstance(source, FileList):
        return [], source
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not all(isinstance(each, str | os.PathLike) for each in sources):
        raise TypeError(f"scan takes paths, not {type(source).__name__}. For a table, use gpuflow.read().")
    if not (allows_urls and any(map(is_url, sources))):
        return [], FileList.of(sources)
    if not all(map(is_url, sources)):
        raise GpuflowError("Give either paths or URLs. A path on the workers can be written as file:///...")
    return sources, None


@dataclass(frozen=True)
class _ScanBuilder:
    """The two ways to a Scan: from a converted file as it is, or by parsing and shuffling any files."""

    executor: Executor
    options: ReadOptions
    local_budget: MemoryBudget
    worker_budget: MemoryBudget
    """The budget of one job."""
    progress: Progress

    def from_stored_file(self, store: StoredFile, groups: list[RowGroup]) -> Scan:
        facts, runs, columns = store.facts, whole_track_runs(groups), len(store.facts.others)
        limits = self.options.limits(facts.limits)
        if limits.numbers == facts.limits.numbers:
            store = replace(store, facts=replace(facts, limits=limits))
        smallest = list(map(store.partition, runs))
        with prefix_errors(store.input.name):
            ranges, _ = self._pack(np.array([partition.points for partition in smallest]), columns)
        partitions = [store.partition([group for at in each for group in runs[at]]) for each in ranges]
        if limits.numbers != facts.limits.numbers:
            forget_breaks(facts.report, facts.limits)
            jobs = [CleaningJob(partial(_break_lines, limits, each), ()) for each in partitions]
            partitions, overview = clean_partitions(jobs, self.executor, facts.report, self.progress)
            return replace(self._scan(overview, partitions, columns, limits), _ids_repeat=facts.ids_repeat)
        extent = extent_of(bounds_of_all([partition.bounds for partition in partitions]))
        points = sum(group.rows for group in groups)
        overview = Overview(facts.frame, facts.y_down, extent, points, "segment" in facts.roles, facts.report)
        result = self._scan(overview, partitions, columns, limits)
        return replace(result, _smallest_partitions=smallest, _ids_repeat=facts.ids_repeat)

    def from_files(self, inputs: Sequence[InputFile], report: Report) -> Scan:
        options, executor, max_cost = self.options, self.executor, self.worker_budget.allowance
        splits, reading = self._plan_splits(inputs), sub_progress(self.progress, 0, 0.5)
        ingested = ingest_splits(splits, options, executor, max_cost, self.local_budget, report, reading)
        blank, paths = ingested.blank, (Path(each.place) for each in inputs)
        blank = replace(blank, y_down=blank.y_down or options.y_down or is_from_video(blank, paths))
        options.check_y_down(blank.crs)
        shuffling, cleaning = sub_progress(self.progress, 0.5, 0.7), sub_progress(self.progress, 0.7, 1)
        with prefix_errors(ingested.name):
            if not ingested.lengths.any():
                raise no_fixes_error(report)
            columns = len(blank.columns) + (blank.sources is not None)
            ranges, max_points = self._pack(ingested.lengths, columns)
            jobs = []
            for (tracks,), fragments, _ in shuffle_fixes(ingested, ranges, max_points, executor, shuffling):
                ids = ingested.ids[tracks.start : tracks.stop]
                work = partial(_clean_fragments, options, blank, tracks.start, ids)
                jobs.append(CleaningJob(work, fragments))
            partitions, overview = clean_partitions(jobs, executor, report, cleaning)
        warn_if_implausible(self._first_fixes(partitions), report)
        return self._scan(overview, partitions, columns, options.limits())

    def _first_fixes(self, partitions: Sequence[Partition]) -> OrderedFixes:
        needed = int(np.searchsorted(np.cumsum([each.points for each in partitions]), JUDGED_FIXES)) + 1
        jobs = (each.job(OrderedFixes.first_of) for each in partitions[:needed])
        return OrderedFixes.joined([answer for answer, _ in self.executor.run(jobs)])

    def _plan_splits(self, inputs: Sequence[InputFile]) -> list[InputSplit]:
        """Returns the pieces in which the files are read. Raises if one is too large for a job."""
        plan = partial(plan_splits, options=self.options, max_cost=self.worker_budget.allowance)
        jobs = (Job(partial(plan, inputs[batch])) for batch in chunks(len(inputs), _FILES_PER_JOB))
        splits = [split for found, _ in self.executor.run(jobs) for split in found]
        largest = max(splits, key=lambda split: split.cost)
        with prefix_errors(largest.input.name):
            self.worker_budget.require(largest.cost, "reading this file at once", "split it")
        return splits

    def _pack(self, lengths: Ints, columns: int) -> tuple[list[range], int]:
        """Packs items that cannot be cut into partitions. Also returns the most points in one of several."""
        budget, longest = self.worker_budget, int(lengths.max())
        budget.require(longest * bytes_per_point(columns), f"{longest:,} fixes that must be read together")
        even_share = -(-int(lengths.sum()) // self.executor.target_job_count)
        max_points = min(budget.points_per_partition(columns), even_share)
        return pack_ranges(lengths, max_points), max_points

    def _scan(
        self, overview: Overview, partitions: Sequence[Partition], columns: int, limits: Limits
    ) -> Scan:
        budgets = self.local_budget, self.worker_budget
        return Scan(overview, self.executor, partitions, *budgets, columns, limits)


def _clean_fragments(
    options: ReadOptions,
    blank: Fixes,
    first_track: int,
    ids: NDArray[Any],
    report: Report,
    decider: Decider,
    *fragments: Fixes,
) -> Tracks:
    """Joins the shuffled fragments of one partition, and cleans them as `read` would."""
    fixes = concat_fragments(blank, *fragments)
    fixes = replace(fixes, track=fixes.track - first_track, ids=ids, sources=blank.sources)
    tracks = clean(fixes, report, decider)
    return with_limits(tracks, options.limits(), decider)


def _break_lines(limits: Limits, partition: Partition, report: Report, decider: Decider) -> Tracks:
    """Loads a partition of a converted file, and breaks its lines by --max-gap and --max-speed."""
    tracks, _ = partition.job(lambda tracks: replace(tracks, report=report)).work()
    return with_limits(tracks, limits, decider)
