"""A feed: the thread that moves batches from sources into a sliding window, and its status."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace

from gpuflow.datasets.live.decoder import Check, LineDecoder, merge_report
from gpuflow.datasets.live.drops import DropMonitor, Drops
from gpuflow.datasets.live.layout import MALFORMED, Layout
from gpuflow.datasets.live.outages import Loss, LossDetector
from gpuflow.datasets.live.sources import FeedSource, LineStream
from gpuflow.datasets.live.window import SlidingWindow
from gpuflow.io.options import ReadOptions
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report

BATCH_SECONDS = 0.1
BEHIND_SECONDS = 2.0
"""The age at which a backlog is reported."""
RATE_SECONDS = 5.0
MAX_EARLY_BYTES, MAX_EARLY_BATCHES = 8 << 20, 300
"""The limits on the first rows that are kept, to be read again if the columns were chosen badly."""
MAX_SAMPLED_STREAMS = 16
"""The most streams that keep whole samples of their records. A folder may have thousands."""
REVISION_SECONDS = 20.0
"""How long a new choice of columns is announced."""
_log = logging.getLogger("gpuflow")


@dataclass(frozen=True)
class FeedStatus:
    """The state of a feed at one moment. `now` is the feed's time, and `start` is that of its window."""

    accepted: int = 0
    """The number of fixes accepted since the start."""
    rate: float = 0.0
    """The recent rate, in fixes per second."""
    silent: float = 0.0
    """The seconds since the last fix came, or since the start."""
    behind: float = 0.0
    """The seconds for which there has been a backlog."""
    now: int | None = None
    start: int = 0
    is_full: bool = False
    has_ended: bool = False
    problem: str = ""
    cleaning: str = ""
    drops: Drops | None = None
    """What has lately been left out, if that is most of the feed."""
    losses: tuple[Loss, ...] = ()
    """The recent times from which fixes are missing."""
    revision: str = ""
    """The announcement that the columns have just been chosen again."""


@dataclass
class _Rows:
    stream: LineStream
    rows: bytes
    arrival: float


