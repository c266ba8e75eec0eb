"""Visits against a GeoPandas spatial join: python -m benchmarks.visits [POINTS]

The join only says which region holds each fix. Its points are made before the clock starts, as are the
Tracks. gpuflow's time includes checking and indexing the regions, and making the table of visits.
"""

import sys
import time

import geopandas
import numpy as np
import shapely

from benchmarks.results import machine, write_table
from gpuflow.demos.walks import street_walks, walks_as_tracks
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.features.topology.analysis import find_visits

REGIONS, FIXES_A_WALK, RUNS = 400, 200, 3


def main() -> None:
    points = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10_000_000
    x, y = street_walks(points // FIXES_A_WALK, FIXES_A_WALK)
    tracks = walks_as_tracks(x, y)
    seeds = shapely.multipoints(np.random.default_rng(0).random((REGIONS, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), shapely.box(0, 0, 1, 1))
    regions = geopandas.GeoDataFrame({"name": [str(number) for number in range(REGIONS)]}, geometry=cells)
    fixes = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(x.ravel(), y.ravel()))

    table = find_visits(tracks, regions).table
    ours = min(seconds_for(lambda: find_visits(tracks, regions).table) for _ in range(RUNS))
    rows = []
    for predicate in ("within", "intersects"):
        started = time.perf_counter()
        joined = geopandas.sjoin(fixes, regions, predicate=predicate)
        peer, theirs = time.perf_counter() - started, np.full(tracks.points, "", object)
        theirs[joined.index] = joined["name"]
        visit = (
            np.searchsorted(table["track"] * FIXES_A_WALK + table["enter"], np.arange(tracks.points), "right")
            - 1
        )
        differing = np.count_nonzero(table["region"][visit] != theirs)
        rows.append([f"`{predicate}`", f"{peer:.2f}", f"{ours:.3f}", f"{ours / peer:.3f}", f"{differing:,}"])
    write_table(
        "visits.md",
        f"{tracks.points:,} simulated fixes, {REGIONS} Voronoi regions, {len(table['track']):,} visits. "
        f"The best of {RUNS} runs against one of each join.\n" + machine("numba", "geopandas", "shapely"),
        ["`sjoin` predicate", "`sjoin`, seconds", "gpuflow, seconds", "ratio", "fixes placed differently"],
        rows,
    )


if __name__ == "__main__":
    main()
