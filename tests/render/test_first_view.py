"""The area of the first view, on simulated travel."""

from itertools import pairwise

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow import Tracks
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.demos.geometry import scatter
from gpuflow.demos.walks import timed_walks
from gpuflow.model.box import Box
from gpuflow.model.movement import Movement
from gpuflow.model.selection import Selection
from gpuflow.render.layout import has_outgrown, main_area, whole_area
from tests import travels
from tests.travels import BEIJING, SEATTLE, SHANGHAI, as_tracks, city, holds, kilometres

KINDS = {"timed": {}, "untimed": {"timed": False}, "planar": {"planar": True}}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def places_of(trips):
    return np.concatenate([places for places, _ in trips])


def share_held(area, tracks, trips):
    return holds(area, tracks, places_of(trips)).mean()


def is_whole(tracks):
    return main_area(tracks).contains(tracks.extent)


def share_west_of(longitude, tracks):
    edge = travels.fixed(tracks, longitude + 0j).real
    return Movement.of(Selection.whole(tracks)).share_in(Box(-np.inf, -np.inf, edge, np.inf))


@pytest.mark.parametrize(
    ("speed", "every", "share"), [(10, 1, 1 / 2), (200, 60, 1 / 2), (1, 10, 1 / 6), (200, 300, 1 / 2)]
)
def test_movement_is_time_under_way_and_slow_going_counts_less(rng, speed, every, share):
    one, other = (
        travels.trip(rng, [start, travels.moved(start, 7200j * pace)], pace, seconds)
        for start, pace, seconds in ((10 + 0j, speed, every), (20 + 0j, 10, 2))
    )
    assert share_west_of(15, as_tracks([one, other])) == pytest.approx(share, abs=0.02)


@each_kind
def test_data_that_is_mostly_from_one_city_opens_on_that_city(rng, kind):
    tracks = as_tracks(travels.mostly_one_city(rng, 700), **kind)
    area = main_area(tracks)
    assert share_held(area, tracks, city(rng, BEIJING, 6000, 100)) > 0.95
    assert area.height < 1.5 * np.ptp(
        travels.fixed(tracks, travels.moved(BEIJING, np.array([-2e4j, 2e4j]))).imag
    )


@each_kind
def test_flights_that_are_longer_than_all_city_trips_do_not_outweigh_them(rng, kind):
    trips = city(rng, BEIJING, 2000, 1000)
    tracks = as_tracks(trips + [travels.flight(rng, BEIJING, SEATTLE) for _ in range(3)], **kind)
    area = main_area(tracks)
    assert share_held(area, tracks, trips) > 0.95 and area.width < tracks.extent.width / 300


@each_kind
@pytest.mark.parametrize("jitters", [True, False])
def test_a_parked_car_is_no_movement(rng, kind, jitters):
    trips, (places, seconds) = city(rng, BEIJING, 3000, 60), travels.parked(rng, SHANGHAI, 300_000)
    tracks = as_tracks([*trips, (places if jitters else np.full(len(places), SHANGHAI), seconds)], **kind)
    area = main_area(tracks)
    assert share_held(area, tracks, trips) > 0.9 and not holds(area, tracks, SHANGHAI)


@pytest.mark.parametrize("kind", [{}, {"planar": True}], ids=["timed", "planar"])
def test_a_migration_is_shown_and_not_the_nest(rng, kind):
    assert is_whole(as_tracks(travels.migration(rng, 3), **kind))


@pytest.mark.parametrize("second", [300, 200])
def test_two_like_cities_are_both_shown(rng, second):
    assert is_whole(as_tracks(city(rng, BEIJING, 3000, 300) + city(rng, SHANGHAI, 3000, second)))


@each_kind
def test_a_lone_ride_is_whole_although_most_of_it_is_laps(rng, kind):
    laps = travels.moved(BEIJING, 150 * np.exp(2j * np.pi / 12 * np.arange(12 * 90)))
    assert is_whole(as_tracks([travels.trip(rng, [travels.moved(BEIJING, 9000), *laps], 9, 3)], **kind))


@each_kind
@pytest.mark.parametrize("wild", [0, 25, -1])
def test_a_hike_loses_its_wild_fix_and_nothing_else(rng, kind, wild):
    places, seconds = travels.trip(rng, travels.moved(BEIJING, np.array([0, 2000, 2000 + 1000j])), 1.3, 45)
    tracks = as_tracks([(np.where(seconds == seconds[wild], 100 + 20j, places), seconds)], **kind)
    area = main_area(tracks)
    assert holds(area, tracks, np.delete(places, wild)).all() and area.width < tracks.extent.width / 300


