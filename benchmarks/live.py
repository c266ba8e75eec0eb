"""Live feeds: python -m benchmarks.live [rates] [batches] [overload] [soak]

A kiosk's window runs without a window system, on whatever OpenGL there is. It needs Linux and Mosquitto.
"""

import ctypes
import multiprocessing
import os
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from imgui_bundle import imgui

from benchmarks import fleet
from benchmarks.results import machine, write_table
from benchmarks.scenes import request_of
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.datasets.live.dataset import LiveDataset
from gpuflow.datasets.live.sums import LiveSums
from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig
from gpuflow.features.flows.grids import requested_grid
from gpuflow.model.fixes import MICROS, Fixes
from gpuflow.registry import FEATURES
from gpuflow.render.gl.context import finish, headless_context
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.requests.request import Request
from gpuflow.viewer.app import App
from gpuflow.viewer.live.display import DisplayConfig
from tests.datasets.live.mosquitto import Mosquitto

SIZE, FULL_HD, TICK = (1280, 720), (1920, 1080), 0.05
SECONDS, WARMING_SECONDS = 16, 4
FILLING_SECONDS = 8
PACKAGES = "numba", "pyarrow", "paho-mqtt"


class Kiosk:
    def __init__(
        self, stack: ExitStack, views: Sequence[Request], size: tuple[int, int], **config: Any
    ) -> None:
        self.gl = stack.enter_context(headless_context())
        stack.enter_context(gui_context())
        self.app = stack.enter_context(
            closing(App(self.gl, FEATURES, display=DisplayConfig(kiosk=True, views=tuple(views), **config)))
        )
        self._screen, self._drawn_at = self.gl.framebuffer(self.gl.texture(size, 4)), time.monotonic()
        imgui.get_io().display_size = imgui.ImVec2(*size)

    def frame(self) -> int:
        """Waits, as the window's loop does. Returns how many of the feed's fixes have been on the screen."""
        pause = (
            0.1 if self.app.tasks.running or not (self.app.session and self.app.session.canvas.drawing) else 1
        )
        while not self.app.has_news() and time.monotonic() < self._drawn_at + pause:
            time.sleep(0.01)
        imgui.get_io().delta_time, self._drawn_at = time.monotonic() - self._drawn_at, time.monotonic()
        self.app.tasks.update()
        with gui_frame():
            self.app.frame()
            self._screen.use()
            self._screen.clear()
        finish(self.gl)
        drawing = self.app.session.canvas.drawing if self.app.session else None
        shown = None if drawing is None else drawing.content.scene.dataset
        return shown.accepted if isinstance(shown, LiveDataset) else 0

    @property
    def headlines(self) -> list[str]:
        return [headline for headline, _ in self.app.kiosk.banners(self.app.session, self.app.awaited)]


