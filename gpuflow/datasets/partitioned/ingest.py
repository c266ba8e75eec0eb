"""The first pass over all files: it parses each, and merges their ids and columns as one read would."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise, starmap
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.datasets.partitioned.budget import MB, MemoryBudget, pack_ranges
from gpuflow.datasets.partitioned.executor import Executor, Future, Job, JobResult, run_all
from gpuflow.datasets.partitioned.split_parsing import options_of_splits, parse_splits
from gpuflow.datasets.partitioned.splits import InputSplit, check_splits_agree
from gpuflow.io.batches.template import DateOrders, Unsettled
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile, merge_files, merge_track_ids, prefix_errors
from gpuflow.io.reader import report_empty_files
from gpuflow.io.repeats import Probes, RepeatSearch, joined_probes, probes_of
from gpuflow.io.restarted_ids import Listing, Moments, Records, separate_restarts, steps_at, time_spans
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.assembly.pipeline import drop_missing_ids
from gpuflow.model.column import NO_LABEL, Column
from gpuflow.model.fixes import Fixes
from gpuflow.model.progress import Progress
from gpuflow.model.report import Report
from gpuflow.model.sources import Sources

MAX_BYTES_PER_BATCH = 1000 * MB
_BYTES_PER_PROCESS = 200 * MB
BYTES_PER_ID, BYTES_PER_TEXT_ID = 200, 150
"""The memory for each track in each file, and again for each distinct id that is text."""
_MAX_LABELS_PER_FILE, _MAX_LABELS = 64, 4096
"""The labels that keep the order that they have in one process. No output depends on it."""


class _FileSummary(NamedTuple):
    """What a job tells the caller about one file."""

    name: str
    is_split: bool
    schema: ParsedFile
    """Two fixes that show the type of each of the file's columns."""
    ids: NDArray[Any]
    lengths: Ints32
    """The number of fixes in each of the file's tracks."""


@dataclass
class _BatchSummary:
    files: list[_FileSummary] = field(default_factory=list)
    probes: list[Probes] = field(default_factory=list)
    """Those of each file, if there are several inputs."""
    report: Report = field(default_factory=Report)
    empty: list[NoRowsError] = field(default_factory=list)
    date_orders: set[str | None] = field(default_factory=set)
    has_ambiguous_dates: bool = False


@dataclass(frozen=True)
class IngestResult:
    """The parsed files, as futures, and the ids and columns of them all."""

    name: str
    batches: list[tuple[Future, list[Ints32]]]
    """For each batch, the Fixes of its files, and for each file the numbers of its tracks among all."""
    blank: Fixes
    """Empty Fixes with the columns of all files, each of the type that it has over them all."""
    ids: NDArray[Any]
    lengths: Ints
    """The number of fixes in each track."""
    source_numbers: list[list[int]]
    """For each batch, the number of the input that each of its files is, or is a split of."""


