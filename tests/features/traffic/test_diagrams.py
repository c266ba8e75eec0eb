from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.analysis import analyze_traffic
from gpuflow.features.traffic.diagrams import PAIRS, axis_limits, fit_diagrams
from gpuflow.features.traffic.periods import TrafficPeriod, parse_period
from gpuflow.model.column import Column
from gpuflow.model.time_filter import TimeFilter

WEEK = pd.date_range("2024-03-04", periods=168, freq="h")
CONDITIONS = {
    "rain_mm": Column(np.r_[np.full(24, 2.0), np.nan, np.zeros(143)]),
    "sky": Column(np.r_[0, 0, -1, np.ones(165, int)], np.array(["Fog", "Clear"], object)),
}


def greenshields(density, seed=0):
    """Free-flow speed 60 km/h and jam density 100 veh/km: capacity 1,500 veh/h at 50 veh/km."""
    speed = 60 * (1 - density / 100) + np.random.default_rng(seed).normal(0, 1.2, len(density))
    return np.column_stack([density * speed, speed, density])


def fitted(states):
    return fit_diagrams(states, axis_limits(states))


@pytest.mark.parametrize("jams", [0.5, 0.03])
def test_the_values_of_a_known_road_are_found_even_if_it_seldom_jams(jams):
    rng = np.random.default_rng(1)
    density = np.where(rng.random(6000) < jams, rng.uniform(45, 90, 6000), rng.triangular(0, 2, 55, 6000))
    fit = fitted(np.r_[greenshields(density), [[1500, 1, 1500]]])
    assert fit.outliers >= 1
    assert fit.values.free_flow_speed_kmh == pytest.approx(60, rel=0.1)
    assert fit.values.capacity_veh_h == pytest.approx(1500, rel=0.03)
    assert fit.values.critical_density_veh_km == pytest.approx(50, rel=0.12)
    density, speed = fit.curves[2].centres.T
    assert density[-1] > 75 and speed == pytest.approx(60 * (1 - density / 100), abs=1.5)


def test_values_that_the_data_do_not_reach_are_not_made_up():
    light, heavy = (fitted(greenshields(np.linspace(*span, 500))).values for span in ((1, 30), (60, 90)))
    assert light.free_flow_speed_kmh and light[1:] == (None, None)
    assert heavy == (None, None, None)


def test_the_band_holds_its_share_of_each_side():
    import shapely

    states = greenshields(np.linspace(1, 90, 4000))
    states[:, 1] += np.random.default_rng(2).exponential(2, 4000)
    curve = fit_diagrams(states, axis_limits(states), 0.7).curves[2]
    points = states[(states[:, 2] > 20) & (states[:, 2] < 70)][:, PAIRS[2]]
    above = points[:, 1] > np.interp(points[:, 0], *curve.centres.T)
    inside = shapely.contains_xy(shapely.Polygon([*curve.left, *curve.right[::-1]]), points)
    assert (inside[above].mean(), inside[~above].mean()) == pytest.approx((0.7, 0.7), abs=0.05)


def test_too_few_points_give_a_message():
    fit = fitted(greenshields(np.arange(1.0, 8)))
    assert fit.curves == (None,) * 3 and "Too few points" in fit.message


@settings(max_examples=20)
@given(st.integers(0, 60), st.integers(1, 6), st.integers(1, 6), st.integers(0, 99))
def test_any_cloud_gives_finite_curves_or_a_message(count, flows, speeds, seed):
    rng = np.random.default_rng(seed)
    flow, speed = 100.0 * rng.integers(0, flows, count), 10.0 * rng.integers(1, speeds + 1, count)
    fit = fitted(np.column_stack([flow, speed, flow / speed]))
    for curve in fit.curves:
        assert fit.message if curve is None else np.isfinite([curve.centres, curve.left, curve.right]).all()


def test_berlin_detectors_show_their_congested_branch(real_data):
    traffic = analyze_traffic(counts=real_data / "traffic" / "detectors" / "berlin_2019.csv.gz")
    for name in ("TE048", "TE185", "TE305", "TE367", "TE471"):
        fit = traffic.diagrams(traffic.find_edge(name), TrafficPeriod())
        assert np.quantile(fit.states[:, 0], 0.75) < fit.values.capacity_veh_h < fit.states[:, 0].max()
        assert fit.curves[2].centres[-1, 1] < fit.values.free_flow_speed_kmh / 2


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("", 168), ("peak", 30), ("off-peak", 138), ("7-10h", 21), ("22-2", 28), ("8h, 17:00-19:00", 21),
        ("0-24", 168), ("fri-mon", 96), ("Saturday,weekdays", 144), ("outside weekend", 120), ("never", 0),
        ("2024-03-05..2024-03-06", 48), ("..2024-03-04", 24), ("2024-03-10", 24), ("rain", 24), ("dry", 143),
        ("rain_mm != 2", 143), ("sky=fog", 2), ("sky != Fog", 165), ("Wet rush: peak, rain_mm>=0.5", 6),
    ],
)  # fmt: skip
def test_periods(text, hours):
    period = parse_period(text, CONDITIONS)
    assert period.holds(WEEK.as_unit("us").asi8, CONDITIONS).sum() == hours
    assert parse_period(period.text, CONDITIONS) == period


@pytest.mark.parametrize(
    "text", ["25h", "snow>0", "sky>2", "rain_mm>much", "2024-02-30", "2024-03-02..2024-03-01", "soon"]
)
def test_a_wrong_period_is_explained(text):
    with pytest.raises(GpuflowError):
        parse_period(text, CONDITIONS)


def test_hours_follow_the_local_clock_through_summer_time():
    times = pd.date_range("2024-03-30", periods=48, freq="h", tz="UTC")
    traffic = analyze_traffic(counts=pd.DataFrame({"time": times, "count": 1}))
    assert times[
        traffic.within(replace(parse_period("8h", {}), clock=TimeFilter(zone=ZoneInfo("Europe/Berlin"))))
    ].hour.tolist() == [7, 6]


def test_months_of_road_works_do_not_pass_for_the_capacity():
    works = greenshields(np.linspace(20, 90, 900), seed=1) * [0.5, 0.5, 1]
    values = fitted(np.r_[greenshields(np.linspace(1, 42, 5000)), works]).values
    assert values.capacity_veh_h is None or values.capacity_veh_h > 1350
