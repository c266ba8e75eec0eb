"""A feed: the thread that moves batches from sources into a sliding window, and its status."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from gpuflow.datasets.live.decoder import MALFORMED, LineDecoder, merge_report
from gpuflow.datasets.live.sources import FeedSource, LineStream
from gpuflow.datasets.live.window import SlidingWindow
from gpuflow.io.options import ReadOptions
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report

BATCH_SECONDS = 0.1
BEHIND_SECONDS = 2.0
"""The age at which a backlog is reported."""
RATE_SECONDS = 5.0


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
        )

    def step(self) -> bool:
        """Takes one batch from each source. Returns whether more is waiting."""
        started = time.monotonic()
        report = Report()
        taken = [each for source in self.sources for each in source.take(report)]
        batches = [fixes for stream, lines in taken for fixes in self._decode(stream, lines, report)]
        with self.window() as window:
            accepted, start = window.accepted, window.start
            merge_report(window.report, report)
            for fixes in batches:
                window.add(fixes, time.time())
            self._cleaning = window.report.one_line()
            self._last_fix_at = time.monotonic() if window.accepted > accepted else self._last_fix_at
            self.version += (accepted, start) != (window.accepted, window.start)
            self._rate_samples.append((time.monotonic(), window.accepted))
        if window.clock.now is not None:
            for source in self.sources:
                source.forget_before(window.start, window.clock.now)
        while self._rate_samples[0][0] < started - RATE_SECONDS:
            self._rate_samples.popleft()
        self._is_behind = any(source.is_behind or source.has_incoming for source in self.sources)
        self._cleared_at = self._cleared_at if self._is_behind else started
        self.has_ended = all(source.has_ended for source in self.sources)
        return any(source.is_behind for source in self.sources)

    def _decode(self, stream: LineStream, lines: bytes, report: Report) -> list[Fixes]:
        if stream.decoder is None and not lines.strip():
            return []
        if stream.decoder is None:
            stream.decoder = LineDecoder(stream, lines, self._options, self._window.cleaner.usable)
        try:
            batches, problem = list(stream.decoder.decode(lines, report)), stream.decoder.problem
        except Exception as error:  # No message may end a feed that has to run for weeks.
            batches, problem = [], f"{stream.name}: a batch could not be read ({type(error).__name__})."
            report.drop(MALFORMED, lines.count(b"\n"))
        if problem and not self._problem and not self._window.accepted:
            logging.getLogger("gpuflow").warning("%s", problem)
        self._problem = problem
        return batches

    def _run(self) -> None:
        try:
            while not self._stop.is_set() and not self.has_ended:
                started = time.monotonic()
                if not self.step():
                    self._stop.wait(started + BATCH_SECONDS - time.monotonic())
        except Exception as error:
            logging.getLogger("gpuflow").exception("A fault in gpuflow:")
            self._problem = f"A fault in gpuflow ({type(error).__name__}). Start it again."
            self.has_ended = True