def test_data_that_fills_its_box_is_whole(rng):
    ends = rng.random((2, 500)) + 1j * rng.random((2, 500))
    crossings = np.linspace(*ends, 30).T.ravel()
    assert is_whole(Tracks.from_arrays(crossings.real, crossings.imag, np.arange(500).repeat(30)))
    assert is_whole(Tracks.from_arrays(ends.T.real.ravel(), ends.T.imag.ravel(), np.arange(500).repeat(2)))
    assert is_whole(timed_walks(200, 50))


def test_real_data_that_fills_its_box_is_whole_and_a_city_loses_little(real_data):
    assert is_whole(gpuflow.read(real_data / "flights/switzerland.json.gz"))
    porto = gpuflow.read(real_data / "porto/train.1k.csv")
    assert main_area(porto).holds(porto.x, porto.y).mean() > 0.95 and kilometres(main_area(porto), porto) < 20


def test_a_city_on_the_date_line_is_one_city(rng):
    trips = city(rng, 180 - 16.8j, 3000, 400)
    tracks = as_tracks([*trips, travels.flight(rng, 180 - 16.8j, 174.8 - 37j)])
    assert share_held(main_area(tracks), tracks, trips) > 0.95 and kilometres(main_area(tracks), tracks) < 30


@pytest.mark.parametrize(
    ("places", "track"),
    [
        ([3 + 4j], None),
        ([3 + 4j] * 50, None),
        ([3 + 4j, 5 + 4j], None),
        (1j * np.arange(50), None),
        (1j * np.arange(50), np.arange(50) // 5),
        (np.arange(50) * (1 + 1j), np.arange(50)),
        (scatter(np.random.default_rng(0), 300), None),
    ],
)
def test_degenerate_data_is_whole_in_a_box_that_has_an_area(places, track):
    tracks = Tracks.from_arrays(np.real(places), np.imag(places), track)
    assert is_whole(tracks) and min(main_area(tracks).width, main_area(tracks).height) > 0


def test_a_row_that_spans_a_year_does_not_outweigh_a_city(rng):
    row = np.array([SHANGHAI, SEATTLE]), np.array([0, 3e7])
    tracks = as_tracks([*city(rng, BEIJING, 3000, 200), row])
    assert kilometres(main_area(tracks), tracks) < 30


def test_a_sample_gives_about_the_area_of_all(rng):
    tracks = as_tracks(travels.mostly_one_city(rng))
    sample = Selection.whole(tracks).thinned(tracks.points // 2).copied(4)
    exact, sampled = main_area(tracks), main_area(sample)
    assert sampled.longer_side == pytest.approx(exact.longer_side, rel=0.25)
    assert sampled.holds(tracks.x, tracks.y).mean() == pytest.approx(
        exact.holds(tracks.x, tracks.y).mean(), abs=0.02
    )


def test_a_feed_outgrows_its_area_seldom_but_does_when_the_movement_leaves(rng):
    trips = city(rng, BEIJING, 3000, 600) + travels.outings(rng, BEIJING, 30, 1e4, 2e5)
    feed = as_tracks([trips[number] for number in rng.permutation(630)] + city(rng, SHANGHAI, 3000, 300))

    def window(first):
        return Selection.whole(feed).of_runs(slice(first, first + 300)).copied()

    areas = [main_area(window(0))]
    for tracks in map(window, range(10, 330, 10)):
        areas.append(main_area(tracks) if has_outgrown(tracks, areas[-1]) else areas[-1])
    assert sum(old != new for old, new in pairwise(areas)) <= 2
    assert has_outgrown(window(480), areas[-1]) and has_outgrown(window(630), areas[-1])


def test_the_whole_area_leaves_out_lone_fixes_only():
    tracks = Tracks.from_arrays([0, 1, 900, 50, 51], [0, 1, 900, 50, 51], [0, 0, 1, 2, 2])
    assert holds(whole_area(MemoryDataset(tracks)), tracks, np.array([0, 51 + 51j, 900 + 900j])).tolist() == [
        True,
        True,
        False,
    ]


def test_given_boxes_and_summaries_are_not_cropped(rng):
    tracks = as_tracks(travels.mostly_one_city(rng, 300))
    for flag in ("view", "bounds"):
        assert holds(scene_of(tracks, {flag: (100, 20, 130, 50)}, (800, 500)).view, tracks, SHANGHAI)
    assert not holds(scene_of(tracks, {}, (800, 500)).view, tracks, SHANGHAI)
    assert gpuflow.summarize(tracks, 16).grid.box.contains(tracks.extent)