def following(name: str, window: float, **settings: Any) -> Request:
    return request_of([name], {}, {"view": fleet.VIEW, "grid": 96} | settings, feed={"window": window})


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextmanager
def channel(kind: str) -> Iterator[tuple[str, Callable[[], Callable[[bytes], None]]]]:
    """The name to follow, and how another process opens it for sending."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        if kind == "mqtt":
            broker = Mosquitto(Path(folder, "broker"))
            broker.start("max_inflight_messages 1000")
            stack.callback(broker.kill)
            yield broker.address("fixes"), partial(fleet.publisher, broker.port)
        elif kind == "pipe":
            reader, writer = os.pipe()
            os.dup2(reader, 0)
            stack.callback(os.close, writer)
            yield "-", partial(fleet.writer, writer)
        else:
            path = Path(folder, "fixes.log")
            yield str(path), partial(fleet.writer, os.open(path, os.O_CREAT | os.O_WRONLY))


def pieces_of(kind: str, form: str, rate: int, seconds: float) -> list[bytes]:
    """One for each tick. The fleet has a fifth as many vehicles as fixes come in a second."""
    table, each = pa.concat_tables(islice(fleet.rounds(rate // 5, 5), int(5 * seconds) + 1)), int(rate * TICK)
    tables, ids = [table.slice(each * tick, each) for tick in range(int(seconds / TICK))], count()
    if form == "CSV":
        return [fleet.HEADER * (tick == 0) + fleet.as_csv(part) for tick, part in enumerate(tables)]
    if kind != "mqtt":
        return [b"\n".join([*fleet.as_json(part), b""]) for part in tables]
    return [fleet.as_packets(fleet.as_json(part), b"fixes", ids) for part in tables]


@contextmanager
def fed_kiosk(
    kind: str, pieces: list[bytes], window: float, size: tuple[int, int] = SIZE, **settings: Any
) -> Iterator[tuple[Kiosk, float]]:
    """And the time at which the sending starts."""
    with channel(kind) as (name, connect), ExitStack() as stack:
        start = time.monotonic() + 1.5

        def send() -> None:
            fleet.send_on_schedule(connect(), pieces, start, TICK)
            time.sleep(600)  # a broker drops what it has not read when its sender goes

        sender = multiprocessing.get_context("fork").Process(target=send)
        sender.start()
        stack.callback(sender.kill)
        yield Kiosk(stack, [following(name, window, **settings)], size), start


def warm_up() -> None:
    """So that no measurement includes compiling."""
    for colour in ("count", "speed"):
        with fed_kiosk("file", pieces_of("file", "CSV", 2000, 2), 10, colour=colour) as (kiosk, _):
            while kiosk.frame() < 4000:
                pass


def rate_row(kind: str, form: str, rate: int, size: tuple[int, int] = SIZE, **settings: Any) -> list[str]:
    pieces, shown, times = pieces_of(kind, form, rate, SECONDS), [0], [0.0]
    with fed_kiosk(kind, pieces, 25 * FILLING_SECONDS, size, **settings) as (kiosk, start):
        cpu = time.process_time()
        while shown[-1] < rate * SECONDS and times[-1] < 2 * SECONDS:
            shown.append(kiosk.frame())
            times.append(time.monotonic() - start)
        cpu = time.process_time() - cpu
    ticks = np.arange(int(WARMING_SECONDS / TICK), len(pieces))
    frames = np.searchsorted(np.maximum.accumulate(shown), (ticks + 1) * int(rate * TICK))
    delays = np.append(times, np.inf)[frames] - ticks * TICK
    what = ", ".join([kind, form, *(f"--{name} {value}" for name, value in settings.items())])
    figures = [f"{value:.2f}" for value in np.quantile(delays, [0.5, 0.99, 1], method="higher")]
    return [
        what,
        f"{size[0]}x{size[1]}",
        f"{rate:,}",
        f"{shown[-1] / (rate * SECONDS):.0%}",
        *figures,
        f"{cpu / times[-1]:.2f}",
    ]


def rates() -> None:
    warm_up()
    rows = [
        rate_row("file", "CSV", 100_000),
        rate_row("pipe", "JSON", 100_000),
        rate_row("mqtt", "JSON", 10_000),
        rate_row("file", "CSV", 100_000, FULL_HD),
        rate_row("mqtt", "JSON", 10_000, FULL_HD),
        rate_row("pipe", "CSV", 100_000, colour="speed"),
    ]
    write_table(
        "live-rates.md",
        f"A simulated fleet is sent for {SECONDS} s to a kiosk, whose window is full "
        f"after {FILLING_SECONDS} s. Over MQTT each fix is a message. A delay runs from when a fix is due "
        f"to be sent to the end of the first frame that has it; the first {WARMING_SECONDS} s are left out. "
        "The sender and the broker share the cores.\n" + machine(*PACKAGES),
        ["feed", "pixels", "fixes a second", "shown", "median delay, s", "99%", "longest", "cores used"],
        rows,
    )


def _fixes(table: pa.Table) -> Fixes:
    ids, track = np.unique(table["id"].to_numpy(), return_inverse=True)
    times = np.rint(table["time"].to_numpy() * MICROS).astype(np.int64)
    return Fixes(
        table["lon"].to_numpy(), table["lat"].to_numpy(), track.astype(np.int32), ids, times, "EPSG:4326"
    )


def batch_row(rounds: int) -> list[str]:
    window, tables = SlidingWindow(SlidingWindowConfig(5 * rounds)), fleet.rounds(20_000, 5)

    def add(table: pa.Table) -> float:
        fixes, started = _fixes(table), time.process_time()
        window.add(window.cleaner.usable(fixes, window.report), 2e9)
        return time.process_time() - started

    for table in islice(tables, rounds):
        add(table)
    grid = requested_grid(window.snapshot(), 96, None, fleet.VIEW)
    live = window.aggregate("", partial(LiveSums, grid, False))
    ours = float(np.mean([add(table) for table in islice(tables, 60)][10:]))
    tracks, backend = window.snapshot(), CpuBackend(threads=1)
    afresh = partial(timeit.repeat, timer=time.process_time, number=1, repeat=3)
    again = min(afresh(lambda: backend.sum_flows(window.snapshot(), grid, False)))
    is_same = live.sums().same_as(backend.sum_flows(tracks, grid, False))
    return [f"{tracks.points:,}", f"{1000 * ours:.0f}", f"{1000 * again:.0f}", "yes" if is_same else "NO"]


def batches() -> None:
    write_table(
        "live-batches.md",
        "20,000 simulated fixes enter a window and as many leave it: the mean CPU time of 50 batches, "
        "storing included, against copying the window and summarising it afresh on one thread.\n"
        + machine(*PACKAGES),
        ["fixes in the window", "a batch, ms", "afresh, ms", "same bits"],
        [batch_row(rounds) for rounds in (15, 90, 450)],
    )


def overload_row(kind: str) -> list[str]:
    """Repeats cost as much to read as new fixes."""
    table = pa.concat_tables(islice(fleet.rounds(20_000, 5), 5))
    flood = fleet.as_csv(table)
    if kind == "mqtt":
        records = fleet.as_json(table)
        lists = [b"\n".join(records[first : first + 100]) for first in range(0, len(records), 100)]
        flood = fleet.as_packets(lists, b"fixes", count())
    pieces = [fleet.HEADER * (kind == "pipe"), *[flood] * int(SECONDS / TICK)]
    with fed_kiosk(kind, pieces, 100) as (kiosk, start):
        memory, said_at = [], np.inf
        while time.monotonic() < start + SECONDS:
            kiosk.frame()
            memory.append((time.monotonic() - start, megabytes()))
            said_at = min(said_at, memory[-1][0]) if "Behind the feed" in kiosk.headlines else said_at
    peaks = [max(size for at, size in memory if at < SECONDS * part / 4) for part in (2, 3, 4)]
    return [kind, f"{len(table) / TICK:,.0f}", f"{said_at:.1f}", ", ".join(f"{each:.0f}" for each in peaks)]


def overload() -> None:
    write_table(
        "live-overload.md",
        "A kiosk is offered the same simulated fixes over and over, faster than it can read them. Over MQTT "
        "a message has 100.\n" + machine(*PACKAGES),
        ["feed", "offered a second", "says it is behind after, s", "peak MB by 8, 12 and 16 s"],
        [overload_row(kind) for kind in ("pipe", "mqtt")],
    )


def gl_objects(kiosk: Kiosk) -> int:
    """As the driver counts them."""
    library, kinds = ctypes.CDLL("libGL.so.1"), ("Buffer", "Texture", "Framebuffer", "VertexArray", "Program")
    tests = [getattr(library, f"glIs{kind}") for kind in kinds]
    return sum(is_one(name) & 1 for is_one in tests for name in range(1, 4000))


def soak() -> None:
    rows, tables, sent, updates = [], fleet.rounds(500, 10), 0, 0
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        views = [following(folder, 900), following(folder, 900, colour="speed", theme="light")]
        kiosk = Kiosk(stack, views, (640, 400), rotate=15.0)
        for hour in range(1, 25):
            path, memory, objects = Path(folder, f"{hour}.csv"), 0.0, []
            with path.open("wb", buffering=0) as log:
                log.write(fleet.HEADER)
                for turn in range(8):
                    table = pa.concat_tables(islice(tables, 45))
                    log.write(fleet.as_csv(table))
                    sent, updates = sent + len(table), updates + 1
                    while kiosk.frame() < sent:
                        pass
                    memory = max(memory, megabytes())
                    objects += [gl_objects(kiosk)] if turn % 4 == 3 else []
            path.unlink()
            rows.append([str(hour), f"{sent:,}", f"{memory:.0f}", f"{min(objects)} to {max(objects)}"])
    write_table(
        "live-soak.md",
        f"24 simulated hours of 500 vehicles, with new ids for each trip, in {updates} updates. "
        "A kiosk follows a folder of hourly logs with --window 15m, and turns between two views every 15 s.\n"
        + machine(*PACKAGES),
        ["hour", "fixes so far", "peak MB in the hour", "GL objects"],
        [rows[hour - 1] for hour in (1, 2, 4, 8, 12, 16, 20, 24)],
    )


if __name__ == "__main__":
    parts = {"rates": rates, "batches": batches, "overload": overload, "soak": soak}
    for name in sys.argv[1:] or parts:
        parts[name]()
