"""The city's streets: segments from the plan and the districts' grids, joined into a directed graph."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gpuflow.demos.city import plan
from gpuflow.demos.city.terrain import Terrain, plan_curve, radii_from, remoteness
from gpuflow.demos.geometry import SmoothNoise, as_columns, headings, scatter, spline
from gpuflow.model.arrays import Bools, Floats, Ints, Points

ROAD_SEGMENT_M = 90.0
QUAY_SETBACK_M = 45.0
DISTRICT_SPACING_M = 1250.0
DISTRICT_REACH_M = 1200.0
OLD_TOWN_BLOCK_M = 68.0
BLOCK_M = (85.0, 130.0)
"""The range of a block's shorter side."""
HIGH_STREET_SPACING_M = 560.0
ONE_WAY_REMOTENESS = 0.4
"""Districts nearer to the centre than this have one-way side streets."""


class RoadRank(IntEnum):
    SIDE_STREET = 0
    HIGH_STREET = 1
    ARTERIAL = 2
    MOTORWAY = 3


class StreetSegments(NamedTuple):
    """Straight pieces of street, with a row for each."""

    start: Points
    end: Points
    rank: Ints
    one_way: Bools

    def where(self, keep: Bools) -> "StreetSegments":
        return StreetSegments(self.start[keep], self.end[keep], self.rank[keep], self.one_way[keep])


def lay_streets(terrain: Terrain, rng: np.random.Generator) -> StreetSegments:
    main_roads = _main_roads(terrain, rng)
    return _concat([main_roads, _local_streets(terrain, main_roads, rng)])


