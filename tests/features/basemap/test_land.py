"""Land and town names in pictures, against places whose ground is known."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.cli import main
from gpuflow.features.basemap.land import osm, raster, sources
from gpuflow.features.basemap.land.layer import CREDIT, LandLayer
from gpuflow.features.basemap.land.names import names_in_view, whereabouts
from gpuflow.features.basemap.land.towns import all_towns, nearest_earlier
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from gpuflow.render.outputs import picture
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.themes import THEMES

SIZE, EARTH = (640, 440), Frame.geographic()
PORTO, EUROPE = (-8.8, 41.08, -8.5, 41.22), (-12, 35, 20, 55)
needs_osm = pytest.mark.skipif(osm.COAST is None, reason="roaring-landmask is not built for this platform")


def step_at(longitude, latitude, crs=4326):
    return gpuflow.Tracks.from_arrays([longitude, longitude + 1e-4], [latitude] * 2, crs=crs)


def grounds(scene, places):
    """Returns the share of water's colour at each longitude and latitude."""
    pixels, theme = picture.render_picture(scene, SIZE).pixels / 255, scene.theme
    x, y = scene.frame.degrees_to_fixed(*np.transpose(places))
    x -= 2**32 * np.rint((x - scene.view.centre[0]) / 2**32)
    at = scene.camera(SIZE).pixels_of(x + 1j * y)
    colours = pixels[(SIZE[1] - at.imag).astype(int), at.real.astype(int)] - theme.background
    towards = np.subtract(theme.water, theme.background)
    return colours @ towards / (towards @ towards)


def bare_scene(view, tracks=None, **options):
    options = {"view": view, "background": "land", "bare": True} | options
    return scene_of(tracks or step_at(*view[:2]), options, SIZE)


@pytest.mark.parametrize("theme", THEMES)
@pytest.mark.parametrize(
    ("view", "land", "water"),
    [
        pytest.param(
            (-170, -70, 170, 80),
            [(30, 26), (-55, -8), (134, -25), (-40, 74)],
            [(-35, 25), (80, -25)],
            id="world",
        ),
        pytest.param((5.7, 46.1, 7.3, 46.9), [(6.6, 46.7), (6.6, 46.25)], [(6.6, 46.45)], id="Lake Geneva"),
        pytest.param(
            (176, -19, -178, -15), [(178, -17.8), (179.2, -16.6)], [(179.999, -18), (-179.5, -16)], id="Fiji"
        ),
        pytest.param(
            (170, 63, -170, 71), [(179.99, 67), (-179.99, 67), (-176, 67)], [(-175, 70)], id="Chukotka"
        ),
        pytest.param((-60, -89.9, 60, -60), [(0, -80), (0, -89), (30, -86)], [(0, -64)], id="Antarctica"),
        pytest.param((-60, 70, 60, 89.9), [(-40, 78)], [(0, 89), (0, 75)], id="Arctic"),
        pytest.param(PORTO, [(-8.678, 41.165), (-8.6, 41.2)], [(-8.695, 41.16)], id="Porto", marks=needs_osm),
        pytest.param(
            (-74.06, 40.68, -73.9, 40.83),
            [(-73.965, 40.783), (-74.035, 40.745)],
            [(-73.976, 40.81), (-74.035, 40.685)],
            id="Hudson",
            marks=needs_osm,
        ),
    ],
)
def test_known_places_are_on_land_or_in_water(view, land, water, theme):
    assert np.allclose(
        grounds(bare_scene(view, theme=theme), land + water), [0] * len(land) + [1] * len(water), atol=0.06
    )


def test_projected_tracks_and_lenses_have_the_same_ground():
    tracks, view = step_at(200_000, 30_000, 27700), (100_000, 0, 700_000, 400_000)
    scene, places = bare_scene(view, tracks), [(-1.5, 52.3), (-3.6, 52.2), (-4.6, 52.5), (-1.0, 50.2)]
    lens = Lens(*map(float, scene.frame.degrees_to_fixed(-4.1, 52.4)), scene.view.height / 2, 4.0)
    for lenses in ((), (lens,)):
        warped = replace(scene, lenses=lenses)
        assert np.allclose(grounds(warped, places), [0, 0, 1, 1], atol=0.06)


