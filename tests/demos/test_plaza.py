import numpy as np
import pytest

from gpuflow.demos import plaza
from gpuflow.demos.plaza import STATION_EXIT, plan_itineraries, simulate_plaza, walk


@pytest.fixture(scope="module")
def walkers(measure):
    return measure(simulate_plaza(seed=0, people=1000))


def test_nobody_walks_through_an_obstacle(walkers):
    path = np.r_[walkers.positions, (walkers.start + walkers.end) / 2]
    for centre, radius_m in plaza.OBSTACLES:
        assert radius_m < np.abs(path - centre).min() < radius_m + 2


def test_everyone_comes_and_goes_by_an_entrance(walkers):
    ends = np.r_[walkers.origins, walkers.destinations]
    beyond_m = [np.abs(ends - entrance.centre) - abs(entrance.half_opening) for entrance in plaza.ENTRANCES]
    assert np.min(beyond_m, axis=0).max() < 2.5


def test_people_walk_at_a_human_pace_and_some_stand_still(walkers):
    assert 1.1 < np.median(walkers.speeds_m_s) < 1.5
    assert walkers.speeds_m_s.max() < 2.5
    assert 0.01 < (walkers.speeds_m_s < 0.2).mean() < 0.15


def test_the_station_exit_is_mostly_one_way(walkers):
    door = plaza.ENTRANCES[STATION_EXIT].centre
    assert (np.abs(walkers.origins - door) < 6).sum() > 5 * (np.abs(walkers.destinations - door) < 6).sum()


def test_companions_mostly_stay_together(measure):
    rng = np.random.default_rng(0)
    errands = plan_itineraries(200, rng)
    tracks = walk(errands, rng)
    after_20_s = tracks.offsets[:-1] + 40
    together = np.diff(errands.party) == 0
    assert together.sum() > 20
    assert (np.diff(tracks.time[after_20_s])[together] == 0).all()
    assert np.quantile(np.abs(np.diff(measure(tracks).positions[after_20_s]))[together], 0.8) < 1.5