def ingest_splits(
    splits: Sequence[InputSplit],
    options: ReadOptions,
    executor: Executor,
    max_cost: int,
    budget: MemoryBudget,
    report: Report,
    progress: Progress,
) -> IngestResult:
    """Parses the splits in jobs that cost at most `max_cost`. The ids must fit the caller's `budget`."""
    options = options.replace(among_others=len({split.input for split in splits}) > 1)
    costs = [split.cost for split in splits]
    runs = pack_ranges(costs, min(max_cost, MAX_BYTES_PER_BATCH, sum(costs) // executor.target_job_count))
    # A cluster has a job for each core already.
    spare = max_cost - min(sum(costs), MAX_BYTES_PER_BATCH) if executor.target_job_count == 1 else 0
    processes = max(0, spare // _BYTES_PER_PROCESS)
    own = options_of_splits(splits, options, executor)
    works = [
        partial(_read, splits[run.start : run.stop], own[run.start : run.stop], processes) for run in runs
    ]
    batches, futures, ids = [], [], _IdCounter(budget)
    for batch, values in executor.run(Job(partial(work, None)) for work in works):
        batches.append(ids.count(batch))
        futures.append(values[0])
        progress(len(batches) / len(works))
    orders = {order for batch in batches for order in batch.date_orders}
    again = [place for place, batch in enumerate(batches) if batch.has_ambiguous_dates]
    jobs = [Job(partial(works[place], orders)) for place in again]
    for place, (batch, values) in zip(again, run_all(executor, jobs, lambda _: None), strict=True):
        batches[place], futures[place] = ids.count(batch), values[0]
    ids.check()
    result = _merge_batches(batches, futures, executor, report)
    _report_repeats(result, [each for batch in batches for each in batch.probes], executor, report)
    return result


def _report_repeats(result: IngestResult, probes: list[Probes], executor: Executor, report: Report) -> None:
    if (sources := result.blank.sources) is None or not any(map(len, probes)):
        return
    numbers = [number for batch in result.source_numbers for number in batch]
    by_source = groupby(zip(numbers, probes, strict=True), itemgetter(0))
    search = RepeatSearch(
        [joined_probes([each for _, each in own]) for _, own in by_source], result.blank.crs
    )
    jobs = (Job(partial(_answer, search.wanted.search), [future]) for future, _ in result.batches)
    found = (keys for answer, _ in executor.run(jobs) for keys in answer)
    search.report(zip(numbers, found, strict=True), sources, report)


class _ParsedBatches(NamedTuple):
    """The parsed files, which jobs search for where their tracks are and when."""

    executor: Executor
    futures: list[Future]
    edges: Ints
    """The file with which each batch starts, and the end."""

    def spans(self, tracks: list[int]) -> Records:
        return self._gather(
            partial(time_spans, tracks=tracks[start:end]) for start, end in pairwise(self.edges)
        )

    def steps(self, wanted: Moments) -> Records:
        shares = starmap(slice, pairwise(np.searchsorted(wanted.file, self.edges)))
        return self._gather(
            partial(steps_at, Moments(wanted.file[own] - first, wanted.track[own], wanted.time[own]))
            for first, own in zip(self.edges, shares, strict=False)
        )

    def _gather(self, works: Iterable[Callable[[list[Fixes]], Records]]) -> Records:
        jobs = (Job(partial(_answer, work), [each]) for work, each in zip(works, self.futures, strict=True))
        return np.concatenate([answer for answer, _ in self.executor.run(jobs)])


def _answer(work: Callable[[list[Fixes]], object], files: list[Fixes]) -> JobResult:
    return work(files), ()


class _IdCounter:
    """A pool with one copy of each id. Past the budget it only counts, to tell what budget would do."""

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget, self._listed = budget, 0
        self._texts: dict[object, object] = {}
        self._unstored = 0

    @property
    def _size(self) -> int:
        return BYTES_PER_ID * self._listed + BYTES_PER_TEXT_ID * (len(self._texts) + self._unstored)

    def count(self, batch: _BatchSummary) -> _BatchSummary:
        for file in batch.files:
            self._listed += len(file.ids)
            texts = file.ids.tolist() if file.ids.dtype == object else []
            if self._size > self._budget.allowance:
                self._unstored += len(texts) - sum(map(self._texts.__contains__, texts))
            elif texts and set(map(type, texts)) == {str}:
                file.ids[:] = list(map(self._texts.setdefault, texts, texts))
        return batch if self._size <= self._budget.allowance else _BatchSummary()

    def check(self) -> None:
        self._budget.require(self._size, f"the {self._listed:,} ids in these files")


def _read(
    splits: Sequence[InputSplit], options: Sequence[ReadOptions], processes: int, date_orders: DateOrders
) -> JobResult:
    """Parses a batch of splits. `date_orders` are those that all the files show, once that is known."""
    batch, all_fixes = _BatchSummary(), []
    for _, alike in groupby(zip(splits, options, strict=True), lambda pair: pair[0].span and pair[0].input):
        own, (own_options, *_) = zip(*alike, strict=True)
        with closing(parse_splits(own, own_options, processes, date_orders, batch.report)) as outcomes:
            for file, part in outcomes:
                if isinstance(part, NoRowsError):
                    batch.empty.append(part)
                    continue
                batch.date_orders.add(part.date_order)
                if isinstance(part, Unsettled):
                    batch.has_ambiguous_dates = True
                    continue
                fixes = replace(part.fixes, columns=dict(part.fixes.columns), ids=np.empty(0))
                schema = replace(part, fixes=_schema_sample(fixes))
                fixes = drop_missing_ids(fixes, part.report)
                lengths = np.bincount(fixes.track, minlength=len(part.fixes.ids)).astype(np.int32)
                batch.files.append(
                    _FileSummary(file.path, own[0].span is not None, schema, part.fixes.ids, lengths)
                )
                all_fixes.append(fixes)
                del part, file
    if options[0].among_others or len({file.name for file in batch.files}) > 1:
        batch.probes = probes_of(all_fixes)
    return batch, [all_fixes]


def _schema_sample(fixes: Fixes) -> Fixes:
    def of_column(column: Column) -> Column:
        if column.labels is not None:
            return Column(np.full(2, NO_LABEL, np.int32), column.labels[:_MAX_LABELS_PER_FILE].copy())
        values = column.values if len(column.values) else np.zeros(1, column.values.dtype)
        return Column(np.array([values.min(), values.max()]))

    time = None if fixes.time is None else np.zeros(2, np.int64)
    segment = None if fixes.segment is None else np.zeros(2, np.int32)
    columns = {name: of_column(column) for name, column in fixes.columns.items()}
    x, track = np.zeros(2), np.zeros(2, np.int32)
    return Fixes(x, x, track, np.zeros(1, np.int64), time, fixes.crs, columns, segment, fixes.y_down)


def _merge_batches(
    batches: list[_BatchSummary], futures: list[Future], executor: Executor, report: Report
) -> IngestResult:
    files = [file for batch in batches for file in batch.files]
    report.notes += [note for batch in batches for note in batch.report.notes]
    report_empty_files([error for batch in batches for error in batch.empty], bool(files), report)
    schemas: dict[str, ParsedFile] = {}
    split_schemas: defaultdict[str, list[ParsedFile]] = defaultdict(list)
    names: dict[str, None] = {}
    source_of = []
    for file in files:
        schemas[f"{file.name} ({len(schemas) + 1})" if file.name in schemas else file.name] = file.schema
        if not (file.is_split and file.name in names):
            names[f"{file.name} ({len(names) + 1})" if file.name in names else file.name] = None
        source_of.append(len(names) - 1)
        if file.is_split:
            split_schemas[file.name].append(file.schema)
    for name, parts in split_schemas.items():
        with prefix_errors(name):
            check_splits_agree(parts)
    blank = merge_files(schemas, report).take(np.empty(0, np.int64))
    columns = {
        name: column if column.labels is None else replace(column, labels=column.labels[:_MAX_LABELS])
        for name, column in blank.columns.items()
    }
    parsed = _ParsedBatches(executor, futures, np.cumsum([0, *(len(batch.files) for batch in batches)]))

    def separate(numbers: Ints32, tracks: list[int]) -> Ints | None:
        listing = Listing(numbers, tracks, source_of)
        return separate_restarts(listing, partial(parsed.spans, tracks), parsed.steps, blank.crs, report)

    shares_ids = [file.schema.shares_ids for file in files]
    numbers, ids = merge_track_ids([file.ids for file in files], shares_ids, separate)
    if ids.dtype == object and len(set(map(type, ids))) > 1:  # A partition may hold only some of the types.
        ids = np.fromiter(map(str, ids), object, len(ids))
    lengths = np.zeros(len(ids), np.int64)
    for file, its_numbers in zip(files, numbers, strict=True):
        np.add.at(lengths, its_numbers, file.lengths)
    in_turn, others = iter(numbers), len({file.name for file in files}) - 1
    title = files[0].name + (f" and {others:,} more" if others else "")
    numbered = list(zip(futures, ([next(in_turn) for _ in batch.files] for batch in batches), strict=True))
    if len(names) > 1:
        sources = Sources.of(list(names), columns)
        blank = replace(blank, source=sources.numbers([0], [0]), sources=sources)
    each_source = iter(source_of)
    source_numbers = [[next(each_source) for _ in batch.files] for batch in batches]
    return IngestResult(title, numbered, replace(blank, columns=columns), ids, lengths, source_numbers)
