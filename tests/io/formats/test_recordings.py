"""GPX, TCX, FIT, KML, NMEA and the text of GeoLife, MOTChallenge and PeTrack."""

import numpy as np
import pytest

import gpuflow
from gpuflow import GpuflowError
from tests.io.formats.samples import (
    LINE,
    WALK,
    fit,
    gpx,
    gpx_points,
    kml,
    kml_points,
    kml_track,
    nmea,
    plt,
    sample,
    sentence,
    tcx,
    zipped,
)

POINTS = list(map(tuple, LINE))


def shape(tracks):
    return tracks.ids.tolist(), tracks.offsets.tolist(), tracks.breaks.tolist()


def times(tracks):
    return [str(time) for time in tracks.time.view("datetime64[us]").astype("datetime64[s]")]


def test_gpx_tracks_segments_and_what_is_left_out(write):
    segments = f"<trkseg>{gpx_points(WALK[:2])}</trkseg><trkseg/><trkseg>{gpx_points(WALK[2:4])}</trkseg>"
    body = f"""{gpx_points(WALK[:1], "wpt")}<rte>{gpx_points(WALK[:2], "rtept")}</rte>
        <trk><name><![CDATA[<b>é]]></name>{segments}</trk><trk/><trk><trkseg>{gpx_points(WALK[4:])}</trkseg></trk>"""
    tracks = gpuflow.read(write(gpx(body), "day.gpx"))
    assert shape(tracks) == (["<b>é", "day 3"], [0, 4, 6], [2])
    assert tracks.report.dropped == {"waypoint": 1, "route point beside tracks": 2, "empty track": 1}


def test_gpx_routes_and_waypoints(write, lines):
    route = f"<rte><name>plan</name>{gpx_points(tag='rtept')}</rte>"
    assert lines(gpuflow.read(write(gpx(route), "a.gpx"))) == [("plan", POINTS)]
    assert lines(gpuflow.read(write(gpx(gpx_points(tag="wpt")), "a.gpx"))) == [("a", POINTS)]
    with pytest.raises(GpuflowError, match="only waypoints"):
        gpuflow.read(write(gpx('<wpt lat="1" lon="2"/>'), "a.gpx"))


def test_xml_in_its_declared_encoding_with_padding(write):
    text = gpx().decode().replace("?>", ' encoding="windows-1251"?>').replace("walk", "путь")
    assert gpuflow.read(write(b"\n" + text.encode("cp1251") + bytes(99), "a.gpx")).ids.tolist() == ["путь"]


def test_damage_inside_xml_is_not_taken_for_a_cut(write):
    with pytest.raises(GpuflowError, match="damaged at line 2"):
        gpuflow.read(write(gpx().replace(b"</ele>", b"</elf>", 1), "a.gpx"))


@pytest.mark.parametrize("name", ["walk.gpx", "walk.kml", "walk.plt"])
def test_degrees_are_converted_for_a_crs_meant_for_other_files(name, write):
    tracks = gpuflow.read(write(sample(name), name), crs="EPSG:3763", time="none")
    assert (tracks.crs, tracks.time) == ("EPSG:3763", None)
    assert tracks.bounds == pytest.approx((*LINE[0], *LINE[-1]), abs=1e-6)


def test_a_pause_breaks_the_line_but_a_lap_does_not(write):
    laps = [[WALK[:2]], [WALK[2:4], WALK[4:]]]
    assert gpuflow.read(write(tcx(laps), "a.tcx")).breaks.tolist() == [4]
    assert gpuflow.read(write(fit(stop_before=4), "a.fit")).breaks.tolist() == [4]
    assert gpuflow.read(write(fit(stop_before=4, trigger=1), "a.fit")).breaks.tolist() == []


def test_a_flipped_bit_in_fit_is_noticed(write):
    content = bytearray(fit())
    content[-8] ^= 1
    with pytest.raises(GpuflowError, match="checksum"):
        gpuflow.read(write(content, "a.fit"))


def test_kml_multitrack_is_one_track_and_its_copies_are_left_out(write):
    both = f"<gx:MultiTrack>{kml_track(WALK[:2])}{kml_track(WALK[2:])}</gx:MultiTrack>"
    tracks = gpuflow.read(write(kml(f"<Placemark><name>a</name>{both}</Placemark>{kml_points()}"), "a.kml"))
    assert shape(tracks) == (["a"], [0, 6], [2])
    assert tracks.report.dropped == {"point or line beside gx:Track": 6}
    assert tracks.columns["heart_rate"].values.tolist() == [90, 91, 92, 93, 94, 95]


def test_kml_lines_and_folders_of_points(write, lines):
    line = "<LineString><coordinates>\n1,2 3, 4,9\n5,6</coordinates></LineString>"
    line = f"<Placemark><name>road</name>{line}</Placemark>"
    tracks = gpuflow.read(write(kml(line + kml_points(WALK[:1])), "a.kml"))
    assert (lines(tracks), tracks.report.dropped) == (
        [("road", [(1, 2), (3, 4), (5, 6)])],
        {"point beside lines": 1},
    )
    folders = "".join(
        f"<Folder><name>Points</name>{kml_points(part)}</Folder>" for part in (WALK[:3], WALK[3:])
    )
    tracks = gpuflow.read(write(kml(folders + line), "a.kml"))
    assert lines(tracks) == [("Points", POINTS[:3]), ("Points 2", POINTS[3:])]


