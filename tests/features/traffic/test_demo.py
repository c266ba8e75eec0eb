import numpy as np
import pytest

from gpuflow.features.traffic.analysis import analyze_traffic
from gpuflow.features.traffic.demo import RAIN_CAPACITY_LOSS, RAIN_SPEED_LOSS, simulate_traffic
from gpuflow.features.traffic.periods import parse_period


def test_the_analysis_finds_what_the_demo_simulates():
    tracks, roads, detectors, counts, weather = simulate_traffic(trips=192)
    traffic = analyze_traffic(tracks, roads=roads, detectors=detectors, counts=counts, conditions=weather)
    peak, off_peak, rain, dry = (
        parse_period(name, traffic.conditions) for name in ("peak", "off-peak", "rain", "dry")
    )
    assert len(traffic.counted_edges) == 24 and not any("no road" in note for note in traffic.notes)
    rush, calm = (traffic.means(traffic.within(period)).speeds for period in (peak, off_peak))
    assert (rush < calm)[traffic.counted_edges].all()

    busiest = [traffic.find_edge(f"D0{number}") for number in range(1, 6)]
    wet, usual = (
        np.array([traffic.diagrams(edge, period).values for edge in busiest]) for period in (rain, dry)
    )
    speed, capacity, _ = np.median(wet / usual, axis=0)
    assert (speed, capacity) == pytest.approx((1 - RAIN_SPEED_LOSS, 1 - RAIN_CAPACITY_LOSS), abs=0.04)
