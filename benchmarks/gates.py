"""The time of a gate, against that of a summary at grid 256: python -m benchmarks.gates"""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpuflow
from benchmarks.results import machine, write_table
from benchmarks.streams import INPUTS
from gpuflow.features.gates.counts import Counts
from gpuflow.model.tracks import Tracks

RUNS = 9


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def table_of(count: Callable[[], Counts]) -> object:
    return count().table


def gates_over(tracks: Tracks) -> dict[str, Any]:
    """Returns a short gate on a busy place, one from corner to corner, and 20 short ones."""
    x0, y0, x1, y1 = tracks.bounds
    fixes = np.random.default_rng(0).integers(0, tracks.points, 20)
    reach = (x1 - x0) / 100
    places = zip(*tracks.frame.from_fixed(tracks.x[fixes], tracks.y[fixes]), strict=True)
    short = [(x - reach, y - reach, x + reach, y + reach) for x, y in places]
    return {"short": short[0], "diagonal": (x0, y0, x1, y1), "20 short": short}


def rows_of(name: str, tracks: Tracks) -> list[list[str]]:
    interval, rows = None if tracks.time is None else "15m", []
    summarize = partial(gpuflow.summarize, tracks, 256, backend="cpu")
    for label, gate in gates_over(tracks).items():
        count = partial(gpuflow.count, tracks, gate, interval=interval)
        summarize()
        crossings = len(count().crossings["gate"])
        times = [(seconds_of(summarize), seconds_of(partial(table_of, count))) for _ in range(RUNS)]
        ratios = [ours / peer for peer, ours in times]
        medians = (f"{1000 * statistics.median(each):.0f}" for each in zip(*times, strict=True))
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        rows.append([name, label, f"{crossings:,}", *medians, f"**{statistics.median(ratios):.2f}**", spread])
    return rows


def main() -> None:
    introduction = (
        "20 million simulated points. `count`, up to its table, against `summarize` at grid 256.\n"
        f"Both follow the search for gaps and stops, which they share. Gates keep no index.\n"
        f"Medians of {RUNS}."
    )
    header = "data", "gate", "crossings", "summary ms", "count ms", "ratio", "range"
    rows = [row for name, make in INPUTS.items() for row in rows_of(name, make())]
    write_table("gates.md", f"{introduction}\n{machine('numba', 'numpy')}", header, rows)


if __name__ == "__main__":
    main()
