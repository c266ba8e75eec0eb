"""The rules of stops and trips, on logs whose answers are exact."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuflow
from gpuflow.compute.observation.observe import observed
from gpuflow.compute.trips.segmentation import segment
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.column import Column
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.limits import NO_LIMITS, Limits
from gpuflow.model.selection import Selection
from gpuflow.model.trips import TripRules
from tests.compute.observation.simulation import scatter, tracks_of
from tests.features.trips.errands import HOME, MONDAY, SHOP, WORK, log, silent, spans

anywhere = pytest.mark.parametrize("on_earth", [True, False])


def found(one_log, on_earth=True, limits=None, **options):
    tracks = tracks_of([one_log], on_earth, epoch=MONDAY)
    trips = gpuflow.trips(tracks if limits is None else with_limits(tracks, limits), **options)
    return spans(trips.table), spans(trips.stops)


@anywhere
def test_a_track_that_starts_and_ends_parked(on_earth):
    trips, stops = found(log(HOME, 600, SHOP, 900, WORK, 600), on_earth)
    assert trips == [[600, 900], [1800, 2100]] and stops == [[0, 600], [900, 1800], [2100, 2700]]


@anywhere
def test_a_halt_shorter_than_the_least_stop_ends_no_trip(on_earth):
    errand = log(HOME, SHOP, 240, WORK, 1200, SHOP)
    assert found(errand, on_earth)[0] == [[0, 840], [2040, 2340]]
    assert found(errand, on_earth, min_stop="2m")[0] == [[0, 300], [540, 840], [2040, 2340]]
    assert (
        found(errand, on_earth, min_stop="30m")
        == found(errand, on_earth, min_stop="none")
        == ([[0, 2340]], [])
    )


@anywhere
@pytest.mark.parametrize("limits", [None, NO_LIMITS, Limits(120.0, "auto")])
def test_a_receiver_that_is_off_while_parked(on_earth, limits):
    errand = silent(*log(HOME, SHOP, 7200, WORK), 300, 7500)
    assert found(errand, on_earth, limits) == ([[0, 300], [7500, 7800]], [[300, 7500]])


def test_a_trip_starts_where_the_object_was_parked_although_the_first_fix_is_under_way():
    seconds, places = silent(*log(HOME, 2 * SHOP, 7170, 2 * WORK, 30, interval=60), 600, 7800)
    table = gpuflow.trips(tracks_of([(seconds, places)], False, epoch=MONDAY)).table
    assert np.allclose(spans(table), [[0, 600], [7770, 8400]], atol=1)
    assert (table["x0"][1], table["y0"][1], table["length"][1]) == (6000, 0, 6000)


def test_a_gap_ends_a_trip_and_is_no_stop_unless_the_user_joins_it():
    errand = silent(*log(HOME, SHOP, 3600, WORK), 150, 4050)
    assert found(errand) == ([[0, 150], [4050, 4200]], [])
    assert found(errand, limits=NO_LIMITS) == ([[0, 4200]], [])
    assert "at a gap in the signal, not at a stop: 2." in " ".join(
        gpuflow.trips(tracks_of([errand], True)).notes
    )


def test_a_jump_of_the_position_ends_no_trip_and_adds_no_length():
    seconds, places = log(HOME, 3 * SHOP)
    tracks = tracks_of([(seconds, places + 5000j * (seconds > 450))], True)
    assert len(observed(tracks).breaks) == 1
    assert gpuflow.trips(tracks).table["length"] == pytest.approx([8900], rel=0.002)


def test_an_aircraft_that_comes_back_where_it_left_has_not_parked():
    seconds, places = log(HOME, 50 * SHOP, 7200, HOME, speed=250)
    flights = silent(seconds, places + 1000j * (seconds > 600), 600, 7800)
    assert found(flights) == ([[0, 600], [7800, 8400]], [])


@anywhere
@pytest.mark.parametrize("limits", [None, NO_LIMITS])
def test_jitter_makes_no_trip_whether_it_is_drawn_or_not(on_earth, limits):
    seconds, places = log(HOME, 3600, SHOP, 3600)
    trips, stops = found(
        (seconds, places + 12 * scatter(np.random.default_rng(0), len(places))), on_earth, limits
    )
    assert np.allclose(trips, [[3600, 3900]], atol=20) and len(stops) == 2


def test_a_ship_that_swings_round_its_anchor_makes_one_stop():
    seconds, places = log(HOME, SHOP, 86_400, WORK, interval=60, speed=5)
    swing = 180 * (np.exp(2j * np.pi * (seconds - 600).clip(0, 86_400) / 43_200) - 1)
    assert found((seconds, places + swing)) == ([[0, 600], [87_000, 87_600]], [[600, 87_000]])
    assert found((seconds[20:-20], (places + swing)[20:-20]))[0] == []


def test_a_queue_is_no_stop_and_a_short_walk_indoors_is_a_trip():
    seconds = np.arange(0, 1801, 10.0)
    assert found((seconds, np.interp(seconds, [0, 300, 1500, 1800], [0, 3000, 3400, 6400]) + 0j)) == (
        [[0, 1800]],
        [],
    )
    assert found(log(HOME, 600, 15 + 0j, 600, interval=1, speed=1))[0] == [[600, 615]]


def test_the_radius_of_a_stop_can_be_given():
    errand = log(HOME, SHOP, 600, SHOP + 400, 600, WORK + 400)
    assert [len(found(errand, stop_radius=radius)[0]) for radius in (None, 100, 600)] == [3, 3, 2]


def test_rows_of_origin_and_destination_are_trips_with_great_circles_for_lengths():
    lon, lat = [-74.0, 2.35, 10.0, 10.005], [40.7, 48.86, 50.0, 50.0]
    tracks = gpuflow.Tracks.from_arrays(lon, lat, [0, 0, 1, 1], np.array([0, 25_000, 0, 1800]) + MONDAY, 4326)
    lengths = pyproj.Geod(a=6_371_008.8, f=0).inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2]
    assert gpuflow.trips(tracks).table["length"] == pytest.approx(lengths, abs=0.1)


@pytest.mark.parametrize("labels", [None, np.array(["free", "hired"], object)])
def test_no_step_is_lost_where_a_column_changes(labels):
    seconds, places = log(HOME, SHOP)
    values = np.select([seconds < 100, seconds < 200], [0, 1], np.nan if labels is None else -1)
    tracks = replace(
        tracks_of([(seconds, places)], False, epoch=MONDAY), columns={"state": Column(values, labels)}
    )
    table = gpuflow.trips(tracks, split="STATE").table
    assert spans(table) == [[0, 100], [100, 200], [200, 300]] and table["length"].tolist() == [1000] * 3


def test_a_value_that_changes_as_the_object_sets_off_makes_no_trip_of_one_step():
    seconds, places = log(HOME, 600, SHOP, 600)
    is_hired = (seconds > 600) & (seconds < 900)
    tracks = replace(
        tracks_of([(seconds, places)], True, epoch=MONDAY), columns={"hired": Column(is_hired * 1)}
    )
    assert spans(gpuflow.trips(tracks, split="hired").table) == [[600, 900]]
    hired = gpuflow.trips(tracks, split="hired", where="hired=1")
    assert spans(hired.table) == [[600, 900]] and not hired.notes


def test_without_times_each_line_is_a_trip():
    tracks = gpuflow.Tracks.from_arrays([0, 3, 3, 3, 9, 9, 5], [0, 4, 4, 5, 0, 1, 5], [0, 0, 0, 0, 0, 0, 1])
    trips = gpuflow.trips(replace(tracks, breaks=np.array([4])))
    assert trips.table["length"].tolist() == [6, 1] and np.isnat(trips.table["start"]).all()
    assert not len(trips.stops["x"]) and "No stop is found without times" in trips.notes[0]


@settings(max_examples=150)
@given(
    st.integers(0, 2**32), st.booleans(), st.sampled_from([30.0, 300.0, 2000.0]), st.sampled_from([None, "c"])
)
def test_any_log_gives_ordered_spans_that_do_not_depend_on_the_other_tracks(seed, on_earth, min_stop, split):
    random, logs = np.random.default_rng(seed), []
    for count in random.integers(1, 80, 4):
        steps = scatter(random, count) * random.choice([0, 3, 60, 900], count // 5 + 1).repeat(5)[:count]
        logs.append((np.cumsum(random.choice([0, 10, 60, 60, 60, 400, 9000], count)), np.cumsum(steps)))
    tracks = tracks_of(logs, on_earth)
    time = np.where(random.random(tracks.points) < random.choice([0, 0.1]), NO_TIME, tracks.time)
    tracks = replace(tracks, time=time, columns={"c": Column(np.cumsum(random.random(tracks.points) < 0.1))})
    rules = TripRules(split, min_stop)
    trips, stops = segment(observed(tracks), rules)
    assert (trips.first < trips.last).all() and (trips.length > 0).all() and not (trips.seconds < 0).any()
    assert (stops.seconds >= min_stop).all()
    for each in (trips, stops):
        assert (each.last[:-1] <= each.first[1:]).all()
        assert (tracks.offsets[each.track] <= each.first).all() and (
            each.last < tracks.offsets[each.track + 1]
        ).all()
    is_timed = (trips.start != NO_TIME)[:, None] & (trips.track[:, None] == stops.track)
    assert not (is_timed & (trips.start[:, None] < stops.end) & (stops.start < trips.end[:, None])).any()
    alone = segment(observed(Selection.whole(tracks).of_tracks(np.arange(4) == 2).copied()), rules)
    for own, among in zip(alone, (trips, stops), strict=True):
        assert own.end.tolist() == among.end[among.track == 2].tolist()
