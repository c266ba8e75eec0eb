import json
import shutil

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw
from shapely import LineString, box

import gpuflow
from gpuflow import GpuflowError, Tracks
from gpuflow.features.topology.analysis import analyze_visits, find_visits
from gpuflow.io.plans.options import PlanOptions

ACROSS = Tracks.from_arrays([2, 28], [5, 5], time=[2, 28])
WALLED = {"A": box(0, 0, 9.8, 10), "B": box(10.2, 0, 19.8, 10), "C": box(20.2, 0, 30, 10)}


def route(visits):
    return visits.table["region"].tolist()


def write_features(path, *features):
    rows = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": fields}
        for shape, fields in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))
    return path


def test_faults_are_repaired_and_reported():
    bow_tie = shapely.Polygon([(1, 0), (9, 8), (9, 0), (1, 8)])
    visits = find_visits(ACROSS, {"floor": box(0, 0, 30, 10), "tie": bow_tie, "room": box(20, 2, 25, 8)})
    assert route(visits) == ["tie", "floor", "tie", "floor", "room", "floor"]
    assert visits.notes == (
        "Invalid polygons were repaired: tie.",
        "Overlaps went to the smaller region, and out of: floor.",
    )


def test_gaps_for_walls_are_reported_and_closed_on_request_or_by_doors():
    plain = find_visits(ACROSS, WALLED)
    assert route(plain) == ["A", "", "B", "", "C"]
    assert "--wall-width auto" in plain.notes[0]
    for options in ({"wall_width": "auto"}, {"wall_width": 0.4}, {"doors": [LineString([(10, 4), (10, 6)])]}):
        closed = find_visits(ACROSS, WALLED, **options)
        assert route(closed) == ["A", "B", "C"]
        assert closed.table["enter"].astype(int) / 1e6 == pytest.approx([2, 10, 20], abs=0.03)
    assert closed.transitions["door"].tolist() == [1, 0]


def test_a_corridor_is_no_wall():
    visits = find_visits(ACROSS, {"A": box(0, 0, 13, 10), "B": box(16, 0, 30, 10)}, wall_width="auto")
    assert (route(visits), visits.notes) == (["A", "", "B"], ())


def test_rounding_opens_no_gap_along_a_slanted_wall():
    hall = shapely.Polygon([(30, 60), (30.001, 60.0003), (30, 60.001)])
    rooms = {
        f"room {k}": shapely.Polygon(
            [(30 + k / 7e3, 60 + k * 3 / 7e4), (30 + (k + 1) / 7e3, 60 + (k + 1) * 3 / 7e4), (30.001, 59.999)]
        )
        for k in range(7)
    }
    along = np.linspace(0.05, 0.9, 200)
    tracks = Tracks.from_arrays(30 + along / 1e3, 60 + along * 3e-4 + 3e-6 * (-1) ** np.arange(200), crs=4326)
    found = route(find_visits(tracks, {"hall": hall, **rooms}))
    assert len(found) >= 200
    assert "" not in found


@pytest.mark.parametrize("name", ["rooms.gpkg:rooms", "rooms.shp", None])
def test_projected_regions_meet_tracks_in_degrees(tmp_path, name):
    geopandas = pytest.importorskip("geopandas")
    boxes = [box(-0.2, 51.4, -0.1, 51.6), box(-0.1, 51.4, 0, 51.6)]
    regions = geopandas.GeoDataFrame({"code": ["007", "7"]}, geometry=boxes, crs=4326).to_crs(27700)
    if name:
        regions.to_file(tmp_path / name.partition(":")[0])
    tracks = Tracks.from_arrays([-0.15, -0.05], [51.5, 51.5], time=[0, 100], crs=4326)
    visits = find_visits(tracks, tmp_path / name if name else regions, name_field="code")
    assert route(visits) == ["007", "7"]
    assert visits.table["enter"][1].astype(int) / 1e6 == pytest.approx(50, abs=0.01)


def test_names_doors_and_levels_in_one_file(tmp_path):
    path = write_features(
        tmp_path / "plan.geojson",
        (box(0, 0, 10, 10), {"Name": "Shop", "level": 0}),
        (box(10, 0, 20, 10), {"level": "0;1"}),
        (box(20, 0, 30, 10), {"Name": "Shop", "level": 0}),
        (LineString([(10, 4), (10, 6)]), {"level": 0}),
        (LineString([(4, 4), (4, 5)]), {"level": 0}),
        (box(0, 0, 10, 10), {"Name": "Attic", "level": 1}),
    )
    with pytest.raises(GpuflowError, match=r"plan.geojson: There are several levels: 0, 1. .*`level`"):
        find_visits(ACROSS, path)
    with pytest.raises(GpuflowError, match=r"no field 'nom'.*Name, level"):
        find_visits(ACROSS, path, level=0, name_field="nom")
    ground = find_visits(ACROSS, path, level=0)
    assert route(ground) == ["Shop", "Region 2", "Shop"]
    assert "Doors that join no two regions were left out: 1 of 2." in ground.notes
    assert route(find_visits(ACROSS, path, level=1)) == ["Attic", "Region 2", ""]

    (tmp_path / "t.csv").write_text("id,time,x,y,floor\na,0,1,5,0\na,1,15,5,0\na,2,15,5,1\na,3,1,5,1\n")
    assert route(find_visits(gpuflow.read(tmp_path / "t.csv"), path, level=1)) == ["Region 2", "Attic"]
    both = find_visits(gpuflow.read(tmp_path / "t.csv"), path)
    assert route(both) == ["Shop", "Region 2, level 0", "Region 2, level 1", "Attic"]
    assert (both.table["leave"][:-1] == both.table["enter"][1:]).all()
    assert both.transitions["passes"].sum() == 3


