"""GeoJSON, MF-JSON, GeoPackage and Shapefile, as tracks and as regions; and GeoPandas and MovingPandas."""

import json
import select
import socket
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
import shapely

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io.tables.geometry import to_shapely
from gpuflow.io.vector.features import read_features
from gpuflow.model.frame import Frame
from tests.io.formats.samples import (
    LINE,
    TIMES,
    WALK,
    by_gdal,
    collection,
    feature,
    point_layer,
    sample,
    zipped,
)

POINTS = list(map(tuple, LINE))
MICROS = [t * 10**6 for _, _, t, _ in WALK]
SQUARE = [[[0, 0], [1, 0], [1, 1], [0, 0]]]
GREENWICH = {"EPSG:27700": (538_890, 177_320), "EPSG:4326": (-0.0013, 51.4778)}


def test_each_line_is_a_track_unless_an_id_joins_them(write, lines):
    parts = LINE[:2], LINE[1:4], LINE[4:]
    features = [feature("LineString", part, bus="007", load=n) for n, part in enumerate(parts)]
    others = feature("Polygon", SQUARE), feature("Point", [1, 2]), {"type": "Feature", "geometry": None}
    path = write(collection(*features, *others), "a.json")
    tracks = gpuflow.read(path)
    assert lines(tracks) == [("007", list(map(tuple, part))) for part in parts]
    assert tracks.report.dropped == {"polygon": 1, "no geometry": 1, "point beside lines": 1}
    joined = gpuflow.read(path, id="bus")
    assert (joined.ids.tolist(), joined.breaks.tolist()) == (["007"], [5])
    assert joined.columns["load"].values.tolist() == [0, 0, 1, 1, 1, 2, 2]
    with pytest.raises(GpuflowError, match=r"no column 'tram'. The columns are 'bus', 'load'"):
        gpuflow.read(path, id="tram")


def test_the_parts_of_a_multiline_are_lines_of_one_track(write):
    nested = {"times": [TIMES[:2], TIMES[2:]], "heart": [[1, 2], [3, None, 5, 6]]}
    content = collection(feature("MultiLineString", [LINE[:2], LINE[2:]], coordinateProperties=nested))
    tracks = gpuflow.read(write(content, "a.json"))
    assert (len(tracks), tracks.breaks.tolist(), tracks.time.tolist()) == (1, [2], MICROS)
    assert np.array_equal(tracks.columns["coordinateProperties.heart"].values, [1, 2, 3, np.nan, 5, 6], True)


def test_values_for_each_step_and_times_that_do_not_match(write):
    path = write(collection(feature("LineString", LINE[:3], datetimes=TIMES[:2], wind=[5, 7])), "a.json")
    with pytest.raises(GpuflowError, match="3 points but 2 times"):
        gpuflow.read(path)
    assert gpuflow.read(path, time="none").columns["wind"].values.tolist() == [5, 7, 7]


def test_polygons_are_not_tracks(write):
    with pytest.raises(GpuflowError, match=r"no points or lines \(dropped 1 \(polygon\)\)"):
        gpuflow.read(write(collection(feature("Polygon", SQUARE)), "a.json"))


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp"])
def test_the_files_own_coordinate_system_is_used(name, write, tmp_path):
    east, north = GREENWICH["EPSG:27700"]
    line = shapely.linestrings([[(east, north, 5), (east + 1, north, 6)]])
    for file, content in by_gdal(name, {"a": (line, {"name": ["é"]})}, "EPSG:27700").items():
        write(content, file)
    tracks = gpuflow.read(f"{tmp_path}/a.*")
    assert (tracks.crs, tracks.ids.tolist(), tracks.columns["z"].values.tolist()) == (
        "EPSG:27700",
        ["é"],
        [5, 6],
    )
    assert tracks.bounds[:2] == pytest.approx(GREENWICH["EPSG:4326"], abs=2e-4)
    placed = shapely.get_coordinates(read_features(tmp_path / name).in_fixed_units(tracks.frame))
    assert placed == pytest.approx(np.column_stack([tracks.x, tracks.y]), abs=0.51)


