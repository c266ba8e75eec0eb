"""The parsing of splits, with the choice of columns that a read in memory would make."""

from collections.abc import Generator, Sequence
from functools import partial
from itertools import chain

from gpuflow.datasets.partitioned.executor import Executor, Job, JobResult
from gpuflow.datasets.partitioned.splits import InputSplit
from gpuflow.io.batches.parsing import Entry, Outcome, parse_alone, parse_each, with_shares
from gpuflow.io.batches.template import DateOrders
from gpuflow.io.batches.verdicts import MAX_FIRST_BYTES, with_first_verdict, with_verdict_on
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.sources.files import File
from gpuflow.model.report import Report


def options_of_splits(
    splits: Sequence[InputSplit], options: ReadOptions, executor: Executor
) -> list[ReadOptions]:
    """Adds the verdicts of a read in memory: on the first file, and on the first rows of each that is cut."""
    if options.among_others:
        options = next(executor.run([Job(partial(_judge_first, splits[0], options))]))[0]
    heads = {split.input: split for split in reversed(splits) if split.span is not None}
    jobs = (Job(partial(_judge_head, split, options)) for split in heads.values())
    of_cut = {each: answer for each, (answer, _) in zip(heads, executor.run(jobs), strict=True)}
    return [of_cut.get(split.input, options) for split in splits]


def _judge_first(split: InputSplit, options: ReadOptions) -> JobResult:
    with prefix_errors(split.input.name):
        with split.input.opened() as stream:
            if split.span is not None and stream.size() > MAX_FIRST_BYTES:
                return with_verdict_on(None, options), ()
        return with_first_verdict(split.input.files(Report())[0], options), ()


def _judge_head(split: InputSplit, options: ReadOptions) -> JobResult:
    with prefix_errors(split.input.name):
        return with_verdict_on(split.head(), options), ()


def parse_splits(
    splits: Sequence[InputSplit],
    options: ReadOptions,
    processes: int,
    date_orders: DateOrders,
    report: Report,
) -> Generator[tuple[File, Outcome], None, None]:
    """Parses whole files, or else pieces of one."""

    def files_of(split: InputSplit) -> list[File]:
        with prefix_errors(split.input.name):
            return split.files(report)

    if splits[0].span is not None:
        for split in splits:
            for file in files_of(split):
                yield file, parse_alone(Entry(file, 0, not options.among_others), options, date_orders)
        return
    files = files_of(splits[0])
    if not options.among_others and len(files) > 1:  # The input is one archive.
        options = with_first_verdict(files[0], options)
    members = chain(iter([files]), map(files_of, splits[1:]))
    del files
    weights = [split.cost + 1 for split in splits]
    # Only a file that is all of the input may have all of the shares.
    entries = with_shares(members, [*weights, int(options.among_others)])
    yield from parse_each(entries, options, date_orders, processes)
