"""Several files, folders and globs; Parquet; tables in memory."""

import gzip
import json
import struct
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io.arrow import buffer_reader
from gpuflow.io.sources.files import open_file

MOMENTS = [datetime(2024, 7, 1, hour, tzinfo=ZoneInfo("Asia/Tokyo")) for hour in (12, 11, 10)]
COLUMNS = {"trip": ["b", "a", "b"], "time": MOMENTS, "lon": [1.5, 2.5, 3.5], "lat": [4, 5, 6]}
LINES = [("b", [(3.5, 6), (1.5, 4)]), ("a", [(2.5, 5)])]
TIMES = [datetime(2024, 7, 1, hour, tzinfo=UTC).timestamp() * 1e6 for hour in (1, 3, 2)]


def test_an_id_names_one_track_across_files(write, tmp_path, lines):
    tuesday = write("id,time,x,y\n7,3,3,0\n8,3,9,9\n8,4,,\n", "logs/2.csv")
    monday = write(gzip.compress(b"x;y;time;id\n1;0;1;7\n2;0;2;7\n"), "logs/1.CSV.gz")
    write("", "logs/3.csv")
    write("not data", "logs/notes.md")
    write("not data", "logs/.hidden.csv")
    for source in (tmp_path / "logs", f"{tmp_path}/**/[12].*", [monday, str(tuesday), monday]):
        tracks = gpuflow.read(source)
        assert lines(tracks) == [("7", [(1, 0), (2, 0), (3, 0)]), ("8", [(9, 9)])]
        assert tracks.report.dropped == {"no position": 1}
    assert "3.csv: The file is empty" in " ".join(gpuflow.read(tmp_path / "logs").report.notes)


def test_a_file_with_no_ids_is_its_own_track(write, lines):
    paths = [write("x,y\n1,2\n", "a/walk.csv"), write("x,y,t\n3,4,9\n", "b/walk.csv")]
    tracks = gpuflow.read([*paths, write("id,x,y\nwalk,5,6\n")])
    assert lines(tracks) == [("walk", [(1, 2)]), ("walk", [(3, 4)]), ("walk", [(5, 6)])]


def test_one_file_settles_the_dates_of_another(write):
    paths = [write(f"time,x,y\n{day}/04/2024,1,2\n", f"{day}.csv") for day in ("03", "13")]
    assert gpuflow.read(paths).time.view("datetime64[us]").tolist() == [
        datetime(2024, 4, 3),
        datetime(2024, 4, 13),
    ]


def test_a_track_goes_on_from_parquet_into_text(write, tmp_path, lines):
    pq.write_table(pa.table({"id": [7], "x": [1], "y": [2]}), tmp_path / "a.parquet")
    write("id,x,y\n7,3,4\n")
    assert lines(gpuflow.read(tmp_path)) == [("7", [(1, 2), (3, 4)])]


def test_sources_that_cannot_be_read(write, tmp_path):
    write("not data", "rides/a.png")
    for source, message in [
        (tmp_path / "gone.csv", r"gone\.csv: There is no such file"),
        (tmp_path / "*.tsv", "No file matches"),
        (tmp_path / "rides", "no file in a format that gpuflow reads"),
        ([], "No input"),
        (42, "from_arrays"),
        ([write("x,y\n1,2\n", "a.csv"), write("lon,lat\n1,2\n", "b.csv")], r"a\.csv is planar, but .*b\.csv"),
        (pa.table({"x": [True], "y": [1]}), "The table: Column 'x' holds bool"),
        (pa.table(COLUMNS).slice(0, 0), "no rows"),
    ]:
        with pytest.raises(GpuflowError, match=message):
            gpuflow.read(source)


