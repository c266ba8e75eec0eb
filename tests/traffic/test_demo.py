import numpy as np
import pytest

from gpuflow.demos.traffic.congestion import RAIN_CAPACITY_LOSS, RAIN_SPEED_LOSS
from gpuflow.demos.traffic.scene import simulate_traffic
from gpuflow.traffic.analysis import analyze_traffic
from gpuflow.traffic.periods import parse_period


def test_the_analysis_finds_what_the_demo_simulates():
    tracks, roads, detectors, counts, weather = simulate_traffic(trips=192)
    traffic = analyze_traffic(tracks, roads=roads, detectors=detectors, counts=counts, conditions=weather)
    peak, off_peak, rain, dry = (
        parse_period(name, traffic.conditions) for name in ("peak", "off-peak", "rain", "dry")
    )
    assert len(traffic.counted_edges) == 24 and not any("no road" in note for note in traffic.notes)
    rush, calm = (traffic.means(traffic.within(period)).speeds for period in (peak, off_peak))
    assert np.median((rush / calm)[traffic.counted_edges]) < 0.8

    wet, usual = (traffic.diagrams(traffic.find_edge("D01"), period).values for period in (rain, dry))
    assert wet.free_flow_speed_kmh / usual.free_flow_speed_kmh == pytest.approx(1 - RAIN_SPEED_LOSS, abs=0.03)
    assert wet.capacity_veh_h / usual.capacity_veh_h == pytest.approx(1 - RAIN_CAPACITY_LOSS, abs=0.04)