def test_the_land_agrees_with_natural_earth(real_data):
    countries = json.loads((real_data / "regions/ne_110m_admin_0_countries.geojson").read_bytes())["features"]
    land = shapely.union_all(
        shapely.make_valid([shapely.geometry.shape(each["geometry"]) for each in countries])
    )
    box = EARTH.box_to_fixed(Box(-180, -60, 180, 70), "")
    size = 720, round(720 * box.height / box.width)
    rows, columns = np.indices(size[::-1]) + 0.5
    places = EARTH.fixed_to_degrees(box.x0 + columns * box.width / 720, box.y1 - rows * box.width / 720)
    assert ((raster.land_mask(EARTH, box, size) > 127) == shapely.contains_xy(land, *places)).mean() > 0.98


@needs_osm
def test_taxis_are_on_land_and_ships_at_sea(real_data):
    for name, is_land, least in (
        ("porto/train.1k.csv", True, 0.999),
        ("harbour_week/ships.csv.gz", False, 0.9),
    ):
        tracks = gpuflow.read(real_data / name)
        taken = np.linspace(0, tracks.points - 1, 300).astype(int)
        places = np.column_stack(tracks.frame.from_fixed(tracks.x[taken], tracks.y[taken]))
        paths = sources.paths_near(Box.around(*places.T), sources.COASTS, 0)
        assert np.mean([paths.encloses(*place) == is_land for place in places]) >= least


@pytest.mark.parametrize(
    ("place", "full", "gone"),
    [pytest.param((-9.5, 41.0), 9, 2.7, marks=needs_osm), ((-87.0, 43.0), 170, 54)],
    ids=["the sea", "Lake Michigan"],
)
def test_water_fades_out_as_its_error_grows_in_pixels(place, full, gone):
    def shown(metres_per_pixel):
        half = metres_per_pixel * SIZE[0] / 2 / 111_320 / np.cos(np.radians(place[1]))
        view = place[0] - half, place[1] - half / 9, place[0] + half, place[1] + half / 9
        return grounds(bare_scene(view, theme="light"), [place])[0]

    assert np.allclose([shown(full), shown((full * gone) ** 0.5), shown(gone)], [1, 0.5, 0], atol=0.07)


def test_a_lens_fades_what_it_magnifies_too_much():
    scene = bare_scene((-89, 42, -85, 44), theme="light")
    lens = Lens(*map(float, scene.frame.degrees_to_fixed(-87, 43)), scene.view.height / 5, 60.0)
    magnified = replace(scene, lenses=(lens,))
    assert np.allclose(grounds(magnified, [(-87, 43), (-87, 43.8)]), [0, 1], atol=0.06)


def test_a_border_runs_along_the_49th_parallel_and_no_cut_is_drawn():
    def inked(view):
        scene = bare_scene(view)
        return scene, picture.render_picture(scene, SIZE).pixels[:420, 10:].max(axis=2) > 45

    scene, ink = inked((-109, 48, -105, 50))
    row = SIZE[1] - scene.camera(SIZE).to_pixels(*scene.frame.degrees_to_fixed(-107, 49))[1]
    assert ink[round(row) - 3 : round(row) + 3].any(axis=0).mean() > 0.9
    assert not inked((-10, -82, 10, -80))[1].any() and not inked((175, -88, -175, -87.5))[1].any()


def test_no_place_is_shown_twice():
    scene = bare_scene((-180, -84, 180, 84), step_at(0, 0))
    pixels = picture.render_picture(scene, SIZE).pixels
    assert len(np.unique(pixels[:400, :80].reshape(-1, 3), axis=0)) == 1 < len(np.unique(pixels[:400, 120]))