@pytest.mark.parametrize("form", ["folder", "unit.geojson", "zip"])
def test_imdf(tmp_path, form):
    venue = tmp_path / "venue"
    venue.mkdir()
    write_features(
        venue / "level.geojson",
        *(
            (box(0, 0, 30, 10), {"id": f"level-{k}", "short_name": {"en": name}})
            for k, name in enumerate("G1")
        ),
    )
    write_features(
        venue / "unit.geojson",
        (box(0, 0, 10, 10), {"level_id": "level-0", "name": {"de": "Küche", "en": "Kitchen"}}),
        (box(10, 0, 20, 10), {"level_id": "level-0", "name": None, "category": "walkway"}),
        (box(20, 0, 30, 10), {"level_id": "level-0", "name": None, "category": "walkway"}),
        (box(0, 0, 30, 10), {"level_id": "level-1", "name": {"de": "Dach"}}),
    )
    write_features(venue / "opening.geojson", (LineString([(20, 4), (20, 6)]), {"level_id": "level-0"}))
    write_features(venue / "fixture.geojson")
    path = {"folder": venue, "unit.geojson": venue / form}.get(form) or shutil.make_archive(
        venue, "zip", venue
    )
    visits = find_visits(ACROSS, path, level="G")
    assert route(visits) == ["Kitchen", "Walkway (1)", "Walkway (2)"]
    assert visits.transitions["door"].tolist() == [0, 1]
    assert route(find_visits(ACROSS, path, level="level-1")) == ["Dach"]
    with pytest.raises(GpuflowError, match=r"several levels.*1 \(level-1\), G"):
        find_visits(ACROSS, path)


GRID = """
###########
#....#....#
#.........#
#....#....#
##.####.###
#.........#
#.........#
#.........#
###########
"""


@pytest.mark.parametrize("text", [GRID, GRID.replace("#", "1,").replace(".", "0,").replace("\n", "\r\n")])
def test_rooms_and_doors_in_a_grid(tmp_path, text):
    (tmp_path / "walls.txt").write_text(text)
    tracks = Tracks.from_arrays([2, 7, 7, 2, 2], [6, 6, 2, 2, 6])
    found = analyze_visits(tracks, PlanOptions(tmp_path / "walls.txt"))
    assert route(found.visits()) == ["Room 1", "Room 2", "Room 3", "Room 1"]
    assert len(found.plan.doors) == 3
    assert sorted(found.visits().transitions["door"]) == [1, 2, 3]


def test_rooms_in_a_slanted_picture_with_text_and_door_swings(tmp_path):
    turn = 25
    picture = Image.new("L", (400, 400), 255)
    pen = ImageDraw.Draw(picture)
    pen.rectangle((70, 120, 330, 280), outline=0, width=7)
    for x in (155, 245):
        pen.line((x, 120, x, 188), fill=0, width=7)
        pen.line((x, 212, x, 280), fill=0, width=7)
        pen.arc((x - 24, 164, x + 24, 212), 0, 90, fill=0)
        pen.line((x, 188, x + 24, 188), fill=0)
        pen.text((x - 60, 150), "Office", fill=0)
    picture.rotate(turn, Image.Resampling.BILINEAR, fillcolor=255).save(tmp_path / "plan.png")
    way = 20 + 20j + np.array([-19, 10]) * np.exp(1j * np.radians(turn))
    found = analyze_visits(
        Tracks.from_arrays(way.real, way.imag), PlanOptions(tmp_path / "plan.png", plan_bounds="0,0,40,40")
    )
    assert (len(found.plan.names) - 1, len(found.plan.doors)) == (3, 2)
    assert found.stays.leave / 1e6 * 29 - 19 == pytest.approx([-12.65, -4.5, 4.5, 10], abs=0.5)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("plan.txt", b"x,y\n1,2\n", "A grid of walls holds"),
        ("plan.txt", b"111\n10\n", "differ in length"),
        ("plan.txt", b"000\n000\n", "no walls"),
        ("plan.png", b"not a picture", "cannot be read"),
        ("plan.geojson", b'{"type": "Point", "coordinates": [1, 2]}', "no polygon"),
    ],
)
def test_bad_plans_are_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GpuflowError, match=f"{name}: .*{message}"):
        find_visits(ACROSS, tmp_path / name)


def test_regions_elsewhere_are_pointed_out():
    assert "No track enters any region" in find_visits(ACROSS, {"far": box(100, 100, 110, 110)}).notes[0]


def test_the_evacuation_goes_through_the_doors_that_are_found(real_data):
    tracks = gpuflow.read(real_data / "vast2008" / "RFID_PATHWAY_DATA_v2.txt")
    visits = find_visits(tracks, real_data / "vast2008" / "BUILDING_DATA.txt")
    table = visits.transitions
    assert "" not in route(visits)
    assert table["passes"][table["door"] > 0].sum() > 0.95 * table["passes"].sum()


def test_a_real_imdf_level_and_real_countries(real_data):
    tracks = Tracks.from_arrays([2.35, 13.4, 21.0], [48.86, 52.5, 52.2], crs=4326)
    countries = find_visits(
        tracks, real_data / "regions" / "ne_110m_admin_0_countries.geojson", name_field="ADM0_A3"
    )
    assert [name for name in route(countries) if name != "LUX"] == ["FRA", "BEL", "DEU", "POL"]
    assert "SDN, USA" in countries.notes[0]
    plan = analyze_visits(tracks, PlanOptions(real_data / "regions" / "imdf_spbstu", level="2ee0f755")).plan
    assert (len(plan.names) - 1, len(plan.doors)) == (122, 140)
