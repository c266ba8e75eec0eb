"""The real window, under Xvfb."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

from gpuflow.viewer.app import PANEL_WIDTH

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)


@pytest.fixture
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1200x800x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield ":" + server.stdout.readline().strip()
        finally:
            server.terminate()


def test_open_pan_zoom_resize_and_quit(display, tmp_path):
    turn = np.exp(1j * np.linspace(0, 13, 500))
    np.savetxt(tmp_path / "ring.csv", np.c_[turn.real, turn.imag], delimiter=",", header="x,y", comments="")
    environment = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"} | {
        "DISPLAY": display
    }

    def xdotool(*words):
        subprocess.run(["xdotool", *map(str, words)], env=environment, check=True)

    def wait_for_ring(x, y, radius):
        seen, deadline = None, time.monotonic() + 60
        while time.monotonic() < deadline and viewer.poll() is None:
            rows, columns = np.nonzero(np.array(ImageGrab.grab(xdisplay=display))[:, PANEL_WIDTH:, 0] > 200)
            if len(rows):
                seen = (columns.min() + columns.max()) / 2, (rows.min() + rows.max()) / 2, np.ptp(rows) / 2
                if np.allclose(seen, (x, y, radius), atol=4):
                    return
            time.sleep(0.1)
        pytest.fail(f"expected a ring at {x, y, radius}, saw {seen}")

    flags = ["--size", "600x600", "--view", "-3,-3,3,3", "--bare", "--no-arrows"]
    command = [sys.executable, "-m", "gpuflow", tmp_path / "ring.csv", *flags]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as viewer:
        try:
            wait_for_ring(300, 300, 100)
            xdotool(
                "mousemove",
                PANEL_WIDTH + 300,
                300,
                "mousedown",
                1,
                "mousemove_relative",
                60,
                30,
                "mouseup",
                1,
            )
            wait_for_ring(360, 330, 100)
            xdotool("mousemove", PANEL_WIDTH + 460, 330, "click", "--repeat", 2, 4)
            wait_for_ring(460 - 156, 330, 156)
            xdotool("key", "f")
            wait_for_ring(300, 300, 100)
            xdotool("search", "--name", "ring.csv", "windowsize", PANEL_WIDTH + 900, 780)
            wait_for_ring(450, 390, 130)
            xdotool("key", "q")
            assert viewer.wait(60) == 0 and "Traceback" not in viewer.stderr.read()
        finally:
            viewer.kill()