@pytest.mark.parametrize("off", [{"background": "none"}, {"bare": True}])
def test_switched_off_it_leaves_no_trace(off):
    tracks, options = step_at(-8.6, 41.15), {"view": EUROPE, "size": SIZE} | off
    scene = scene_of(tracks, options, SIZE)
    without = replace(scene, layers=tuple(x for x in scene.layers if not isinstance(x, LandLayer)))
    pixels = gpuflow.plot(tracks, **options).pixels
    assert np.array_equal(pixels, picture.render_picture(without, SIZE).pixels)
    assert (pixels != gpuflow.plot(tracks, view=EUROPE, size=SIZE).pixels).mean() > 0.2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("id,lon,lat\n1,-8.62,41.15\n1,-8.58,41.17\n1,-8.55,41.2\n")
    area = {"type": "Polygon", "coordinates": [[[-9, 41], [-8, 41], [-8, 42], [-9, 42], [-9, 41]]]}
    feature = {"type": "Feature", "properties": {"name": "North"}, "geometry": area}
    Path("area.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def has_land(file, **options):
    scene = request_of([file], {}, options).scene(lambda _: SIZE)
    return scene.layer(LandLayer).is_shown(scene)


def test_it_gives_way_to_other_ground_unless_it_is_asked_for(folder):
    assert has_land("a.csv")
    assert not has_land("a.csv", background="area.geojson") and not has_land(
        "a.csv", regions="area.geojson", map="plan"
    )
    assert has_land("a.csv", background=["land", "area.geojson"])
    assert has_land("a.csv", background="land", regions="area.geojson", map="plan")


def test_planar_tracks_have_none_and_mistakes_are_refused():
    planar = step_at(1, 2, crs=None)
    assert scene_of(planar, {}, SIZE).find_layer(LandLayer) is None
    with pytest.raises(gpuflow.GpuflowError, match="planar"):
        gpuflow.plot(planar, background="land")
    with pytest.raises(gpuflow.GpuflowError, match="another background"):
        gpuflow.plot(step_at(1, 2), background=["none", "land"])


def test_saved_views_keep_the_choice_and_older_ones_have_no_land(folder):
    for flags, is_shown in (([], True), (["--background", "none"], False)):
        assert main.run(["render", "a.csv", "-o", "v.gpuflow", *flags]) == 0
        assert has_land("v.gpuflow") == is_shown
        assert has_land("v.gpuflow", background="land") and not has_land("v.gpuflow", background="none")
    document = json.loads(Path("v.gpuflow").read_text())
    del document["settings"]["land"]
    Path("v.gpuflow").write_text(json.dumps(document))
    assert not has_land("v.gpuflow")


def test_svg_has_the_sea_the_names_and_the_credit(folder):
    assert main.run(["render", "a.csv", "-o", "a.svg", "--size", "640x440", "--view=-12,35,20,55"]) == 0
    svg = ElementTree.parse("a.svg")
    assert {"Madrid", "Rome", " ".join(CREDIT.split())} <= {text.text for text in svg.iterfind(".//{*}text")}
    rings = svg.find(".//{*}g[@id='sea']/{*}path").get("d").split("M")[1:]
    polygons = [
        shapely.Polygon(np.array(ring.replace(",", " ").split(), float).reshape(-1, 2))
        for ring in rings
        if ring.count(",") > 2
    ]
    camera = Camera.fitting(EARTH.box_to_fixed(Box(*EUROPE), ""), *SIZE)
    for place, is_sea in (((-4, 40), False), ((-5, 45), True), ((9, 40), False), ((6, 40), True)):
        x, y = camera.to_pixels(*EARTH.degrees_to_fixed(*place))
        assert shapely.contains_xy(polygons, x, SIZE[1] - y).sum() % 2 == is_sea


def test_a_picture_in_tiles_is_the_whole_picture(monkeypatch):
    scene = scene_of(step_at(-8.6, 41.15), {"view": EUROPE}, SIZE)
    whole = picture.render_picture(scene, SIZE).pixels.astype(int)
    monkeypatch.setattr(picture, "MAX_TILE_SIDE", 170)
    assert (np.abs(picture.render_picture(scene, SIZE).pixels - whole) > 2).mean() < 1e-4


def camera_of(view, lenses=()):
    return Camera.fitting(EARTH.box_to_fixed(Box(*view), ""), 1600, 1000, lenses)


def named(camera):
    return {name.text: name for name in names_in_view(all_towns(), EARTH, camera, 1.0)}


@pytest.mark.parametrize(
    ("view", "expected"),
    [
        ((-180, -60, 180, 75), {"London", "New York City", "Sydney", "São Paulo"}),
        ((5.9, 45.8, 10.5, 47.9), {"Zürich", "Geneva", "Basel", "Bern"}),
        (PORTO, {"Porto", "Vila Nova de Gaia"}),
        ((176, -22, -170, -12), {"Nasinu", "Apia"}),
    ],
)
def test_a_few_of_the_main_towns_are_named(view, expected):
    names = named(camera_of(view))
    assert expected <= names.keys() and len(names) <= 45


@pytest.mark.parametrize("has_lens", [False, True])
def test_names_stay_while_the_map_is_panned(has_lens):
    lens = Lens(*map(float, EARTH.degrees_to_fixed(2.35, 48.85)), 8e7, 30.0)
    camera, rng = camera_of(EUROPE, (lens,) * has_lens), np.random.default_rng(0)
    first = named(camera)
    assert len([each for each in first.values() if abs(each.place - lens.centre) < 1e7]) > 1 or not has_lens
    for right, up in rng.uniform(-400, 400, (8, 2)):
        moved = camera.panned(right, up)
        second = named(moved)
        for names, other, view in ((first, second, moved), (second, first, camera)):
            pixels = {text: view.to_pixels(each.place.real, each.place.imag) for text, each in names.items()}
            assert {text for text, (x, y) in pixels.items() if 0 < x < 1600 and 0 < y < 1000} <= other.keys()


@pytest.fixture
def overlay(monkeypatch):
    """Renders a view, and returns the boxes of the names and of all else, and the labels."""

    def render(view):
        names, others, labels = [], [], []

        def haloed_text(pen, x, y, text, size, colour):
            names.append(shapely.box(x, y, x + pen.measure(text, size), y + size))

        backing = Pen.backing
        monkeypatch.setattr(Pen, "haloed_text", haloed_text)
        monkeypatch.setattr(Pen, "label", lambda pen, x, y, text, *_: labels.append(text))
        monkeypatch.setattr(
            Pen, "backing", lambda pen, *box: (others.append(shapely.box(*box[:4])), backing(pen, *box))
        )
        gpuflow.plot(step_at(*view[:2]), view=view, size=(900, 600), title="A long title, " * 5)
        return names, others, labels

    return render


@pytest.mark.parametrize("view", [EUROPE, (70, 8, 125, 42), (-100, 10, -60, 45)])
def test_names_overlap_nothing(overlay, view):
    names, others, _ = overlay(view)
    assert len(names) > 5 and len(others) >= 3
    assert not any(a.intersects(b) for a, b in combinations(names, 2))
    assert not shapely.union_all(names).intersects(shapely.union_all(others))


def test_a_view_with_no_name_says_where_it_is(overlay):
    names, _, labels = overlay((116.39, 39.95, 116.40, 39.956))
    assert (names, labels) == ([], ["5 km north of Beijing"])
    assert whereabouts(all_towns().landmark(-30, -50), -30, -50) == "Around 50.0° S, 30.0° W"


def test_rivals_are_those_of_brute_force():
    rng = np.random.default_rng(1)
    places = rng.random((700, 2)) ** 3 * [10, 5]
    offsets = np.abs(places[:, None] - places)
    lengths = np.hypot(np.minimum(offsets[..., 0], 10 - offsets[..., 0]), offsets[..., 1])
    lengths[np.triu_indices(700)] = np.inf
    nearest, distances = nearest_earlier(places, 10.0)
    assert np.array_equal(nearest, lengths.argmin(axis=1)) and np.allclose(distances, lengths.min(axis=1))
