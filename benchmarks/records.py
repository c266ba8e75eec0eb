"""The table of a million tracks, and a search of 100,000 labels: python -m benchmarks.records"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from imgui_bundle import imgui

from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from benchmarks.window import RATIO_HEADER, SIZE, Window, headless_window, ratio_row
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.features.records.table import records
from gpuflow.model.column import Column
from gpuflow.model.tracks import Tracks
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from gpuflow.viewer.panels.labels import Labels

WALKS, POINTS, LABELS, FRAMES = 1_000_000, 20, 100_000, 120
FEW_WALKS = 1_000
ON_A_ROW, ON_THE_FIRST_HEADING = (1400, 400), (1145, 126)


def labelled_walks(walks: int) -> Tracks:
    """Returns walks with ids of text, a label for each walk, and a number that varies along it."""
    tracks, random = timed_walks(walks, POINTS), np.random.default_rng(0)
    labels = np.array([f"{'ABCDEFGHIJ'[k % 10]}X{k}" for k in range(LABELS)], object)
    columns = {
        "call": Column(random.integers(0, LABELS, walks, np.int32).repeat(POINTS), labels),
        "load": Column(random.random(tracks.points)),
    }
    return replace(
        tracks, ids=np.array([f"w{k}" for k in random.permutation(walks)], object), columns=columns
    )


def frames_of(tracks: Tracks) -> dict[str, list[float]]:
    """Returns the seconds of each frame while the table is made, sorted, and scrolled under the mouse."""
    with headless_window() as window:
        io, scene = imgui.get_io(), scene_of(tracks, {"grid": 64, "backend": "cpu"}, SIZE)
        window.app.show(scene, Request(FEATURES, Source(demo="walks")))
        window.settle()
        for is_down in (True, False):
            io.add_key_event(imgui.Key.d, is_down)
        made = _while_busy(window)
        io.add_mouse_pos_event(*ON_THE_FIRST_HEADING)
        for is_down in (True, False):
            io.add_mouse_button_event(0, is_down)
        ordered, scrolled = _while_busy(window), []
        io.add_mouse_pos_event(*ON_A_ROW)
        for _ in range(FRAMES):
            io.add_mouse_wheel_event(0, -1)
            scrolled.append(seconds_for(window.frame))
    return {"being made": made, "being sorted by id": ordered, "scrolled": scrolled}


def _while_busy(window: Window) -> list[float]:
    frames: list[float] = []
    while len(frames) < 5 or window.app.is_busy or window.app.is_moving:
        frames.append(seconds_for(window.frame))
        time.sleep(0.005)
    return frames


def _pairs(ours: Callable[[], object], peer: Callable[[], object], rounds: int) -> list[tuple[float, float]]:
    return [(seconds_for(ours), seconds_for(peer)) for _ in range(rounds)]


def main() -> None:
    import pandas

    tracks = labelled_walks(WALKS)
    usual, rows = frames_of(labelled_walks(FEW_WALKS))["scrolled"], []
    for name, frames in frames_of(tracks).items():
        pairs = list(zip(frames, np.resize(usual, len(frames)).tolist(), strict=True))
        rows.append(ratio_row(f"Frame, table {name}", f"scrolling {FEW_WALKS:,} rows", pairs))

    call = tracks.columns["call"]
    assert call.labels is not None
    labels, texts = Labels.of(call.labels, np.ones(LABELS, np.int64)), pandas.Series(call.labels)
    search = partial(texts.str.fullmatch, "a.*12.", case=False)
    rows.append(
        ratio_row(
            f"Search of {LABELS:,} labels", "pandas", _pairs(partial(labels.found, "a*12?"), search, 20)
        )
    )

    columns = {"time": tracks.time, "load": tracks.columns["load"].values, "call": call.values}
    groups = pandas.DataFrame(columns).assign(id=np.arange(WALKS).repeat(POINTS))
    wanted = {"time": ["min", "max", "size"], "load": ["mean", "min", "max"], "call": ["first", "nunique"]}
    pairs = _pairs(partial(records, tracks), lambda: groups.groupby("id").agg(wanted), 3)
    rows.append(ratio_row("The whole table", "pandas, without lengths", pairs))
    introduction = f"{WALKS:,} simulated tracks of {POINTS} points, {SIZE[0]}x{SIZE[1]}."
    write_table("records.md", f"{introduction} {machine('numba', 'pandas')}", RATIO_HEADER, rows)


if __name__ == "__main__":
    main()
