"""Stops and trips against MovingPandas: python -m benchmarks.trips [FILES...]

With no files it times both on simulated vans, and gpuflow alone on 20 million points. Each starts from its
own tracks in memory. gpuflow's time includes finding wild fixes, gaps and jitter, and making both tables.
MovingPandas only finds the stops' times. With files, it tells how far the two agree on the stops in each.
"""

import sys
import time
import warnings
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas

import gpuflow
from benchmarks.observation import repeated
from benchmarks.results import machine, write_table
from gpuflow.demos.city.logs import simulate_logs
from gpuflow.demos.city.scene import simulate_city
from gpuflow.model.arrays import Floats
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

ROWS, RUNS = 20_000_000, 3
PEER_POINTS = 60_000
"""The most fixes of a file that are compared, in random whole tracks."""
DIAMETER_M, MIN_STOP = 100.0, timedelta(minutes=5)


def ours(tracks: Tracks) -> tuple[float, int]:
    """Returns the best time of some runs, and the number of stops."""

    def run() -> tuple[float, int]:
        fresh, started = replace(tracks), time.perf_counter()  # Results are kept for each Tracks.
        found = gpuflow.trips(fresh)
        _, stops = found.table, found.stops
        return time.perf_counter() - started, len(stops["x"])

    return min(run() for _ in range(RUNS + 1))


def peers(tracks: Tracks) -> tuple[float, Floats]:
    """Returns the time that MovingPandas takes, and a row of track, start and end for each of its stops."""
    with warnings.catch_warnings(action="ignore"):
        import movingpandas

        assert tracks.time is not None
        x, y = tracks.frame.fixed_to_degrees(tracks.x, tracks.y)
        owners = np.repeat(np.arange(len(tracks)), np.diff(tracks.offsets))
        rows = pandas.DataFrame({"id": owners, "t": tracks.time.view("datetime64[us]"), "x": x, "y": y})
        collection = movingpandas.TrajectoryCollection(rows, "id", t="t", x="x", y="y", crs=4326)
        for each in collection:
            each.populate_geometry_column()
        started = time.perf_counter()
        found = movingpandas.TrajectoryStopDetector(collection).get_stop_time_ranges(DIAMETER_M, MIN_STOP)
    seconds = time.perf_counter() - started
    return seconds, np.array([(each.traj_id, each.t_0.timestamp(), each.t_n.timestamp()) for each in found])


def agreement(spans: Floats, others: Floats) -> list[str]:
    """Returns the number of some stops, the share that overlap any of the others, and that of their time."""
    starts, ends = (spans[:, None, column] for column in (1, 2))
    overlaps = (np.minimum(ends, others[:, 2]) - np.maximum(starts, others[:, 1])).clip(0)
    shared = (overlaps * (spans[:, None, 0] == others[:, 0])).sum(axis=1)
    return [f"{len(spans):,}", f"{np.mean(shared > 0):.1%}", f"{shared.sum() / (ends - starts).sum():.1%}"]


def compare(path: Path) -> list[str]:
    tracks = Selection.whole(gpuflow.read(path)).thinned(PEER_POINTS).copied()
    stops: Any = gpuflow.trips(replace(tracks, ids=np.arange(len(tracks)))).stops
    own = np.column_stack(
        [stops["track"], *(stops[name].astype(np.int64) / 1e6 for name in ("start", "end"))]
    )
    theirs = peers(tracks)[1]
    return [path.name, f"{tracks.points:,}", *agreement(theirs, own), *agreement(own, theirs)]


def main(files: list[str]) -> None:
    peer = f"MovingPandas looks for {DIAMETER_M:g} m and {MIN_STOP.seconds // 60} min.\n" + machine(
        "numba", "movingpandas"
    )
    if files:
        header = [
            "points",
            "its stops",
            "that gpuflow has",
            "of their time",
            "gpuflow's stops",
            "that it has",
            "of their time",
        ]
        write_table("trips-agreement.md", peer, ["", *header], [compare(Path(name)) for name in files])
        return
    small = repeated(simulate_logs(interval_s=60.0), 1)
    (seconds, stops), (peer_seconds, theirs) = ours(small), peers(small)
    figures = f"{seconds:.4f}", f"{len(theirs):,}", f"{peer_seconds:.1f}", f"{peer_seconds / seconds:,.0f}"
    table = [["vans, every 60 s", f"{small.points:,}", f"{stops:,}", *figures]]
    for name, scene in (("vans, every 15 s", simulate_logs()), ("taxi trips", simulate_city())):
        seconds, stops = ours(large := repeated(scene, ROWS))
        table.append([name, f"{large.points:,}", f"{stops:,}", f"{seconds:.2f}", "", "", ""])
    header = ["", "points", "stops", "gpuflow, s", "its stops", "MovingPandas, s", "times as fast"]
    write_table("trips.md", f"Simulated tracks in degrees. {peer}", header, table)


if __name__ == "__main__":
    main(sys.argv[1:])
