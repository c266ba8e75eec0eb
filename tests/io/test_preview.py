"""A preview reads a bounded sample, and agrees with a full read where it has all of the input."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import gpuflow
from gpuflow.io.preview import preview, sample
from gpuflow.io.preview.preview import UNSETTLED_DATES, Previewer
from gpuflow.model.progress import no_progress

ROWS = 6000


def previewed(path, **given):
    return Previewer([str(path)]).preview(given, no_progress)


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(sample, "MAX_BYTES", 20_000)
    for module in (sample, preview):
        monkeypatch.setattr(module, "MAX_ROWS", 500)


@pytest.fixture(scope="module")
def table():
    steps = np.random.default_rng(0).normal(1e-4, 1e-5, (2, ROWS)).cumsum(axis=1)
    names = [f"Gö{n // 100}" for n in range(ROWS)]
    return pd.DataFrame(
        {"id": names, "time": 1_700_000_000 + np.arange(ROWS), "lon": steps[0], "lat": steps[1] + 9}
    )


def zipped(table, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", table.to_csv(index=False))


def as_geopackage(table, path):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(table.lon, table.lat)
    geopandas.GeoDataFrame(table[["id", "time"]], geometry=points, crs=4326).to_file(path, layer="buses")


WRITERS = {
    "a.csv": lambda table, path: table.to_csv(path, index=False),
    "utf16.csv": lambda table, path: table.to_csv(path, index=False, encoding="utf-16"),
    "a.csv.gz": lambda table, path: path.write_bytes(gzip.compress(table.to_csv(index=False).encode())),
    "a.zip": zipped,
    "a.json": lambda table, path: table.to_json(path, orient="records"),
    "a.parquet": lambda table, path: table.to_parquet(path),
    "stored.parquet": lambda table, path: gpuflow.write_tracks(gpuflow.read(table), path),
    "a.gpkg": as_geopackage,
}


@pytest.mark.parametrize("name", WRITERS)
def test_only_the_start_of_a_long_file_is_read(table, tmp_path, name):
    WRITERS[name](table, tmp_path / name)
    found = previewed(tmp_path / name)
    assert not found.problem and not found.is_whole and 100 < found.tracks.points < ROWS / 5
    assert found.cells.columns[0][0] == "Gö0" and found.tracks.crs == "EPSG:4326"
    assert np.array_equal(found.tracks.time // 10**6, table.time[: found.tracks.points])
    assert not found.tracks.report.dropped and "cut short" not in " ".join(found.tracks.report.notes)
    if name == "a.gpkg":
        assert sample.table_names([str(tmp_path / name)]) == {"buses": "buses"}


def test_only_the_first_of_many_files_are_read_and_one_at_fault_comes_first(write, tmp_path):
    for number in range(sample.MAX_FILES + 5):
        write(f"x,y\n{number},1\n", f"{number:02}.csv")
    found = previewed(tmp_path)
    assert (len(found.tracks), found.is_whole) == (sample.MAX_FILES, False)
    write("p,q\n1,2\n", "zz.csv")
    with pytest.raises(gpuflow.GpuflowError) as refusal:
        gpuflow.read(tmp_path)
    found = Previewer([str(tmp_path)], refusal.value.message).preview({}, no_progress)
    assert (found.cells.names, found.problem) == (["p", "q"], refusal.value.message)


def test_dates_that_later_rows_may_settle_are_no_problem(write):
    rows = [f"{1 + n // 300:02}/03/2024 10:00,{n},1\n" for n in range(ROWS)]
    found = previewed(write("time,x,y\n" + "".join(rows)))
    assert not found.problem and not found.has_period and UNSETTLED_DATES in found.tracks.report.notes
    assert "day or the month first" in previewed(write("time,x,y\n" + "".join(rows[:9]))).problem


def test_a_whole_sample_gives_what_a_read_does(real_data, monkeypatch):
    monkeypatch.undo()
    paths = [path for path in (real_data / "formats").glob("*/*") if path.suffix not in (".dbf", ".shx", "")]
    assert len(paths) > 25
    for path in paths:
        found = previewed(path)
        try:
            tracks = gpuflow.read(path)
        except gpuflow.GpuflowError as error:
            assert found.problem == error.message
        else:
            assert found.tracks.report == tracks.report and np.array_equal(found.tracks.x, tracks.x), path
