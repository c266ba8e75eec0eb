import csv
import json

import numpy as np
import pytest

import gpuflow


@pytest.mark.parametrize(
    "name",
    [
        "ais/dma_ferry.csv",
        "ais/noaa_NYHarbor_2020_06_30_first_hour.csv",
        "movebank/leroy.csv.gz",
        "movebank/fishersSubset.csv.gz",
        "opensky/OpenSky_Plane_States.csv",
        "csv/liverpool_bus_route14.csv",
        "bus_rewritten/time_as_index.parquet",
        "bus_rewritten/tdrive_layout.txt",
        "bus_rewritten/cabspotting_layout.txt",
    ],
)
def test_agrees_with_another_reader(name, real_data):
    rows = csv.DictReader((real_data / "formats/expected.tsv").read_text().splitlines(), delimiter="\t")
    expected = next(row for row in rows if row["file"] == name)
    tracks = gpuflow.read(real_data / "formats" / name)
    assert (len(tracks), tracks.points) == (int(expected["tracks"]), int(expected["points"]))
    bounds = [float(expected[key]) for key in ("min_lon", "min_lat", "max_lon", "max_lat")]
    assert tracks.bounds == pytest.approx(bounds, abs=6e-7)
    assert tracks.period == tuple(np.datetime64(expected[k].rstrip("Z")) for k in ("first_time", "last_time"))


@pytest.mark.parametrize("name", ["train.1k.csv", "test.csv", "data_sample_resaved.csv"])
def test_porto_agrees_with_the_json_module(name, real_data):
    rows = csv.DictReader((real_data / "porto" / name).read_text().splitlines())
    trips = [(row, line) for row in rows if (line := json.loads(row["POLYLINE"]))]
    tracks = gpuflow.read(real_data / "porto" / name)
    assert tracks.ids.tolist() == [row["TRIP_ID"] for row, _ in trips]
    assert np.diff(tracks.offsets).tolist() == [len(line) for _, line in trips]
    points = np.column_stack(tracks.frame.from_fixed(tracks.x, tracks.y))
    assert np.abs(points - np.concatenate([line for _, line in trips])).max() < 5e-8
    seconds = [int(row["TIMESTAMP"]) + 15 * n for row, line in trips for n in range(len(line))]
    assert (tracks.time / 1e6).tolist() == seconds


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("vast2008/RFID_PATHWAY_DATA_v2.txt", {}, (82, 68_634)),
        ("summary_example/tracks.csv", {}, (8, 22)),
        ("pedestrians/eth/obsmat.txt", {}, (360, 8_908)),
        ("pedestrians/juelich/040_c_56_h-.txt", {"fps": 25}, (75, 63_110)),
        ("regions/mall/waypoints.tsv", {}, (106, 742)),
    ],
)
def test_planar_data(name, options, counts, real_data):
    tracks = gpuflow.read(real_data / name, **options)
    assert (len(tracks), tracks.points, tracks.crs) == (*counts, None)
    assert not tracks.report.dropped
