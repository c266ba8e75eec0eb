import numpy as np
import pytest
from scipy.spatial import KDTree

from gpuflow.demos.city.network import RoadRank, StreetSegments, build_graph
from gpuflow.demos.city.scene import build_city, simulate_city
from gpuflow.demos.city.terrain import remoteness
from gpuflow.demos.city.trips import FIX_INTERVAL_S
from gpuflow.demos.geometry import as_columns

MORNING, MIDDAY, EVENING, NIGHT = (7, 8), (11, 12), (17, 18), (22, 23, 0, 1)


@pytest.fixture(scope="module")
def taxis(measure):
    return measure(simulate_city(seed=0, trips=3000))


@pytest.fixture(scope="module")
def city():
    return build_city(seed=0)


def along_edges(network):
    tail, head = network.nodes[network.tail], network.nodes[network.head]
    return tail + (head - tail) * np.linspace(0, 1, 12)[:, None]


def distances(points, to):
    return KDTree(as_columns(to.ravel())).query(as_columns(points))[0]


@pytest.mark.parametrize("rush", [MORNING, EVENING])
def test_rush_hours_are_busier_and_slower(taxis, rush):
    def speed(hours):
        return taxis.speeds_m_s[np.isin(taxis.hours, hours)].mean()

    assert np.isin(taxis.departure_hours, rush).sum() > 1.5 * np.isin(taxis.departure_hours, MIDDAY).sum()
    assert speed(rush) < 0.85 * speed(MIDDAY)
    assert speed(rush) < 0.8 * speed(NIGHT)


def test_mornings_are_inbound_and_evenings_outbound(taxis):
    outwards = remoteness(taxis.destinations) - remoteness(taxis.origins)
    assert outwards[np.isin(taxis.departure_hours, MORNING)].mean() < -0.03
    assert outwards[np.isin(taxis.departure_hours, EVENING)].mean() > 0.03


def test_fixes_are_regular_and_speeds_are_those_of_town_traffic(taxis):
    assert (taxis.seconds == FIX_INTERVAL_S).all()
    assert 20 < taxis.speeds_m_s.mean() * 3.6 < 40
    assert 70 < taxis.speeds_m_s.max() * 3.6 < 110


def test_fixes_lie_near_streets(taxis, city):
    _, network = city
    off_street_m = distances(taxis.positions[::10], along_edges(network))
    assert 2 < np.median(off_street_m) < 8
    assert off_street_m.max() < 35


def test_the_river_is_crossed_only_at_a_few_bridges(taxis, city):
    land, network = city
    streets = along_edges(network)
    over_water = land.distance_to_water(streets.ravel()).reshape(streets.shape) < 0
    assert (network.rank[over_water.any(axis=0)] >= RoadRank.ARTERIAL).all()
    midstream = taxis.positions[land.distance_to_water(taxis.positions) < -60]
    assert distances(midstream, streets[over_water]).max() < 35
    bridges = 1 + (np.diff(np.sort(midstream.real)) > 100).sum()
    assert 5 <= bridges <= 12
    assert len(np.unique(midstream.real // 50)) * 50 < 0.15 * np.ptp(land.river.real)


def test_the_quays_are_one_way(taxis, city):
    land, _ = city
    middles = (taxis.start + taxis.end) / 2
    on_quay = (np.abs(land.distance_to_water(middles) - 45) < 10) & (taxis.speeds_m_s > 5)
    north = middles.imag > np.interp(middles.real, land.river.real, land.river.imag)
    eastbound = taxis.end.real > taxis.start.real
    assert eastbound[on_quay & north].mean() < 0.2
    assert eastbound[on_quay & ~north].mean() > 0.8


@pytest.mark.parametrize(("rank", "junctions"), [(RoadRank.ARTERIAL, 4), (RoadRank.SIDE_STREET, 0)])
def test_only_arterials_join_a_motorway(rank, junctions):
    # A square of motorway, with a square of street over each of two opposite corners.
    square = np.array([0, 100, 100 + 100j, 100j])
    corners = np.array([square, square + 50 + 50j, square - 60 - 60j])
    ranks = np.repeat([RoadRank.MOTORWAY, rank, rank], 4)
    network = build_graph(
        StreetSegments(corners.ravel(), np.roll(corners, 1, 1).ravel(), ranks, np.zeros(12, bool))
    )
    assert (np.bincount(network.tail) == 4).sum() == junctions
