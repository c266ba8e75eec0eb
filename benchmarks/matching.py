"""Map matching against fastmm, and the time to refit diagrams: python -m benchmarks.matching DATA [NETWORKS]

DATA holds the folder `traffic`. NETWORKS is how many of the Kubička networks to give fastmm too, by
default all 39, which it takes minutes to prepare.
"""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import fastmm
import numpy as np

from benchmarks.matching_data import Case, kubicka, route_error_m, share_right, simulated_berlin
from benchmarks.results import machine, write_table
from gpuflow.features.traffic.analysis import analyze_traffic
from gpuflow.features.traffic.matching.matcher import match
from gpuflow.features.traffic.periods import TrafficPeriod

RUNS = 5


class PeerSettings(NamedTuple):
    """The best known for each data set. gpuflow keeps its defaults."""

    candidates: int
    gps_error: float
    reverse_tolerance: float
    table_m: float


class Score(NamedTuple):
    preparing_s: float
    matching_s: float
    wrong_m: float
    true_m: float


@contextmanager
def silenced() -> Iterator[None]:
    """fastmm logs to the terminal from C++."""
    sys.stdout.flush()
    kept, nothing = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nothing, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nothing)


def ours(case: Case) -> Score:
    roads, start = replace(case.roads), time.process_time()  # a copy has nothing worked out yet
    matched = match(case.tracks, roads)
    return Score(
        0.0, time.process_time() - start, *route_error_m(case, matched.owners[matched.routes], matched.arcs)
    )


def theirs(case: Case, settings: PeerSettings) -> Score:
    """Making Python lists of the input, and reading the result, are not timed."""
    tracks, roads = case.tracks, case.roads
    assert tracks.time is not None
    scale = tracks.frame.ground_resolution(tracks.extent.centre[1])
    points = list(
        zip((roads.points.real * scale).tolist(), (roads.points.imag * scale).tolist(), strict=True)
    )
    arcs = list(
        zip(
            roads.tail.tolist(),
            roads.head.tolist(),
            (points[a:b] for a, b in pairwise(roads.offsets)),
            strict=True,
        )
    )
    fixes = np.column_stack(
        [tracks.x * scale, tracks.y * scale, (tracks.time - tracks.time.min()) / 1e6]
    ).tolist()
    trips = [
        fastmm.Trajectory.from_xyt_tuples(list(map(tuple, fixes[a:b]))) for a, b in pairwise(tracks.offsets)
    ]
    with tempfile.TemporaryDirectory() as folder, silenced():
        start, network = time.process_time(), fastmm.Network()
        for number, arc in enumerate(arcs):
            network.add_edge(number, *arc)
        network.finalize()
        matcher = fastmm.FastMapMatch(
            network, fastmm.TransitionMode.SHORTEST, settings.table_m, cache_dir=folder
        )
        prepared = time.process_time()
        results = [
            matcher.match(trip, settings.candidates, 50.0, settings.gps_error, settings.reverse_tolerance)
            for trip in trips
        ]
        matched = time.process_time()
    driven = [
        (track, edge.edge_id)
        for track, result in enumerate(results)
        for part in result.subtrajectories
        for segment in part.segments
        for edge in segment.edges
    ]
    return Score(
        prepared - start,
        matched - prepared,
        *route_error_m(case, *np.array(driven, np.int64).reshape(-1, 2).T),
    )


def compare(name: str, cases: Sequence[Case], settings: PeerSettings, runs: int) -> list[str]:
    rounds = [[(ours(case), theirs(case, settings)) for case in cases] for _ in range(runs)]
    own, peer = map(Score._make, np.median(np.sum(rounds, axis=1), axis=0))
    return [
        name,
        f"{sum(case.tracks.points for case in cases):,}",
        f"{own.matching_s:.2f}",
        f"{peer.preparing_s:.2f} + {peer.matching_s:.2f}",
        f"{(peer.preparing_s + peer.matching_s) / own.matching_s:.1f}",
        *(f"{each.wrong_m / each.true_m:.2%}" for each in (own, peer)),
    ]


def refit_milliseconds(data: Path) -> list[float]:
    """For each Berlin detector, with every hour of its year."""
    traffic, medians = analyze_traffic(counts=data / "traffic" / "detectors" / "berlin_2019.csv.gz"), []
    for edge in traffic.counted_edges:
        marks = []
        for _ in range(RUNS + 1):
            traffic.diagrams(edge, TrafficPeriod())
            marks.append(time.process_time())
        medians.append(1000 * float(np.median(np.diff(marks))))
    return medians


def main() -> None:
    data, networks = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else None
    simulated, real = simulated_berlin(data), list(kubicka(data))
    right = share_right(
        simulated, match(simulated.tracks, simulated.roads).edges
    )  # this loads the kernels too
    rows = [
        compare("Simulated Berlin", [simulated], PeerSettings(8, 20.0, 40.0, 1500.0), RUNS),
        compare(
            f"Kubička, the first {len(real[:networks])} networks",
            real[:networks],
            PeerSettings(32, 25.0, 20.0, 1000.0),
            1,
        ),
    ]
    dense, sparse = (
        Score._make(np.sum([ours(case.thinned(step)) for case in real], axis=0)) for step in (1, 15)
    )
    refits = refit_milliseconds(data)
    write_table(
        "matching.md",
        "CPU seconds over all threads, from arrays in memory, with preparation. "
        f"{machine('numba', 'fastmm')}\n\n"
        f"gpuflow puts {right:.1%} of the simulated fixes on the right edge. On all {len(real)} Kubička "
        f"tracks its route error is {dense.wrong_m / dense.true_m:.2%}, and "
        f"{sparse.wrong_m / sparse.true_m:.2%} at "
        "every 15th fix. Refitting three diagrams to a year of hourly "
        f"data takes {statistics.median(refits):.0f} ms (median of {len(refits)} detectors; the slowest, "
        f"{max(refits):.0f} ms).",
        (
            "Data",
            "Fixes",
            "gpuflow, s",
            "fastmm, preparing + matching, s",
            "Ratio",
            "Route error",
            "fastmm's",
        ),
        rows,
    )


if __name__ == "__main__":
    main()
