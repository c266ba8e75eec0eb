"""Trips on simulated logs whose truth is known, and on real ones. docs/trips.md has the scores."""

from functools import cache

import numpy as np
import pytest

import gpuflow
from gpuflow.demos.city import logs as demo
from tests.compute.observation import simulation as cars
from tests.features.trips.scoring import car_journal, score, van_journals
from tests.features.trips.travellers import commuter, ship

each_interval = pytest.mark.parametrize("interval", [1, 5, 15, 60, 120, 300])


@pytest.fixture(scope="module", autouse=True)
def one_city():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demo, "build_city", cache(demo.build_city))
        yield


@each_interval
def test_vans_with_outages_and_wild_fixes(interval):
    journals = van_journals(0, interval, 1 if interval < 15 else 6)
    assert min(*score(journals), *score(journals, on_earth=False)) >= 0.95


@each_interval
@pytest.mark.parametrize("outages", [0, 3])
def test_cars_with_every_kind_of_jitter_and_clock(interval, outages):
    """At five minutes, an irregular clock or an outage often hides a whole stop."""
    kinds = [(jitter, clock) for jitter in cars.JITTERS for clock in cars.CLOCKS]
    days = 1 if interval == 1 else 2 if interval == 5 else 7
    journals = [car_journal(seed, interval, *kind, days, outages) for seed, kind in enumerate(kinds)]
    assert min(score(journals)) >= (0.92 if interval == 300 and outages else 0.95)


@each_interval
def test_ships_that_swing_at_anchor(interval):
    assert min(score([ship(seed, interval, 12) for seed in range(4)])) >= 0.95


@each_interval
def test_phones_of_people_who_walk_and_ride(interval):
    """A walker needs a minute to get clear of the noise indoors, so the times have two minutes' slack."""
    assert (
        min(score([commuter(seed, interval) for seed in range(3 if interval < 15 else 10)], slack_s=120))
        >= 0.95
    )


def test_the_score_is_low_for_wrong_rules():
    assert max(score(van_journals(0, 60, 2), min_stop="40m")[:2]) < 0.6


def test_each_flight_over_switzerland_is_one_trip(real_data):
    """An aircraft that is silent for ten minutes has left the area."""
    tracks = gpuflow.read(real_data / "flights/switzerland.json.gz")
    is_silence = np.diff(tracks.time) > 600e6
    is_silence[tracks.offsets[1:-1] - 1] = False
    trips = gpuflow.trips(tracks)
    assert len(trips) == pytest.approx(len(tracks) + is_silence.sum(), abs=3) and len(trips.stops["x"]) <= 3


def test_a_ride_in_a_taxi_is_mostly_one_trip_and_a_mooring_none(real_data):
    rides = gpuflow.trips(gpuflow.read(real_data / "porto/train.1k.csv")).table
    assert np.mean(np.unique(rides["track"], return_counts=True)[1] == 1) > 0.96
    assert gpuflow.trips(gpuflow.read(real_data / "harbour_week/ships.csv.gz")).table["length"].min() > 100
