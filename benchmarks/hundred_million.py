"""A million tracks of 100 points: python -m benchmarks.hundred_million [summary|window]"""

import gc
import resource
import statistics
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from benchmarks.window import SIZE
from gpuflow.demos.walks import UNIT_SQUARE, timed_walks
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.features.flows.layer import FlowLayer
from gpuflow.features.flows.summarize import summarize
from gpuflow.model.grid import Grid
from gpuflow.model.limits import NO_LIMITS, Limits
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import DAY, TimeFilter
from gpuflow.model.tracks import Tracks
from gpuflow.render.content import Content
from gpuflow.render.gl.context import headless_context
from gpuflow.render.scene import Scene
from gpuflow.viewer.canvas import Canvas

WALKS, POINTS, ROUNDS, CHANGES, EXACT_CHANGES = 1_000_000, 100, 9, 40, 4
LONGEST_PAUSE_SECONDS = 0.6

Change = Callable[[Scene, np.random.Generator], Scene]


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def summary_rows(tracks: Tracks) -> list[list[str]]:
    def fresh_summary(of: Tracks, limits: Limits = NO_LIMITS) -> float:
        return seconds_for(
            lambda: summarize(replace(of, limits=limits), 64, bounds=UNIT_SQUARE, backend="cpu")
        )

    fresh_summary(tracks, Limits())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    tenth = Selection.whole(tracks).of_runs(slice(len(tracks) // 10)).copied()
    x, y = tracks.x.astype(np.float32), tracks.y.astype(np.float32)
    rounds = [
        (fresh_summary(tracks), seconds_for(lambda: (x.max(), y.max())), fresh_summary(tenth))
        for _ in range(ROUNDS)
    ]
    ours, numpy_pass, ours_tenth = map(statistics.median, zip(*rounds, strict=True))
    first = statistics.median(fresh_summary(tracks, Limits()) for _ in range(ROUNDS))
    return [
        [
            "First summary, which finds the observed movement, against a NumPy pass",
            f"{1000 * first:.0f} ms",
            f"{1000 * numpy_pass:.0f} ms",
            f"{first / numpy_pass:.1f}",
        ],
        [
            "Summary at grid 64, against a NumPy pass",
            f"{1000 * ours:.0f} ms",
            f"{1000 * numpy_pass:.0f} ms",
            f"{ours / numpy_pass:.1f}",
        ],
        [
            "The same, against a tenth of the points",
            f"{1000 * ours:.0f} ms",
            f"{1000 * ours_tenth:.0f} ms",
            f"{ours / ours_tenth:.1f}",
        ],
        [
            "Peak resident memory, against the points",
            f"{peak / 1e6:,.0f} MB",
            f"{tracks.points:,}",
            f"{peak / tracks.points:.1f} bytes",
        ],
    ]


def _looking(scene: Scene, zoom: float, random: np.random.Generator) -> Scene:
    camera = replace(scene, view=scene.home).camera(SIZE).panned(*random.normal(0, 150, 2))
    view = camera.zoomed(zoom, SIZE[0] / 2, SIZE[1] / 2).visible
    return replace(scene, view=view, detail=view)


def _during(scene: Scene, random: np.random.Generator) -> Scene:
    start, stop = sorted(random.integers(0, DAY, 2).tolist())
    return scene.filtered(clock=TimeFilter((start, stop)))


CHANGES_BY_NAME: dict[str, Change] = {
    "Pan": lambda scene, random: _looking(scene, 2.0, random),
    "Zoom": lambda scene, random: _looking(scene, 2 ** random.uniform(0, 6), random),
    "Grid": lambda scene, random: scene.edited(
        FlowLayer, base_grid=Grid.over(scene.area, int(random.integers(24, 129)))
    ),
    "Time filter": _during,
}


def window_rows(tracks: Tracks) -> list[list[str]]:
    """Through the window's own Canvas. Most changes come while the last one's exact work is under way."""
    home, rows = scene_of(tracks, {"grid": 64, "backend": "cpu"}, SIZE), []
    woken = threading.Event()
    with headless_context() as gl, closing(Canvas(gl, woken.set)) as canvas:

        def seconds_until(scene: Scene, is_ready: Callable[[Content], bool]) -> float:
            started = time.perf_counter()
            while True:
                woken.clear()
                assert not canvas.ask_for(scene, SIZE, 1.0)
                if canvas.content is not None and canvas.content.scene == scene and is_ready(canvas.content):
                    return time.perf_counter() - started
                woken.wait(0.005)

        seconds_until(_during(home, np.random.default_rng(1)), lambda content: not content.is_draft)
        for name, change in CHANGES_BY_NAME.items():
            random, first, exact = np.random.default_rng(0), [], []
            for number in range(CHANGES):
                scene = change(home, random)
                first.append(seconds_until(scene, lambda _: True))
                if number % (CHANGES // EXACT_CHANGES) == 0:
                    exact.append(first[-1] + seconds_until(scene, lambda content: not content.is_draft))
                else:
                    canvas.ask_for(scene, SIZE, 1.0)
                    time.sleep(random.uniform(0, LONGEST_PAUSE_SECONDS))
            figures = *np.percentile(first, [50, 95]), np.median(exact), max(exact)
            resident = f"{resident_bytes() / tracks.points:.1f}"
            rows.append([name, *(f"{1000 * seconds:,.0f}" for seconds in figures), resident])
    return rows


def main() -> None:
    gc.set_threshold(200_000)  # as the command does
    tracks, parts = timed_walks(WALKS, POINTS), sys.argv[1:] or ["window", "summary"]
    introduction = f"{tracks.points:,} simulated points with times. {machine('numba', 'numpy')}"
    if "summary" in parts:
        write_table(
            "hundred_million.md", introduction, ["What", "Ours", "Peer", "Ratio"], summary_rows(tracks)
        )
    if "window" in parts:
        gc.collect()
        header = [
            "After a",
            "Draft, median ms",
            "Draft, 95th",
            "Exact, median ms",
            "Exact, slowest",
            "Bytes a point",
        ]
        write_table(
            "hundred_million_window.md",
            f"{introduction} At {SIZE[0]}x{SIZE[1]}.",
            header,
            window_rows(tracks),
        )


if __name__ == "__main__":
    main()
