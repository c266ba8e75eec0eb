import numpy as np
import pandas as pd
import pytest

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.principal_curves import (
    BANDWIDTHS,
    PointCloud,
    coverage,
    principal_curve,
    rank_bandwidths,
)


@pytest.fixture(scope="module")
def lpc(real_data):
    return lambda name: pd.read_csv(real_data / "traffic" / "lpc" / f"{name}.csv")


@pytest.fixture(scope="module")
def freeway(lpc):
    return lpc("calspeedflow")[["Lane5Flow", "Lane5Speed"]].to_numpy()


def half_circle(count, noise=0.03, seed=0):
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2, count), 1 + noise * rng.standard_normal(count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("A", {"start": (100, 60), "bandwidth": 0.1, "step": 0.1}),
        ("B", {"start": (100, 60), "bandwidth": 0.1, "boundary": 0.005}),
        ("C", {"start": (120, 40), "bandwidth": (15, 6), "step": 8, "scaled": False}),
        ("D", {"start": (100, 60), "bandwidth": 0.06, "may_cross": False}),
        ("D", {"start": (100, 60)}),
    ],
)
def test_curves_equal_those_of_lpcm(lpc, freeway, case, settings):
    expected = lpc("curves").query("case == @case")[["flow", "speed"]].to_numpy()
    centres = principal_curve(freeway, **settings).centres
    assert centres.shape == expected.shape
    assert min(np.abs(each - expected).max() for each in (centres, centres[::-1])) < 1e-8


def test_self_coverage_equals_that_of_lpcm(lpc, freeway):
    scale, expected = np.ptp(freeway, axis=0), lpc("self_coverage")
    cloud = PointCloud(*(freeway / scale).T.copy(), np.ones(len(freeway)))
    covered = np.array([coverage(cloud, (100, 60) / scale, float(each)) for each in BANDWIDTHS])
    assert covered[0] in (123, 126)
    assert covered[1:].tolist() == expected.n_covered[1:].tolist()
    assert BANDWIDTHS[rank_bandwidths(covered, 444)[:4]] == pytest.approx([0.06, 0.14, 0.10, 0.16])
    assert principal_curve(freeway).bandwidth == 0.06


def test_spread_equals_the_reference(lpc, freeway):
    curve, bands = principal_curve(freeway, (100, 60), 0.1), lpc("bands_A")
    order = slice(None, None, 1 if curve.centres[0, 1] > 40 else -1)
    assert curve.distances == pytest.approx(lpc("bands_A_points").distance)
    for share in (50, 75, 90, 95):
        assert curve.spread(share / 100)[order] == pytest.approx(bands[f"q{share}"], nan_ok=True)


@pytest.mark.parametrize("count", [300, 20_000])
def test_a_curve_follows_a_cloud_that_is_no_function(count):
    centres = principal_curve(half_circle(count)).centres
    assert np.abs(np.hypot(*centres.T) - 1).max() < 0.06
    assert np.ptp(np.arctan2(centres[:, 1], centres[:, 0])) > 0.85 * np.pi


def test_units_do_not_matter():
    points = half_circle(300)
    moved = principal_curve(points * (2000, 0.01) + (5, 70))
    assert moved.centres == pytest.approx(principal_curve(points).centres * (2000, 0.01) + (5, 70))


def test_the_start_is_where_the_points_are_densest():
    knot = (1, 0) + 0.02 * np.random.default_rng(1).standard_normal((100, 2))
    assert principal_curve(np.r_[half_circle(300), knot]).start == pytest.approx((1, 0), abs=0.05)


def test_the_band_lies_on_both_sides():
    left, right = principal_curve(half_circle(2000, 0.08), bandwidth=0.1, may_cross=False).band(0.9)
    inner, outer = sorted(np.median(np.hypot(*side.T)) for side in (left, right))
    assert 0.7 < inner < 0.9 and 1.07 < outer < 1.3


def test_a_level_line_with_gaps_gives_that_line():
    points = np.column_stack([np.arange(200.0), np.full(200, 7.0)])
    points[50] = np.nan
    curve = principal_curve(points)
    assert len(curve.points) == 199 and np.ptp(curve.centres[:, 0]) > 170
    assert curve.centres[:, 1] == pytest.approx(7)


@pytest.mark.parametrize(
    ("points", "settings", "message"),
    [
        (half_circle(5), {}, "Too few points"),
        ([], {}, "Too few points"),
        (np.ones((50, 2)), {}, "equal"),
        (np.ones((50, 3)), {}, "two columns"),
        ([["a", "b"]], {}, "numbers"),
        (half_circle(50), {"bandwidth": 0}, "bandwidth"),
        (half_circle(50), {"step": -1}, "step"),
        (half_circle(50), {"start": (1, 2, 3)}, "start"),
        (half_circle(50), {"start": (1e200, 0), "bandwidth": 0.1}, "proportion"),
    ],
)
def test_what_gives_no_curve_gives_a_message(points, settings, message):
    with pytest.raises(GpuflowError, match=message):
        principal_curve(points, **settings)