TABLES = {
    "arrow": lambda: pa.table(COLUMNS),
    "arrow in chunks": lambda: pa.concat_tables([pa.table(COLUMNS)[:1], pa.table(COLUMNS)[1:]]),
    "arrow stream": lambda: pa.table(COLUMNS).to_reader(),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars categories": lambda: pl.DataFrame(COLUMNS).cast({"trip": pl.Categorical, "lon": pl.Float32}),
    "pandas": lambda: pd.DataFrame(COLUMNS).assign(odd=[1, "a", object()]),
    "pandas categories": lambda: pd.DataFrame(COLUMNS).astype({"trip": "category", "lat": "Int16"}),
    "pandas index": lambda: pd.DataFrame(COLUMNS).set_index(["trip", "time"]),
    "pandas unnamed index": lambda: pd.DataFrame(COLUMNS).set_index("time").rename_axis(None),
    "pandas objects": lambda: pd.DataFrame(COLUMNS).assign(lon=[1.5, "2.5", 3.5]),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_in_memory(kind, lines):
    tracks = gpuflow.read(TABLES[kind]())
    assert (lines(tracks), tracks.time.tolist(), tracks.crs) == (LINES, TIMES, "EPSG:4326")


def test_parquet_keeps_long_ids_and_drops_nulls(tmp_path, lines):
    ids = [2**63 + 1, 2**63 + 2, None, 2**63 + 1]
    table = pa.table({"id": pa.array(ids, pa.uint64()), "x": [1, 2, 3, None], "y": [5.0, 6, 7, 8]})
    pq.write_table(table, tmp_path / "a.parquet")
    tracks = gpuflow.read(tmp_path / "a.parquet")
    assert lines(tracks) == [(ids[0], [(1, 5)]), (ids[1], [(2, 6)])]
    assert tracks.report.dropped == {"no position": 1, "no id": 1}


def test_parquet_from_pandas_with_an_unnamed_time_index(tmp_path):
    TABLES["pandas unnamed index"]().to_parquet(tmp_path / "a.parquet")
    assert gpuflow.read(tmp_path / "a.parquet").time.tolist() == TIMES


def test_pandas_periods_are_dates_not_counts():
    frame = pd.DataFrame({"time": pd.period_range("2024-03-14", periods=1), "x": [1], "y": [2]})
    assert gpuflow.read(frame).period[0].item() == datetime(2024, 3, 14)


def test_a_date_column_of_midnights_is_joined_to_its_times():
    frame = pd.DataFrame({"date": pd.to_datetime(["2024-03-14"]), "time": ["10:30"], "x": [1], "y": [2]})
    assert gpuflow.read(frame).period[0].item() == datetime(2024, 3, 14, 10, 30)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_arrow_is_never_lent_memory_that_python_owns(pack, write):
    file = open_file(write(pack(b"x,y\n1,2\n")))
    buffer = buffer_reader(file.content[4:]).read_buffer()
    assert buffer.to_pybytes() == b"1,2\n"
    is_copy = buffer.address != pa.py_buffer(file.content[4:]).address
    assert is_copy != isinstance(file.content.obj, pa.Buffer)


def test_times_can_be_written_to_by_kernels():
    table = pa.table({"x": [1], "y": [2], "time": pa.array([5], pa.timestamp("us", "UTC"))})
    assert gpuflow.read(table).time.flags.writeable


def test_geoparquet_of_points_and_lines(tmp_path, lines):
    def read(geometries):
        geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
        table = pa.table({"shape": geometries}, metadata={"geo": json.dumps(geo)})
        pq.write_table(table, tmp_path / "a.parquet")
        return gpuflow.read(tmp_path / "a.parquet")

    tracks = read([struct.pack("<BI2d", 1, 1, 8, 41), None, struct.pack("<BI3d", 1, 1001, 9, 42, 100)])
    assert (lines(tracks), tracks.crs) == ([("a", [(8, 41), (9, 42)])], "EPSG:4326")
    assert lines(read([struct.pack("<BII4d", 1, 2, 2, 8, 41, 9, 42)])) == lines(tracks)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoarrow_in_memory_keeps_its_coordinate_system_and_polygons_are_refused(encoding):
    import geopandas

    points = geopandas.GeoDataFrame(
        geometry=geopandas.points_from_xy([530_000, 531_000], [180_000] * 2), crs=27700
    )
    tracks = gpuflow.read(pa.table(points.to_arrow(geometry_encoding=encoding)))
    assert tracks.crs == "EPSG:27700" and tracks.bounds.y0 == pytest.approx(51.5, abs=0.01)
    with pytest.raises(gpuflow.GpuflowError, match=r"(?i)polygon"):
        gpuflow.read(pa.table(points.set_geometry(points.buffer(5)).to_arrow(geometry_encoding=encoding)))
