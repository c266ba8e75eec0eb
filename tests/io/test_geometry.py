"""Positions in a column of geometry, in text and in Parquet."""

import json

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import gpuflow
from gpuflow import GpuflowError

POINTS = ["POINT (8 41)", "POINT (9 42)"]
SPELLINGS = {
    "wkt": str,
    "lower case": lambda text: text.lower().replace(" (", "("),
    "ewkt": "SRID=4326;{}".format,
    "hex": lambda text: shapely.from_wkt(text).wkb_hex,
    "big-endian hex": lambda text: shapely.to_wkb(shapely.from_wkt(text), hex=True, byte_order=0),
    "postgres bytes": lambda text: r"\x" + shapely.from_wkt(text).wkb.hex(),
}


def text_of(shapes, name="geometry"):
    return f"trip,{name},v\n" + "".join(f'a,"{shape}",{n}\n' for n, shape in enumerate(shapes))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("shapes", [POINTS, ["LINESTRING (8 41, 9 42)"], ["MULTIPOINT ((8 41), (9 42))"]])
def test_spellings(spelling, shapes, read_text, lines):
    tracks = read_text(text_of(map(SPELLINGS[spelling], shapes), "where"))
    assert (lines(tracks), tracks.crs) == ([("a", [(8, 41), (9, 42)])], "EPSG:4326")
    assert tracks.report.columns == {"id": "trip", "x": "where", "y": "where"}
    assert tracks.columns["v"].values.tolist() == [0, len(shapes) - 1]


def test_heights_times_and_parts(read_text):
    parts = "(8 41 5 1700000000, 9 42 6 1700000010), (7 40 7 1700000020, 7 41 8 1700000030)"
    tracks = read_text(text_of([f"MULTILINESTRING ZM ({parts})"]))
    assert (len(tracks), tracks.breaks.tolist()) == (1, [2])
    assert tracks.columns["z"].values.tolist() == [5, 6, 7, 8]
    assert (tracks.time // 10**6 - 1700000000).tolist() == [0, 10, 20, 30]


def test_the_coordinate_system(read_text):
    assert read_text(text_of(["POINT (530000 180000)"])).crs is None
    assert read_text(text_of(["SRID=27700;POINT (530000 180000)"])).crs == "EPSG:27700"
    assert read_text(text_of(POINTS), planar=True).crs is None
    assert read_text(text_of(["LINESTRING (1 2, 3 4)"]), planar=True).crs is None


def test_lon_and_lat_come_before_geometry_but_a_start_does_not(read_text, lines):
    assert read_text('lon,lat,wkt\n1,2,"POINT (3 4)"\n').bounds[:2] == pytest.approx((1, 2), abs=1e-6)
    assert read_text('start_lon,start_lat,wkt\n1,2,"LINESTRING (1 2, 3 4)"\n').points == 2
    assert read_text('lon,lat,route\n1,2,"LINESTRING (1 2, 3 4)"\n', x="route").points == 2


def test_a_bad_geometry_spoils_only_itself(read_text):
    tracks = read_text(text_of([*POINTS, "POINT (1", "", "POINT EMPTY"]))
    assert (tracks.points, sum(tracks.report.dropped.values())) == (2, 3)
    assert "'POINT (1'" in " ".join(tracks.report.notes)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        (["POLYGON ((0 0, 1 0, 1 1, 0 0))"], "no points or lines"),
        (["SRID=4326;POINT (1 2)", "SRID=3857;POINT (1 2)"], "mixes SRID"),
        (["GEOMETRYCOLLECTION (" * 1000 + "POINT (1 2)" + ")" * 1000], "limit of"),
        (["010700000001000000" * 1000], "limit of"),
        (["000000000700000001" * 1000], "limit of"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(shapes, message, read_text):
    with pytest.raises(GpuflowError, match=message):
        read_text(text_of(shapes))


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize(
    ("shapes", "breaks"),
    [
        (["POINT (530000 180000)", None, "POINT (530100 180050)"], 0),
        (["POINT Z (530000 180000 1)", "POINT Z (530100 180050 2)"], 0),
        (["LINESTRING Z (530000 180000 1, 530100 180050 2)", None], 0),
        (["MULTIPOINT ((530000 180000), (530100 180050))"], 0),
        (["MULTILINESTRING ((530000 180000, 530100 180050), (530200 180000, 530300 180050))"], 1),
    ],
)
def test_geoparquet_from_geopandas(encoding, shapes, breaks, tmp_path):
    frame = geopandas.GeoDataFrame(
        {"trip": "a"}, range(len(shapes)), geometry=shapely.from_wkt(shapes), crs=27700
    )
    frame.to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding, write_covering_bbox=True)
    tracks = gpuflow.read(tmp_path / "a.parquet")
    assert (tracks.ids.tolist(), tracks.crs, len(tracks.breaks)) == (["a"], "EPSG:27700", breaks)
    positions = np.column_stack(tracks.frame.from_fixed(tracks.x, tracks.y))
    np.testing.assert_allclose(positions, frame.get_coordinates(), atol=0.01, rtol=0)
    assert list(tracks.columns) == (["z"] if frame.has_z.any() else [])


@pytest.mark.parametrize("interleaved", [True, False])
def test_geoarrow_in_memory(interleaved, lines):
    frame = geopandas.GeoDataFrame(geometry=shapely.from_wkt(["LINESTRING (8 41, 9 42)"]), crs=4326)
    table = pa.table(frame.to_arrow(geometry_encoding="geoarrow", interleaved=interleaved))
    assert lines(gpuflow.read(table))[0][1] == [(8, 41), (9, 42)]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="Parquet's own geometry type is newer")
def test_the_geometry_type_of_parquet_itself(tmp_path):
    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return b'{"crs": "EPSG:27700"}'

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, serialized):
            return cls(storage, "geoarrow.wkb")

    shapes = Wkb(pa.binary(), "geoarrow.wkb").wrap_array(pa.array([shapely.Point(530000, 180000).wkb]))
    pq.write_table(pa.table({"place": shapes}), tmp_path / "a.parquet", store_schema=False)
    assert gpuflow.read(tmp_path / "a.parquet").crs == "EPSG:27700"


def test_geoarrow_polygons_are_not_taken_for_lines(tmp_path):
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "polygon"}}}
    table = pa.table({"g": [[[{"x": 1.0, "y": 2.0}]]]}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(GpuflowError, match="polygons"):
        gpuflow.read(tmp_path / "a.parquet")
