"""The rules for wild fixes, gaps and stops, on made-up tracks whose truth is known. Lengths are metres."""

import numpy as np
import pytest

import gpuflow
from gpuflow.compute.observation.observe import observe, observed
from tests.compute.observation.simulation import (
    CLOCKS,
    JITTERS,
    metres_of,
    regular,
    scatter,
    score,
    simulate,
    tracks_of,
    white,
)

everywhere = pytest.mark.parametrize("on_earth", [True, False], ids=["earth", "plane"])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def winding(seconds, speed=10.0, radius=3000.0):
    return radius * np.exp(1j * np.asarray(seconds) * speed / radius)


def parked_between_drives(random, interval, parked_s, noise=5.0):
    """Ten minutes of driving, a stay at 0, and ten more."""
    seconds = np.arange(-600.0 - 3 * interval, parked_s + 600 + 3 * interval, interval)
    places = 10 * (np.minimum(seconds, 0) + np.maximum(seconds - parked_s, 0))
    return seconds, places + noise * scatter(random, len(seconds))


@everywhere
@pytest.mark.parametrize("wild", [[40], [40, 41], [40, 41, 42, 43, 44], [40, 42], [0], [0, 1], [79], [1]])
def test_wild_fixes_go_back_on_the_line(on_earth, wild, random):
    seconds = np.arange(80) * 5.0
    true = winding(seconds) + 3 * scatter(random, 80)
    places = true.copy()
    places[wild] += 4000j
    tracks = tracks_of([(seconds, places)], on_earth)
    found, view = observe(tracks), observed(tracks)
    assert set(wild) <= set(found.wild) <= {0, *wild} and not len(view.breaks)
    assert np.abs(metres_of(view) - true).max() < (15 if min(wild) > 1 and max(wild) < 79 else 120)
    assert np.abs(metres_of(tracks) - places).max() < 0.1


def test_a_track_that_flickers_to_a_far_place_keeps_to_its_own(random):
    seconds = np.arange(300) * 5.0
    true, is_ghost = winding(seconds), (np.arange(300) % 2 == 1) & (np.abs(seconds - 750) < 500)
    tracks = tracks_of([(seconds, np.where(is_ghost, 40_000j, true) + 3 * scatter(random, 300))], True)
    assert np.abs(metres_of(observed(tracks)) - true).max() < 20


@everywhere
def test_a_leap_with_no_way_back_breaks_the_line(on_earth):
    seconds = np.arange(80) * 5.0
    found = observe(tracks_of([(seconds, winding(seconds) + 9000 * (seconds >= 200))], on_earth))
    assert found.jumps.tolist() == found.view.breaks.tolist() == [40] and not len(found.wild)


@everywhere
@pytest.mark.parametrize("interval", [1, 60, 300])
def test_a_silence_with_a_turn_in_it_is_a_gap_and_one_on_course_is_not(on_earth, interval, random):
    seconds = np.append(np.arange(50), np.arange(50) + 49 + 3600 / interval) * interval
    straight = 6 * seconds + 3 * scatter(random, 100)
    assert observe(tracks_of([(seconds, straight)], on_earth)).view is None
    for bent in (straight + 9000j * (np.arange(100) >= 50), straight - 15_000 * (np.arange(100) >= 50)):
        found = observe(tracks_of([(seconds, bent)], on_earth))
        assert found.gaps.tolist() == [50]
        steps = np.abs(np.diff(bent))
        assert found.left_out.shares[0] == pytest.approx(steps[49] / steps.sum(), rel=0.01)


