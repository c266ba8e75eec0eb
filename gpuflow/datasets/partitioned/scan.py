"""`gpuflow.scan`: from files of any size to tracks in parts."""

import logging
import math
import os
from collections.abc import Sequence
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
from gpuflow.datasets.partitioned.executor import DaskExecutor, Executor, Job, LocalExecutor, run_all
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
from gpuflow.io.store.metadata import METADATA_KEY
from gpuflow.model.assembly.breaks import with_breaks
from gpuflow.model.assembly.decisions import Decider
from gpuflow.model.assembly.pipeline import no_fixes_error
from gpuflow.model.box import Box
from gpuflow.model.fixes import Fixes
from gpuflow.model.overview import Overview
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
    local_budget = (
        _default_budget(reserved) if memory is None else MemoryBudget(parse_memory(memory), reserved)
    )
    local_budget.require(0, "gpuflow itself" if reserved == LIBRARY_BYTES else "this picture")
    urls, listing = _sources(source, scheduler is not None)
    inputs, notes = ([], []) if listing is None else (local_inputs(listing), list(listing.notes))
    executor: Executor = LocalExecutor()
    worker_budget = local_budget
    if scheduler is not None:
        executor = cluster = DaskExecutor(scheduler)
        # Dask starts to spill at 60% of a worker's limit.
        per_job = (cluster.bytes_per_thread or DEFAULT_MEMORY) / 3
        worker_budget = (
            MemoryBudget.with_allowance(per_job) if memory is None else MemoryBudget(local_budget.total)
        )
    if urls:
        inputs, notes = next(executor.run([Job(partial(list_urls, urls))]))[0]
    work = _ScanBuilder(executor, options, local_budget, worker_budget, progress)
    found = (
        next(executor.run([Job(partial(probe_stored_file, inputs[0], options))]))[0]
        if len(inputs) == 1
        else []
    )
    result = (
        work.of_files(inputs, Report(notes=notes + found))
        if isinstance(found, list)
        else work.of_store(*found)
    )
    options.check_y_down(result.overview.frame.crs)
    progress(1.0)
    return result


