"""The loop over files, which gives for each what reading it alone would, in order, but sooner.

Small files are taken a window at a time. Those with a Template are parsed together, on threads. If the rest
turn out to be slow, they go to other processes.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import NamedTuple, NoReturn

from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.batches.processes import ProcessPool, can_start_processes
from gpuflow.io.batches.template import DateOrders, HasTemplates, Template, Unsettled
from gpuflow.io.options import ReadOptions, part_of
from gpuflow.io.parsed_file import NoRowsError, ParsedFile, prefix_errors
from gpuflow.io.sources.files import File
from gpuflow.io.text.csv_joining import JoinedRows
from gpuflow.io.times.dates import AmbiguousDatesError
from gpuflow.model.parallel import usable_cores
from gpuflow.model.progress import no_progress

WINDOW_BYTES = 4 << 20
MIN_LIKE_FILES = 3
"""The file of a layout from which on they are parsed together. For fewer, a Template does not pay."""
SECONDS_BEFORE_PROCESSES, SECONDS_WORTH_PROCESSES = 0.1, 1.5
"""The time that files must have taken, and that the rest must be likely to take."""
_MAX_PROCESSES, _MAX_THREADS = 16, 4
_MAX_SENT_BYTES = 64 << 20
_PARSED_BY_ARROW = {".csv", ".tsv", ".tab", ".txt", ".dat", ".plt", ".parquet", ".geoparquet", ".pq"}
_POLL_SECONDS = 0.1
_WORDS = bytes(each for each in range(256) if chr(each).isalnum() or each in b"-_" or each > 127)

Outcome = ParsedFile | Unsettled | NoRowsError
Parse = Callable[[File, ReadOptions], ParsedFile]


class Entry(NamedTuple):
    """A file, with the shares of all the input that lie before its start and its end."""

    file: File
    start: float
    end: float


@dataclass
class _Task:
    entry: Entry
    can_be_sent: bool = False
    outcome: Outcome | None = None
    sent: Future[Outcome] | None = None


@dataclass
class _Window:
    tasks: list[_Task] = field(default_factory=list)
    batches: list[tuple[Template, list[_Task], Future[list[tuple[int, JoinedRows]]]]] = field(
        default_factory=list
    )


def with_shares(members: Iterable[list[File]], weights: Sequence[int]) -> Iterator[Entry]:
    """Takes the files of each input, and a weight for each input that tells its share of the work."""
    ends = list(accumulate(weights))
    for files, start, end in zip(members, [0, *ends], ends, strict=False):
        marks = [(start + (end - start) * number / len(files)) / ends[-1] for number in range(len(files) + 1)]
        yield from map(Entry, files, marks, marks[1:])


def parse_file(file: File, options: ReadOptions) -> ParsedFile:
    return formats.detect_format(file).read(file, options)


def parse_alone(
    entry: Entry, options: ReadOptions, date_orders: DateOrders, parse: Parse = parse_file
) -> Outcome:
    """Parses one file. Errors name it."""
    file, start, end = entry
    options = part_of(options, start, end).replace(among_others=end - start < 1)
    try:
        with prefix_errors(file.path):
            try:
                return parse(file, options)
            except AmbiguousDatesError:
                if date_orders is None:
                    return Unsettled()
                # A log of 13 April settles that of 3 April beside it.
                if len(shown := set(date_orders) - {None}) != 1:
                    raise
                return parse(file, options.replace(time=f"{options.time or ''}:{shown.pop()}"))
    except NoRowsError as error:
        return error.with_traceback(None)


def parse_each(
    entries: Iterable[Entry],
    options: ReadOptions,
    date_orders: DateOrders,
    max_processes: int = _MAX_PROCESSES,
) -> Generator[tuple[File, Outcome], None, None]:
    """Yields what `parse_alone` gives for each file. Close it to end any processes."""
    with ExitStack() as stack:
        yield from _Parser(options, date_orders, min(max_processes, usable_cores()), stack).run(entries)


class _Parser:
    def __init__(
        self, options: ReadOptions, date_orders: DateOrders, processes: int, stack: ExitStack
    ) -> None:
        self._options, self._date_orders, self._stack = options, date_orders, stack
        self._quiet = options.replace(progress=no_progress, among_others=True)
        self._processes = processes if can_start_processes() else 0
        self._thread_count = min(usable_cores(), _MAX_THREADS)
        self._threads = ThreadPoolExecutor(self._thread_count)
        stack.callback(self._threads.shutdown, cancel_futures=True)
        self._pool: ProcessPool | None = None
        self._pending: deque[_Window] = deque()
        self._sightings: dict[tuple[str, bytes], int] = {}
        self._templates: dict[tuple[str, bytes], Template | None] = {}
        self._seconds = self._share = 0.0
        """The time taken here by files that could have been sent, and their share of the input."""

    def run(self, entries: Iterable[Entry]) -> Iterator[tuple[File, Outcome]]:
        for window in _windows(entries):
            if isinstance(window, GpuflowError):
                yield from self._finish_all_but(0)  # The error of an earlier file comes first.
                raise window
            self._pending.append(self._begin(window))
            self._send()
            del window
            last = self._pending[-1]
            if any(task.sent for task in last.tasks):
                ahead = self._processes
            else:  # No file is opened ahead of one that is large, and so parsed alone.
                ahead = self._thread_count if last.batches else 0
            del last
            yield from self._finish_all_but(ahead)
        yield from self._finish_all_but(0)

    def _begin(self, entries: list[Entry]) -> _Window:
        window = _Window()
        groups: dict[Template, tuple[list[_Task], list[memoryview]]] = {}
        for entry in entries:
            file, suffix = entry.file, entry.file.suffix
            window.tasks.append(task := _Task(entry))
            template = self._template(file, suffix) if len(file.content) <= WINDOW_BYTES else None
            if template is not None and (rows := template.joiner.rows_of(file)) is not None:
                tasks, bodies = groups.setdefault(template, ([], []))
                tasks.append(task)
                bodies.append(rows)
            else:
                task.can_be_sent = suffix not in _PARSED_BY_ARROW and len(file.content) <= _MAX_SENT_BYTES
        for template, (tasks, bodies) in groups.items():
            window.batches.append(
                (template, tasks, self._threads.submit(list, template.joiner.parse(bodies)))
            )
        return window

    def _template(self, file: File, suffix: str) -> Template | None:
        key = suffix, _first_line_shape(file)
        if key not in self._templates:
            count = self._sightings[key] = self._sightings.get(key, 0) + 1
            # After a file that cannot be read, the tries get rarer.
            if count % MIN_LIKE_FILES == 0 and (count // MIN_LIKE_FILES).bit_count() == 1:
                with suppress(GpuflowError):
                    module = formats.detect_format(file)
                    has_one = isinstance(module, HasTemplates)
                    self._templates[key] = module.template(file, self._quiet) if has_one else None  # type: ignore[attr-defined]
        return self._templates.get(key)

    def _finish_all_but(self, windows: int) -> Iterator[tuple[File, Outcome]]:
        while len(self._pending) > windows:
            window = self._pending[0]
            for template, tasks, parsed in window.batches:
                for first, rows in parsed.result():
                    own = tasks[first : first + len(rows.counts)]
                    outcomes = template.split([task.entry.file for task in own], rows, self._date_orders)
                    for task, outcome in zip(own, outcomes, strict=True):
                        task.outcome = outcome
            for task in window.tasks:
                yield task.entry.file, task.outcome or self._received(task) or self._parse_here(task)
                self._options.progress(task.entry.end)
            self._pending.popleft()

    def _parse_here(self, task: _Task) -> Outcome:
        began, entry = time.perf_counter(), task.entry
        outcome = parse_alone(entry, self._options, self._date_orders)
        if task.can_be_sent and self._pool is None and self._processes > 1:
            # The first file's time is left out, unless it is long: it is mostly that of imports.
            seconds = time.perf_counter() - began
            self._seconds += seconds if self._share or seconds > SECONDS_WORTH_PROCESSES / 3 else 0
            self._share += entry.end - entry.start
            is_slow = self._seconds * (1 - entry.end) > SECONDS_WORTH_PROCESSES * self._share
            if is_slow and self._seconds >= SECONDS_BEFORE_PROCESSES:
                self._pool = ProcessPool(self._processes)
                self._stack.callback(self._pool.close)
        task.can_be_sent = False
        self._send()
        return outcome

    def _send(self) -> None:
        if self._pool is None:
            return
        for task in (task for window in self._pending for task in window.tasks if task.can_be_sent):
            file, task.can_be_sent = task.entry.file, False
            sent = file.path, bytes(file.content), file.truncated
            task.sent = self._pool.submit(partial(_parse_sent, *sent, self._quiet, self._date_orders))

    def _received(self, task: _Task) -> Outcome | None:
        """Waits for a file that another process has begun. Returns None if it must be parsed here."""
        if task.sent is None or task.sent.cancel():
            return None
        while not wait([task.sent], _POLL_SECONDS).done:
            self._options.progress(task.entry.start)
        return None if task.sent.exception() else task.sent.result()


def _parse_sent(
    path: str, content: bytes, truncated: bool, options: ReadOptions, orders: DateOrders
) -> Outcome:
    def beside(_: str) -> NoReturn:
        raise NotImplementedError("Only the caller can open other files.")

    return parse_alone(Entry(File(path, memoryview(content), truncated, beside), 0, 0), options, orders)


def _windows(entries: Iterable[Entry]) -> Iterator[list[Entry] | GpuflowError]:
    """Yields runs of files, and last any error in opening the next."""
    window: list[Entry] = []
    size = 0
    try:
        for entry in entries:
            window.append(entry)
            if (size := size + len(entry.file.content) + 1024) >= WINDOW_BYTES:
                yield window
                window, size = [], 0
    except GpuflowError as error:
        yield from (window, error)
    else:
        yield window


def _first_line_shape(file: File) -> bytes:
    """Returns the first line without its digits, or only its punctuation if it looks like data."""
    line = bytes(file.content[:400]).partition(b"\n")[0]
    shape = line.translate(None, b"0123456789")
    return shape if 3 * len(shape) > 2 * len(line) else line.translate(None, _WORDS)
