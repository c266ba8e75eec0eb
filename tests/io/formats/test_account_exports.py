"""Exports and folders whose other files hold no tracks."""

import gzip
import json
import random

import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io.preview import sample
from gpuflow.io.preview.preview import Previewer
from tests.io.formats import samples as s

STOPS = b"stop_id,stop_name,stop_lat,stop_lon\n1,Mill,41.1,-8.1\n2,Quay,41.2,-8.2\n3,Park,41.3,-8.3\n"
GTFS = {"stops.txt": STOPS, "trips.txt": b"trip_id,shape_id\n1,a\n", "agency.txt": b"agency_id\n1\n"}
SHAPES = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + "".join(
    f"a,{y},{x},{n}\n" for n, (x, y) in enumerate(s.LINE)
)
TABLE = ("id,time,lon,lat\n" + "".join(f"a,{t},{x},{y}\n" for x, y, t, _ in s.WALK)).encode()
PLACE = s.collection(s.feature("Point", [1, 2], name="Home"))
EXPORTS = {
    "Strava": lambda: {
        "activities.csv": b"Activity ID,Distance\n1,2\n",
        "profile.csv": b"Athlete ID\n1\n",
        "routes/planned.gpx": s.gpx(),
        "activities/1.fit.gz": gzip.compress(s.fit()),
    },
    "Apple Health": lambda: {
        "apple_health_export/Exportar.xml": b'<!DOCTYPE HealthData [<!ATTLIST a b CDATA "c">]><HealthData/>',
        "apple_health_export/electrocardiograms/ecg.csv": b"Name,A\n\n-1.5\n",
        "apple_health_export/workout-routes/route.gpx": s.gpx(),
    },
    "Garmin": lambda: {
        "customer_data/customer.json": b'[{"a": 1}, {"a": 2}]',
        "DI_CONNECT/DI-Connect-Fitness/summarizedActivities.json": s.json_lines(s.records()),
        "DI_CONNECT/DI-Connect-Uploaded-Files/UploadedFiles_0-_Part1.zip": s.zipped({"1.fit": s.fit()}),
    },
    "Takeout": lambda: {
        "Takeout/Standortverlauf/Aufzeichnungen.json": s.sample("records.json"),
        "Takeout/Standortverlauf/Semantic Location History/2024/2024_MARCH.json": s.semantic_history(),
        "Takeout/Maps/Saved Places.json": PLACE,
    },
    "Google Takeout": lambda: {
        "Semantic Location History/2024/2024_MARCH.json": s.semantic_history(),
        "Settings.json": json.dumps({"place": s.e7(1, 2)}).encode(),
    },
    "GTFS": lambda: GTFS | {"shapes.txt": SHAPES.encode()},
    "'gear.json', 'places.csv', 'summary.csv'": lambda: {
        "run.gpx": s.gpx(),
        "gear.json": b'[{"shoe": 1}, {"shoe": 2}]',
        "places.csv": STOPS,
        "summary.csv": b"Date,Duration,Start Latitude,Start Longitude\n2024-01-01,5,41.1,-8.1\n",
    },
    "'camera.xml', 'fleet.csv'": lambda: {
        "fixes.csv": TABLE,
        "fleet.csv": b"id,make\na,Volvo\n",
        "camera.xml": b"<Camera/>",
    },
}


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("kind", EXPORTS)
def test_only_the_tracks_are_read(kind, is_zipped, write, tmp_path, lines):
    members = EXPORTS[kind]()
    for name, content in ({"export.zip": s.zipped(members)} if is_zipped else members).items():
        write(content, name)
    tracks = gpuflow.read(tmp_path)
    assert [line for _, line in lines(tracks)] == [list(map(tuple, s.LINE))]
    assert any(kind in note for note in tracks.report.notes)


def test_stops_are_no_track(write):
    with pytest.raises(GpuflowError, match=r"GTFS feed with no tracks.*shapes\.txt"):
        gpuflow.read(write(s.zipped(GTFS), "feed.zip"))


@pytest.mark.parametrize(
    ("kind", "name", "content"),
    [
        ("Strava", "activities/2.gpx", b"<html><body>Try again later</body></html>"),
        ("Takeout", "Takeout/Records.json", b"\x01\x02\x03" * 50),
        ("'camera.xml', 'fleet.csv'", "other.csv", TABLE.replace(b"lon,lat", b"u,v")),
        ("'camera.xml', 'fleet.csv'", "other.csv", b"\x01\x02\x03" * 50),
        ("'camera.xml', 'fleet.csv'", "out.xml", b'<fcd-export><timestep time="0"></vehicle>'),
    ],
    ids=range(5),
)
def test_a_damaged_file_of_tracks_is_not_skipped(kind, name, content, write):
    with pytest.raises(GpuflowError, match=name):
        gpuflow.read(write(s.zipped(EXPORTS[kind]() | {name: content}), "export.zip"))


def test_the_preview_finds_tracks_far_from_the_start_of_an_export(write, monkeypatch):
    monkeypatch.setattr(sample, "MAX_BYTES", 4000)
    records = f"<?xml version='1.0'?><HealthData>{random.Random(0).randbytes(9000).hex()}</HealthData>"
    path = write(s.zipped({"export.xml": records, "workout-routes/route.gpx": s.gpx()}), "export.zip")
    found = Previewer([str(path)]).preview({}, lambda _: None)
    assert not found.problem and found.tracks.points == 6
