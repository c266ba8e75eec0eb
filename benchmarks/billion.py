"""A billion simulated points summarised under a memory budget, and what each stage costs a point.

    python -m benchmarks.billion [--points N] [--memory 4G] [--folder FOLDER]

The converted file takes about 22 bytes a point in FOLDER, and is deleted afterwards. Each command runs in
a fresh process. The peer is PyArrow reading the three columns of tracks and positions, and nothing more.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.results import machine, write_table
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cpu.table import merge_sums
from gpuflow.datasets.partitioned.budget import parse_memory
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.grids import DEFAULT_GRID
from gpuflow.features.flows.summarize import summary_of
from gpuflow.io.writers.csv_writer import write_csv
from gpuflow.io.writers.parquet_writer import write_store
from gpuflow.io.writers.track_rows import RowSource, TrackRows
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid, padded
from gpuflow.model.overview import Overview
from gpuflow.model.time_filter import DAY
from gpuflow.model.tracks import Tracks

POINTS_A_WALK, WALKS_A_BLOCK = 100, 50_000
LARGEST_SHIFT = 0.02
"""Of the unit square."""
LOG_DAYS, LOG_SHARE, LOG_MEMORY = 20, 100, "1G"
"""The daily logs have a hundredth of the points."""

_MEASURED = """
import json, os, sys
child = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]])
_, status, usage = os.wait4(child, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([usage.ru_utime + usage.ru_stime, peak]))
sys.exit(bool(status))
"""
"""A child starts out with its parent's peak, so the parent must be small."""
_PEER = """
import sys, pyarrow.parquet
file = pyarrow.parquet.ParquetFile(sys.argv[1])
for first in range(0, file.num_row_groups, 16):
    groups = range(first, min(first + 16, file.num_row_groups))
    file.read_row_groups(groups, ["gpuflow_track", "gpuflow_x", "gpuflow_y"])
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak: int


def measured(*words: object) -> Cost:
    started = time.perf_counter()
    command = [sys.executable, "-c", _MEASURED, *map(str, words)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return Cost(time.perf_counter() - started, *json.loads(output.splitlines()[-1]))


def blocks(block: Tracks, count: int) -> Iterator[Tracks]:
    """The same walks again and again: each time shifted a little, a day later, and with new ids."""
    assert block.time is not None
    most = int(LARGEST_SHIFT / block.frame.resolution)
    for number, (dx, dy) in enumerate(np.random.default_rng(0).integers(-most, most, (count, 2)).tolist()):
        ids = block.ids + number * len(block)
        yield replace(block, x=block.x + dx, y=block.y + dy, time=block.time + number * DAY, ids=ids)


def write_inputs(block: Tracks, count: int, store: Path, expected: Path) -> None:
    """The store, and its summary as made from the blocks in memory."""
    extent = Box.union_of([each.extent for each in blocks(block, count)])
    overview = replace(Overview.of(block), extent=extent, points=count * block.points)
    write_store(RowSource(overview, False, blocks(block, count)), store, lambda _: None)
    grid = Grid.over(padded(extent), DEFAULT_GRID)
    sums = merge_sums(CpuBackend().sum_flows(each, grid, False) for each in blocks(block, count))
    summary_of(sums, grid, block.frame, False, count * len(block), "cpu").save(expected)


def write_logs(points: int, folder: Path) -> None:
    """Every walk has a share of its fixes in each file, and rows are in order of time."""
    tracks = timed_walks(points // (LOG_DAYS * POINTS_A_WALK), LOG_DAYS * POINTS_A_WALK)
    assert tracks.time is not None
    columns = TrackRows(tracks).columns(slice(0, tracks.points))
    folder.mkdir()
    for day in range(LOG_DAYS):
        rows = np.flatnonzero(np.arange(tracks.points) // POINTS_A_WALK % LOG_DAYS == day)
        rows = rows[np.argsort(tracks.time[rows])]
        write_csv({name: column.take(rows) for name, column in columns.items()}, folder / f"{day:02}.csv")


def row(title: str, points: int, cost: Cost, peer: Cost) -> list[str]:
    return [
        title,
        f"{points:,}",
        f"{cost.seconds:,.1f}",
        f"{cost.cpu_seconds:,.1f}",
        f"{cost.cpu_seconds / peer.cpu_seconds:.2f}",
        f"{1e9 * cost.cpu_seconds / points:,.0f}",
        f"{cost.peak / 1e6:,.0f}",
    ]


def require_same(path: Path, expected: Path, cost: Cost, memory: str) -> None:
    if path.read_bytes() != expected.read_bytes() or cost.peak > parse_memory(memory):
        sys.exit(f"{path.name} differs from what memory gives, or the peak of {cost.peak:,} passes {memory}.")


def summarising(points: int, memory: str, folder: Path) -> tuple[list[list[str]], float]:
    """Rows of the table, and the bytes that a point takes on disk."""
    block = timed_walks(min(WALKS_A_BLOCK, points // POINTS_A_WALK), POINTS_A_WALK)
    count = points // block.points
    points, store = count * block.points, folder / "walks.parquet"
    write_inputs(block, count, store, folder / "expected.csv")
    peer = measured("-c", _PEER, store)
    ours = measured(
        "-m",
        "gpuflow",
        "summarize",
        store,
        "-o",
        folder / "bundles.csv",
        "--memory",
        memory,
        "--backend",
        "cpu",
    )
    require_same(folder / "bundles.csv", folder / "expected.csv", ours, memory)
    size = store.stat().st_size
    store.unlink()
    return [
        row("PyArrow reads three columns", points, peer, peer),
        row(f"`summarize --memory {memory}`", points, ours, peer),
    ], size / points


def converting(points: int, folder: Path) -> list[list[str]]:
    logs, outputs = folder / "logs", [folder / name for name in ("whole.parquet", "parts.parquet")]
    write_logs(points, logs)
    peer = measured("-m", "gpuflow", "convert", logs, "-o", outputs[0])
    ours = measured("-m", "gpuflow", "convert", logs, "-o", outputs[1], "--memory", LOG_MEMORY)
    require_same(outputs[1], outputs[0], ours, LOG_MEMORY)
    writing = measured("-m", "gpuflow", "convert", outputs[0], "-o", outputs[1], "--memory", LOG_MEMORY)
    require_same(outputs[1], outputs[0], writing, LOG_MEMORY)
    return [
        row(f"`convert` of {LOG_DAYS} CSV files in memory", points, peer, peer),
        row(f"The same with `--memory {LOG_MEMORY}`", points, ours, peer),
        row("Its result converted again, which is mostly writing", points, writing, peer),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=lambda text: int(float(text)), default=10**9)
    parser.add_argument("--memory", default="4G")
    parser.add_argument("--folder", type=Path, default=Path())
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="billion-", dir=arguments.folder) as name:
        rows, bytes_a_point = summarising(arguments.points, arguments.memory, Path(name))
        rows += converting(arguments.points // LOG_SHARE, Path(name))
    write_table(
        "billion.md",
        f"Simulated walks, {bytes_a_point:.1f} bytes a point as a converted file. One run each, in a fresh "
        "process. Every result has the bytes of the one made in memory. Ratios are of CPU time, to the first "
        f"row with as many points. {machine('numpy', 'numba', 'pyarrow')}",
        ["", "points", "seconds", "CPU seconds", "ratio", "CPU ns a point", "peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()
