import numpy as np
import pandas as pd
import pytest

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.analysis import analyze_traffic
from tests.features.traffic.town import drive, tracks_of, write_lines

NAN = np.nan
TIMES = pd.date_range("2024-03-04 07:00", periods=3, freq="15min")


def counts(**columns):
    return pd.DataFrame({"detector": "A", "time": TIMES, **columns})


def rows(traffic, *names):
    return np.column_stack(
        [traffic.table[name] for name in names or ("speed_kmh", "flow_veh_h", "density_veh_km")]
    )


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"count": 100, "speed": 50}, [50, 400, 8]),
        ({"Flow (veh/h)": 100, "Speed (mph)": 10}, [16.09344, 100, 100 / 16.09344]),
        ({"flow_15min": 100, "mean_speed_m_s": 10, "wind_speed": 3}, [36, 400, 400 / 36]),
        ({"traffic_volume": 100}, [NAN, 400, NAN]),
        ({"count": 100, "occupancy_pct": 13}, [20, 400, 20]),
        ({"count": 100, "occupancy": 0.13}, [20, 400, 20]),
        ({"count": -1, "speed": -1}, [NAN, NAN, NAN]),
        ({"count": 0, "speed": 0}, [NAN, 0, NAN]),
    ],
)
def test_units(columns, expected):
    assert rows(analyze_traffic(counts=counts(**columns)))[0] == pytest.approx(expected, nan_ok=True)


def test_columns_can_be_named():
    table = counts(Anzahl=100, Tempo=50, speed=1).rename(columns={"detector": "MQ", "time": "Beginn"})
    named = {"count": "Anzahl", "speed": "Tempo", "detector": "MQ", "time": "Beginn"}
    traffic = analyze_traffic(counts=table, columns=named)
    assert rows(traffic)[0].tolist() == [50, 400, 8] and traffic.table["edge"][0] == "A"


def test_an_awkward_file_reads_like_a_clean_one(tmp_path):
    text = "Zählung\r\n\r\nSensor ID;Date;Time;Count;Speed;\r\n007;27.10.2024;02:30;10;50,5;\r\n"
    text += "007;27.10.2024;02:45;20;40,5;\r\n007;27.10.2024;02:00;30;30,5;\r\n7;27.10.2024;01:45;5;1,5;\r\n"
    (tmp_path / "c.csv").write_bytes(text.encode("utf-16"))
    table = analyze_traffic(counts=tmp_path / "c.csv", tz="Europe/Berlin").table
    assert table["edge"].tolist() == ["007", "007", "007", "7"]
    assert [f"{time:%H:%M}" for time in table["time"].tolist()] == ["00:30", "00:45", "01:00", "23:45"]
    assert table["speed_kmh"] == pytest.approx([50.5, 40.5, 30.5, 1.5])


def test_short_counts_add_up_and_keep_density():
    table = counts(count=[10, 20, 30], speed=[60, 40, 20]).assign(
        time=TIMES[0] + pd.to_timedelta([0, 5, 10], "min")
    )
    assert rows(analyze_traffic(counts=table)) == pytest.approx(np.array([[240 / (26 / 3), 240, 26 / 3]]))


def test_long_counts_set_the_interval_and_its_phase():
    table = counts(count=100).assign(time=pd.date_range("2024-03-04 07:00", periods=3, freq="h"))
    traffic = analyze_traffic(counts=table, tz="Asia/Kolkata")
    assert (
        str(traffic.table["time"][0]).startswith("2024-03-04T01:30") and rows(traffic, "flow_veh_h")[0] == 100
    )
    with pytest.raises(GpuflowError, match="multiple"):
        analyze_traffic(counts=table, interval=15)


def test_lanes_add_up_and_repeats_do_not():
    table = pd.concat([counts(count=10, lane=1), counts(count=10, lane=1), counts(count=30, lane=2)])
    assert rows(analyze_traffic(counts=table), "flow_veh_h")[0] == 160


def test_a_missing_lane_is_no_low_count_but_a_new_lane_is_no_gap():
    whole = counts(count=10, lane=1)
    for kept, expected in (([0, 2], [160, NAN, 160]), ([1, 2], [40, 160, 160])):
        traffic = analyze_traffic(
            counts=pd.concat([whole, counts(count=30, lane=2).iloc[kept]]), raw_counts=True
        )
        flows = dict(zip(pd.to_datetime(traffic.table["time"]), traffic.table["flow_veh_h"], strict=True))
        np.testing.assert_equal([flows.get(time, NAN) for time in TIMES], expected)