class Feed:
    """A thread that decodes the lines of some sources and adds their fixes to a window."""

    def __init__(self, sources: Sequence[FeedSource], window: SlidingWindow, options: ReadOptions) -> None:
        self.sources, self._window, self._options = sources, window, options
        self.version = 0
        """A counter that rises whenever the window changes."""
        self.has_ended = False
        self._lock, self._turnstile, self._stop = threading.Lock(), threading.Lock(), threading.Event()
        self._last_fix_at = self._cleared_at = time.monotonic()
        self._rate_samples = deque([(self._last_fix_at, 0)])
        self._is_behind = False
        self._problem = self._cleaning = ""
        self._early: list[_Rows] | None = []
        """All the rows so far, while they are few."""
        self._recent: dict[LineStream, None] = {}
        """The streams that had lines last, the latest at the end."""
        self._undecoded = Report()
        """What was dropped before it became rows."""
        self._monitor, self._detector = DropMonitor(), LossDetector()
        self._drops: Drops | None = None
        self._revision, self._revised_at, self._advice = "", 0.0, ""
        self._thread = threading.Thread(target=self._run, name="gpuflow feed", daemon=True)

    def start(self) -> "Feed":
        self._thread.start()
        return self

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        for source in self.sources:
            source.close()

    @contextmanager
    def window(self) -> Iterator[SlidingWindow]:
        """Locks the window and yields it. No batch is added meanwhile."""
        with self._turnstile:  # Without it, a feed that is behind would take the lock again and again.
            self._lock.acquire()
        try:
            yield self._window
        finally:
            self._lock.release()

    def status(self) -> FeedStatus:
        """Returns the feed's status, without waiting for the lock."""
        now, window, (since, before) = time.monotonic(), self._window, self._rate_samples[0]
        behind = now - self._cleared_at if self._is_behind else 0.0
        return FeedStatus(
            window.accepted,
            (window.accepted - before) / max(now - since, 1.0),
            now - self._last_fix_at,
            behind if behind > BEHIND_SECONDS else 0.0,
            window.clock.now,
            window.start,
            window.is_full,
            self.has_ended,
            next(filter(None, (*(source.problem for source in self.sources), self._problem)), ""),
            self._cleaning,
            self._drops,
            self._detector.recent,
            self._revision if now < self._revised_at + REVISION_SECONDS else "",
        )

    def step(self) -> bool:
        """Takes one batch from each source. Returns whether more is waiting."""
        started = time.monotonic()
        report = Report()
        taken = [each for source in self.sources for each in source.take(report)]
        parts = [part for stream, lines in taken if (part := self._rows(stream, lines, report)) is not None]
        self._keep_if_early(parts, report)
        chosen = {part.stream: part.stream.decoder.layouts for part in parts}
        batches = [
            fixes for part in parts for fixes in self._decode(part, self._window.cleaner.usable, report)
        ]
        with self.window() as window:
            accepted, start = window.accepted, window.start
            for source in self.sources:
                self._detector.watch(source, window)
            revised = [stream for stream in chosen if stream.decoder.is_revised]
            is_read_again = bool(revised) and self._read_again(window)
            if not is_read_again:
                merge_report(window.report, report)
                for fixes in batches:
                    window.add(fixes, time.time())
            for stream in revised:
                self._announce(stream, chosen[stream], is_read_again)
            self._review(window)
            self._last_fix_at = time.monotonic() if window.accepted > accepted else self._last_fix_at
            self.version += is_read_again or (accepted, start) != (window.accepted, window.start)
            self._rate_samples.append((time.monotonic(), window.accepted))
        for stream in list(self._recent)[:-MAX_SAMPLED_STREAMS]:
            stream.decoder.shrink()
            del self._recent[stream]
        if window.clock.now is not None:
            for source in self.sources:
                source.forget_before(window.start, window.clock.now)
        while self._rate_samples[0][0] < started - RATE_SECONDS:
            self._rate_samples.popleft()
        self._is_behind = any(source.is_behind or source.has_incoming for source in self.sources)
        self._cleared_at = self._cleared_at if self._is_behind else started
        self.has_ended = all(source.has_ended for source in self.sources)
        return any(source.is_behind for source in self.sources)

    def _rows(self, stream: LineStream, lines: bytes, report: Report) -> _Rows | None:
        if stream.decoder is None and not lines.strip():
            return None
        if stream.decoder is None:
            stream.decoder = LineDecoder(stream, lines, self._options)
        self._recent[stream] = self._recent.pop(stream, None)
        with self._guard(stream, lines, report):
            return _Rows(stream, stream.decoder.rows(lines, report), time.time())
        return None

    def _decode(self, part: _Rows, check: Check, report: Report, is_new: bool = True) -> list[Fixes]:
        decoder: LineDecoder = part.stream.decoder
        with self._guard(part.stream, part.rows, report):
            batches = decoder.decode(part.rows, check, report, is_new)
            self._set_problem(decoder.problem)
            self._advice = decoder.why_passed_over
            return batches
        return []

    @contextmanager
    def _guard(self, stream: LineStream, lines: bytes, report: Report) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # No message may end a feed that has to run for weeks.
            self._set_problem(f"{stream.name}: a batch could not be read ({type(error).__name__}).")
            report.drop(MALFORMED, lines.count(b"\n"))

    def _set_problem(self, problem: str) -> None:
        if problem and not self._problem and not self._window.accepted:
            _log.warning("%s", problem)
        self._problem = problem

    def _keep_if_early(self, parts: list[_Rows], report: Report) -> None:
        if (early := self._early) is None or not (parts or report.dropped):
            return
        merge_report(self._undecoded, report)
        for part in (each for each in parts if each.rows):
            if early and early[-1].stream is part.stream and part.arrival < early[-1].arrival + 1:
                early[-1].rows += part.rows
            else:
                early.append(replace(part))
        if len(early) > MAX_EARLY_BATCHES or sum(len(each.rows) for each in early) > MAX_EARLY_BYTES:
            self._early = None

    def _read_again(self, window: SlidingWindow) -> bool:
        """Fills the window afresh from all the rows so far. Returns whether it still had them."""
        cleaner, report = window.new_cleaner(), deepcopy(self._undecoded)
        batches = [
            (fixes, part.arrival)
            for part in self._early or ()
            for fixes in self._decode(part, cleaner.usable, report, is_new=False)
        ]
        if cleaner.frame is None:
            return False
        window.restart(cleaner, report)
        for fixes, arrival in batches:
            window.add(fixes, arrival)
        self._monitor, self._rate_samples = DropMonitor(), deque([(time.monotonic() - RATE_SECONDS, 0)])
        return True

    def _announce(self, stream: LineStream, before: list[Layout], is_read_again: bool) -> None:
        stream.decoder.is_revised = False
        if before and before != (layouts := stream.decoder.layouts):
            now, then = ("; ".join(map(str, each)) for each in (layouts, before))
            scope = "All records were read again." if is_read_again else "It holds for new records only."
            self._revision, self._revised_at = f"Now {now}. Before, {then}. {scope}", time.monotonic()
            _log.warning("%s: The columns were chosen again. %s", stream.name, self._revision)

    def _review(self, window: SlidingWindow) -> None:
        """Brings up to date what the status says of drops and losses."""
        self._detector.update(window)
        missing = f"{self._detector.seconds:,.0f} s of the feed is missing" if self._detector.seconds else ""
        self._cleaning = "; ".join(filter(None, (window.report.one_line(), missing)))
        drops = self._monitor.update(time.monotonic(), window.accepted, window.report.dropped)
        if drops is not None:
            drops = drops._replace(advice=self._advice if drops.are_other_kinds else self._problem)
            if self._drops is None or self._drops.headline != drops.headline:
                _log.warning("%s. %s", drops.headline, drops)
        self._drops = drops

    def _run(self) -> None:
        try:
            while not self._stop.is_set() and not self.has_ended:
                started = time.monotonic()
                if not self.step():
                    self._stop.wait(started + BATCH_SECONDS - time.monotonic())
        except Exception as error:
            _log.exception("A fault in gpuflow:")
            self._problem = f"A fault in gpuflow ({type(error).__name__}). Start it again."
            self.has_ended = True
