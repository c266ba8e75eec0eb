"""The window's frames in a headless context, driven as a mouse would drive them."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import moderngl
import numpy as np
from imgui_bundle import imgui

from gpuflow.registry import FEATURES
from gpuflow.render.gl.context import headless_context
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.viewer.app import App
from gpuflow.viewer.theme import apply_spacing

SIZE = (1920, 1080)


class Window:
    def __init__(self, gl: moderngl.Context, app: App) -> None:
        self.gl, self.app, self.screen = gl, app, gl.framebuffer(gl.texture(SIZE, 4))

    def frame(self, seconds: float = 0.01) -> None:
        """`seconds` is what imgui is told has passed."""
        imgui.get_io().delta_time = seconds
        self.app.tasks.update()
        with gui_frame():
            self.app.frame()
            self.screen.use()
            self.screen.clear()
        self.gl.finish()

    def settle(self) -> None:
        for _ in range(3):
            self.frame(0.2)
        while self.app.is_busy or self.app.is_moving:
            time.sleep(0.05)
            self.frame(0.2)


@contextmanager
def headless_window() -> Iterator[Window]:
    with headless_context() as gl, gui_context(), closing(App(gl, FEATURES)) as app:
        apply_spacing(1.0)
        imgui.get_io().display_size = imgui.ImVec2(*SIZE)
        yield Window(gl, app)


def ratio_row(name: str, peer_name: str, pairs: list[tuple[float, float]]) -> list[str]:
    """`pairs` are our seconds and the peer's, taken turn about. Each ratio is of the same percentile."""
    (median, peer_median), (high, peer_high) = np.percentile(pairs, [50, 95], axis=0)
    times = f"{1000 * median:,.1f}", f"{1000 * high:,.1f}", peer_name, f"{1000 * peer_median:,.1f}"
    return [name, *times, f"{median / peer_median:.2f}", f"{high / peer_high:.2f}"]


RATIO_HEADER = ("What", "Median, ms", "95th, ms", "Peer", "Its median, ms", "Ratio of medians", "Of 95ths")
