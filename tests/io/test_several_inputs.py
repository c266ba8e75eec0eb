"""The column `source`, repeated fixes, and results that lie among the input. Partitions must agree."""

import gzip
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpuflow
from gpuflow.cli.main import run
from gpuflow.datasets.partitioned import budget
from gpuflow.datasets.partitioned import scan as scanning
from gpuflow.io.writers.csv_writer import write_csv
from gpuflow.model.sources import short_names
from tests.io.walkers import as_text, walkers

NAMES = ["id", "time", "lon", "lat"]


def fleet(seed, **more):
    """Ids go on from file to file, and positions have more decimals than an export keeps."""
    columns = walkers(seed)
    columns |= {
        "time": 1_700_000_000 + 600 * seed + columns["frame"],
        "lon": columns["x"] / 1e3 - 8,
        "lat": columns["y"] / 1e3 + 41,
    }
    columns |= {name: np.full(len(columns["x"]), value) for name, value in more.items()}
    return as_text(columns, [*NAMES, *more], header=True, decimals=10)


@pytest.fixture
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logs").mkdir()
    for seed, name in enumerate(["mon", "tue", "wed"]):
        Path(f"logs/{name}.csv").write_text(fleet(seed, day=name))
    # With so little memory each file is cut up, and there are several partitions.
    monkeypatch.setattr(budget, "MIN_ALLOWANCE", 200_000)
    monkeypatch.setattr(scanning, "_local_budget", lambda *_: budget.MemoryBudget.with_allowance(0))
    return Path("logs")


def texts(tracks, name):
    return tracks.columns[name].labels[tracks.columns[name].values].tolist()


def warnings(source, **flags):
    found = gpuflow.read(source, **flags).report.warnings
    assert gpuflow.scan(source, **flags).overview_as_read.report.warnings == found
    return found


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("x/a.csv y/b.csv.gz 2024.03.01.gpx", "a b 2024.03.01"),
        ("d/000/Trajectory/1.plt d/001/Trajectory/1.plt d/001/Trajectory/2.plt", "000/1 001/1 001/2"),
        ("MOT/02/gt/gt.txt MOT/04/gt/gt.txt", "02 04"),
        ("d/a.csv d/a.parquet d/b.csv", "a.csv a.parquet b.csv"),
        ("a/b/x.csv b/a/x.csv", "a/b/x.csv b/a/x.csv"),
        ("\udc80.csv \udc81.csv", "?.csv_#1 ?.csv_#2"),
    ],
)
def test_names_are_short_and_distinct(paths, names):
    assert short_names(paths.split()) == [name.replace("_", " ") for name in names.split()]


def test_each_fix_is_labelled_with_its_file(logs):
    with zipfile.ZipFile("logs.zip", "w") as archive:
        for path in sorted(logs.iterdir()):
            archive.write(path)
    for source in (logs, "logs/*.csv", "logs.zip", sorted(logs.iterdir())):
        tracks = gpuflow.read(source)
        assert texts(tracks, "source") == texts(tracks, "day") and not tracks.report.warnings
    assert "source" not in gpuflow.read("logs/mon.csv").columns
    frames = gpuflow.read([pd.read_csv("logs/mon.csv"), pd.read_csv("logs/tue.csv")])
    assert texts(frames, "source") == [
        {"mon": "table 1", "tue": "table 2"}[day] for day in texts(frames, "day")
    ]


def test_partitions_and_convert_keep_the_labels(logs):
    scan = gpuflow.scan(logs)
    assert len(list(scan.map_as_read(len))) > 1
    gpuflow.write_tracks(scan, "parts.parquet")
    assert run(["convert", "logs", "-o", "whole.parquet"]) == 0
    assert Path("parts.parquet").read_bytes() == Path("whole.parquet").read_bytes()
    tracks = gpuflow.read("whole.parquet")
    assert texts(tracks, "source") == texts(tracks, "day")


def test_an_own_column_keeps_its_name(logs):
    (logs / "thu.csv").write_text(fleet(7, Source="radar"))
    tracks = gpuflow.read(logs)
    assert tracks.columns["Source"].labels.tolist() == ["radar"] and "source" not in tracks.columns
    assert set(texts(tracks, "source_file")) == {"mon", "tue", "wed", "thu"}


def test_unused_labels_take_next_to_no_room(write):
    rows = [[f"{n % 3},{n + 30_000 * day},{n},{day}\n" for n in range(30_000)] for day in range(2)]
    tracks = gpuflow.read(
        [write("id,t,x,y\n" + "".join(each), f"{day}.csv") for day, each in enumerate(rows)]
    )
    packed = pickle.dumps(tracks.columns)
    assert len(packed) < 2000
    assert np.array_equal(pickle.loads(packed)["source"].values, np.tile(np.repeat([0, 1], 10_000), 3))


