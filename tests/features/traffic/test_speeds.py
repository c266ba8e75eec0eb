import numpy as np
import pandas as pd
import pytest

from gpuflow.features.traffic.analysis import analyze_traffic
from gpuflow.features.traffic.outliers import hampel, tukey_outliers
from gpuflow.io.reader import read
from tests.features.traffic.town import START, drive, tracks_of


def speeds(town, *columns, **settings):
    table = pd.DataFrame(analyze_traffic(tracks_of(*columns), roads=town, **settings).table)
    return table.set_index("edge").speed_kmh


@pytest.mark.parametrize("every", [0.5, 4, 45])
def test_a_steady_speed_is_found_on_every_road(town, every):
    found = speeds(town, *drive([0, 5], speed=10, every=every)[:2])
    assert found.to_numpy() == pytest.approx([36] * 5, abs=0.01)


def test_fixes_that_share_a_second_do_not_slow_the_road(town):
    places, seconds, _ = drive([0, 5], every=0.25)
    assert speeds(town, places, seconds // 1).to_numpy() == pytest.approx(36, abs=0.01)


def test_the_mean_is_distance_over_time(town):
    found = speeds(town, [20, 180, 20, 180], START + np.array([0, 8, 0, 32]), [1, 1, 2, 2])
    assert found.tolist() == pytest.approx([320 / 40 * 3.6])


def test_time_is_cut_at_the_intervals(town):
    found = speeds(town, [20, 80, 100, 190], START + np.array([50, 56, 76, 85]), interval=1)
    assert found.tolist() == pytest.approx([64 / 10 * 3.6, 106 / 25 * 3.6])


def test_a_queue_stays_before_its_junction(town):
    seconds = np.arange(10)[:, None] * 1.5 + np.arange(0, 105, 15)
    places = np.interp(seconds, [0, 39, 79, 119], [5, 395, 395, 795])
    found = speeds(town, places.ravel(), START + seconds.ravel(), np.repeat(range(10), 7))
    assert found["10-20"] == pytest.approx(12, abs=1) and found["20-30"] > 30


def test_a_parked_vehicle_is_no_jam(town):
    seconds = np.arange(0, 1300, 5.0)
    places = np.interp(seconds, [0, 25, 1225, 1295], [50, 300, 300, 1000])
    assert speeds(town, places, START + seconds).to_numpy() == pytest.approx(36, abs=0.1)


def test_simulated_speeds_are_near_the_truth(real_data):
    folder = real_data / "traffic" / "simulated_berlin"
    traffic = analyze_traffic(
        read(folder / "probes.csv"),
        roads=folder / "network.geojson",
        detectors=pd.read_csv(folder / "detectors.csv").drop(columns="edge_id"),
        counts=folder / "loop_counts.csv",
    )
    assert list(traffic.detectors.values()) == pd.read_csv(folder / "detectors.csv").edge_id.tolist()

    def keyed(name):
        table = pd.read_csv(folder / name)
        return table.set_index(["edge_id", pd.to_datetime(table.time).dt.tz_localize(None).dt.floor("15min")])

    fixes = keyed("truth_fixes.csv.gz").groupby(level=[0, 1]).size()
    found = pd.DataFrame(traffic.table).set_index(["edge", "time"]).speed_kmh.reindex(fixes.index[fixes >= 5])
    errors = found - keyed("truth_edge_speeds.csv").speed_kmh.reindex(found.index)
    assert errors.notna().mean() > 0.99 and errors.abs().mean() <= 4.5


def test_filters_equal_those_of_r(real_data):
    for _, rows in pd.read_csv(real_data / "traffic" / "filters" / "hampel_tukey.csv").groupby("series"):
        values = rows.value.to_numpy(float)
        assert hampel(values).tolist() == rows.hampel_k3_t3.tolist()
        assert hampel(values, 5, 2).tolist() == rows.hampel_k5_t2.tolist()
        assert tukey_outliers(hampel(values)).tolist() == rows.tukey_outlier.astype(bool).tolist()


def test_hampel_keeps_series_apart_and_equals_a_plain_loop():
    values, series = np.random.default_rng(0).standard_cauchy(60), np.repeat([0, 1, 2], [30, 4, 26])
    expected = values.copy()
    for row in [*range(3, 27), *range(37, 57)]:
        window = values[row - 3 : row + 4]
        if abs(values[row] - np.median(window)) > 3 * 1.4826 * np.median(abs(window - np.median(window))):
            expected[row] = np.median(window)
    assert (expected != values).any() and hampel(values, series=series).tolist() == expected.tolist()
    assert not tukey_outliers(np.r_[np.zeros(20), 1, 2]).any()
