"""The usual forms of location histories, feeds' snapshots, simulations and flight logs."""

import gzip
import json
import random

import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io.formats import gtfs_realtime
from gpuflow.io.options import ReadOptions
from gpuflow.io.preview import sample as preview_sample
from gpuflow.io.preview.preview import Previewer
from gpuflow.io.sources.files import File
from gpuflow.io.text import json_stream
from gpuflow.model.report import Report
from tests.io.formats import samples as s
from tests.io.formats.samples import LINE, START, WALK

PLACES = [tuple(each) for each in LINE]
SECONDS = [t for _, _, t, _ in WALK]


def seconds(tracks):
    return (tracks.time / 1e6).tolist()


def test_old_google_records_of_two_devices(write, lines):
    old = [
        {"timestampMs": f"{t}250", "latitudeE7": round(y * 1e7), "longitudeE7": 2**32 + round(x * 1e7)}
        | {"deviceTag": -n % 2, "activity": [{"timestampMs": "1"}]}
        for n, (x, y, t, _) in enumerate(WALK)
    ]
    tracks = gpuflow.read(write(json.dumps({"locations": old}), "Location History.json"))
    assert lines(tracks) == [("0", PLACES[::2]), ("1", PLACES[1::2])]
    assert seconds(tracks)[0] == START + 0.25


def test_an_iphone_timeline_keeps_visits_only_away_from_its_path(write, lines):
    def segment(start, end, **content):
        return {"startTime": s.iso(START + start), "endTime": s.iso(START + end), **content}

    path = [{"point": f"geo:5.{n},-7", "durationMinutesOffsetFromStartTime": f"{n}"} for n in (1, 2)]
    visit = segment(-3600, 0, visit={"topCandidate": {"placeLocation": "geo:5,-7"}})
    tracks = gpuflow.read(write(json.dumps([visit, segment(0, 7200, timelinePath=path)]), "phone.json"))
    assert lines(tracks) == [("phone", [(-7, 5), (-7, 5.1), (-7, 5.2)])]
    assert seconds(tracks) == [START - 3600, START + 60, START + 120]
    assert tracks.report.dropped == {"inferred point beside a surer one": 1}


def test_raw_signals_replace_the_path_of_their_time(write, lines):
    signals = [{"wifiScan": {}}, {"position": {"LatLng": "1.5°, 2.5°", "timestamp": s.TIMES[0]}}]
    assert lines(gpuflow.read(write(s.android_timeline(rawSignals=signals), "a.json"))) == [
        ("a", [(2.5, 1.5)])
    ]


def test_owntracks_devices_come_from_the_path_and_go_on_across_months(write, tmp_path, lines):
    for user in "ann", "bob":
        other = {"_type": "waypoint", "lat": 1, "lon": 1, "tst": START}
        write(s.rec([*s.owntracks(WALK[:3]), other]), f"rec/{user}/phone/2024-02.rec")
        write(s.rec(s.owntracks(WALK[3:])), f"rec/{user}/phone/2024-03.rec")
    tracks = gpuflow.read(tmp_path)
    assert lines(tracks) == [("ann/phone", PLACES), ("bob/phone", PLACES)]
    assert tracks.report.dropped == {"message that is not a location": 2}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"ann": {"phone": s.owntracks()}}),
        json.dumps(s.owntracks(topic="owntracks/ann/phone")),
        json.dumps({"locations": s.owntracks(username="ann", device="phone")}),
        "".join(f"owntracks/ann/phone {json.dumps(each)}\n" for each in s.owntracks()),
    ],
    ids=["front end", "topics", "names", "log"],
)
def test_owntracks_exports(text, write, lines):
    assert lines(gpuflow.read(write(text, "a.json"))) == [("ann/phone", PLACES)]


def test_a_gzipped_trace_breaks_at_a_new_leg(write):
    tracks = gpuflow.read(write(gzip.compress(s.trace(new_leg=START + 4)), "trace_full_00ab12.json"))
    assert (tracks.ids.tolist(), tracks.breaks.tolist()) == (["00ab12"], [4])
    assert tracks.columns["leg"].values.tolist() == [1, 1, 1, 1, 2, 2]


