import numpy as np
import pytest

from gpuflow.features.lenses.demo import simulate_journey
from gpuflow.features.lenses.placement import find_lenses


@pytest.fixture(scope="module")
def journey():
    return simulate_journey()


def test_one_person_travels_for_years_at_road_speeds(journey):
    first, last = journey.period
    assert last - first > np.timedelta64(4 * 365, "D")
    seconds = np.diff(journey.time) / 1e6
    assert seconds.min() > 0  # so no two trips are under way at once
    x, y = journey.frame.from_fixed(journey.x, journey.y)
    speeds = np.delete(np.hypot(np.diff(x), np.diff(y)) / seconds, journey.offsets[1:-1] - 1)
    assert 4 < np.median(speeds) < 15 and speeds.max() < 40


def test_its_two_cities_get_a_lens_each_and_the_road_gets_none(journey):
    city, town = find_lenses(journey)
    assert np.hypot(city.x - town.x, city.y - town.y) == pytest.approx(1e6, rel=0.002)
    assert city.points / town.points == pytest.approx(20, rel=0.06)
    assert city.core_radius < 6000 and town.core_radius < 2500
    assert 0.01 < 1 - (city.points + town.points) / journey.points < 0.05
