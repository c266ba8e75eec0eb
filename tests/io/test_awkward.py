"""Each kind of awkward input, as a user meets it: through `gpuflow info` and `gpuflow convert`."""

import csv
import gzip
import io
import json
import sys
import zipfile

import numpy as np
import pytest

import gpuflow
from gpuflow.cli.main import run
from gpuflow.commands import progress
from gpuflow.io import reader
from gpuflow.io.footage import Footage, write_footage

CLEAN = "trip_id,time,lon,lat\né,2024-03-04T10:00:00Z,8.5,41.25\né,2024-03-04T10:00:10Z,8.75,41.5\n"
GPX = (
    '<?xml version="1.0"?>{}<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>{}</name>'
    + '<trkseg><trkpt lon="8" lat="41"/><trkpt lon="9" lat="42"/></trkseg>' * 2
    + "</trk></gpx>"
)


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


@pytest.fixture
def command(write, capsys):
    def command(name, content, *flags, code=0):
        assert run([name, str(write(content)), *flags]) == code
        return capsys.readouterr()

    return command


@pytest.fixture
def info(command):
    return lambda content, *flags: json.loads(command("info", content, "--json", *flags).out)


@pytest.fixture
def refusal(command):
    def refusal(content, *flags):
        (line,) = command("info", content, *flags, code=2).err.splitlines()
        assert "tracks.csv" in line
        return line

    return refusal


@pytest.fixture
def converted(command, tmp_path):
    def converted(content, *flags):
        command("convert", content, "-o", str(tmp_path / "out.csv"), *flags)
        return list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines()))[1:]

    return converted


def test_encodings_dialects_and_packing(converted):
    worst = "Export\r\n# made today\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace(
        "\n", "\r\n\r\n"
    )
    for content in (worst.encode("cp1252"), gzip.compress(worst.encode("utf-16")), zipped(worst)):
        assert converted(content) == converted(CLEAN)


def test_columns_are_reported_or_asked_for(info, refusal):
    facts = info("id,trip_id,Lng,LAT,speed\n1,a,8,41,3\n2,a,9,42,4\n")
    assert (facts["columns"], facts["kept"]) == ({"id": "trip_id", "x": "Lng", "y": "LAT"}, ["id", "speed"])
    assert "'lon' (column 1), 'Lng' (column 2). Choose one with --x" in refusal("lon,Lng,lat\n1,2,3\n")


def test_ids_are_written_back_unchanged(converted):
    ids = [
        "007",
        "7",
        "1372636858620000589",
        "1372636858620000590",
        "北京",
        "مرحبا",
        "-5",
        "<b>",
        "%s",
        "a##b",
    ]
    assert [row[0] for row in converted("id,x,y\n" + "".join(f"{each},1,2\n" for each in ids))] == ids


def test_formulas_stay_text(converted, tmp_path):
    ids = ["=1+1", "@SUM(A1)", "+cmd|x", "-2+3"]
    rows = converted("id,x,y,note\n" + "".join(f"{each},1,2,{each}\n" for each in ids))
    assert [(row[0], row[3]) for row in rows] == [("'" + each,) * 2 for each in ids]
    assert gpuflow.read(tmp_path / "out.csv").ids.tolist() == ids


def test_interleaved_newest_first_and_two_places_at_one_time(converted):
    rows = converted("id,t,x,y\na,9,4,0\nb,5,7,0\na,5,2,0\na,5,3,0\nb,1,6,0\na,1,1,0\n")
    assert [row[0] + row[2] for row in rows] == ["a1", "a2", "a3", "a4", "b6", "b7"]


def test_one_point_tracks_and_untimed_fixes_are_kept(info):
    facts = info("id,t,x,y\na,,1,1\nb,5,2,2\nb,,3,3\n")
    assert (facts["tracks"], facts["points"], facts["dropped"]) == (2, 3, {})
    assert info("id,t,x,y\na,,1,1\n")["start"] is None


def test_fixes_with_no_position_are_told_of_in_one_line(command, tmp_path):
    rows = "".join(f"a,1,{each}\n" for each in ["8,41", ",", "NaN,NaN", "NA,41", "181,91", "0,0", "0.0001,0"])
    told = command("convert", "id,t,lon,lat\n" + rows, "-o", str(tmp_path / "a.parquet")).err.splitlines()
    assert "tracks.csv: dropped 3 (no position), 1 (no position (181, 91)), 2 (no position (0, 0))" in told


@pytest.mark.parametrize(
    ("written", "flags"),
    [
        ("1709546400.123", []),
        ("1709546400123", []),
        ("1709546400123000", []),
        ("2024-03-04T15:30:00.123+05:30", []),
        ("2024-03-04 11:00:00.123 Europe/Paris", []),
        ("45355.41666809028", []),
        ("04/03/2024 10:00:00.123", ["--time", "time:dmy"]),
        ("2024-03-04 10:00:00.123", []),
        ("2024-03-04 19:00:00.123", ["--tz", "Asia/Tokyo"]),
        ("1709546400123", ["--fps", "1000"]),
    ],
)
def test_the_right_instant(written, flags, info):
    assert info(f"time,x,y\n{written},1,2\n", *flags)["start"] == "2024-03-04T10:00:00.123Z"