@pytest.mark.parametrize("encode", [s.protobuf, lambda message: json.dumps(message).encode()])
def test_one_realtime_message(encode, write):
    payload = encode(s.feed_message(WALK[:1]))
    assert gtfs_realtime.is_message(payload) and not gtfs_realtime.is_message(b'{"lat": 1}')
    assert gtfs_realtime.vehicle_positions(payload) == [
        {"id": "bus", "time": START, "lon": -8.5, "lat": 41.25, "trip_id": "t1"}
        | {"current_status": "STOPPED_AT", "snapshot_epoch": START + 9}
    ]
    assert gpuflow.read(write(payload, "feed"), id="trip_id").ids.tolist() == ["t1"]
    for entity, name in (
        ({"tripUpdate": {"trip": {"tripId": "a"}}}, "trip updates"),
        ({"alert": {}}, "alerts"),
    ):
        with pytest.raises(GpuflowError, match=f"holds {name}"):
            gpuflow.read(write(encode(s.feed_message() | {"entity": [{"id": "1", **entity}]}), "feed"))


@pytest.mark.parametrize(("step", "crs"), [(10, None), (1e-4, "EPSG:4326")])
def test_sumo_speeds_tell_metres_from_degrees(step, crs, write):
    movers = '<vehicle id="0" x="{0}" y="5" speed="10"/><person id="0" x="{0}" y="6" speed="10"/>'
    steps = [(time, movers.format(10 + n * step)) for n, time in enumerate(["23:59:59.00", "1:00:00:00"])]
    tracks = gpuflow.read(write(s.fcd(steps, "options " * 1000), "out.xml"))
    assert (tracks.crs, tracks.ids.tolist()) == (crs, ["0", "person 0"])
    assert seconds(tracks) == [86_399, 86_400] * 2


def test_igc_with_the_newer_date_and_a_void_fix(write):
    tracks = gpuflow.read(write(s.igc("HFDTEDATE:290224,01").replace(b"WA", b"WV", 1), "a.igc"))
    assert (seconds(tracks), tracks.report.dropped) == (SECONDS[1:], {"void fix": 1})
    assert tracks.columns["pressure_altitude"].values.tolist() == [-12] * 5


def test_each_tracktable_trajectory_is_a_track(write, lines):
    tracks = gpuflow.read(write(s.traj(WALK[:3]) + s.traj(WALK[3:], "*T*,terrestrial"), "a.traj"))
    assert lines(tracks) == [("007", PLACES[:3]), ("007 (2)", PLACES[3:])]
    assert tracks.columns["kind"].labels.tolist() == ["ferry"]


@pytest.mark.parametrize(
    ("name", "expected", "times"),
    [
        ("forum.txt", [("R1", [(601, 23), (595, 24)]), ("R2", [(5, 6)])], [1, 2, 1]),
        ("000001.txt", [("000001", [(525, 122), (541, 141)])], [0, 0.8]),
    ],
)
def test_pedestrians_in_pixels(name, expected, times, write, lines):
    tracks = gpuflow.read(write(s.sample(name), name))
    assert (lines(tracks), seconds(tracks), tracks.y_down) == (expected, times, True)


@pytest.mark.parametrize(
    ("written", "name"),
    [("A & B &amp; C", "A & B & C"), ("<![CDATA[A & B]]> &c", "A & B &c"), ("a?b&c=1;", "a?b&c=1;")],
)
@pytest.mark.parametrize("make", [s.gpx, s.kml])
def test_a_bare_ampersand_is_text(written, name, make, write):
    tracks = gpuflow.read(write(make().replace(b"walk", written.encode()), "a"))
    assert tracks.ids.tolist() == [name] and any("bare &" in note for note in tracks.report.notes)


