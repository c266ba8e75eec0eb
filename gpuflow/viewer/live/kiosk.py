"""The controller that keeps a control room's window going with nobody at it."""

import logging
from collections.abc import Callable
from time import strftime
from time import time as wall_time
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.render.camera import Camera
from gpuflow.render.live.banners import (
    Banner,
    draw_banners,
    draw_clock,
    feed_banners,
    feed_warnings,
    reworded,
)
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.requests.request import Request
from gpuflow.render.themes import Theme
from gpuflow.viewer.live.display import DisplayConfig
from gpuflow.viewer.live.steering import ViewPublisher, ViewSubscriber
from gpuflow.viewer.session import Session
from gpuflow.viewer.tasks import TaskManager

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed

RETRY_SECONDS = 10.0
"""Where there is nobody to dismiss a problem, it is shown for so long."""
MIN_BANNER_WIDTH = 640
"""The least width that banners are laid out for, in the overlay's units."""


class KioskController:
    """Turns through views, tries again after a failure, steers, and shows the clock and the banners."""

    def __init__(self, display: DisplayConfig, tasks: TaskManager) -> None:
        self._display, self._tasks = display, tasks
        kind = ViewSubscriber if display.is_unattended else ViewPublisher
        address = None if display.steer is None else MqttAddress.parse(display.steer).to_publish()
        self._steering = None if address is None else kind(address)
        self._turn: int | None = None
        self._opened_at = 0.0
        self._logged: set[str] = set()

    @property
    def is_due(self) -> bool:
        return self._steering is not None and self._steering.is_due

    def close(self) -> None:
        if self._steering is not None:
            self._steering.close()

    def update(self, session: Session | None, awaited: "Feed | None") -> Request | None:
        """Returns the view that is due to be opened, if there is one. Call it before the map is drawn."""
        display, tasks, now = self._display, self._tasks, imgui.get_time()
        if display.is_unattended:
            tasks.messages = [each for each in tasks.messages if now < each.since + RETRY_SECONDS]
        if self._steering is not None and session is not None:
            self._steering.update(session)
        # The turn follows the clock, so that the tiles of a wall turn together.
        turn = 0 if display.rotate is None else int(wall_time() // display.rotate) % len(display.views)
        is_reading = bool(tasks.running) and awaited is None
        has_failed = display.is_unattended and not (session or tasks.running)
        is_retry_due = has_failed and now > self._opened_at + RETRY_SECONDS
        if not (display.views and ((turn != self._turn and not is_reading) or is_retry_due)):
            return None
        self._turn, self._opened_at = turn, now
        return display.views[turn]

    def banners(self, session: Session | None, awaited: "Feed | None") -> list[Banner]:
        feed, tasks = awaited or (session and session.feed), self._tasks
        banners = feed_banners(feed.status(), self._display.stale) if feed else []
        if self._steering is not None and session is not None:
            banners += self._steering.banners
        banners = [reworded(each, tasks.worded) for each in banners]
        if self._display.is_unattended:
            banners += [("This cannot be shown", each.text) for each in tasks.messages if each.is_problem]
            banners += [(task.label, "") for task in tasks.running if not (feed or session)]
        return banners

    def show(
        self,
        session: Session | None,
        awaited: "Feed | None",
        theme: Theme,
        ratio_for: Callable[[tuple[int, int]], float],
    ) -> None:
        """Draws the clock and the banners over the map. Each tile has its own feed, and so its banners."""
        io, banners = imgui.get_io(), self.banners(session, awaited)
        if session is not None and self._display.kiosk and not session.scene.style.bare:
            pen = Pen(session.camera, session.pixel_ratio, theme, session.corner)
            draw_clock(pen, session.scene.filters.clock)
        left = 0.0 if session is None else max(session.corner[0], 0)
        scale = io.display_framebuffer_scale.x
        size = round((io.display_size.x - left) * scale), round(io.display_size.y * scale)
        ratio = min(ratio_for(size if session is None else session.size), max(1, size[0] / MIN_BANNER_WIDTH))
        draw_banners(Pen(Camera(0, 0, 1, *size), ratio, theme, (left, 0)), banners)
        if self._display.is_unattended:
            feed = awaited or (session and session.feed)
            self._log(banners, feed_warnings(feed.status()) if feed else [])

    def _log(self, banners: list[Banner], logged_by_feed: list[Banner]) -> None:
        kinds = {_kind(headline): f"{headline}. {detail}" for headline, detail in banners}
        for kind in kinds.keys() - self._logged - {_kind(headline) for headline, _ in logged_by_feed}:
            logging.getLogger("gpuflow").warning("%s %s", strftime("%Y-%m-%d %H:%M:%S"), kinds[kind])
        self._logged = set(kinds)


def _kind(headline: str) -> str:
    return headline.partition(" for ")[0]
