"""What keeps a control room's window going: turning through views, trying again, steering, and the signs."""

import logging
from time import strftime
from time import time as wall_time
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.render.camera import Camera
from gpuflow.render.colours import THEMES
from gpuflow.render.live.banners import STALE_SECONDS, Banner, draw_banners, draw_clock, feed_banners
from gpuflow.render.overlays.pen import Pen
from gpuflow.viewer.live.display import DisplayConfig
from gpuflow.viewer.live.steering import ViewPublisher, ViewSubscriber

if TYPE_CHECKING:
    from gpuflow.viewer.app import App

RETRY_SECONDS = 10.0
"""Where there is nobody to dismiss a problem, it is shown for so long."""
NARROWEST_SIGNS = 640
"""In the overlay's units."""


class KioskController:
    def __init__(self, room: DisplayConfig) -> None:
        self._room = room
        self._steering = (
            None
            if room.steer is None
            else (ViewSubscriber if room.is_unattended else ViewPublisher)(room.steer)
        )
        self._turn: int | None = None
        self._opened_at = 0.0
        self._logged: set[str] = set()

    @property
    def is_due(self) -> bool:
        return self._steering is not None and self._steering.is_due

    def close(self) -> None:
        if self._steering is not None:
            self._steering.close()

    def attend(self, app: "App") -> None:
        """Before the map is drawn."""
        room, now = self._room, imgui.get_time()
        # By the clock, so that the tiles of a wall turn together.
        turn = 0 if room.rotate is None else int(wall_time() // room.rotate) % len(room.views)
        is_reading = bool(app.desk.tasks) and app.awaited is None
        has_failed = (
            room.is_unattended
            and not (app.session or app.desk.tasks)
            and now > self._opened_at + RETRY_SECONDS
        )
        if room.views and ((turn != self._turn and not is_reading) or has_failed):
            self._turn, self._opened_at = turn, now
            app.open(room.views[turn])
        if room.is_unattended:
            app.desk.messages = [each for each in app.desk.messages if now < each.since + RETRY_SECONDS]
        if self._steering is not None and app.session is not None:
            self._steering.attend(app.session)

    def signs(self, app: "App") -> list[Banner]:
        feed = app.awaited or (app.session and app.session.feed)
        signs = feed_banners(feed.status(), self._room.stale or STALE_SECONDS) if feed else []
        if self._steering is not None and app.session is not None:
            signs += self._steering.signs
        if self._room.is_unattended:
            signs += [("This cannot be shown", each.text) for each in app.desk.messages if each.is_problem]
            signs += [(task.label, "") for task in app.desk.tasks if not (feed or app.session)]
        return signs

    def show(self, app: "App") -> None:
        """After the map. Each tile has a feed of its own, so it has signs of its own."""
        io, session, theme, signs = imgui.get_io(), app.session, THEMES[app.theme], self.signs(app)
        if session is not None and self._room.kiosk and not session.scene.style.bare:
            pen = Pen(session.camera, session.pixel_ratio, theme, session.corner)
            draw_clock(pen, session.scene.question.clock)
        left = 0.0 if session is None else max(session.corner[0], 0)
        scale = io.display_framebuffer_scale.x
        size = round((io.display_size.x - left) * scale), round(io.display_size.y * scale)
        ratio = min(
            app.pixel_ratio(size if session is None else session.size), max(1, size[0] / NARROWEST_SIGNS)
        )
        draw_banners(Pen(Camera(0, 0, 1, *size), ratio, theme, (left, 0)), signs)
        if self._room.is_unattended:
            self._log(signs)

    def _log(self, signs: list[Banner]) -> None:
        kinds = {headline.partition(" for ")[0]: f"{headline}. {detail}" for headline, detail in signs}
        for kind in kinds.keys() - self._logged:
            logging.getLogger("gpuflow").warning("%s %s", strftime("%Y-%m-%d %H:%M:%S"), kinds[kind])
        self._logged = set(kinds)