def test_json_is_the_same_through_a_small_window(monkeypatch):
    rng = random.Random(0)
    monkeypatch.setattr(json_stream, "_LONG_LINE", 16)
    for block in range(5, 60):
        monkeypatch.setattr(json_stream, "_BLOCK", block)
        texts = ("".join(rng.choices('é\\"[{€ ', k=rng.randrange(300))) for _ in range(8))
        items = [{"a": text, "b": [rng.random(), None, False]} for text in texts]
        file = File("a", memoryview(json.dumps({"data": items}, ensure_ascii=False, indent=1).encode()))
        assert list(json_stream.JsonStream(file, ReadOptions(), Report()).items(("data",))) == items


@pytest.mark.parametrize(
    "name", ["records.json", "walk.rec", "trace.json", "fcd.xml", "walk.igc", "walk.traj", "vehicles.pb"]
)
def test_the_start_of_a_file_has_a_preview(name, write, monkeypatch):
    monkeypatch.setattr(preview_sample, "MAX_BYTES", len(s.sample(name)) * 3 // 4)
    found = Previewer([str(write(s.sample(name), name))]).preview({}, lambda _: None)
    assert not found.problem and not found.is_whole and 0 < found.tracks.points < 6
    assert seconds(found.tracks) == SECONDS[: found.tracks.points]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"stop_id,stop_name,stop_lat,stop_lon\n1,Mill,41,8\n", "stops.*shapes"),
        (b"CDF\x01\0\0", "NetCDF.*xarray"),
        (b"\x89HDF\r\n\x1a\n", "HDF5.*CSV"),
        (b"MATLAB 5.0 MAT-file, Platform", "MATLAB.*writetable"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "R data.*write.csv"),
        (b"\x80\x04\x95\x10\0", "pickle.*pandas"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel.*xlsx"),
        (b"#ROSBAG V2.0\n", "ROS bag.*CSV"),
        (b"\xb5\x62\x01\x07\x5c\0", "u-blox.*NMEA"),
        (b"MsRcf\0\2\0", "Garmin GDB.*GPX"),
        (b"7z\xbc\xaf\x27\x1c", "7z.*Unpack"),
        (b'<?xml version="1.0"?><osm version="0.6"/>', "OpenStreetMap.*roads"),
        (b'<?xml version="1.0"?><events version="1.0"/>', "MATSim.*CSV"),
        (b'<?xml version="1.0"?><tripinfos/>', "SUMO.*fcd-output"),
        (b"\\s:r1,c:1600000000*4A\\!AIVDM,1,1,,A,13u?etPv2;0n:dDPwUM1U1Cb069D,0*23\n", "AIS.*CSV"),
    ],
    ids=range(15),
)
def test_a_known_format_is_refused_by_name(content, message, write):
    with pytest.raises(GpuflowError, match=message):
        gpuflow.read(write(content, "data"))


def test_early_tracktable_longitudes_that_run_on(write, lines):
    content = s.traj([(x + 400, y, t, z) for x, y, t, z in WALK]).replace(b"terrestrial", b"generic")
    assert lines(gpuflow.read(write(content, "a.traj"))) == [("007", [(x + 40, y) for x, y in LINE])]


@pytest.mark.parametrize("name", ["forum.txt", "000001.txt", "trace.json", "timeline.json", "vehicles.json"])
def test_files_saved_again_by_an_editor(name, write, lines):
    text = s.sample(name).decode()
    text = f"// Copied\n{text}" if name.endswith(".json") else " \r".join(text.splitlines()) + "\r\r"
    expected = lines(gpuflow.read(write(s.sample(name), name)))
    assert lines(gpuflow.read(write(text.encode("utf-16"), name))) == expected


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_a_frame_that_pandas_wrote(orient, write, lines):
    frame = pytest.importorskip("pandas").DataFrame(s.records())
    tracks = gpuflow.read(write(frame.to_json(orient=orient), "frame.json"))
    assert (lines(tracks), seconds(tracks)) == ([("walk", PLACES)], SECONDS)