def test_a_kmz_is_named_after_itself(write):
    assert gpuflow.read(write(zipped({"doc.kml": kml(kml_points())}), "hike.kmz")).ids.tolist() == ["hike"]


def test_kml_times_that_do_not_match_are_refused(write):
    with pytest.raises(GpuflowError, match="6 positions but 7 times"):
        gpuflow.read(write(kml().replace(b"<when>", b"<when/><when>", 1), "a.kml"))


def test_nmea_dates_come_from_any_sentence(write):
    undated = nmea(["GLL", "GGA"])
    assert times(gpuflow.read(write(undated)))[2:4] == ["1970-01-01T23:59:59", "1970-01-02T00:00:00"]
    first, last = (sentence(f"GPZDA,{t},2024,00,00").encode() for t in ("235950,29,02", "000009,01,03"))
    for content in (first + undated, undated + last):
        assert times(gpuflow.read(write(content)))[2:4] == ["2024-02-29T23:59:59", "2024-03-01T00:00:00"]


def test_nmea_drops_void_and_damaged_sentences(write, lines):
    void = sentence("GPRMC,000005,V,4100.0,N,00800.0,W,,,060180,,") + sentence(
        "GPGGA,000006,,,,,0,00,,,M,,M,,"
    )
    content = nmea(["RMC"]).replace(b"4115", b"4215") + void.encode()
    stamped = b"".join(b"1709251197;" + line for line in content.splitlines(keepends=True))
    tracks = gpuflow.read(write(stamped, "log.txt"))
    assert lines(tracks) == [("log", POINTS[1:])]
    assert tracks.report.dropped == {"sentence with a wrong checksum": 1, "sentence with no fix": 2}


def test_nmea_keeps_several_fixes_in_a_second(write, lines):
    content = "".join(f"$GPGLL,0130.0,S,0{n}030.0,E,120000,A\n" for n in (1, 2))
    assert lines(gpuflow.read(write(content, "a.nmea"))) == [("a", [(10.5, -1.5), (20.5, -1.5)])]


def test_a_table_with_sentences_in_a_column_stays_a_table(read_text, lines):
    assert lines(read_text(f"lon;lat;raw\n1;2;{sentence('GPGLL,0130.0,S,01030.0,E,120000,A')}"))[0][1] == [
        (1, 2)
    ]


def test_geolife_users_may_have_files_of_one_name(write, tmp_path):
    for user in ("000", "001"):
        write(plt(), f"Data/{user}/Trajectory/20240229235957.plt")
    write(
        "Start Time\tEnd Time\tTransportation Mode\n2024/02/29 23:59:57\t2024/03/01 00:00:02\twalk\n",
        "Data/001/labels.txt",
    )
    tracks = gpuflow.read(tmp_path, tz="Asia/Shanghai")
    assert shape(tracks) == (["000/20240229235957", "001/20240229235957"], [0, 6, 12], [])
    assert times(tracks)[0] == "2024-02-29T23:59:57"
    assert tracks.columns["elevation"].values[0] == pytest.approx(3.048)


def test_mot_boxes_give_foot_points(write, tmp_path, lines):
    for sequence in ("a", "b"):
        write(sample("mot.txt"), f"{sequence}/gt/gt.txt")
        write(sample("mot.txt").replace(b",7,", b",-1,"), f"{sequence}/det/det.txt")
        write("[Sequence]\nframeRate=10\n", f"{sequence}/seqinfo.ini")
    tracks = gpuflow.read(tmp_path)
    assert lines(tracks) == [("7", [(n + 2, 30) for n in range(6)])] * 2
    assert (tracks.y_down, tracks.crs, tracks.time[:2].tolist()) == (True, None, [0, 100_000])
    assert lines(gpuflow.read(tmp_path / "a/gt/gt.txt", id=2, x=3, y=4))[0][1][0] == (0, 20)


@pytest.mark.parametrize(("old", "new"), [(b",", b" "), (b",", b";"), (b"\n", b"\r"), (b",4,", b",4.0e+00,")])
def test_mot_in_other_dialects(old, new, read_text):
    assert read_text(sample("mot.txt").replace(old, new)).bounds == (2, 30, 7, 30)


@pytest.mark.parametrize("header", [b"# id frame x/m y/m z/m\n", b"# ID FR X Y Z\n", b""])
def test_petrack_has_its_frame_rate(header, write, lines):
    path = write(sample("petrack.txt").replace(b"# id frame x/m y/m z/m\n", header))
    tracks = gpuflow.read(path)
    assert lines(tracks) == [("7", [(n + 0.5, 2) for n in range(6)])]
    assert set(np.diff(tracks.time)) == {40_000}
    assert set(np.diff(gpuflow.read(path, fps=10).time)) == {100_000}