def is_too_large(listing: FileList) -> bool:
    """Whether the files clearly will not fit in this machine's memory. If so, it says what will be done."""
    limit = memory_limit()
    if sum(map(_min_memory, listing.paths)) <= limit:
        return False
    logging.getLogger("gpuflow").info(
        "The input is too large for memory, so it is taken in parts, as with --memory %s.",
        format_size(_default_budget(LIBRARY_BYTES).total),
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


def _default_budget(reserved: int) -> MemoryBudget:
    limit = memory_limit()
    return MemoryBudget.with_allowance(
        ((limit if math.isfinite(limit) else DEFAULT_MEMORY) / 2 - reserved) / 2, reserved
    )


def _sources(source: Any, allows_urls: bool) -> tuple[list[str], FileList | None]:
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
    executor: Executor
    options: ReadOptions
    local_budget: MemoryBudget
    worker_budget: MemoryBudget
    """The budget of one job."""
    progress: Progress

    def of_store(self, store: StoredFile, groups: list[RowGroup]) -> Scan:
        facts, runs = store.facts, whole_track_runs(groups)
        smallest = list(map(store.partition, runs))
        with prefix_errors(store.input.name):
            parts, _ = self._parts(np.array([partition.points for partition in smallest]), len(facts.others))
        partitions = [store.partition([group for at in part for group in runs[at]]) for part in parts]
        if self.options.max_gap is not None or self.options.max_speed is not None:
            cleanings = [
                CleaningJob(partial(_break_lines, self.options, partition), ()) for partition in partitions
            ]
            return self._cleaned(cleanings, len(facts.others), facts.report, self.progress, facts.ids_repeat)
        extent = extent_of(bounds_of_all([partition.bounds for partition in partitions]))
        points = sum(group.rows for group in groups)
        overview = Overview(facts.frame, facts.y_down, extent, points, "segment" in facts.roles, facts.report)
        return Scan(
            overview,
            self.executor,
            partitions,
            self.local_budget,
            self.worker_budget,
            len(facts.others),
            smallest,
            facts.ids_repeat,
        )

    def of_files(self, inputs: Sequence[InputFile], report: Report) -> Scan:
        splits, reading = self._splits(inputs), sub_progress(self.progress, 0, 0.5)
        ingested = ingest_splits(
            splits,
            self.options,
            self.executor,
            self.worker_budget.allowance,
            self.local_budget,
            report,
            reading,
        )
        paths = (Path(each.place) for each in inputs)
        y_down = ingested.blank.y_down or self.options.y_down or is_from_video(ingested.blank, paths)
        self.options.check_y_down(ingested.blank.crs)
        with prefix_errors(ingested.name):
            if not ingested.lengths.any():
                raise no_fixes_error(report)
            parts, most_points = self._parts(ingested.lengths, len(ingested.blank.columns))
            blank = replace(ingested.blank, y_down=y_down)
            cleanings = [
                CleaningJob(
                    partial(_clean, self.options, blank, part.start, ingested.ids[part.start : part.stop]),
                    bucket.fragments,
                )
                for part, bucket in zip(
                    parts,
                    shuffle_fixes(
                        ingested, parts, most_points, self.executor, sub_progress(self.progress, 0.5, 0.7)
                    ),
                    strict=True,
                )
            ]
            return self._cleaned(cleanings, len(blank.columns), report, sub_progress(self.progress, 0.7, 1))

    def _splits(self, inputs: Sequence[InputFile]) -> list[InputSplit]:
        look = partial(plan_splits, options=self.options, most=self.worker_budget.allowance)
        jobs = [
            Job(partial(look, inputs[at : at + _FILES_PER_JOB]))
            for at in range(0, len(inputs), _FILES_PER_JOB)
        ]
        splits = [split for found, _ in run_all(self.executor, jobs, lambda _: None) for split in found]
        largest = max(splits, key=lambda split: split.cost)
        with prefix_errors(largest.input.name):
            self.worker_budget.require(largest.cost, "reading this file at once", "split it")
        return splits

    def _parts(self, lengths: NDArray[np.int64], columns: int) -> tuple[list[range], int]:
        """Packs items that cannot be cut into runs. Also returns the most points in a run of several."""
        longest = int(lengths.max())
        self.worker_budget.require(
            longest * bytes_per_point(columns), f"{longest:,} fixes that must be read together"
        )
        most = min(
            self.worker_budget.points_per_partition(columns),
            -(-int(lengths.sum()) // self.executor.target_job_count),
        )
        return pack_ranges(lengths, most), most

    def _cleaned(
        self,
        cleanings: list[CleaningJob],
        columns: int,
        report: Report,
        progress: Progress,
        ids_repeat: bool | None = None,
    ) -> Scan:
        partitions, each = clean_partitions(cleanings, self.executor, report, progress)
        overview = replace(
            each[0],
            extent=Box.union_of([part.extent for part in each]),
            points=sum(part.points for part in each),
            has_breaks=any(part.has_breaks for part in each),
            report=report,
        )
        return Scan(
            overview,
            self.executor,
            partitions,
            self.local_budget,
            self.worker_budget,
            columns,
            None,
            ids_repeat,
        )


def _clean(
    options: ReadOptions,
    blank: Fixes,
    first: int,
    ids: NDArray[Any],
    report: Report,
    decider: Decider,
    *fragments: Fixes,
) -> Tracks:
    fixes = concat_fragments(blank, *fragments)
    tracks = clean(replace(fixes, track=fixes.track - first, ids=ids), report, decider)
    return with_breaks(tracks, options.max_gap, options.max_speed, decider)


def _break_lines(options: ReadOptions, partition: Partition, report: Report, decider: Decider) -> Tracks:
    tracks, _ = partition.job(lambda tracks: replace(tracks, report=report)).work()
    return with_breaks(tracks, options.max_gap, options.max_speed, decider)