def whole_tracks(random):
    """Yields the name, seconds and places of movement in which nothing may be left out."""
    count = np.arange(400)
    day = np.arange(100) * 300.0
    flown = np.cumsum(2000 * np.exp(1j * np.cumsum(random.normal(0, 0.5, 200))))
    flown[100:] += flown[99] - flown[100] + 150
    yield "a bird that rests all night", np.append(day, day + 86_400), flown
    hops = np.cumsum(scatter(random, 400) * random.lognormal(7, 1.5, 400))
    yield "a fix every six hours, some missed", np.cumsum(random.geometric(0.8, 400)) * 21_600.0, hops
    yield "origin and destination", np.array([0.0, 9000]), np.array([0, 90_000j])
    seconds = np.cumsum(random.exponential(60, 400))
    yield "random intervals", seconds, winding(seconds, radius=9000)
    seconds = count // 20 * 900.0 + count % 20
    yield "bursts of a duty cycle", seconds, winding(seconds, radius=5000) + scatter(random, 400)
    seconds = np.cumsum(np.where(count // 50 % 2, 2.0, 180.0))
    yield "a rate that changes with speed", seconds, winding(np.cumsum(np.where(count // 50 % 2, 3, 9)))
    yield "a clock in whole minutes", count * 5 // 60 * 60.0, winding(count * 5)
    yield "a clock in whole seconds at 10 Hz", count // 10 * 1.0, winding(count / 10, 70)
    yield "rows given three times", count // 3 * 10.0, winding(count // 3 * 10)
    yield "stale positions", count * 5.0, winding(count // 6 * 30, 200, 1e5)
    yield "a halt of three minutes", *parked_between_drives(random, 1, 180)
    yield "exact repeats", *parked_between_drives(random, 5, 7200, noise=0)
    yield "a U-turn", count * 60.0, 600 * np.abs(count - 200) + 5 * scatter(random, 400)
    yield "a ferry", count * 30.0, 150 * np.sin(count * 0.4) + 3 * scatter(random, 400)
    seconds = np.arange(3000.0)
    pitch = 40 * np.sin(seconds / 17) + 25j * np.sin(seconds / 23)
    yield "a player on a pitch", seconds, pitch + scatter(random, 3000)
    yield "a slow, steady walk", count * 10.0, count * 1.0 + 0.1 * scatter(random, 400)
    yield "a random walk", np.arange(5000) * 10.0, np.cumsum(10 * scatter(random, 5000))
    yield "points at random", count * 10.0, 1000 * (random.random(400) + 1j * random.random(400))
    yield "points at random, at any speed", count * 1.0, 9e4 * (random.random(400) + 1j * random.random(400))
    rooms = np.repeat(12 * random.integers(0, 4, 100) + 9j * random.integers(0, 2, 100), 4)
    yield "from room to room", count * 60.0, rooms


@everywhere
@pytest.mark.parametrize("seed", range(3))
def test_true_movement_is_left_whole(on_earth, seed):
    changed = {
        name: found.left_out.counts
        for name, seconds, places in whole_tracks(np.random.default_rng(seed))
        if (found := observe(tracks_of([(seconds, places)], on_earth))).view is not None
    }
    assert not changed


def test_tracks_with_no_times_are_left_whole_and_fixes_with_none_are_passed_over():
    x = np.arange(60.0)
    x[[10, 40]] = 9000
    assert observe(gpuflow.Tracks.from_arrays(x, x * 0)).view is None
    seconds = np.where(np.abs(np.arange(60) - 10) < 2, np.nan, np.arange(60))
    assert observe(gpuflow.Tracks.from_arrays(x, x * 0, time=seconds)).wild.tolist() == [40]


@everywhere
@pytest.mark.parametrize("interval", [1, 30, 300])
def test_a_car_parked_on_a_grid_line_passes_once(on_earth, interval, random):
    seconds, places = parked_between_drives(random, interval, 8 * 3600)
    tracks = tracks_of([(seconds, places + 250j)], on_earth)
    corners = tracks_of([(np.zeros(2), np.array([-2000 - 2000j, 2000 + 2000j]))], on_earth).bounds
    bundles = gpuflow.summarize(tracks, 8, bounds=corners).bundles
    assert set(bundles["passes"]) == {1} and len(bundles["passes"]) == 8
    ((first, last),) = observe(tracks).stops
    assert abs(seconds[first]) <= 3 + interval and abs(seconds[last] - 8 * 3600) <= 3 + interval


@everywhere
@pytest.mark.parametrize("jitter", JITTERS)
def test_a_car_that_never_leaves_adds_next_to_nothing(on_earth, jitter, random):
    seconds = np.arange(0, 86_400.0, 10)
    tracks = tracks_of([(seconds, jitter(random, seconds)), (seconds[:99], winding(seconds[:99]))], on_earth)
    as_read, seen = (np.abs(np.diff(metres_of(each)[:8640])).sum() for each in (tracks, observed(tracks)))
    assert seen < 0.01 * as_read


@everywhere
def test_a_walk_between_desks_outlasts_the_stops_at_them(on_earth, random):
    seconds = np.arange(0, 7200.0, 2)
    true = np.interp(seconds, [1800, 1815, 3600, 3620, 5400, 5415], [0, 20, 20, 25j, 25j, 0])
    tracks = tracks_of([(seconds, true + 0.3 * scatter(random, len(seconds)))], on_earth)
    assert len(observe(tracks).stops) == 4 and np.abs(metres_of(observed(tracks)) - true).max() < 2.5


def test_frame_numbers_make_no_stops_of_short_halts(random):
    frames = np.arange(1500.0)
    places = np.interp(frames, [0, 250, 1250, 1500], [0, 12, 12, 24]) + 0.05 * np.sin(frames / 9)
    assert observe(tracks_of([(frames, places + 0.004 * scatter(random, 1500))], False, epoch=0)).view is None


def test_planar_units_do_not_matter():
    logs = [simulate(0, 30, days=2)]
    in_metres = observe(tracks_of(logs, False))
    for unit in (0.001, 0.3048, 1000.0):
        found = observe(tracks := tracks_of(logs, False, unit))
        assert np.array_equal(found.wild, in_metres.wild) and np.array_equal(found.gaps, in_metres.gaps)
        assert score(logs, tracks, unit)[0] < 0.01


@everywhere
@pytest.mark.parametrize("interval", [1, 10, 60, 300])
@pytest.mark.parametrize(
    ("jitter", "clock"), [(each, regular) for each in JITTERS] + [(white, each) for each in CLOCKS[1:]]
)
def test_simulated_logs_keep_to_the_roads(on_earth, interval, jitter, clock):
    logs = [
        simulate(seed, interval, jitter, clock, days=min(interval, 7)) for seed in range(1 + interval // 20)
    ]
    false, kept, _ = score(logs, tracks_of(logs, on_earth))
    # Where ten minutes or more may pass between fixes, a wild one can lie within a car's reach.
    assert false < (0.05 if interval == 300 and clock is not regular else 0.01) and kept >= 0.95
