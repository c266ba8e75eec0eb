"""The times for which a source was cut off, and which of them cost fixes.

MQTT does not number its messages, so lost ones cannot be counted. What can be told is the time they are from.
"""

import logging
import time
from dataclasses import dataclass

import numpy as np

from gpuflow.datasets.live.sources import FeedSource, Outage
from gpuflow.datasets.live.window import SlidingWindow
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import MICROS

SETTLING_SECONDS = 2.0
"""The time that a broker is given to send what it has queued."""
SHOWN_SECONDS = 900.0
"""How long a loss is shown if the window has no length. Otherwise it is shown until it leaves the window."""
_MIN_TIMES, _HOLE_FACTOR, _MAX_WATCHED = 10, 3, 100
_NOT_DELIVERED = "The broker did not deliver them after a break. Its queue may have been full, or not saved."


@dataclass(frozen=True)
class Loss:
    """A time from which fixes are missing, in seconds since 1970, and the reason as a sentence."""

    start: float
    end: float
    cause: str

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def span(self) -> str:
        form = "%H:%M:%S" if self.seconds < 12 * 3600 else "%Y-%m-%d %H:%M"
        start, end = (time.strftime(form, time.gmtime(max(each, 0))) for each in (self.start, self.end))
        return f"From {start} to {end} UTC."

    def __str__(self) -> str:
        return f"{self.span} {self.cause}"


@dataclass(eq=False)
class _Watch:
    source: FeedSource
    outage: Outage
    before: int | None
    """The feed's time before the outage."""
    usual_pause: int | None
    """The longest that the feed usually goes without a fix, if that is known."""
    loss: Loss | None = None


class LossDetector:
    """Finds the outages that cost fixes. The source may know of one, or the fixes' times may show it."""

    def __init__(self) -> None:
        self._watches: list[_Watch] = []
        self.recent: tuple[Loss, ...] = ()
        """The losses that the map still suffers from."""
        self.seconds = 0.0
        """The length of all losses since the start."""

    def watch(self, source: FeedSource, window: SlidingWindow) -> None:
        """Takes a source's new outages. Call it before the fixes that came after them are added."""
        for outage in source.take_outages():
            is_open = not outage.cause and "time" in window.report.columns
            pause = _usual_pause(window.times()) if is_open else None
            self._watches.append(_Watch(source, outage, window.clock.now, pause))
        del self._watches[:-_MAX_WATCHED]

    def update(self, window: SlidingWindow) -> None:
        self._watches = [each for each in self._watches if _still_matters(each, window)]
        for watch in self._watches:
            if watch.loss is None and (loss := _known_loss(watch) or _hole(watch, window)):
                watch.loss, self.seconds = loss, self.seconds + loss.seconds
                logging.getLogger("gpuflow").warning("%.0f s of the feed is missing. %s", loss.seconds, loss)
                watch.source.remember(watch.outage._replace(cause=loss.cause))
        self.recent = tuple(each.loss for each in self._watches if each.loss is not None)


def _known_loss(watch: _Watch) -> Loss | None:
    cause = watch.outage.cause or watch.source.why_outages_lose
    return Loss(watch.outage.start, watch.outage.end, cause) if cause else None


def _hole(watch: _Watch, window: SlidingWindow) -> Loss | None:
    """Looks once for an unusual pause in the fixes' times, when the feed has got past the outage."""
    source, before, pause, now = watch.source, watch.before, watch.usual_pause, window.clock.now
    if before is None or pause is None or now is None or source.is_behind:
        return None
    if time.time() < watch.outage.end + SETTLING_SECONDS or now <= _feed_time_after(watch):
        return None
    watch.usual_pause, times, first = None, window.times(), max(before, window.start)
    times = np.unique(np.append(times[(times > first) & (times <= now)], [first, now]))
    pauses = np.diff(times, append=now)
    longest = int(pauses.argmax())
    if pauses[longest] <= max(_HOLE_FACTOR * pause, MICROS):
        return None
    return Loss(int(times[longest]) / MICROS, int(times[longest + 1]) / MICROS, _NOT_DELIVERED)


def _usual_pause(times: Ints) -> int | None:
    """Returns the third longest pause, as one or two may be earlier outages."""
    pauses = np.diff(np.unique(times))
    return int(np.partition(pauses, -3)[-3]) if len(pauses) >= _MIN_TIMES else None


def _feed_time_after(watch: _Watch) -> int:
    assert watch.before is not None
    return watch.before + round((watch.outage.end - watch.outage.start) * MICROS)


def _still_matters(watch: _Watch, window: SlidingWindow) -> bool:
    age, length = time.time() - watch.outage.end, window.rules.seconds
    # However short the window is, a loss is shown for long enough to be read.
    return age < (SHOWN_SECONDS if length is None else max(length, SHOWN_SECONDS / 15))
