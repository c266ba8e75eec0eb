"""Gates in every form, and the command."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely

from gpuflow import GpuflowError
from gpuflow.cli import main
from gpuflow.features.gates.reader import read_gates
from gpuflow.model.frame import Frame

FRAME = Frame.geographic()
A, B = [-8.61, 41.1, -8.61, 41.2], [-8.7, 41.15, -8.5, 41.16]
LINES = [shapely.LineString(np.reshape(each, (2, 2))) for each in (A, B)]
NAMED = geopandas.GeoDataFrame({"Name": ["Ponte", "007"]}, geometry=LINES, crs=4326)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(given, names):
    gates = read_gates(given, FRAME)
    assert [gate.name for gate in gates] == names
    assert np.array([gate.coordinates for gate in gates]) == pytest.approx(np.array([A, B]), abs=1e-7)


def text(numbers, mark=","):
    return mark.join(map(str, numbers))


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ([text(A), f"a=b={text(B)}"], ["1", "a=b"]),
        ([f"2={text(A)}", B], ["2", "3"]),
        (np.array([A, B]), ["1", "2"]),
        ({"a": np.reshape(A, (2, 2)), 7: LINES[1]}, ["a", "7"]),
        (LINES, ["1", "2"]),
        ({"a": shapely.MultiLineString(LINES)}, ["a (1)", "a (2)"]),
        (NAMED, ["Ponte", "007"]),
        (NAMED.to_crs(3763), ["Ponte", "007"]),
        (NAMED.geometry, ["1", "2"]),
        (pandas.DataFrame([A, B], columns=["x0", "y0", "x1", "y1"]), ["1", "2"]),
    ],
)
def test_values_in_python(given, names):
    check(given, names)


@pytest.mark.parametrize("name", ["g.geojson", "g.gpkg", "g.shp"])
def test_files_of_features(name):
    NAMED.to_crs(4326 if name == "g.geojson" else 3763).to_file(name)
    check(name, ["Ponte", "007"])


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (f"{text(A)}\n{text(B)}\n", ["1", "2"]),
        (f"Ponte,{text(A)}\nRua,{text(B)}\n", ["Ponte", "Rua"]),
        (f"gate,x0,y0,x1,y1\nPonte,{text(A)}\n007,{text(B)}\n", ["Ponte", "007"]),
        (f"X1;Y1;X2;Y2\n{text(A, ';')}\n{text(B, ';')}\n".replace(".", ","), ["1", "2"]),
        (f'name,WKT\na,"{LINES[0]}"\na,"{LINES[1]}"\n', ["a (1)", "a (2)"]),
    ],
)
def test_tables(content, names):
    Path("g.csv").write_text(content)
    check("g.csv", names)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "No column holds the gates' ends"),
        ("x0,y0,x1,y1\n1,2,3,\n", "two points or more"),
        ("x0,y0,x1,y1\n1,2,1,2\n", "no length"),
        ("name,wkt\na,LINE\n", "no line"),
        (json.dumps({"type": "Point", "coordinates": [1, 2]}), "no line"),
    ],
)
def test_a_wrong_file_is_named(content, message):
    Path("g.csv").write_text(content)
    with pytest.raises(GpuflowError, match=f"g.csv: .*{message}"):
        read_gates("g.csv", FRAME)


def test_the_command(capsys):
    Path("t.csv").write_text(
        "id,time,lon,lat\na,2026-03-02 07:59:50,-8.612,41.15\na,2026-03-02 08:00:30,-8.608,41.15\n"
        "b,2026-03-02 06:10:00,-8.608,41.15\nb,2026-03-02 06:10:40,-8.612,41.15\n"
    )
    words = ["count", "t.csv", "--gate", text(A), "--interval", "1h", "-o", "c.csv", "--crossings", "x.gpkg"]
    assert main.run([*words, "--tz", "Europe/Paris"]) == 0
    assert pandas.read_csv("c.csv").to_numpy().tolist() == [
        [1, "2026-03-02T06:00:00+01:00", 0, 1],
        [1, "2026-03-02T07:00:00+01:00", 0, 0],
        [1, "2026-03-02T08:00:00+01:00", 1, 0],
    ]
    assert "1 left to right (east) and 1 right to left (west), by 2 tracks" in capsys.readouterr().out
    crossings = geopandas.read_file("x.gpkg")
    assert crossings.geometry.x.tolist() == [-8.61, -8.61]
    assert crossings["time"].dt.strftime("%H:%M:%S").tolist() == ["07:00:10", "05:10:20"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gate", "1,1,1,1"], "no length"),
        (["--gate", "g.csv", "-o", "g.csv"], "also an input"),
        (["--gate", "none.csv"], "none.csv"),
        (["--gate", "0,0,1,1", "-o", "c.xlsx"], "written as CSV"),
        (["--gate", "0,0,1,1", "-o", "c.csv", "--interval", "0"], "--interval must be"),
    ],
)
def test_mistakes_are_refused_before_the_tracks_are_read(flags, message, capsys):
    Path("g.csv").write_text("0,0,1,1\n")
    assert main.run(["count", "missing.csv", *flags]) == 2
    assert message in capsys.readouterr().err