def test_a_shapefile_without_its_sidecars_or_its_end(write, lines):
    files = by_gdal("a.shp", {"a": point_layer()})
    bare = gpuflow.read(write(files["a.shp"], "bare/a.shp"))
    assert (lines(bare), bare.crs) == ([("a", POINTS)], "EPSG:4326")
    assert "no .prj" in " ".join(bare.report.notes)
    files["a.shp"] = files["a.shp"][:-40]
    cut = gpuflow.read(
        write(zipped({f"in/{name.upper()}": content for name, content in files.items()}), "a.zip")
    )
    assert (lines(cut), cut.report.dropped) == ([("walk", POINTS[:4])], {"file cut short": 1})


def test_a_geopackages_layers(write):
    zones = np.array([shapely.Polygon(SQUARE[0])]), {"name": ["z"]}
    path = write(by_gdal("a.gpkg", {"zones": zones, "walk": point_layer()})["a.gpkg"], "a!b.zip")
    assert gpuflow.read(path).points == 6
    assert read_features(path, "zones").fields["name"].tolist() == ["z"]
    with pytest.raises(GpuflowError, match=r"several layers.*'walk'"):
        read_features(path)
    path = write(
        by_gdal("a.gpkg", {"one": point_layer(), "two": point_layer(np.add(LINE, 1))})["a.gpkg"], "b.gpkg"
    )
    with pytest.raises(GpuflowError, match="`table` one of 'one', 'two'"):
        gpuflow.read(path)
    assert gpuflow.read(path, table="two").bounds[0] == pytest.approx(-7.5)


def test_edits_still_in_a_geopackages_log_are_seen(write):
    path = write(sample("walk.gpkg"), "a.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode=WAL; DELETE FROM walk WHERE fid > 4")
        assert gpuflow.read(path).points == 4


def test_a_geopackages_own_sql_is_not_run(write):
    path = write(sample("walk.gpkg"), "a.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "DROP TABLE walk; CREATE VIEW walk AS WITH RECURSIVE n(fid) AS "
            "(SELECT 1 UNION ALL SELECT fid + 1 FROM n) SELECT fid, NULL AS geom FROM n"
        )
    with pytest.raises(GpuflowError, match="no table of features"):
        gpuflow.read(path)


def test_a_file_cannot_lead_to_an_address_or_another_file(write):
    other = write(sample("points.geojson"), "other.json")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        link = {"type": "link", "properties": {"href": address, "type": "proj4"}}
        path = write(collection(feature("LineString", LINE), crs=link), "a.geojson")
        assert "not a code" in " ".join(gpuflow.read(path).report.notes)
        assert len(read_features(path)) == 1
        for target in (other, f"/vsicurl/{address}"):
            layer = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
            text = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
            for start, name in ((b"", "a.vrt"), (b"SQLite format 3\0", "a.gpkg"), (b"\0\0\x27\x0a", "a.shp")):
                for read in (gpuflow.read, read_features):
                    with pytest.raises(GpuflowError):
                        read(write(start + text, name))
        with pytest.raises(GpuflowError, match="Only local files"):
            read_features(f"/vsicurl/{address}")
        assert not select.select([server], [], [], 0)[0]


def test_features_keep_their_fields_exactly(write):
    first = feature("Polygon", SQUARE, osm=2**62 + 1, name={"en": "Hall"}, level="0") | {"id": "007"}
    features = read_features(write(collection(first, feature("Point", [1, 2, 3], level=1)), "a.json"))
    assert {name: column.tolist() for name, column in features.fields.items()} == {
        "id": ["007", None],
        "osm": [2**62 + 1, None],
        "name.en": ["Hall", None],
        "level": ["0", "1"],
    }
    assert shapely.to_wkt(features.geometries).tolist() == ["POLYGON ((0 0, 1 0, 1 1, 0 0))", "POINT (1 2)"]


def test_features_that_cannot_be_trusted_are_refused(write):
    whole = collection(feature("Polygon", SQUARE), feature("Polygon", SQUARE))
    for content, message in [
        (whole[:-30], "cut short"),
        (collection(feature("Polygon", [[[0, 0], [1]]])), "feature 1 is malformed"),
        (b"x,y\n1,2\n", "Give a GeoJSON"),
    ]:
        with pytest.raises(GpuflowError, match=rf"a\.json: .*{message}"):
            read_features(write(content, "a.json"))


def test_a_region_on_the_edge_of_the_map_stays_whole(write):
    path = write(json.dumps(shapely.box(-10, 0, 20, 1).__geo_interface__), "a.json")
    (placed,) = read_features(path).in_fixed_units(Frame.geographic(central_longitude=180))
    assert (placed.bounds[2] - placed.bounds[0]) / 2**32 == pytest.approx(30 / 360)


