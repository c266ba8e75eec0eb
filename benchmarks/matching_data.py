"""Tracks with known routes, and how a match is scored against them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuflow.features.traffic.network.junctions import RoadAttributes, RoadLines, build_network
from gpuflow.features.traffic.network.reader import read_roads
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.io.plain_table import read_plain_table
from gpuflow.io.reader import read
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks


class Case(NamedTuple):
    tracks: Tracks
    roads: Roads
    route_tracks: Ints
    """With `route_arcs`, the arcs that each track truly drove."""
    route_arcs: Ints
    right_arcs: Ints | None = None
    """For each fix, the two arcs that count as right, if they are known."""

    def thinned(self, step: int) -> "Case":
        """Every `step`th fix of its one track, and the last."""
        tracks = self.tracks
        assert len(tracks) == 1 and tracks.time is not None
        rows = np.union1d(np.arange(0, tracks.points, step), [tracks.points - 1])
        fewer = replace(
            tracks,
            x=tracks.x[rows],
            y=tracks.y[rows],
            time=tracks.time[rows],
            offsets=np.array([0, len(rows)]),
        )
        return self._replace(tracks=fewer)


def route_error_m(case: Case, tracks: Ints, arcs: Ints) -> tuple[float, float]:
    """The length missed or wrongly added, and the true length. Arcs between the same junctions are one."""
    roads = case.roads

    def driven(tracks: Ints, arcs: Ints) -> set[tuple[int, int, int, float]]:
        columns = tracks, roads.tail[arcs], roads.head[arcs], roads.lengths[arcs].round(2)
        return set(zip(*(column.tolist() for column in columns), strict=True))

    true = driven(case.route_tracks, case.route_arcs)
    return sum(arc[-1] for arc in true ^ driven(tracks, arcs)), sum(arc[-1] for arc in true)


def share_right(case: Case, arcs: Ints) -> float:
    assert case.right_arcs is not None
    return float((case.right_arcs == arcs[:, None]).any(axis=1).mean())


def simulated_berlin(data: Path) -> Case:
    """Its edges are its arcs, in order."""
    folder = data / "traffic" / "simulated_berlin"
    tracks = read(folder / "probes.csv")
    roads = read_roads(folder / "network.geojson", tracks.frame, Report())
    fixes, routes = (read_plain_table(folder / f"truth_{name}.csv.gz") for name in ("fixes", "routes"))
    edge, next_edge = fixes.numbers("edge_id"), fixes.numbers("next_edge_id")
    right = np.column_stack([edge, np.where(np.isnan(next_edge), edge, next_edge)]).astype(np.int64)
    number_of = {str(name): number for number, name in enumerate(tracks.ids)}
    track = np.array([number_of.get(name, -1) for name in routes.ids("id")])
    # A true route runs from the first fix's edge to the last one's.
    place, first, last = routes.numbers("seq"), tracks.offsets[:-1], tracks.offsets[1:] - 1
    seen = (track >= 0) & (place >= fixes.numbers("route_seq")[first][track])
    seen &= place <= fixes.numbers("route_seq")[last][track]
    return Case(tracks, roads, track[seen], routes.numbers("edge_id")[seen].astype(np.int64), right)


def kubicka(data: Path) -> Iterator[Case]:
    """Each track on its own network."""
    folder = data / "traffic" / "kubicka"
    tables = [_by_track(folder / f"{name}.csv.gz") for name in ("gps", "nodes", "arcs", "route")]
    for gps, nodes, arcs, route in zip(*tables, strict=True):
        tracks = Tracks.from_arrays(gps[:, 1], gps[:, 2], time=gps[:, 0], crs=4326)
        vertices, count = arcs[:, 1:].astype(np.int64).ravel(), len(arcs)
        x, y = tracks.frame.degrees_to_fixed(nodes[vertices, 1], nodes[vertices, 2])
        lines = RoadLines(x + 1j * y, 2 * np.arange(count + 1), vertices, np.arange(count))
        one_way = np.ones(count, bool)
        facts = RoadAttributes(
            np.arange(count), one_way, ~one_way, np.full(count, "", object), np.ones(count)
        )
        yield Case(
            tracks,
            build_network(tracks.frame, lines, facts),
            np.zeros(len(route), np.int64),
            route[:, 1].astype(np.int64),
        )


def _by_track(path: Path) -> list[Floats]:
    table = read_plain_table(path)
    rows = np.column_stack([table.numbers(name) for name in table.names])
    return np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)
