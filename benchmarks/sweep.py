"""A complete summary against Datashader's line count, from grid 16 to 2048: python -m benchmarks.sweep"""

import argparse
import statistics
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import dask.dataframe
import datashader
import matplotlib.figure
import numpy as np
import pandas as pd
from datashader.datatypes import RaggedArray

from benchmarks.results import FOLDER, machine, write_table
from gpuflow.compute.backend import Backend
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.demos.walks import UNIT_SQUARE, street_walks, walks_as_tracks
from gpuflow.features.flows.benchmark import SWEEP, seconds_for
from gpuflow.features.flows.grids import requested_grid
from gpuflow.features.flows.summarize import summarize_on
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.grid import Grid
from gpuflow.model.parallel import usable_cores
from gpuflow.model.tracks import Tracks

Result = TypeVar("Result")


class Row(NamedTuple):
    grid: int
    bundles: int
    links: int
    seconds: float
    peer_seconds: float
    peer_layout: str
    lowest_ratio: float
    highest_ratio: float
    peak_bytes: int
    peer_peak_bytes: int


def complete_summary(tracks: Tracks, grid: Grid, backend: Backend) -> tuple[int, int]:
    """Makes all that a user can read, reusing no earlier result. Returns the counts of bundles and links.

    On the GPU the tracks stay uploaded, as they do in the window.
    """
    fresh = replace(tracks) if backend.name == "cpu" else tracks
    summary = summarize_on(fresh, replace(grid), False, backend)
    return len(summary.bundles["tracks"]), len(summary.links["passes"])


def datashader_counts(x: Floats, y: Floats, offsets: Ints) -> dict[str, Callable[[int], object]]:
    """Datashader on all cores, with the lines in each of the layouts that it takes at any length."""
    columns = {"x": x.astype(np.float32), "y": y.astype(np.float32)}
    separated = {name: np.insert(values, offsets[1:], np.nan) for name, values in columns.items()}
    ragged = {
        name: RaggedArray({"start_indices": offsets[:-1].astype(np.uint32), "flat_array": values})
        for name, values in columns.items()
    }

    def counter(table: object, axis: int) -> Callable[[int], object]:
        parts = dask.dataframe.from_pandas(pd.DataFrame(table), npartitions=usable_cores()).persist()
        canvas = partial(datashader.Canvas, x_range=(0, 1), y_range=(0, 1))
        return lambda size: canvas(size, size).line(parts, "x", "y", agg=datashader.count(), axis=axis)

    return {"NaN-separated": counter(separated, 0), "ragged": counter(ragged, 1)}


def traced(work: Callable[[], Result]) -> tuple[Result, int]:
    """With the most bytes that it held at once."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(
    size: int, ours: Callable[[], tuple[int, int]], peers: dict[str, Callable[[int], object]], runs: int
) -> Row:
    """The contenders take turns, so that a busy spell of the machine falls on all of them."""
    (bundles, links), peak_bytes = traced(ours)
    contenders = {"gpuflow": ours} | {name: partial(peer, size) for name, peer in peers.items()}
    rounds = [{name: seconds_for(work) for name, work in contenders.items()} for _ in range(runs)]
    medians = {name: statistics.median(each[name] for each in rounds) for name in contenders}
    layout = min(peers, key=medians.__getitem__)
    ratios = [each[layout] / each["gpuflow"] for each in rounds]
    return Row(
        grid=size,
        bundles=bundles,
        links=links,
        seconds=medians["gpuflow"],
        peer_seconds=medians[layout],
        peer_layout=layout,
        lowest_ratio=min(ratios),
        highest_ratio=max(ratios),
        peak_bytes=peak_bytes,
        peer_peak_bytes=traced(contenders[layout])[1],
    )


def plot(rows: list[Row], title: str) -> None:
    figure = matplotlib.figure.Figure(figsize=(7, 4), layout="constrained")
    axes, sizes = figure.subplots(), [row.grid for row in rows]
    axes.loglog(sizes, [row.peer_seconds for row in rows], "o-", color="0.5", label="Datashader: line count")
    axes.loglog(
        sizes, [row.seconds for row in rows], "o-", color="#c8326e", label="gpuflow: complete summary"
    )
    for row in rows:
        label = f"{row.peer_seconds / row.seconds:.1f}x"
        axes.annotate(label, (row.grid, row.seconds), (4, -13), textcoords="offset points", color="#c8326e")
    axes.set(xlabel="grid", ylabel="seconds", title=title)
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.margins(0.08, 0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(FOLDER / "sweep.png", dpi=120)


def compare(tracks: Tracks, name: str, title: str, grids: Sequence[int], runs: int) -> list[Row]:
    """Over the unit square. The table goes into the file `name`."""
    peers = datashader_counts(*tracks.frame.from_fixed(tracks.x, tracks.y), tracks.offsets)
    summaries = {
        size: partial(complete_summary, tracks, requested_grid(tracks, size, None, UNIT_SQUARE), CpuBackend())
        for size in grids
    }
    summaries[grids[0]]()  # both sides compile on first use
    for peer in peers.values():
        peer(16)
    rows = [measure(size, ours, peers, runs) for size, ours in summaries.items()]
    write_table(
        name,
        f"{title}. Medians of {runs} runs.\n{machine('numba', 'numpy', 'datashader', 'dask')}",
        [
            "grid",
            "bundles",
            "links",
            "gpuflow ms",
            "Datashader ms",
            "its faster layout",
            "speed ratio",
            "range",
            "peak MB",
            "times Datashader's",
        ],
        [
            [
                *(f"{count:,}" for count in (row.grid, row.bundles, row.links)),
                *(f"{1000 * seconds:,.0f}" for seconds in (row.seconds, row.peer_seconds)),
                row.peer_layout,
                f"**{row.peer_seconds / row.seconds:.1f}**",
                f"{row.lowest_ratio:.1f} to {row.highest_ratio:.1f}",
                f"{row.peak_bytes / 1e6:,.0f}",
                f"{row.peak_bytes / row.peer_peak_bytes:.1f}",
            ]
            for row in rows
        ],
    )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walks", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--grids", type=int, nargs="+", default=SWEEP)
    options = parser.parse_args()

    tracks = walks_as_tracks(*street_walks(options.walks))
    title = f"{len(tracks):,} simulated walks, {tracks.points:,} points"
    plot(compare(tracks, "sweep.md", title, options.grids, options.runs), title)


if __name__ == "__main__":
    main()