def _concat(parts: list[StreetSegments]) -> StreetSegments:
    return StreetSegments(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _road(curve: Points, rank: RoadRank, one_way: bool = False) -> StreetSegments:
    count = len(curve) - 1
    return StreetSegments(curve[:-1], curve[1:], np.full(count, rank, np.int64), np.full(count, one_way))


def _main_roads(terrain: Terrain, rng: np.random.Generator) -> StreetSegments:
    east, north = SmoothNoise(rng, 1300), SmoothNoise(rng, 1300)

    def winding(corners_km: tuple[complex, ...], sway_m: float) -> Points:
        curve = plan_curve(corners_km, ROAD_SEGMENT_M)
        return curve + sway_m * (0.7 + 0.6 * remoteness(curve)) * (east(curve) + 1j * north(curve))

    arterials = (plan.BOULEVARD_KM, *plan.RADIALS_KM, *plan.CROSSTOWN_ROADS_KM)
    roads = [
        _road(winding(plan.RING_ROAD_KM, 14), RoadRank.MOTORWAY),
        _road(plan_curve(plan.AIRPORT_MOTORWAY_KM, ROAD_SEGMENT_M), RoadRank.MOTORWAY),
        _road(plan_curve(plan.TERMINAL_LOOP_KM, ROAD_SEGMENT_M / 2), RoadRank.ARTERIAL, one_way=True),
        *(_road(plan_curve(ends_km, ROAD_SEGMENT_M), RoadRank.ARTERIAL) for ends_km in plan.AVENUES_KM),
        *(_road(winding(road, 22), RoadRank.ARTERIAL) for road in arterials),
        *(_road(winding(road, 32), RoadRank.ARTERIAL) for road in plan.COUNTRY_ROADS_KM),
        *(_road(quay, RoadRank.ARTERIAL, one_way=True) for quay in _quays(terrain.river)),
    ]
    return _concat(roads)


def _quays(river: Points) -> tuple[Points, Points]:
    """Returns the quays: westbound on the north bank and eastbound on the south bank."""
    west, east = plan.QUAYS_KM
    reach = river[(river.real > west * plan.KM) & (river.real < east * plan.KM)]
    to_north_bank = 1j * headings(reach) * (plan.RIVER_WIDTH_M / 2 + QUAY_SETBACK_M)
    return spline(reach + to_north_bank, ROAD_SEGMENT_M)[::-1], spline(reach - to_north_bank, ROAD_SEGMENT_M)


def _local_streets(terrain: Terrain, main_roads: StreetSegments, rng: np.random.Generator) -> StreetSegments:
    centres = _district_centres(rng)
    districts = KDTree(as_columns(centres))
    # A district's grid follows the main road that it grew along.
    _, nearest = KDTree(as_columns(main_roads.start)).query(as_columns(centres))
    bearings = np.angle(main_roads.end - main_roads.start)[nearest] + rng.normal(0, 0.08, len(centres))
    grids = []
    for district, (centre, bearing) in enumerate(zip(centres, bearings, strict=True)):
        corners = _grid_corners(centre, bearing, rng)
        inside = districts.query(as_columns(corners.ravel()))[1].reshape(corners.shape) == district
        one_way = bool(remoteness(np.array([centre]))[0] < ONE_WAY_REMOTENESS)
        grids += [_parallels(corners, inside, one_way, rng), _parallels(corners.T, inside.T, one_way, rng)]
    streets = _concat(grids)
    return _bent(streets.where(_is_built(streets, terrain, rng)), terrain, rng)


def _district_centres(rng: np.random.Generator) -> Points:
    columns, rows = np.meshgrid(np.arange(-6, 7), np.arange(-4, 5))
    sites = (columns + rows % 2 / 2 + 0.9j * rows).ravel()
    sites = (sites + 0.22 * scatter(rng, len(sites))) * DISTRICT_SPACING_M
    outside = (radii_from((plan.OLD_TOWN,), sites) > 1.3) & (radii_from(plan.VILLAGES, sites) > 1.5)
    quarters = plan.OLD_TOWN.centre_km + plan.OLD_TOWN.radius_km / 2 * np.exp(2j * np.pi * np.arange(5) / 5)
    villages = [village.centre_km for village in plan.VILLAGES]
    return np.concatenate([sites[outside & (remoteness(sites) < 1.1)], np.r_[quarters, villages] * plan.KM])


def _grid_corners(centre: complex, bearing: float, rng: np.random.Generator) -> Points:
    """Returns the street corners of one district and well beyond it, in rows and columns."""
    if abs(centre / plan.KM - plan.OLD_TOWN.centre_km) < plan.OLD_TOWN.radius_km:
        blocks_m = OLD_TOWN_BLOCK_M * np.array([1, 1.2])
    else:
        blocks_m = rng.uniform(*BLOCK_M) * rng.permutation([1, rng.uniform(1.1, 1.9)])
    along, across = (_street_offsets(block_m, rng) for block_m in blocks_m)
    return np.asarray(centre + np.exp(1j * bearing) * (along + 1j * across[:, None]))


def _street_offsets(block_m: float, rng: np.random.Generator) -> Floats:
    offsets = np.cumsum(block_m * rng.uniform(0.75, 1.25, int(2 * DISTRICT_REACH_M / block_m)))
    return np.asarray(offsets - offsets.mean())


def _parallels(corners: Points, inside: Bools, one_way: bool, rng: np.random.Generator) -> StreetSegments:
    """Returns the streets along the rows. They run a block past the district to meet the neighbours'."""
    row, column = np.nonzero(inside[:, :-1] | inside[:, 1:])
    rows_apart = max(3, round(HIGH_STREET_SPACING_M / abs(corners[-1, 0] - corners[0, 0]) * len(corners)))
    is_high_street = (row + rng.integers(rows_apart)) % rows_apart == 0
    backwards = row % 2
    return StreetSegments(
        corners[row, column + backwards],
        corners[row, column + 1 - backwards],
        np.where(is_high_street, RoadRank.HIGH_STREET, RoadRank.SIDE_STREET),
        one_way & ~is_high_street,
    )


def _is_built(streets: StreetSegments, terrain: Terrain, rng: np.random.Generator) -> Bools:
    """Marks the streets that exist. Gaps make T-junctions and dead ends, most towards the edge of town."""
    density = terrain.density((streets.start + streets.end) / 2)
    gap_chance = np.where(streets.rank == RoadRank.SIDE_STREET, 0.06 + 0.2 * (1 - density) ** 2, 0)
    return (density > 0) & (rng.random(len(density)) >= gap_chance)


def _bent(streets: StreetSegments, terrain: Terrain, rng: np.random.Generator) -> StreetSegments:
    """Bends lanes in the old town and streets in the suburbs, and drops those in the water."""
    corners = np.concatenate([streets.start, streets.end])

    def sway(wavelength_m: float) -> Points:
        return SmoothNoise(rng, wavelength_m)(corners) + 1j * SmoothNoise(rng, wavelength_m)(corners)

    old = np.clip(3 * (1.15 - radii_from((plan.OLD_TOWN,), corners)), 0, 1)
    suburban = np.clip(2 * (remoteness(corners) - 0.5), 0, 1)
    bends = 24 * sway(2400) + (22 * suburban + 20 * old) * sway(850) + (2 + 9 * old) * sway(260)
    start, end = np.split(corners + bends, 2)
    to_water = np.min([terrain.distance_to_water(p) for p in (start, (start + end) / 2, end)], axis=0)
    return StreetSegments(start, end, streets.rank, streets.one_way).where(to_water > 5)


SPEEDS_M_S = np.array([25.0, 38.0, 48.0, 76.0]) / 3.6
"""The speed on an empty road, by rank."""
SAME_NODE_M = 0.5


@dataclass(frozen=True)
class StreetGraph:
    """The directed graph of the streets."""

    nodes: Points
    tail: Ints
    """The start of each edge, which runs to its `head`. No two edges have the same tail and head."""
    head: Ints
    rank: Ints

    @cached_property
    def lengths_m(self) -> Floats:
        return np.abs(self.nodes[self.head] - self.nodes[self.tail])

    @cached_property
    def free_flow_s(self) -> Floats:
        return np.asarray(self.lengths_m / SPEEDS_M_S[self.rank])

    def matrix(self, values: Floats | Ints) -> Any:
        """Returns one value for each edge as a sparse matrix, indexed by tail and head."""
        ends = self.tail.astype(np.int32), self.head.astype(np.int32)
        return csr_array((values, ends), shape=(len(self.nodes),) * 2)

    def edges_between(self, tail: Ints, head: Ints) -> Ints:
        return np.asarray(self.matrix(np.arange(len(self.tail)))[tail, head])

    def restricted_to(self, keep: Bools) -> "StreetGraph":
        """Returns the subgraph of the nodes in `keep`."""
        renumbered = np.cumsum(keep) - 1
        kept = keep[self.tail] & keep[self.head]
        tail, head = renumbered[self.tail[kept]], renumbered[self.head[kept]]
        return StreetGraph(self.nodes[keep], tail, head, self.rank[kept])

    def largest_component(self) -> "StreetGraph":
        """Returns the largest subgraph in which every node can reach every other."""
        _, component = connected_components(self.matrix(self.lengths_m), connection="strong")
        return self.restricted_to(component == np.bincount(component).argmax())


def build_graph(streets: StreetSegments) -> StreetGraph:
    """Joins loose street segments at their ends and crossings."""
    pieces = _cut_at_crossings(streets)
    ends = np.concatenate([pieces.start, pieces.end])
    _, first, node = np.unique(np.round(ends / SAME_NODE_M), return_index=True, return_inverse=True)
    start, end = np.split(node, 2)
    two_way = ~pieces.one_way
    tail, head = np.r_[start, end[two_way]], np.r_[end, start[two_way]]
    rank = np.r_[pieces.rank, pieces.rank[two_way]]
    _, distinct = np.unique(tail * len(first) + head, return_index=True)
    distinct = distinct[tail[distinct] != head[distinct]]
    network = StreetGraph(ends[first], tail[distinct], head[distinct], rank[distinct])
    # Loose ends are mostly streets that overshoot a junction.
    return network.restricted_to(np.bincount(node) > 1).largest_component()


def _cut_at_crossings(streets: StreetSegments) -> StreetSegments:
    crossed, fractions = _crossings(streets)
    count = len(streets.start)
    segment = np.r_[np.arange(count), np.arange(count), crossed]
    fraction = np.r_[np.zeros(count), np.ones(count), fractions]
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order], fraction[order]
    cuts = streets.start[segment] * (1 - fraction) + streets.end[segment] * fraction
    pieces = StreetSegments(cuts[:-1], cuts[1:], streets.rank[segment[1:]], streets.one_way[segment[1:]])
    return pieces.where(segment[:-1] == segment[1:])


def _crossings(streets: StreetSegments) -> tuple[Ints, Floats]:
    """Returns each crossing twice: a segment, and how far along it the crossing lies, from 0 to 1."""
    spans = streets.end - streets.start
    middles = KDTree(as_columns(streets.start + spans / 2))
    # Far fewer pairs than with the longest span. A rare missed crossing is only a flyover.
    a, b = middles.query_pairs(np.quantile(np.abs(spans), 0.95), output_type="ndarray").T
    gap = streets.start[b] - streets.start[a]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments
        area = (spans[a].conj() * spans[b]).imag
        along_a, along_b = (gap.conj() * spans[b]).imag / area, (gap.conj() * spans[a]).imag / area
    meet = (np.abs(along_a - 0.5) < 0.5 - 1e-6) & (np.abs(along_b - 0.5) < 0.5 - 1e-6)
    # Only arterials have a junction with a motorway. Smaller streets pass under it.
    ranks = np.sort([streets.rank[a], streets.rank[b]], axis=0)
    meet &= (ranks[1] < RoadRank.MOTORWAY) | (ranks[0] >= RoadRank.ARTERIAL)
    return np.r_[a[meet], b[meet]], np.r_[along_a[meet], along_b[meet]]
