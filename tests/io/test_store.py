"""The converted file: nothing lost, readable by other programs, and never misread once they change it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import gpuflow
from gpuflow import GpuflowError, Tracks
from gpuflow.cli.main import run
from gpuflow.datasets.export import write_tracks
from gpuflow.io.writers import parquet_writer
from gpuflow.model.column import Column
from gpuflow.model.tracks import with_mirroring

TEXT = """trip,timestamp,lon,lat,speed,Time,gpuflow_x
007,2024-03-04T10:00:00Z,-8.618643,41.141412,1.5,a,1
=1+1,2024-03-04T10:00:00.25Z,-8.5,41.2,,b,2
007,2024-03-04T10:00:15Z,-8.618499,41.141376,3,,3
007,2024-03-04T12:00:00Z,-8.620326,41.14251,4,a,4
7,,-8.4,41.3,5,<b>,5
7,,,,6,c,6
"""
SAMPLE = Path(__file__).parents[1] / "samples" / "converted-v1.parquet"
"""TEXT, converted with --max-gap 1h."""


@pytest.fixture
def tracks(read_text):
    return read_text(TEXT, max_gap="1h")


@pytest.fixture
def stored(tracks, tmp_path):
    write_tracks(tracks, tmp_path / "a.parquet")
    return tmp_path / "a.parquet"


def contents(tracks):
    def spelt(column):
        return column.values if column.labels is None else np.append(column.labels, None)[column.values]

    arrays = {name: getattr(tracks, name) for name in ("x", "y", "offsets", "ids", "time", "breaks")}
    arrays |= {f"column {name}": spelt(column) for name, column in tracks.columns.items()}
    shown = {
        name: None if each is None else (each.dtype, repr(each.tolist())) for name, each in arrays.items()
    }
    return shown | {"frame": tracks.frame, "y_down": tracks.y_down, "report": tracks.report}


def test_version_1_still_opens(tracks):
    assert contents(gpuflow.read(SAMPLE)) == contents(tracks)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_is_lost(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_writer, "ROWS_PER_GROUP", 16)
    random = np.random.default_rng(seed)
    crs, low, high = [(None, -1e5, 1e5), (4326, (-180, -90), (180, 90)), (27700, 1e5, 5e5)][seed % 3]
    ids = [
        np.array(["007", "7", "北京", "", " a"], object),
        np.array([2**64 - 1, 2**64 - 2, 0, 1, 2], np.uint64),
        np.array([0.5, 1, 2, 3, 4]),
        np.array(["a", "b", "c", "d", "e"]),
        np.array([5, 4, 3, 2, 1], object),
    ][seed % 5]
    time = np.where(random.random(70) < 0.1, np.nan, random.uniform(-1e9, 2e9, 70)) if seed % 4 else None
    who = ids[random.choice(5, 70, p=[0.6, 0.1, 0.1, 0.1, 0.1])]
    tracks = Tracks.from_arrays(*random.uniform(low, high, (70, 2)).T, who, time, crs)
    columns = {
        "x": Column(np.where(random.random(70) < 0.2, np.nan, random.random(70)).astype(np.float32)),
        "count": Column(random.integers(2**62, size=70)),
        "label": Column(random.integers(-1, 2, 70, np.int32), np.array(["1", "2"], object)),
    }
    breaks = np.setdiff1d([*random.integers(70, size=9), 16], tracks.offsets)
    tracks = replace(tracks, columns=columns, breaks=breaks, y_down=crs is None)
    tracks = with_mirroring(
        replace(tracks, ids=tracks.ids[[0, 0, *range(2, len(tracks))]]) if seed > 8 else tracks, seed == 6
    )
    write_tracks(tracks, tmp_path / "a.parquet")
    assert contents(gpuflow.read(tmp_path / "a.parquet")) == contents(tracks)


def test_ids_of_other_types_come_back_as_text(tmp_path):
    write_tracks(Tracks.from_arrays([1, 2], [1, 2], np.array([b"a", "é".encode()])), tmp_path / "a.parquet")
    assert gpuflow.read(tmp_path / "a.parquet").ids.tolist() == ["a", "é"]


def test_row_groups_hold_whole_tracks_where_they_can(monkeypatch):
    monkeypatch.setattr(parquet_writer, "ROWS_PER_GROUP", 10)
    who = np.repeat(np.arange(5), [4, 4, 4, 13, 2])
    groups = parquet_writer.row_groups(Tracks.from_arrays(who, who, who))
    assert [(group.start, group.stop) for group in groups] == [(0, 8), (8, 12), (12, 22), (22, 27)]


def test_other_programs_see_real_values(stored):
    for frame in (pd.read_parquet(stored), pl.read_parquet(stored)):
        assert list(frame["track"]) == ["007", "007", "007", "=1+1", "7"]
        assert list(frame["lon"]) == [-8.618643, -8.618499, -8.620326, -8.5, -8.4]
        assert list(frame["lat"]) == [41.141412, 41.141376, 41.14251, 41.2, 41.3]
        assert frame["time"][1].isoformat() == "2024-03-04T10:00:15+00:00"
        assert list(frame["track_segment"]) == [0, 0, 1, 0, 0]


CHANGES = {
    "copied": lambda table: table,
    "filtered": lambda table: table.slice(1, 3),
    "reversed": lambda table: table.take([4, 3, 2, 1, 0]),
    "doubled": lambda table: pa.concat_tables([table, table]),
    "moved": lambda table: table.set_column(2, "lon", pc.add(table["lon"], 1)),
    "renamed ids": lambda table: table.set_column(0, "track", pa.array(["a"] * 5)),
    "swapped names": lambda table: table.rename_columns({"lon": "lat", "lat": "lon"}),
    "fewer columns": lambda table: table.select(["track", "time", "lon", "lat"]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_rewritten_file_is_read_by_its_plain_columns(change, stored, lines):
    metadata = pq.read_metadata(stored).metadata
    ours = {key: value for key, value in metadata.items() if key.startswith(b"gpuflow")}
    table = CHANGES[change](pq.read_table(stored)).replace_schema_metadata(ours)
    pq.write_table(table, stored)
    tracks = gpuflow.read(stored)
    assert len(ours) == 2 and "was changed" in tracks.report.notes[0]
    rows = table.to_pylist()
    assert sorted((who, *point) for who, line in lines(tracks) for point in line) == sorted(
        (row["track"], round(row["lon"], 6), row["lat"]) for row in rows
    )


def test_an_edit_in_place_is_noticed(stored):
    content = stored.read_bytes()
    at = content.index(b"=1+1")
    stored.write_bytes(content[:at] + b"nine" + content[at + 4 :])
    assert "was changed" in gpuflow.read(stored).report.notes[0]


def test_a_rewritten_file_keeps_its_system_unless_it_was_moved(tmp_path):
    path = tmp_path / "a.parquet"
    write_tracks(Tracks.from_arrays([530000, 530100], [180000, 180100], crs=27700), path)
    table = pq.read_table(path)
    pq.write_table(table, path)
    assert gpuflow.read(path).crs == "EPSG:27700"
    pq.write_table(table.set_column(1, "x", pa.array([699000.0, 699100])), path)
    with pytest.raises(GpuflowError, match=r"moved .* `crs`"):
        gpuflow.read(path)
    assert gpuflow.read(path, planar=True).points == 2


def test_a_newer_version_is_refused(stored):
    table = pq.read_table(stored)
    pq.write_table(table.replace_schema_metadata({"gpuflow": json.dumps({"version": 3})}), stored)
    with pytest.raises(GpuflowError, match=r"a\.parquet: .*version 3.*Upgrade gpuflow"):
        gpuflow.read(stored)


def test_flags_and_other_files_beside_a_converted_one(stored, tracks, write, lines):
    assert contents(gpuflow.read(stored, id="trip", time="timestamp")) == contents(tracks)
    assert gpuflow.read(stored, max_gap=5).breaks.tolist() == [1, 2]
    assert gpuflow.read(stored, id="Time_2").ids.tolist() == ["a", "b", "<b>"]
    both = gpuflow.read([stored, write("id,lon,lat\n7,-8,41\n", "more.csv")])
    assert lines(both) == [*lines(tracks)[:2], ("7", [(-8.4, 41.3), (-8, 41)])]
    assert both.breaks.tolist() == [2] and "was changed" not in " ".join(both.report.notes)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_tracks_that_share_an_id_stay_apart(name, read_text, tmp_path):
    write_tracks(read_text('id,POLYLINE\na,"[[1,2],[3,4]]"\na,"[[5,6]]"\n'), tmp_path / name)
    if name.endswith("parquet"):
        pq.write_table(pq.read_table(tmp_path / name), tmp_path / name)
    assert gpuflow.read(tmp_path / name).offsets.tolist() == [0, 2, 3]


def test_csv_comes_back_and_holds_no_formula(tracks, tmp_path):
    write_tracks(tracks, tmp_path / "out.csv")
    assert '"\'=1+1","2024-03-04T10:00:00.250Z",-8.5,41.2' in (tmp_path / "out.csv").read_text()
    again, before = contents(gpuflow.read(tmp_path / "out.csv")), contents(tracks)
    for name in ("x", "y", "offsets", "ids", "time", "breaks", "column speed"):
        assert again[name] == before[name]


@pytest.mark.parametrize("name", ["a.parquet", "a.csv"])
def test_an_interrupted_write_leaves_the_old_file(name, tracks, tmp_path):
    (path := tmp_path / "out" / name).parent.mkdir()
    path.write_bytes(b"old")

    def interrupt(share):
        assert len(list(path.parent.iterdir())) == 2
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_tracks(tracks, path, progress=interrupt)
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == b"old"


def test_the_command(tracks, write, tmp_path, capsys):
    source, output = str(write(TEXT)), str(tmp_path / "out.parquet")
    assert run(["convert", source, "-o", output, "--max-gap", "1h"]) == 0
    assert contents(gpuflow.read(output)) == contents(tracks)
    assert "dropped 1 (no position)" in capsys.readouterr().err
    for refused, message in [(output, "also an input"), (output + ".xlsx", ".parquet or .csv")]:
        assert run(["convert", output, "-o", refused]) == 2
        assert message in capsys.readouterr().err
