from functools import lru_cache

import numpy as np
import pytest

from benchmarks.matching_data import kubicka, route_error_m, share_right, simulated_berlin
from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.matching import matcher as matching
from gpuflow.features.traffic.matching.matcher import match
from gpuflow.features.traffic.matching.road_index import MAX_CANDIDATES, RoadIndex, find_candidates
from gpuflow.features.traffic.network.reader import read_roads
from gpuflow.model.report import Report
from tests.features.traffic.town import drive, tracks_of, write_lines

TOUR = [0, 3, 3 + 2j, 1 + 2j, 1 + 5j, 5 + 5j]


def matched(path, *arguments):
    tracks = tracks_of(*arguments)
    return match(tracks, read_roads(path, tracks.frame, Report()))


def roads_of(result):
    return np.append(result.roads.edges.ids, "")[result.edges]


def driven(result):
    return result.roads.edges.ids[result.roads.edge[result.arcs]].tolist()


def assert_right(result, truth):
    assert [road for road, true in zip(roads_of(result), truth, strict=True) if true is not None] == [
        true for true in truth if true is not None
    ]


@pytest.mark.parametrize(("every", "noise"), [(0.2, 3), (1, 5), (5, 4), (15, 4)])
@pytest.mark.parametrize("timed", [True, False])
def test_a_noisy_tour_gets_its_roads_and_directions(town, every, noise, timed):
    places, seconds, truth = drive(TOUR, every=every, noise=noise)
    result = matched(town, places, seconds if timed else None)
    assert_right(result, truth)
    assert len(driven(result)) == 14 and result.routes[-1] == 0


def test_blocks_between_fixes_are_filled_in(town):
    assert driven(matched(town, [50, 950], [0, 90])) == ["00-10", "10-20", "20-30", "30-40", "40-50"]


@pytest.mark.parametrize("wild", [[0], [9], [9, 10, 11], [-1]])
@pytest.mark.parametrize("error", [400j + 400, 90_000])
def test_wild_fixes_get_no_road_and_harm_no_other(town, wild, error):
    places, seconds, truth = drive([0, 5], every=3)
    places[wild] += error
    truth[wild] = ""
    result = matched(town, places, seconds)
    assert_right(result, truth)
    assert driven(result) == ["00-10", "10-20", "20-30", "30-40", "40-50"]


def test_a_vehicle_that_stands_at_a_junction_makes_no_detours(town):
    places, _, _ = drive([1j, 4 + 1j], every=1, noise=4)
    jitter = 390 + 200j + 8 * np.random.default_rng(1).standard_normal(1200).view(complex)
    places = np.r_[places[:36], jitter, places[37:]]
    result = matched(town, places, np.arange(len(places)))
    assert driven(result) == ["01-11", "11-21", "21-31", "31-41"]
    assert (roads_of(result)[36:636] == "11-21").mean() > 0.97


def test_a_trip_that_leaves_the_map_is_taken_up_again(town):
    places, seconds, truth = drive([2, 8, 8 + 3j, 2 + 3j])
    truth[places.real > 1000] = None
    truth[places.real > 1070] = ""
    result = matched(town, places, seconds)
    assert_right(result, truth)
    assert result.routes[-1] == 1 and "50-51" not in driven(result)


def test_no_route_is_made_up_across_a_long_gap(town):
    result = matched(town, [50, 150, 850, 950], [0, 10, 5000, 5010])
    assert driven(result) == ["00-10", "40-50"] and result.owners.tolist() == [0, 0]


def test_a_u_turn_and_a_single_fix(town):
    assert driven(matched(town, *drive([0, 2, 0], every=2)[:2])) == ["00-10", "10-20", "20-10", "10-00"]
    assert roads_of(matched(town, [100 + 5j]))[0] in ("00-10", "10-00")


def test_a_one_way_street_is_not_driven_backward(tmp_path):
    path = write_lines(
        tmp_path / "r.geojson", [[0, 900], [900 + 25j, 25j]], id=["east", "west"], oneway=["yes"] * 2
    )
    assert set(roads_of(matched(path, np.arange(850, 0, -50) + 5j))) == {"west"}


def test_laps_of_one_closed_road_are_counted(tmp_path):
    ring = 300 * np.exp(2j * np.pi * np.arange(41) / 40).round(9)
    path = write_lines(tmp_path / "r.geojson", [ring], id=["ring"], oneway=["yes"])
    assert driven(matched(path, 300 * np.exp(1j * np.arange(0.2, 18, 0.3)))) == ["ring"] * 3


def test_long_routes_between_few_fixes_find_room(tmp_path):
    path = write_lines(
        tmp_path / "r.geojson", [[x, x + 5] for x in range(0, 10_000, 5)], oneway=["yes"] * 2000
    )
    route = driven(matched(path, [502, 9502], [0, 400]))
    assert len(route) > 1795 and (np.diff(route) == 1).all()


def test_batches_and_threads_change_nothing(town, monkeypatch):
    drives = [drive(TOUR[seed % 3 :], noise=6, seed=seed)[:2] for seed in range(12)]
    columns = (
        *map(np.concatenate, zip(*drives, strict=True)),
        np.repeat(range(12), [len(d[0]) for d in drives]),
    )
    whole = matched(town, *columns)
    monkeypatch.setattr(matching, "_FIXES_PER_BATCH", 70)
    parts = matched(town, *columns)
    assert np.array_equal(whole.legs, parts.legs) and np.array_equal(whole.arcs, parts.arcs)
    assert parts.owners.tolist() == list(range(12))


def test_tracks_far_from_all_roads_are_explained(town):
    with pytest.raises(GpuflowError, match="No fix is near a road"):
        matched(town, [9000, 9100]).require_any()


def test_candidates_are_the_nearest_arcs(tmp_path):
    import shapely

    rng = np.random.default_rng(0)
    lines = rng.uniform(-300, 300, (60, 3, 2))
    places = rng.uniform(-400, 400, (200, 2))
    frame = tracks_of(places @ [1, 1j]).frame
    roads = read_roads(
        write_lines(tmp_path / "r.geojson", lines @ [1, 1j]), frame, Report(), road_direction="drawn"
    )
    x, y = frame.to_fixed(*places.T)
    near = find_candidates(roads, RoadIndex.of(roads), x + 1j * y, 60)
    distances = np.sort(shapely.distance(shapely.points(places)[:, None], shapely.linestrings(lines)))
    assert near.counts.min() == 0 and near.counts.max() == MAX_CANDIDATES
    for expected, count, found in zip(distances, near.counts, near.distances, strict=True):
        assert np.sort(found[:count]) == pytest.approx(expected[expected <= 60][:MAX_CANDIDATES])


def test_simulated_fixes_are_on_the_right_edges(real_data):
    case = simulated_berlin(real_data)
    assert share_right(case, match(case.tracks, case.roads).edges) >= 0.965


def test_real_tracks_follow_their_true_routes(real_data, monkeypatch):
    monkeypatch.setattr(RoadIndex, "of", lru_cache(1)(RoadIndex.of))  # each network is used twice
    errors = []
    for dense in kubicka(real_data):
        results = [match(case.tracks, case.roads) for case in (dense, dense.thinned(15))]
        errors.append([route_error_m(dense, each.owners[each.routes], each.arcs) for each in results])
    wrong, true = np.sum(errors, axis=0).T
    assert (wrong / true <= [0.015, 0.017]).all()