def test_dates_are_never_guessed(info, refusal):
    assert "--time time:dmy" in refusal("time,x,y\n03/04/2024,1,2\n")
    assert info("time,x,y\n03/04/2024,1,2\n03/14/2024,1,2\n")["start"] == "2024-03-04T00:00:00Z"


def test_order_survives_the_autumn_clock_change(converted):
    rows = "".join(
        f"2024-10-27 {clock},{n},0\n" for n, clock in enumerate(["02:20", "02:50", "02:10", "03:00"])
    )
    found = converted("time,x,y\n" + rows, "--tz", "Europe/Berlin")
    assert [(row[1][11:16], row[2]) for row in found] == [
        ("00:20", "0"),
        ("00:50", "1"),
        ("01:10", "2"),
        ("02:00", "3"),
    ]


def test_the_date_line_and_the_poles(info):
    for west in (-179, 181):
        facts = info(f"lon,lat\n179,10\n{west},11\n182,11\n")
        assert (facts["bounds"], facts["breaks"]) == ([179, 10, 182, 11], 0)
    assert info("lon,lat\n0,90\n10,-90\n")["bounds"] == [0, -90, 10, 90]


def test_swapped_degrees_and_metres(refusal):
    assert "swapped" in refusal("lon,lat\n39.9,116.3\n")
    assert "--crs" in (line := refusal("lon,lat\n530000,180000\n")) and "--planar" in line


def test_y_down_changes_no_number(info, command):
    facts = info("x,y\n1,2\n3,9\n", "--y-down")
    assert (facts["y_down"], facts["bounds"]) == (True, [1, 2, 3, 9])
    assert "--y-down is for planar data" in command("info", CLEAN, "--y-down", code=2).err


def test_tracks_from_a_video_have_y_down(info, tmp_path):
    text = "track,frame,time,x,y\n1,0,0.0,5,6\n"
    assert not info(text)["y_down"]
    write_footage(
        Footage(tmp_path / "a.mp4", tmp_path / "tracks.background.png"), np.zeros((2, 2, 3), np.uint8)
    )
    assert info(text)["y_down"]


def test_segments_gaps_and_jumps_break_the_line_but_not_the_track(info, command):
    facts = info(GPX.format("", "walk"))
    assert (facts["tracks"], facts["breaks"]) == (1, 1)
    text = "t,lon,lat\n" + "".join(
        f"{n * 10 + 7200 * (n > 9)},{8 + n / 1000 + (n > 19)},41\n" for n in range(40)
    )
    told = command("info", text).out
    assert "jumps     1: 96% of the distance" in told and "gaps      none" in told
    facts = info(text, "--max-gap", "2m", "--max-speed", "180km/h")
    assert (facts["tracks"], facts["points"], facts["breaks"]) == (1, 40, 2)
    assert (facts["gaps"]["most_seconds"], facts["jumps"]["count"]) == (7210, 1)
    assert facts["repaired"] == {"line broken at a gap": 1, "line broken at a jump": 1}


@pytest.mark.parametrize("line", [["5", "5"], ["1", "2", "3"], ["1", "2", "2", "1"]])
def test_degenerate_tracks_come_through_whole(line, converted):
    assert [row[1:] for row in converted("x,y\n" + "".join(f"7,{y}\n" for y in line))] == [
        ["7", y] for y in line
    ]


@pytest.mark.parametrize(("lon", "lat"), [(0.5, 1.5), (179.99, -45), (-120, 84), (30, 89.9)])
def test_fixes_ten_centimetres_and_a_second_apart(lon, lat, read_text):
    ten_centimetres = 0.1 / 111_320
    tracks = read_text(
        "t,lon,lat\n" + "".join(f"{1790000000 + n},{lon},{lat + n * ten_centimetres}\n" for n in range(20))
    )
    steps = np.diff(tracks.frame.from_fixed(tracks.x, tracks.y)[1]) / ten_centimetres
    assert np.abs(steps - 1).max() < 0.1 and set(np.diff(tracks.time)) == {10**6}


def test_files_with_nothing_to_show(refusal, info):
    cases = {
        "": "empty",
        "id,x,y\n": "no rows",
        "id,x,y\na,,\n": "No row has a position",
        b"\xff\xd8\xff\xe0": "a picture",
    }
    for content, cause in cases.items():
        assert cause in refusal(content)
    facts = info(CLEAN[:-9])
    assert (facts["points"], facts["dropped"]) == (1, {"file cut short": 1}) and "cut short" in facts[
        "notes"
    ][0]


def test_hostile_input_is_refused_with_the_limit(refusal, command, tmp_path):
    entities = '<!DOCTYPE gpx [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]>'
    assert "entit" in refusal(GPX.format(entities, "&b;"))
    assert "limit" in refusal('{"a":' * 100_000 + "1" + "}" * 100_000)
    too_fine = ["--grid", "1000000", "-o", str(tmp_path / "a.csv")]
    assert "--grid" in command("summarize", CLEAN, *too_fine, code=2).err


def test_progress_shows_only_on_a_terminal(command, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    assert command("info", CLEAN).err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = command("info", CLEAN)
    assert "Reading tracks.csv" in shown.err and shown.out.startswith("tracks")


def test_input_is_listed_once(command, monkeypatch, tmp_path):
    calls, find_files = [], reader.find_files
    monkeypatch.setattr(reader, "find_files", lambda *given: calls.append(given) or find_files(*given))
    command("convert", CLEAN, "-o", str(tmp_path / "a.parquet"))
    assert len(calls) == 1
