"""The time of the streams of a default view, against that of its summary: python -m benchmarks.streams"""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from gpuflow.demos.city.scene import simulate_city
from gpuflow.demos.plaza import simulate_plaza
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.flow_map import map_flows, summarize_subset
from gpuflow.features.flows.layer import flow_data
from gpuflow.features.flows.sublayers.streams import StreamsSublayer
from gpuflow.model.tracks import Tracks
from gpuflow.render.options import DEFAULT_SIZE
from gpuflow.render.preparer import Preparer

POINTS, RUNS = 20_000_000, 15
SHIFT_SHARE = 0.001
"""How far each copy of a track is moved, as a share of the extent."""


def repeated(tracks: Tracks) -> Tracks:
    sizes = np.tile(np.diff(tracks.offsets), -(-POINTS // tracks.points))
    shifts = np.random.default_rng(0).normal(0, SHIFT_SHARE * tracks.extent.longer_side, (2, len(sizes)))
    x, y = (
        np.resize(values, sizes.sum()) + shift.repeat(sizes)
        for values, shift in zip((tracks.x, tracks.y), shifts, strict=True)
    )
    return Tracks.from_arrays(x, y, np.arange(len(sizes)).repeat(sizes))


INPUTS: dict[str, Callable[[], Tracks]] = {
    "walks": lambda: timed_walks(POINTS // 200),
    "city": lambda: repeated(simulate_city()),
    "plaza": lambda: repeated(simulate_plaza()),
}


def row_of(name: str, tracks: Tracks) -> list[str]:
    scene = scene_of(tracks, {"layer": "streams", "backend": "cpu"}, DEFAULT_SIZE)
    first = flow_data(Preparer(software_gl=True).prepare(scene, DEFAULT_SIZE, 1.0)).flows
    assert first is not None
    summaries, streams, grid = [], [], first.summary.grid
    for _ in range(RUNS):
        started = time.perf_counter()
        summary = summarize_subset(replace(first.subset), grid, False, "cpu")
        flows, middle = map_flows(summary, first.subset, "passes", "count"), time.perf_counter()
        StreamsSublayer().segments(flows)
        summaries.append(middle - started)
        streams.append(time.perf_counter() - middle)
    ratios = np.divide(streams, summaries)
    times = (f"{1000 * statistics.median(each):.0f}" for each in (summaries, streams))
    sizes = f"{tracks.points:,}", f"{grid.columns}x{grid.rows}", f"{len(summary):,}"
    return [name, *sizes, *times, f"**{np.median(ratios):.2f}**", f"{ratios.min():.2f} to {ratios.max():.2f}"]


def main() -> None:
    introduction = (
        f"Simulated tracks. Streams are timed up to curves that are ready to draw. Medians of {RUNS}."
    )
    header = "data", "points", "grid", "bundles", "summary ms", "streams ms", "ratio", "range"
    rows = [row_of(name, make()) for name, make in INPUTS.items()]
    write_table("streams.md", f"{introduction}\n{machine('numba', 'numpy')}", header, rows)


if __name__ == "__main__":
    main()