def test_a_spike_is_replaced_and_a_stuck_detector_is_left_out():
    flow = 500 + 10 * np.sin(np.arange(100.0))
    flow[20], flow[60:70] = 3000, 9999
    table = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=100, freq="h"), "flow_veh_h": flow})
    cleaned = rows(analyze_traffic(counts=table), "flow_veh_h")[:, 0]
    assert 490 < cleaned[20] < 510 and np.isnan(cleaned[60:70]).all() and np.isnan(cleaned).sum() == 10
    assert rows(analyze_traffic(counts=table, raw_counts=True), "flow_veh_h")[:, 0] == pytest.approx(flow)


@pytest.mark.parametrize(
    ("site", "edge"),
    [
        ({"x": 100, "y": 205, "bearing": 85}, "01-11"),
        ({"x": 100, "y": 195, "direction": "Westbound"}, "11-01"),
        ({"x": 190, "y": 205, "direction": "Nord"}, "11-12"),
        ({"x": 100, "y": 195}, "01-11"),
        ({"x": 100, "y": 205}, "11-01"),
        ({"x": 100, "y": 205, "edge_id": "01-11"}, "01-11"),
        ({"x": 100, "y": 205, "edge_id": "44-45"}, "11-01"),
        ({"edge_id": "44-45"}, "44-45"),
    ],
)
def test_detectors_find_their_road_and_direction(town, site, edge):
    traffic = analyze_traffic(
        roads=town, counts=counts(count=1), detectors=pd.DataFrame([{"id": "A", **site}])
    )
    assert set(traffic.table["edge"]) == {edge}


def test_detectors_as_features_on_a_two_way_road(tmp_path, written):
    roads = write_lines(tmp_path / "r.geojson", [[13.40 + 52.5j, 13.41 + 52.5j]], id=[5])
    point = '{"type":"Feature","properties":{"id":"A","heading":270},'
    point += '"geometry":{"type":"Point","coordinates":[13.405,52.5]}}'
    table = analyze_traffic(roads=roads, counts=counts(count=1), detectors=written("d.geojson", point)).table
    assert (table["edge"][0], table["direction"][0]) == (5, "backward")


def test_probes_give_the_speed_and_a_detector_off_the_roads_is_kept(town):
    sites = pd.DataFrame({"id": ["A", "B"], "x": [300, 5000], "y": [-4, 0]})
    table = pd.concat([counts(count=90, occupancy_pct=50), counts(count=5).assign(detector="B")])
    traffic = analyze_traffic(tracks_of(*drive([0, 3])[:2]), roads=town, counts=table, detectors=sites)
    found = rows(traffic)[traffic.table["edge"] == "10-20"]
    assert found[:2] == pytest.approx(np.array([[36, 360, 10], [NAN, 360, NAN]]), nan_ok=True)
    assert "B" in traffic.table["edge"] and any("no road" in note for note in traffic.notes)


@pytest.mark.parametrize(
    ("minutes", "rain", "expected"),
    [
        ([-60, 0, 60], [1, 2, 3], [2, 2, 2]),
        ([-90, -30, 90], [1, 2, 3], [2, 2, NAN]),
        ([0, 5, 10, 15, 35], [0, 3, 6, 1, 7], [3, 1, 7]),
        ([-420 - 1440, -420], [1, 2], [2, 2, 2]),
    ],
)
def test_conditions_join_by_time(minutes, rain, expected):
    weather = pd.DataFrame({"time": TIMES[0] + pd.to_timedelta(minutes, "min"), "rain": rain, "sky": "grey"})[
        ::-1
    ]
    joined = analyze_traffic(counts=counts(count=1), conditions=weather).conditions
    assert joined["rain"].values == pytest.approx(expected, nan_ok=True)
    assert (joined["sky"].values < 0).tolist() == np.isnan(expected).tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"counts": None}, "`counts`"),
        ({"counts": counts(other=1)}, '`columns={"count": "NAME"}`'),
        ({"counts": counts(count=1, speed_a=1, speed_b=2)}, '`columns={"speed": "NAME"}`'),
        ({"counts": counts(count=["1", "many", "2"])}, "not a number"),
        ({"counts": counts(count=[950, 1.14, 870])}, "thousands"),
        ({"columns": {"speed": "v85"}}, "no such column"),
        ({"columns": {"colour": "x"}}, "no role"),
        ({"interval": 0}, "`interval`"),
        ({"detectors": pd.DataFrame({"id": ["X", "Y"]})}, "same ids"),
        ({"detectors": pd.DataFrame({"id": ["A"], "lon": [4e5], "lat": [5e6]})}, "off the Earth"),
        ({"conditions": pd.DataFrame({"time": TIMES - pd.Timedelta(days=9), "rain": 0})}, "miss the traffic"),
        ({"tracks": tracks_of([0, 1], [0, 1])}, "`roads`"),
    ],
)
def test_mistakes_name_their_fix(settings, message):
    with pytest.raises(GpuflowError, match=message):
        analyze_traffic(**{"counts": counts(count=1)} | settings)
