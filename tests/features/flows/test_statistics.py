"""Passes, their speeds and values, and routes."""

from dataclasses import replace

import numpy as np
import pytest

from gpuflow import Tracks, summarize
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.passes import list_passes
from gpuflow.compute.warp import warp_tracks
from gpuflow.datasets.subset import Subset
from gpuflow.demos.walks import street_walks, walks_as_tracks
from gpuflow.features.flows.routes import main_routes
from gpuflow.features.flows.statistics import bundle_stats, column_totals, label_totals, speed_totals
from gpuflow.features.flows.summarize import summarize_on
from gpuflow.model.arrays import ratio
from gpuflow.model.column import Column
from gpuflow.model.grid import Grid
from gpuflow.model.lens import Lens
from gpuflow.model.selection import Selection


def measured(tracks, grid=10, lenses=()):
    shown = warp_tracks(tracks, lenses)
    grid = Grid.over(shown.tracks.extent.grown(99), grid)
    return summarize_on(shown.tracks, grid, False, CpuBackend()), Subset(shown, Selection.whole(tracks))


@pytest.mark.parametrize(("grid", "directed"), [(7, False), (900, True)])
def test_listed_passes_add_up_to_the_summary(grid, directed):
    tracks = walks_as_tracks(*street_walks(60))
    summary = summarize(tracks, grid, bounds=(0.4, 0.4, 0.7, 0.6), directed=directed)
    keys, passes = np.unique(
        list_passes(Selection.whole(tracks), summary.grid).bundle_keys(directed), return_counts=True
    )
    assert np.array_equal(keys, summary.sums.keys) and np.array_equal(passes, summary.bundles["passes"])


@pytest.fixture
def runners():
    """Along y = 0 at 10 and at 2.5 a second, and along y = 50 at 1 a second."""
    x, y = [0, 100, 100, 0, 0, 100], [0, 0, 0, 0, 50, 50]
    tracks = Tracks.from_arrays(x, y, list("aabbcc"), time=[0, 10, 100, 140, 0, 100])
    kind = Column(np.array([0, 0, 0, 0, 1, 1]), np.array(["bus", "tram"], object))
    return replace(tracks, columns={"load": Column(np.array([1, 1, 4, 4, np.nan, np.nan])), "kind": kind})


def test_mean_speed_is_distance_over_time(runners):
    both = measured(runners)
    is_shared = both[0].bundles["tracks"] == 2
    np.testing.assert_allclose(
        ratio(*speed_totals(*both)), np.where(is_shared, 2 / (1 / 10 + 1 / 2.5), 1), rtol=1e-6
    )
    np.testing.assert_allclose(ratio(*column_totals(*both, "load")), np.where(is_shared, 2.5, np.nan))
    assert np.array_equal(label_totals(*both, "kind", ["z", "bus"]).argmax(axis=0), np.where(is_shared, 1, 2))


def test_a_lens_changes_no_speed(runners):
    step = runners.frame.resolution
    through = measured(runners, 40, (Lens(0, 24 / step, 20 / step, 30),))
    assert len(through[1].warped.cuts.steps) > 20
    speeds = ratio(*speed_totals(*through))
    np.testing.assert_allclose(speeds, np.where(through[0].bundles["tracks"] == 2, 4, 1), rtol=1e-5)


def test_the_facts_of_a_bundle(runners):
    both = measured(runners)
    bundle = int(np.argmax(both[0].bundles["tracks"]))
    facts, x0, x1 = (
        bundle_stats(*both, np.array([bundle])),
        *(both[0].bundles[name][bundle] for name in ("x0", "x1")),
    )
    assert facts.track_numbers.tolist() == [0, 1] and facts.speed == pytest.approx(4)
    np.testing.assert_allclose(facts.times / 1e6, [x0 / 10, 100 + (100 - x1) / 2.5], atol=1e-4)


def test_routes_follow_tracks_and_never_a_turn_that_nobody_took():
    """The heaviest links alone would lead from the west straight on to the east."""
    random, corners = np.random.default_rng(0), {"w": -100, "e": 100, "n": 100j, "s": -100j}
    trips = ["wn"] * 50 + ["se"] * 25 + ["es"] * 15 + ["ns"] * 10
    paths = [np.array([corners[a], 0, corners[b]]) + complex(*random.normal(0, 1, 2)) for a, b in trips]
    points = np.concatenate(paths)
    tracks = Tracks.from_arrays(points.real, points.imag, np.arange(100).repeat(3))
    first, second, *_ = main_routes(summarize(tracks, 31), Selection.whole(tracks))
    for route, (start, end), share, forward in ((first, "wn", 0.5, 1), (second, "se", 0.4, 25 / 40)):
        x, y = tracks.frame.from_fixed(route.points.real, route.points.imag)
        assert abs(x[0] + 1j * y[0] - corners[start]) < 25 and abs(x[-1] + 1j * y[-1] - corners[end]) < 25
        assert (route.share, route.forward_share) == pytest.approx((share, forward), abs=0.06)
        assert np.abs(np.diff(np.unwrap(np.angle(np.diff(route.points))))).max() < 0.4, "it is smooth"
