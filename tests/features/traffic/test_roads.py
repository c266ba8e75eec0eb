import sys

import numpy as np
import pytest

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.network.reader import read_roads
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from tests.features.traffic.town import tracks_of, write_lines

PLANE = tracks_of([0, 1000 + 1000j]).frame
OSM = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lat="52.5" lon="13.400"/><node id="2" lat="52.5" lon="13.402"/>
<node id="3" lat="52.5" lon="13.404"/>
<node id="4" lat="52.502" lon="13.402"/><node id="5" lat="52.498" lon="13.402"/>
<way id="10"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="99"/>
  <tag k="highway" v="primary"/><tag k="name" v="Hauptstraße"/><tag k="lanes" v="4"/></way>
<way id="11"><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/><tag k="oneway" v="yes"/></way>
<way id="12"><nd ref="2"/><nd ref="5"/><tag k="highway" v="residential"/><tag k="oneway" v="-1"/></way>
<way id="13"><nd ref="4"/><nd ref="3"/><tag k="highway" v="motorway"/></way>
<way id="14"><nd ref="1"/><nd ref="4"/><tag k="highway" v="footway"/></way>
<way id="15"><nd ref="3"/><nd ref="5"/><tag k="highway" v="tertiary"/><tag k="junction" v="roundabout"/></way>
</osm>"""


def edges_of(roads):
    return sorted(
        f"{name}{'<' if back else '>'}"
        for name, back in zip(roads.edges.ids, roads.edges.backward, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def lines(lines, rule="auto", **fields):
        return read_roads(
            write_lines(tmp_path / "r.geojson", lines, **fields), PLANE, Report(), road_direction=rule
        )

    return lines


@pytest.mark.parametrize(
    ("second", "settings", "expected"),
    [
        ([500, 900], {}, "0< 0> 1< 1>"),
        ([500, 0], {}, "0> 1>"),
        ([500, 900], {"u": [1, 2], "v": [2, 3]}, "0> 1>"),
        ([500, 900], {"oneway": [True, False]}, "0> 1< 1>"),
        ([500, 900], {"ONEWAY": ["T", None]}, "0< 1< 1>"),
        ([500, 0], {"oneway": ["no", "no"]}, "0> 1>"),
        ([500, 900], {"rule": "drawn"}, "0> 1>"),
        ([500, 900], {"rule": "both", "oneway": [1, 1]}, "0< 0> 1< 1>"),
    ],
)
def test_directions(read, second, settings, expected):
    assert edges_of(read([[0, 500], second], **settings)) == expected.split()


def test_lines_meet_at_shared_vertices_and_near_ends_but_not_on_bridges(read):
    roads = read([[0, 200, 400, 600], [200, 200 + 300j], [600.3, 900], [500 - 50j, 500 + 50j]], "drawn")
    assert roads.lengths == pytest.approx([200, 400, 300, 299.7, 100])
    assert roads.edge.tolist() == [0, 0, 1, 2, 3]
    assert roads.head[0] == roads.tail[1] == roads.tail[2] and roads.head[1] == roads.tail[3]
    assert len({*roads.tail, *roads.head}) == 7


def test_stated_nodes_join_lines_that_do_not_touch_unless_the_drawing_contradicts_them(read):
    joined = read([[0, 490], [510, 900]], u=["a", "b"], v=["b", "c"])
    assert joined.head[0] == joined.tail[1]
    swapped = read([[0, 500], [900, 500]], u=[1, 2], v=[2, 3])
    assert swapped.head[0] == swapped.head[1]


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp"])
def test_projected_files_give_metres_on_the_ground(tmp_path, name):
    import geopandas
    import shapely

    lines = [shapely.LineString([(500_000, 6e6), (500_000, 6.001e6)]), None]
    geopandas.GeoDataFrame({"id": ["007", "7"]}, geometry=lines, crs=32633).to_file(tmp_path / name)
    report = Report()
    roads = read_roads(tmp_path / name, Frame.geographic(), report)
    assert edges_of(roads) == ["007<", "007>"] and sum(report.dropped.values()) == 1
    assert roads.lengths == pytest.approx(1000, rel=0.004)


@pytest.mark.parametrize("packed", [False, True])
def test_openstreetmap(written, tmp_path, packed):
    osmium = pytest.importorskip("osmium")
    path = written("map.osm", OSM)
    if packed:
        with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
            for each in osmium.FileProcessor(path):
                writer.add(each)
        path = tmp_path / "map.osm.pbf"
    roads = read_roads(path, None, Report())
    assert edges_of(roads) == ["10<", "10>", "11>", "12<", "13>", "15>"]
    assert (roads.edges.names[0], roads.edges.lanes[0]) == ("Hauptstraße", 2)
    assert roads.lengths[roads.edge == 0] == pytest.approx([135.5, 135.5], abs=1)
    northward = roads.edges.ids[roads.edge] == 12
    assert roads.locate(np.flatnonzero(northward), np.zeros(1))[1] == pytest.approx([1j])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("cut.osm", OSM[:300], "cannot be read as OpenStreetMap"),
        ("empty.osm.pbf", "", "OpenStreetMap|no roads"),
        ("paths.osm", '<osm version="0.6"/>', "no roads"),
        ("point.geojson", '{"type": "Point", "coordinates": [1, 2]}', "no lines"),
    ],
)
def test_bad_files_are_named(written, name, text, message):
    with pytest.raises(GpuflowError, match=f"{name}: .*({message})"):
        read_roads(written(name, text), None, Report())


def test_openstreetmap_names_its_extra(written, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(GpuflowError, match=r"\[osm\]"):
        read_roads(written("map.osm", OSM), None, Report())


@pytest.mark.parametrize("form", ["nodes last", "geometry", "geometry with no ids"])
def test_overpass_output(form, tmp_path):
    pytest.importorskip("osmium")
    places = {3: 'lat="50" lon="10"', 1: 'lat="50" lon="10.01"', 2: 'lat="50.01" lon="10.01"'}
    spelling = {"nodes last": 'ref="{0}"', "geometry": 'ref="{0}" {1}', "geometry with no ids": "{1}"}[form]
    text = "".join(
        f'<way id="{way}">'
        + "".join(f"<nd {spelling.format(n, places[n])}/>" for n in nodes)
        + '<tag k="highway" v="primary"/><tag k="name" v="A & B"/></way>'
        for way, nodes in ((7, (3, 1)), (8, (1, 2)))
    )
    if form == "nodes last":
        text += "".join(f'<node id="{n}" {place}/>' for n, place in places.items())
    (path := tmp_path / "export.osm").write_text(f'<osm version="0.6"><note>a</note><meta/>{text}</osm>')
    roads = read_roads(path, None, Report())
    assert sorted(set(roads.lengths.round(-1))) == [720, 1110]
    assert len({*roads.tail, *roads.head}) == 3
