"""The table against pandas, in memory and in partitions, and on the command line."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import gpuflow
from gpuflow import GpuflowError, Tracks
from gpuflow.cli.main import run
from gpuflow.datasets.partitioned import budget
from gpuflow.features.records import rows
from gpuflow.model.column import Column


@pytest.fixture(scope="module")
def fixes():
    """Simulated walks with a constant code, a number and a label that vary, and values that are missing."""
    random, sizes = np.random.default_rng(0), np.random.default_rng(1).integers(1, 30, 60)
    track, count = np.repeat(np.arange(60), sizes), sizes.sum()
    return pd.DataFrame(
        {
            "track": [f"{'AB'[k % 2]}{k:02}" for k in track],
            "time": pd.Timestamp("2026-03-01", tz="UTC") + pd.to_timedelta(np.arange(count) * 10, "s"),
            "lon": (8 + random.normal(0, 1e-3, count).cumsum()).round(6),
            "lat": (60 + random.normal(0, 1e-3, count).cumsum()).round(6),
            "code": 2**60 + track % 7,
            "Length": 3.5 * track,
            "load": np.where((random.random(count) < 0.3) | (track == 4), np.nan, random.normal(0, 9, count)),
            "state": np.where(track == 5, None, random.choice(np.array(["on", "off", "=1+1", None]), count)),
        }
    )


def read(fixes):
    return gpuflow.read(fixes, max_gap="none", max_speed="none")


def commonest(labels):
    labels = labels.dropna().tolist()
    return max(labels, key=labels.count) if labels else None


@pytest.mark.parametrize("batch", [50, 1 << 19])
@pytest.mark.parametrize("where", [[], ["id=A*", "load>-5"]])
def test_the_rows_are_what_pandas_makes_of_the_fixes_that_are_kept(fixes, where, batch, monkeypatch):
    monkeypatch.setattr(rows, "POINTS_PER_BATCH", batch)
    table = gpuflow.records(read(fixes), where=where).to_pandas().set_index("id")
    kept = fixes[fixes.track.str.startswith("A") & (fixes.load > -5)] if where else fixes
    steps = Geod(a=6_371_008.8, f=0).line_lengths(kept.lon, kept.lat)
    is_step = (kept.track == kept.track.shift()) & (kept.index.to_series().diff() == 1)
    groups = kept.assign(step=np.where(is_step, [0, *steps], 0)).groupby("track", sort=False)
    expected = {
        "start": groups.time.min(),
        "end": groups.time.max(),
        "duration": (groups.time.max() - groups.time.min()).dt.total_seconds(),
        "length": groups.step.sum(),
        "points": groups.size(),
        "code": groups.code.first(),
        "Length_2": groups.Length.first(),
        "load_mean": groups.load.mean(),
        "load_min": groups.load.min(),
        "load_max": groups.load.max(),
        "state_commonest": groups.state.agg(commonest),
        "state_distinct": groups.state.nunique(),
    }
    assert list(table) == list(expected) and table.code.tolist() == expected["code"].tolist()
    for name, values in expected.items():
        options = {"check_dtype": False, "check_names": False, "check_index_type": False}
        tolerance = {"rtol": 3e-4, "atol": 0.1} if name == "length" else {}
        pd.testing.assert_series_equal(table[name].astype(values.dtype), values, **options, **tolerance)


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("name", ["id", "end", "code", "load_max", "state_commonest"])
def test_sorting_is_stable_and_puts_missing_values_last(fixes, name, descending):
    plain = gpuflow.records(read(fixes)).to_pandas()
    table = gpuflow.records(read(fixes), sort=name, descending=descending)
    assert list(table["id"]) == plain.sort_values(name, ascending=not descending, kind="stable").id.tolist()


def test_ids_that_are_numbers_sort_as_numbers_and_a_wrong_column_is_named():
    tracks = Tracks.from_arrays([0, 1, 2], [0, 1, 2], ["10", "9", "100"])
    assert gpuflow.records(tracks, sort="ID")["id"].tolist() == ["9", "10", "100"]
    with pytest.raises(GpuflowError, match=r"no column 'start'\. Choose from 'id', 'length', 'points'"):
        gpuflow.records(tracks, sort="start")


def test_a_trip_is_whole_and_has_the_value_by_which_it_was_split():
    tracks = Tracks.from_arrays(100 * np.arange(9), np.zeros(9), time=3597 + np.arange(9))
    tracks = replace(tracks, columns={"occupied": Column(np.array([0, 0, 1, 1, 1, 1, 0, 0, 0]))})
    table = gpuflow.records(tracks, split="occupied", hours="1")
    found = [table[name].tolist() for name in ("trip", "occupied", "length", "duration")]
    assert found == [[2, 3], [1, 0], [400, 200], [4, 2]]
    assert gpuflow.records(tracks, split="occupied", rows="tracks")["occupied_mean"] == [4 / 9]


@pytest.mark.parametrize(
    "flags", [[], ["--rows", "trips", "--sort", "length"], ["--where", "state=o?", "--where", "id=B1*"]]
)
def test_partitions_give_the_same_file(fixes, tmp_path, monkeypatch, flags):
    source, outputs = tmp_path / "in" / "walks.parquet", [tmp_path / "one.csv", tmp_path / "parts.csv"]
    source.parent.mkdir()
    fixes.to_parquet(source)
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 90)
    for output, more in zip(outputs, ([], ["--memory", "4G"]), strict=True):
        assert run(["records", str(source), "-o", str(output), *flags, *more]) == 0
    assert outputs[0].read_text() == outputs[1].read_text() and len(pd.read_csv(outputs[0])) > 3
    assert ',"=1+1"' not in outputs[0].read_text()


@pytest.mark.parametrize("rows", ["tracks", "trips"])
def test_filters_that_leave_nothing_give_the_columns_and_no_row(fixes, rows):
    table = gpuflow.records(read(fixes), hours="23", rows=rows, sort="state")
    assert {"id", "start", "load", "state"} <= set(table) and not any(map(len, table.values()))
