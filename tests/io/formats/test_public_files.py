"""Files from real devices and programs, against what other readers found in them."""

import csv

import numpy as np
import pytest

import gpuflow
from gpuflow import GpuflowError


def test_every_expected_file_with_no_flags(real_data):
    with (real_data / "formats" / "expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 30
    for row in rows:
        path = real_data / "formats" / row["file"]
        if row["points"] == "0":
            with pytest.raises(GpuflowError, match="has a position"):
                gpuflow.read(path)
            continue
        tracks = gpuflow.read(path)
        assert tracks.points == int(row["points"]), path
        assert len(tracks) + tracks.report.dropped["empty track"] == int(row["tracks"]), path
        bounds = [float(row[name]) for name in ("min_lon", "min_lat", "max_lon", "max_lat")]
        assert tracks.crs and tracks.bounds == pytest.approx(bounds, abs=1e-6), path
        period = [row[name].rstrip("Z") for name in ("first_time", "last_time") if row[name]]
        if row["file"] == "nmea/gga_date_at_end.nmea":  # As its note says.
            period = ["2019-03-08T23:56:00", "2019-03-09T00:04:19"]
        assert list(tracks.period or ()) == list(map(np.datetime64, period)), path


@pytest.mark.parametrize(
    ("name", "flags", "counts", "seconds"),
    [
        ("vast2008/RFID_PATHWAY_DATA_v2.txt", {}, (82, 68_634), 836),
        ("pedestrians/eth/obsmat.txt", {"id": 2, "time": 1, "x": 3, "y": 5, "fps": 15}, (360, 8_908), 773.4),
        ("pedestrians/juelich/040_c_56_h-.txt", {}, (75, 63_110), 66.24),
        ("video/PETS09-S2L1", {}, (19, 4_650), 794 / 7),
    ],
)
def test_pedestrian_sets(real_data, name, flags, counts, seconds):
    tracks = gpuflow.read(real_data / name, **flags)
    assert (len(tracks), tracks.points, tracks.crs) == (*counts, None)
    assert np.ptp(tracks.time) / 1e6 == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("name", "counts", "size"),
    [
        ("grand_central", (12_684, 456_410), (1920, 1080)),
        ("edinburgh/tracks.01Jul.txt", (1_262, 111_230), (640, 480)),
    ],
)
def test_pedestrians_in_pixels_need_no_flags(real_data, name, counts, size):
    tracks = gpuflow.read(real_data / "pedestrians" / name)
    assert (len(tracks), tracks.points, tracks.y_down) == (*counts, True)
    assert tracks.bounds[2:] == pytest.approx(size, rel=0.06)