def test_geopandas_points_and_lines(lines):
    import geopandas
    import pandas

    index = pandas.DatetimeIndex(TIMES)
    points = geopandas.GeoDataFrame({"trip": 7}, geometry=shapely.points(LINE), index=index, crs=4326)
    tracks = gpuflow.read(points.rename_geometry("where").to_crs(3763))
    assert (tracks.ids.tolist(), tracks.time.tolist(), tracks.crs) == ([7], MICROS, "EPSG:3763")
    assert tracks.bounds == pytest.approx((*LINE[0], *LINE[-1]), abs=1e-6)
    shapes = [
        "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))",
        "POLYGON ((0 0, 1 0, 1 1, 0 0))",
        None,
        "MULTIPOINT (4 4, 5 5)",
        "GEOMETRYCOLLECTION (POINT (9 9), MULTILINESTRING ((6 6, 7 7)))",
    ]
    tracks = gpuflow.read(geopandas.GeoSeries.from_wkt(shapes))
    assert lines(tracks) == [(1, [(n, n) for n in range(4)]), (4, [(4, 4), (5, 5)]), (5, [(6, 6), (7, 7)])]
    assert (tracks.crs, tracks.breaks.tolist()) == (None, [2])
    assert tracks.report.dropped == {"polygon": 1, "no geometry": 1, "point beside lines": 1}
    timed = geopandas.GeoDataFrame({"times": [list(index)]}, geometry=[shapely.LineString(LINE)], crs=4326)
    assert gpuflow.read(timed).time.tolist() == MICROS
    measured = "LINESTRING M (" + ", ".join(f"{x} {y} {t}" for x, y, t, _ in WALK) + ")"
    assert gpuflow.read(geopandas.GeoSeries.from_wkt([measured])).time.tolist() == MICROS


@pytest.mark.filterwarnings("ignore")
def test_movingpandas_gets_its_time_zone_back(lines):
    import movingpandas
    import pandas

    local = pandas.DatetimeIndex(TIMES).tz_convert("Asia/Tokyo")
    x, y = zip(*LINE, strict=True)
    frame = pandas.DataFrame({"who": list("aaabbb"), "east": x, "north": y, "when": local, "load": range(6)})
    both = movingpandas.TrajectoryCollection(frame, "who", t="when", x="east", y="north", crs=4326)
    tracks = gpuflow.read(both)
    assert lines(tracks) == [("a", POINTS[:3]), ("b", POINTS[3:])]
    assert (tracks.time.tolist(), tracks.crs) == (MICROS, "EPSG:4326")
    assert tracks.columns["load"].values.tolist() == list(range(6))
    assert lines(gpuflow.read(both.trajectories[1])) == [("b", POINTS[3:])]


@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_large_shallow_geometries_are_not_taken_for_deep_ones(flavor):
    ring = shapely.Point(0, 0).buffer(1, quad_segs=50)
    parts = shapely.GeometryCollection([ring, shapely.MultiLineString([ring.exterior]), shapely.Point(1, 2)])
    whole = shapely.set_srid(shapely.force_3d(shapely.GeometryCollection([parts] * 70)), 4326)
    for order in (0, 1):
        binary = shapely.to_wkb(whole, byte_order=order, flavor=flavor, include_srid=flavor == "extended")
        assert to_shapely(pa.array([binary, None])).tolist() == [whole, None]


@pytest.mark.parametrize(("zone", "hours"), [("Z", 0), ("+01:00", 1), ("", 9)])
def test_a_geopackages_key_and_time_zones(zone, hours, tmp_path):
    import geopandas
    import pandas

    times = pandas.to_datetime([time.replace("Z", zone) for time in TIMES])
    frame = geopandas.GeoDataFrame(
        {"road": range(10, 16), "time": times}, geometry=shapely.points(LINE), crs=4326
    )
    frame.to_file(tmp_path / "a.gpkg", FID="road")
    assert read_features(tmp_path / "a.gpkg").fields["road"].tolist() == list(range(10, 16))
    assert gpuflow.read(tmp_path / "a.gpkg", tz="Asia/Tokyo").time[0] == MICROS[0] - hours * 3600 * 10**6
