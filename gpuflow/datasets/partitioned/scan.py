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

from gpuflow.datasets.dataset import Overview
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
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.read_config import ReadConfig
from gpuflow.io.reader import FileList, is_from_video
from gpuflow.io.sources.limits import memory_limit
from gpuflow.io.store.metadata import METADATA_KEY
from gpuflow.model.assembly.breaks import with_breaks
from gpuflow.model.assembly.decisions import Decider
from gpuflow.model.assembly.pipeline import no_fixes_error
from gpuflow.model.box import Box
from gpuflow.model.fixes import Fixes
from gpuflow.model.progress import Progress, sub_progress
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

DEFAULT_MEMORY = 8000 * MB
"""Where the machine does not tell how much it has."""
_FILES_PER_JOB = 256
_MIN_BYTES_PER_FILE_BYTE = 2
_MIN_BYTES_PER_ROW, _MIN_BYTES_PER_STORED_ROW = 48, 24
"""These three are what reading into memory takes at the least: for each byte of a file, or each row."""


def scan(
    source: Any,
    *,
    memory: str | float | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Scan:
    """Like `read`, for files that are too large for memory or for one machine.

    `summarize`, `plot` and `write_tracks` take the result in place of Tracks, and work through it in parts.

    memory:     what this process may take, as "4G" or in bytes; by default half of the machine's
    scheduler:  the address of a Dask scheduler, whose workers then do the work; `source` may then be URLs
    reading:    the keywords of `read`
    """
    return scan_with_reserve(LIBRARY_BYTES, source, memory, scheduler, reading, progress)


def scan_with_reserve(
    reserved: int,
    source: Any,
    memory: str | float | None,
    scheduler: str | None,
    reading: dict[str, Any],
    progress: Progress | None,
) -> Scan:
    """`reserved` is the part of `memory` that the caller needs for other things."""
    rules, progress = ReadConfig.of(**reading), progress or (lambda _: None)
    here = _default_budget(reserved) if memory is None else MemoryBudget(parse_memory(memory), reserved)
    here.require(0, "gpuflow itself" if reserved == LIBRARY_BYTES else "this picture")
    urls, listing = _sources(source, scheduler is not None)
    inputs, notes = ([], []) if listing is None else (local_inputs(listing), list(listing.notes))
    crew: Executor = LocalExecutor()
    there = here
    if scheduler is not None:
        crew = cluster = DaskExecutor(scheduler)
        # Dask starts to spill at 60% of a worker's limit.
        share = (cluster.bytes_a_thread or DEFAULT_MEMORY) / 3
        there = MemoryBudget.with_share(share) if memory is None else MemoryBudget(here.total)
    if urls:
        inputs, notes = next(crew.run([Job(partial(list_urls, urls))]))[0]
    work = _ScanBuilder(crew, rules, here, there, progress)
    found = next(crew.run([Job(partial(probe_stored_file, inputs[0], rules))]))[0] if len(inputs) == 1 else []
    result = (
        work.of_files(inputs, Report(notes=notes + found))
        if isinstance(found, list)
        else work.of_store(*found)
    )
    rules.check_y_down(result.overview.frame.crs)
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
    return MemoryBudget.with_share(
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
    crew: Executor
    rules: ReadConfig
    here: MemoryBudget
    there: MemoryBudget
    """That of one job."""
    progress: Progress

    def of_store(self, store: StoredFile, groups: list[RowGroup]) -> Scan:
        facts, runs = store.facts, whole_track_runs(groups)
        smallest = list(map(store.share, runs))
        with prefix_errors(store.input.name):
            parts, _ = self._parts(np.array([share.points for share in smallest]), len(facts.others))
        shares = [store.share([group for at in part for group in runs[at]]) for part in parts]
        if self.rules.max_gap is not None or self.rules.max_speed is not None:
            cleanings = [CleaningJob(partial(_break_lines, self.rules, share), ()) for share in shares]
            return self._cleaned(cleanings, len(facts.others), facts.report, self.progress, facts.ids_repeat)
        extent = extent_of(bounds_of_all([share.bounds for share in shares]))
        points = sum(group.rows for group in groups)
        overview = Overview(facts.frame, facts.y_down, extent, points, "segment" in facts.roles, facts.report)
        return Scan(
            overview, self.crew, shares, self.here, self.there, len(facts.others), smallest, facts.ids_repeat
        )

    def of_files(self, inputs: Sequence[InputFile], report: Report) -> Scan:
        pieces, reading = self._pieces(inputs), sub_progress(self.progress, 0, 0.5)
        intake = ingest_splits(
            pieces, self.rules.options, self.crew, self.there.share, self.here, report, reading
        )
        paths = (Path(each.place) for each in inputs)
        y_down = intake.blank.y_down or self.rules.y_down or is_from_video(intake.blank, paths)
        self.rules.check_y_down(intake.blank.crs)
        with prefix_errors(intake.name):
            if not intake.lengths.any():
                raise no_fixes_error(report)
            parts, most_points = self._parts(intake.lengths, len(intake.blank.columns))
            blank = replace(intake.blank, y_down=y_down)
            cleanings = [
                CleaningJob(
                    partial(_clean, self.rules, blank, part.start, intake.ids[part.start : part.stop]),
                    pile.fragments,
                )
                for part, pile in zip(
                    parts,
                    shuffle_fixes(
                        intake, parts, most_points, self.crew, sub_progress(self.progress, 0.5, 0.7)
                    ),
                    strict=True,
                )
            ]
            return self._cleaned(cleanings, len(blank.columns), report, sub_progress(self.progress, 0.7, 1))

    def _pieces(self, inputs: Sequence[InputFile]) -> list[InputSplit]:
        look = partial(plan_splits, options=self.rules.options, most=self.there.share)
        jobs = [
            Job(partial(look, inputs[at : at + _FILES_PER_JOB]))
            for at in range(0, len(inputs), _FILES_PER_JOB)
        ]
        pieces = [piece for found, _ in run_all(self.crew, jobs, lambda _: None) for piece in found]
        largest = max(pieces, key=lambda piece: piece.cost)
        with prefix_errors(largest.input.name):
            self.there.require(largest.cost, "reading this file at once", "split it")
        return pieces

    def _parts(self, lengths: NDArray[np.int64], columns: int) -> tuple[list[range], int]:
        """Runs of things that cannot be cut, and the most points that a run has unless it is just one."""
        longest = int(lengths.max())
        self.there.require(
            longest * bytes_per_point(columns), f"{longest:,} fixes that must be read together"
        )
        most = min(self.there.points_a_part(columns), -(-int(lengths.sum()) // self.crew.jobs_wanted))
        return pack_ranges(lengths, most), most

    def _cleaned(
        self,
        cleanings: list[CleaningJob],
        columns: int,
        report: Report,
        progress: Progress,
        ids_repeat: bool | None = None,
    ) -> Scan:
        shares, each = clean_partitions(cleanings, self.crew, report, progress)
        overview = replace(
            each[0],
            extent=Box.union_of([part.extent for part in each]),
            points=sum(part.points for part in each),
            has_breaks=any(part.has_breaks for part in each),
            report=report,
        )
        return Scan(overview, self.crew, shares, self.here, self.there, columns, None, ids_repeat)


def _clean(
    rules: ReadConfig,
    blank: Fixes,
    first: int,
    ids: NDArray[Any],
    report: Report,
    whole: Decider,
    *fragments: Fixes,
) -> Tracks:
    fixes = concat_fragments(blank, *fragments)
    tracks = clean(replace(fixes, track=fixes.track - first, ids=ids), report, whole)
    return with_breaks(tracks, rules.max_gap, rules.max_speed, whole)


def _break_lines(rules: ReadConfig, share: Partition, report: Report, whole: Decider) -> Tracks:
    tracks, _ = share.job(lambda tracks: replace(tracks, report=report)).work()
    return with_breaks(tracks, rules.max_gap, rules.max_speed, whole)