@pytest.mark.parametrize("name", ["all.csv", "all.parquet"])
def test_an_export_of_everything_is_named(logs, name, monkeypatch):
    if name.endswith(".parquet"):  # A row group cannot be cut up.
        monkeypatch.setattr(budget, "MIN_ALLOWANCE", 10**7)
    gpuflow.write_tracks(gpuflow.read(logs), logs / name)
    (warning,) = warnings(logs)
    assert "'all' repeats 'mon' and 2 more. " in warning and "'source_file'" in warning


@pytest.mark.parametrize("flags", [{}, {"planar": True}, {"time": "none"}])
def test_a_small_selection_under_other_ids_is_named(logs, flags):
    rows = gpuflow.read("logs/tue.csv", **flags)
    gpuflow.write_tracks(rows, "tue.csv")
    pd.read_csv("tue.csv").query("track == 5").assign(track="copy")[:12].to_csv("logs/a.csv", index=False)
    (warning,) = warnings(logs, **flags)
    assert "'a' repeats 'tue'. " in warning


def test_one_file_under_two_names_is_named_and_nothing_is_lost(logs):
    (logs / "zed.csv.gz").write_bytes(gzip.compress((logs / "mon.csv").read_bytes()))
    assert "'zed' repeats 'mon'. " in gpuflow.read(logs).report.warnings[0]
    assert gpuflow.read(logs).points == 4 * gpuflow.read("logs/mon.csv").points


def test_the_same_places_at_other_times_are_no_repeat(logs):
    table = pd.read_csv("logs/mon.csv")
    table.assign(time=table.time + 86_400).to_csv("logs/again.csv", index=False)
    assert warnings(logs) == []


def test_results_among_tracks_are_skipped_and_named(logs, caplog, monkeypatch):
    monkeypatch.setattr(budget, "MIN_ALLOWANCE", 10**8)
    shutil.copytree(logs, "plain")
    box = '{"type": "Polygon", "coordinates": [[[%s, 40], [%s, 40], [%s, 42], [%s, 42], [%s, 40]]]}'
    zones = [box % (a, b, b, a, a) for a, b in ((-9, -7.99), (-7.99, -7))]
    features = ",".join(f'{{"type": "Feature", "properties": {{}}, "geometry": {each}}}' for each in zones)
    Path("zones.geojson").write_text(f'{{"type": "FeatureCollection", "features": [{features}]}}')
    for line in (
        "summarize -o logs/r1.csv --links logs/r2.csv --streams logs/r3.csv",
        "summarize -o logs/r4.geojson --links logs/r5.gpkg --streams logs/r6.parquet",
        "visits --regions zones.geojson -o logs/r7.csv --transitions logs/r8.csv --stays logs/r9.csv",
        "trips -o logs/r10.csv --stops logs/r11.csv --regions zones.geojson --matrix logs/r12.csv",
        "trips -o logs/r13.geojson",
        "count --gate -7.99,40,-7.99,42 -o logs/r14.csv --crossings logs/r16.csv",
    ):
        caplog.clear()
        assert run([*line.split(), "logs"]) == 0
        assert caplog.text.count("goes into a folder of the input") == line.count("logs/")
    (logs / "r15.csv").write_text("track,start,end,x,y\n1,2024-01-01T10:00:00Z,2024-01-01T11:00:00Z,-8,41\n")
    write_csv(gpuflow.records(gpuflow.read("plain")), logs / "r17.csv")
    assert gpuflow.read(logs).points == gpuflow.read("plain").points
    assert "were skipped: 'r1.csv', 'r10.csv'" in warnings(logs)[0]
    assert "a table of streams" in gpuflow.read("logs/r3.csv").report.warnings[0]
    with pytest.raises(gpuflow.GpuflowError, match="a table of bundles"):
        gpuflow.read("logs/r1.csv")


def test_tracks_whose_header_starts_like_a_result_are_kept(logs):
    (logs / "probe.csv").write_text("edge,time,lon,lat\n7,1600000000,-8,41\n")
    assert "probe" in texts(gpuflow.read(logs), "source")


@pytest.mark.parametrize(
    ("inputs", "output", "is_warned"),
    [
        ("logs", "logs/deep/a.csv", True),
        ("logs/*.csv", "logs/a.parquet", True),
        ("logs/mon.csv", "logs/a.parquet", True),
        ("logs/mon.csv", "logs/deep/a.csv", False),
        ("logs", "a.csv", False),
        ("one.csv", "a.csv", False),
        (".", "a.csv", True),
    ],
)
def test_an_output_in_a_folder_of_the_input_is_warned_about(logs, caplog, inputs, output, is_warned):
    (logs / "deep").mkdir()
    Path("one.csv").write_text(fleet(9))
    assert run(["convert", inputs, "-o", output]) == 0
    assert ("goes into a folder of the input" in caplog.text) == is_warned
