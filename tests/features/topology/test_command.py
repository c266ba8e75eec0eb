import csv

import pytest
from shapely import box

from gpuflow.cli.main import run
from gpuflow.features.topology.analysis import find_visits
from tests.features.topology.test_plans import write_features

LOG = """Badge;Time;Room
007;2024-05-14 09:05;Lab
007;2024-05-14 09:00;Hall
7;2024-05-14 09:01;Lab
007;2024-05-14 09:07;Lab
7;2024-05-14 09:06;Hall
7;;Hall
"""


def read_rows(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_features(
        tmp_path / "r.geojson", (box(0, 0, 10, 10), {"n": "Hall"}), (box(10, 0, 20, 10), {"n": "=1+1"})
    )
    (tmp_path / "t.csv").write_text(
        "id,time,x,y\n007,2024-05-14T09:00:00Z,5,5\n007,2024-05-14T09:00:20Z,25,5\n"
    )
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path


def test_visits_as_csv(folder):
    more = ["--transitions", "a.csv", "--stays", "b.csv", "--meetings", "c.csv"]
    assert run(["visits", "t.csv", "--regions", "r.geojson", "--name-field", "n", "-o", "v.csv", *more]) == 0
    assert read_rows(folder / "v.csv") == [
        ["track", "region", "enter", "leave"],
        ["007", "Hall", "2024-05-14T09:00:00Z", "2024-05-14T09:00:05Z"],
        ["007", "'=1+1", "2024-05-14T09:00:05Z", "2024-05-14T09:00:15Z"],
        ["007", "", "2024-05-14T09:00:15Z", "2024-05-14T09:00:20Z"],
    ]
    assert [len(read_rows(folder / name)) for name in more[1::2]] == [3, 3, 1]
    # The result is itself a log.
    assert run(["visits", "v.csv", "-o", "again.csv"]) == 0
    assert read_rows(folder / "again.csv") == read_rows(folder / "v.csv")


@pytest.mark.parametrize("flags", [[], ["--regions", "r.geojson", "--name-field", "n"]])
def test_a_badge_log(folder, capsys, flags):
    assert run(["visits", "log.csv", "-o", "v.csv", "--tz", "Europe/Paris", *flags]) == 0
    assert [
        (track, room, enter[11:16], leave[11:16])
        for track, room, enter, leave in read_rows(folder / "v.csv")[1:]
    ] == [
        ("007", "Hall", "07:00", "07:05"),
        ("007", "Lab", "07:05", "07:07"),
        ("7", "Lab", "07:01", "07:06"),
        ("7", "Hall", "07:06", "07:06"),
    ]
    told = capsys.readouterr().err
    assert "dropped 1 (no time)" in told
    assert ("not in the plan: Lab" in told) == bool(flags)


def test_a_log_from_python(folder):
    visits = find_visits("log.csv")
    assert (visits.first("Lab"), visits.both("Lab", "Hall")) == (["7"], ["007", "7"])
    assert visits.meetings["track_b"].tolist() == ["007"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("t.csv -o v.csv", "--regions"),
        ("t.csv --regions none.geojson -o v.csv", "none.geojson: There is no such file"),
        ("t.csv --regions r.geojson -o t.csv", "also an input"),
        ("t.csv --regions log.csv -o log.csv", "also an input"),
        ("t.csv --regions r.geojson --min-stay nan -o v.csv", "--min-stay must be"),
        ("t.csv --regions r.geojson --wall-width thick -o v.csv", "--wall-width must be"),
        ("t.csv --regions r.geojson --level 2 -o v.csv", "Leave out --level"),
        ("log.csv --room Door -o v.csv", "Door"),
    ],
)
def test_mistakes_get_one_line(folder, capsys, words, message):
    assert run(["visits", *words.split()]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not (folder / "v.csv").exists()
