"""The clock, and the warnings that must be seen from across a room."""

import time
from collections.abc import Callable, Sequence

from gpuflow.datasets.live.feed import FeedStatus
from gpuflow.model.fixes import MICROS
from gpuflow.model.time_filter import TimeFilter
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.overlays.pen import MARGIN, PADDING, SMALL_SIZE, TEXT_SIZE, Pen

CLOCK_SIZE, HEADLINE_SIZE, NOTICE_SIZE = 34, 26, 18
RED, AMBER, WHITE = (0.78, 0.08, 0.1), (0.62, 0.33, 0.0), (1.0, 1.0, 1.0)
_TOP = 124
"""Where banners start, which is below the title."""
_CAUSE_SECONDS = 120
"""How long a loss is shown with its cause. After that it hides less of the map."""

Banner = tuple[str, str]
"""A headline, and a line that explains it."""


class Notice(Banner):
    """A smaller banner, for what may stay for long on a map that is still worth reading."""


def reworded(banner: Banner, word: Callable[[str], str]) -> Banner:
    lines = banner[0], word(banner[1])
    return Notice(lines) if isinstance(banner, Notice) else lines


def feed_banners(status: FeedStatus, stale_seconds: float) -> list[Banner]:
    return _present_state(status, stale_seconds) + (feed_warnings(status) if status.accepted else [])


def feed_warnings(status: FeedStatus) -> list[Banner]:
    """Returns the warnings about what the map lacks. The feed itself writes them to the log."""
    banners: list[Banner] = []
    if (drops := status.drops) is not None:
        banner = drops.headline, str(drops)
        banners.append(Notice(banner) if drops.are_other_kinds else banner)
    if losses := status.losses:
        length = duration_label(sum(loss.seconds for loss in losses))
        last = losses[-1] if time.time() < losses[-1].end + _CAUSE_SECONDS else losses[-1].span
        breaks = f"There were {len(losses)} breaks. The last: " if len(losses) > 1 else ""
        banners.append(Notice((f"Fixes are missing for {length}", f"{breaks}{last}")))
    if status.revision:
        banners.append(Notice(("The columns were chosen again", status.revision)))
    return banners


def _present_state(status: FeedStatus, stale_seconds: float) -> list[Banner]:
    if not status.accepted:
        return [("Waiting for the first fix", status.problem or status.cleaning)]
    if status.has_ended:
        return [("The feed has ended", status.problem)]
    if status.silent > stale_seconds:
        headline = f"No new fixes for {duration_label(status.silent)}"
        return [(headline, status.problem or "The map is out of date.")]
    if status.behind:
        return [("Behind the feed", f"Fixes have been queueing for {duration_label(status.behind)}.")]
    return [("The feed has a problem", status.problem)] if status.problem and status.silent > 2 else []


def draw_banners(pen: Pen, banners: Sequence[Banner]) -> None:
    top = min(_TOP, pen.height / 4)
    for banner in banners:
        (headline, detail), is_notice = banner, isinstance(banner, Notice)
        large, small, fill = (
            (NOTICE_SIZE, SMALL_SIZE, AMBER) if is_notice else (HEADLINE_SIZE, TEXT_SIZE, RED)
        )
        widest = 440 if is_notice else 640
        max_width = pen.width - 2 * (MARGIN + 2 * PADDING)
        lines = [(pen.shortened(headline, large, max_width), large)]
        lines += [(line, small) for line in _wrapped(pen, detail, small, min(max_width, widest))]
        half_width = max(pen.measure(*line) for line in lines) / 2 + 2 * PADDING
        bottom = top + sum(size + 4 for _, size in lines) + 2 * PADDING
        pen.box(pen.width / 2 - half_width, top, pen.width / 2 + half_width, bottom, 1.0, fill, 6)
        top += PADDING
        for text, size in lines:
            pen.text((pen.width - pen.measure(text, size)) / 2, top, text, size, 1.0, WHITE)
            top += size + 4
        top = bottom + PADDING


def _wrapped(pen: Pen, text: str, size: int, width: float) -> list[str]:
    lines: list[str] = []
    for word in text[:400].split():
        if lines and pen.measure(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(pen.shortened(word, size, width))
    return lines


def draw_clock(pen: Pen, clock: TimeFilter) -> None:
    """Draws the computer's time at the top right."""
    shown = clock.shown(round(time.time() * MICROS))
    day = f"{shown:%a %Y-%m-%d}  {clock.zone}"
    width = max(pen.measure("00:00:00", CLOCK_SIZE), pen.measure(day, SMALL_SIZE))
    left, top = pen.width - MARGIN - PADDING - width, MARGIN + PADDING
    pen.backing(left, top, left + width, top + CLOCK_SIZE + SMALL_SIZE)
    pen.text(left, top - 3, f"{shown:%H:%M:%S}", CLOCK_SIZE)
    pen.text(left, top + CLOCK_SIZE, day, SMALL_SIZE, 0.72)
