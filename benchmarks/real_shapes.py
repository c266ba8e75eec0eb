"""Real trips, repeated with jitter, against Datashader and MovingPandas' aggregator:

python -m benchmarks.real_shapes FILE [datashader|movingpandas]
"""

import statistics
import sys
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gpuflow
from benchmarks.results import machine, write_table
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.model.tracks import Tracks
from gpuflow.render.layout import main_area

POINTS, GRIDS, RUNS = 20_000_000, (64, 256, 1024), 5
SHIFT_METRES, NOISE_METRES = 30.0, 5.0
"""For each copy of a trip, and for each fix."""
CELL_METRES = 250.0
LONGEST_PEER_SECONDS = 20.0
"""The input doubles until the aggregator has taken longer than this."""


def repeated(trips: Tracks, count: int) -> pd.DataFrame:
    """So many trips, in metres from the lower left of the main area."""
    area, random = main_area(trips), np.random.default_rng(0)
    chosen = random.permutation(np.arange(count) % len(trips))
    lengths = np.diff(trips.offsets)[chosen]
    points = np.arange(lengths.sum()) + np.repeat(
        trips.offsets[chosen] - (lengths.cumsum() - lengths), lengths
    )
    metres = trips.frame.ground_resolution(area.centre[1])
    x, y = (
        (steps[points] - corner) * metres
        + random.normal(0, SHIFT_METRES, count).repeat(lengths)
        + random.normal(0, NOISE_METRES, len(points))
        for steps, corner in ((trips.x, area.x0), (trips.y, area.y0))
    )
    assert trips.time is not None
    time = trips.time[points].view("datetime64[us]")
    return pd.DataFrame({"trip": np.arange(count).repeat(lengths), "time": time, "x": x, "y": y})


def against_datashader(trips: Tracks, name: str) -> None:
    from benchmarks.sweep import compare

    fixes, area = repeated(trips, POINTS * len(trips) // trips.points), main_area(trips)
    side = area.longer_side * trips.frame.ground_resolution(area.centre[1])
    tracks = Tracks.from_arrays(fixes["x"] / side, fixes["y"] / side, fixes["trip"])
    compare(tracks, "real_shapes.md", f"{name} repeated with jitter: {tracks.points:,} points", GRIDS, RUNS)


def against_movingpandas(trips: Tracks, name: str) -> None:
    import movingpandas

    def aggregate(collection: Any) -> None:
        stop = timedelta(minutes=2)
        movingpandas.TrajectoryCollectionAggregator(
            collection, 4 * CELL_METRES, CELL_METRES, stop
        ).get_flows_gdf()

    rows, count, peer = [], 50, 0.0
    while peer < LONGEST_PEER_SECONDS:
        fixes = repeated(trips, count)
        collection = movingpandas.TrajectoryCollection(fixes, "trip", t="time", x="x", y="y", crs="EPSG:3763")
        tracks = Tracks.from_arrays(fixes["x"], fixes["y"], fixes["trip"], fixes["time"])
        summary = partial(gpuflow.summarize, tracks, cell=CELL_METRES, backend="cpu")
        ours, peer = (
            statistics.median(seconds_for(summary) for _ in range(RUNS)),
            seconds_for(partial(aggregate, collection)),
        )
        rows.append(
            [
                f"{count:,}",
                f"{len(fixes):,}",
                f"{1000 * ours:,.1f}",
                f"{1000 * peer:,.0f}",
                f"{peer / ours:,.0f}",
            ]
        )
        count *= 2
    header = ["trips", "points", "gpuflow ms", "MovingPandas ms", "speed ratio"]
    write_table(
        "movingpandas.md", f"Trips of {name}, with jitter. {machine('numba', 'movingpandas')}", header, rows
    )


def main() -> None:
    path, *peers = sys.argv[1:]
    for peer, run in (("datashader", against_datashader), ("movingpandas", against_movingpandas)):
        if peer in peers or not peers:
            run(gpuflow.read(path), Path(path).name)


if __name__ == "__main__":
    main()
