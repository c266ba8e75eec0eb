"""The simulated week of vans, whose truth is known, at every sampling rate."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

import gpuflow
from gpuflow.demos.city import logs as demo
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.geometry import as_columns
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.limits import NO_LIMITS
from tests.compute.observation.simulation import Log, score


@pytest.fixture(scope="module", autouse=True)
def one_city():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demo, "build_city", cache(build_city))
        yield


@pytest.mark.parametrize("interval", [1, 5, 15, 60, 120, 300])
def test_under_a_hundredth_of_what_is_drawn_is_false_and_what_was_observed_stays(interval):
    vans = 1 if interval < 15 else 6
    logs = [Log(*log, np.diff(log.clock_s, prepend=0) > interval) for log in demo.van_logs(0, interval, vans)]
    tracks = demo.simulate_logs(0, interval, vans)
    false, kept, _ = score(logs, tracks, on_grid=False)
    assert false < 0.01 and kept >= 0.95
    assert score(logs, with_limits(tracks, NO_LIMITS), on_grid=False)[0] > 0.3


@pytest.mark.parametrize("interval", [1, 5, 15])
def test_the_flows_lie_on_the_roads_that_were_driven(interval):
    """Up to 15 s, no corner is cut by as much as 50 m."""
    roads = KDTree(as_columns(np.unique(demo.van_logs(0, 1, 1)[0].true_positions)))

    def off_the_roads(tracks):
        flows = gpuflow.summarize(tracks, cell=100, bounds=(-8000, -6000, 8000, 6000)).bundles
        starts, ends = flows["x0"] + 1j * flows["y0"], flows["x1"] + 1j * flows["y1"]
        is_off = roads.query(as_columns((starts + ends) / 2))[0] > 50
        return np.average(is_off, weights=flows["passes"] * np.abs(ends - starts))

    tracks = demo.simulate_logs(0, interval, 1)
    assert off_the_roads(tracks) < 0.01 and off_the_roads(with_limits(tracks, NO_LIMITS)) > 0.2
