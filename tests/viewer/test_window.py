"""The real window, under Xvfb."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

import gpuflow
from gpuflow.cli import main
from gpuflow.viewer.app import PANEL_WIDTH, TIMELINE_HEIGHT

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


class Desktop:
    def __init__(self, display):
        self.display, self.viewer = display, None
        self.environment = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"}
        self.environment["DISPLAY"] = display

    @contextmanager
    def running(self, *words):
        command = [sys.executable, "-m", "gpuflow", *words]
        with subprocess.Popen(
            command, env=self.environment, stderr=subprocess.PIPE, text=True
        ) as self.viewer:
            try:
                yield
                self.do("key q")
                assert self.viewer.wait(60) == 0 and "Traceback" not in self.viewer.stderr.read()
            finally:
                self.viewer.kill()

    def do(self, line):
        subprocess.run(["xdotool", *line.split()], env=self.environment, check=True)

    def drag(self, *pixels):
        first, *others = (f"mousemove {PANEL_WIDTH + round(at.real)} {round(at.imag)}" for at in pixels)
        self.do(" ".join([first, "mousedown 1", *(f"sleep 0.03 {move}" for move in others), "mouseup 1"]))

    def screen(self):
        return np.array(ImageGrab.grab(xdisplay=self.display), int)

    def wait_for(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            if time.monotonic() > deadline or self.viewer.poll() is not None:
                ImageGrab.grab(xdisplay=self.display).save("screen.png")
                pytest.fail(f"see {Path('screen.png').absolute()}")
            time.sleep(0.1)

    def answer_dialog(self, shortcut, name):
        before = self.screen()[250:500, 300:500]
        self.do(f"key {shortcut}")
        self.wait_for(lambda: (self.screen()[250:500, 300:500] != before).mean() > 0.5)
        self.do(f"sleep 1 type {name}")
        self.do("key Return")

    def wait_for_ring(self, x, y, radius):
        """Until the bright flows fill this circle's box."""

        def is_there():
            rows, columns = np.nonzero(self.screen()[: 690 - TIMELINE_HEIGHT, PANEL_WIDTH:, 1] > 240)
            seen = len(rows) and (
                (columns.min() + columns.max()) / 2,
                (rows.min() + rows.max()) / 2,
                np.ptp(rows) / 2,
            )
            return np.allclose(seen, (x, y, radius), atol=5)

        self.wait_for(is_there)


def test_open_zoom_sketch_brush_save_and_reopen(display, tmp_path, monkeypatch):
    """Track k goes round a ring at k o'clock. The odd ones go clockwise, and the last two further out."""
    monkeypatch.chdir(tmp_path)
    turn, lines = np.exp(1j * np.linspace(0, 7, 100)), ["id,time,x,y"]
    for k, radius in enumerate([1, 1, 1, 1, 2, 2]):
        ring = radius * (turn.conj() if k % 2 else turn)
        lines += [f"{k},2026-01-01T0{k}:00:{n / 2:04.1f},{at.real},{at.imag}" for n, at in enumerate(ring)]
    Path("rings.csv").write_text("\n".join(lines))
    desktop, flags = (
        Desktop(display),
        "--size 600x600 --view -3,-3,3,3 --bare --no-arrows --grid 20 --weight tracks",
    )
    assert main.run(f"render rings.csv -o first.gpuflow {flags}".split()) == 0

    with desktop.running("view"):
        desktop.wait_for(lambda: desktop.screen().max() > 200)
        desktop.do("search --name gpuflow windowsize 860 688 mousemove 400 100")
        desktop.answer_dialog("ctrl+o", "first.gpuflow")
        desktop.wait_for_ring(300, 300, 105)
        desktop.drag(300 + 300j, 320 + 310j, 340 + 300j)
        desktop.wait_for_ring(340, 300, 105)
        desktop.do(f"mousemove {PANEL_WIDTH + 340} 300 click 4")
        desktop.wait_for_ring(340, 300, 130)
        desktop.do("key s")
        desktop.drag(*(340 + 300j + 125 * np.exp(-1j * np.linspace(0.5, 2.5, 6))))
        desktop.drag(250 + 630j, 300 + 630j, 580 + 630j)
        desktop.answer_dialog("ctrl+s", tmp_path / "asked")
        desktop.wait_for(Path("asked.gpuflow").exists)
    settings = json.loads(Path("asked.gpuflow").read_text())["settings"]
    assert settings["select"][0].startswith("like:") and settings["period"].startswith("2026-01-01T00:")

    with desktop.running("asked.gpuflow"):
        desktop.wait_for_ring(340, 300, 127)
        desktop.answer_dialog("ctrl+t", tmp_path / "chosen.csv")
        desktop.wait_for(Path("chosen.csv").exists)
    assert gpuflow.read("chosen.csv").ids.tolist() == ["2"]


def test_a_bad_file_on_the_command_line_is_an_error_on_the_terminal(display, tmp_path):
    (tmp_path / "bad.csv").write_text("name\nnobody\n")
    command = [sys.executable, "-m", "gpuflow", "view", tmp_path / "bad.csv"]
    result = subprocess.run(
        command, env=Desktop(display).environment, capture_output=True, text=True, timeout=90
    )
    assert result.returncode == 2 and "bad.csv" in result.stderr and "Traceback" not in result.stderr
