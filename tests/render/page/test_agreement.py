"""A page against the picture, the window and independent counts, and its limits."""

import json
import re
import threading
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

import gpuflow
from gpuflow.cli.main import run
from gpuflow.datasets.live.dataset import LiveDataset
from gpuflow.errors import GpuflowError
from gpuflow.options.declaration import OptionSet
from gpuflow.registry import FEATURES
from gpuflow.render.gl.lines import Lines
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.outputs.export import scene_to_write, write_in_steps
from gpuflow.render.outputs.page import builder
from gpuflow.render.outputs.picture import render_picture
from gpuflow.render.renderer import Renderer
from gpuflow.render.requests.scene_builder import build_scene
from tests.datasets.live.feeding import Hand, json_lines, records
from tests.features.basemap.conftest import cache_folder, server  # noqa: F401
from tests.render.page.roads import SIZE, VIEW, pixel, road_table, roads

SAMPLES = Path(__file__).parents[2] / "samples"
CUT = "Some detail was left out"


def unlike_share(shown, expected):
    """Returns the share of what is drawn whose colour differs, if edges are allowed to differ a little."""
    a, b = (cv2.blur(np.asarray(each)[..., :3].astype(np.float32), (3, 3)) for each in (shown, expected))
    is_drawn = np.abs(b - np.median(b, axis=(0, 1))).max(axis=2) > 8
    assert is_drawn.sum() > 300
    return np.count_nonzero(np.abs(a - b).max(axis=2) > 28) / is_drawn.sum()


def map_of(tab):
    tab.value("document.getElementById('buttons').hidden = true")
    return tab.screenshot()


def data_of(text):
    return json.loads(re.search('type="application/json">(.*?)</script>', text)[1])


def wanderers(count=150, scale=1, origin=0j, **settings):
    random = np.random.default_rng(3)
    headings = random.uniform(0, 7, (count, 1)) + random.normal(0, 0.25, (count, 40)).cumsum(axis=1)
    places = origin + scale * (320 + 240j + 7 * np.exp(1j * headings).cumsum(axis=1))
    x = (places.real + 180) % 360 - 180 if settings else places.real
    return gpuflow.Tracks.from_arrays(x.ravel(), places.imag.ravel(), np.arange(count).repeat(40), **settings)


@pytest.mark.usefixtures("few_levels")
@pytest.mark.parametrize(
    ("tracks", "settings"),
    [
        (wanderers, {}),
        (wanderers, {"layer": "raw", "theme": "light"}),
        (wanderers, {"layer": "curves", "grid": 16, "colour": "direction"}),
        (wanderers, {"layer": "streams", "view": (380, 200, 500, 290), "palette": "rare"}),
        (
            lambda: wanderers(scale=0.02, origin=173 - 22j, crs=4326),
            {"layer": "streams", "background": "land"},
        ),
        (lambda: roads(y_down=True), {"layer": "streams", "colour": "kind", "directed": True}),
        (roads, {"layer": "streams", "colour": "speed", "view": (300, 150, 600, 375)}),
        (roads, {"layer": "streams", "hours": "7-10", "versus": "17-20"}),
        (roads, {"layer": "bundles", "at": "2026-03-02T08:01", "gate": "300,280,300,330"}),
    ],
    ids=["usual", "raw", "curves", "view", "date line", "labels", "speeds", "versus", "playback"],
)
def test_it_opens_as_the_picture_looks(tracks, settings, open_page):
    picture = gpuflow.plot(tracks(), size=SIZE, bare=True, **settings)
    shown = map_of(open_page(picture))[:-16]  # The credits are in another font.
    assert unlike_share(shown, picture.pixels[:-16]) < 0.04
    assert unlike_share(np.roll(shown, (2, 2), (0, 1)), picture.pixels[:-16]) > 0.04


@pytest.mark.usefixtures("few_levels")
def test_a_background_keeps_its_place_and_its_credit(open_page, tmp_path):
    squares = np.random.default_rng(0).integers(0, 255, (6, 8, 3), np.uint8)
    Image.fromarray(squares).resize(SIZE, Image.Resampling.NEAREST).save(tmp_path / "floor.png")
    look = {"background": tmp_path / "floor.png", "attribution": "© <b>Us", "own_colours": True}
    picture = gpuflow.plot(roads(), size=SIZE, bare=True, layer="streams", **look)
    tab = open_page(picture)
    assert unlike_share(map_of(tab)[:-16], picture.pixels[:-16]) < 0.01
    assert tab.text("credits") == ["© <b>Us"] and tab.text("title") == []


def test_a_server_is_asked_for_no_more_than_a_picture_asks(server, open_page):  # noqa: F811
    server.answer = lambda address, _, usual=server.answer: (
        200,
        {"Cache-Control": "no-store"},
        usual(address, _)[2],
    )
    tracks = wanderers(20, 1e-4, -8.6 + 41.1j, crs=4326)
    picture = gpuflow.plot(tracks, size=SIZE, layer="streams", background=server.template)
    for_picture = {address for address, _ in server.requests}
    server.requests.clear()
    page = picture.interactive().html
    for_page = {address for address, _ in server.requests}
    assert for_picture <= for_page and {zoom for zoom, *_ in for_page} == {zoom for zoom, *_ in for_picture}
    assert len(for_page) <= 1.7 * len(for_picture) and "SECRET" not in page
    assert "first view only" in open_page(page).text("title")[-1]


class RingPainter(Painter):
    def draw_over(self, drawing):
        ring = complex(*drawing.scene.area.centre) + drawing.scene.area.height / 3 * np.exp(
            0.1j * np.arange(64)
        )
        self.resources.lines.draw(Lines.joined([ring], (0, 1, 0, 1), 6), drawing.camera, drawing.pixel_ratio)


@dataclass(frozen=True)
class RingLayer(Layer):
    PAINTER = RingPainter


@pytest.mark.usefixtures("few_levels")
def test_a_layer_that_knows_nothing_of_pages_appears(road_map, open_page):
    picture = render_picture(road_map.scene.styled(bare=True).with_layers(RingLayer()), SIZE)
    shown = map_of(open_page(picture))
    assert (shown == (0, 255, 0)).all(axis=2).sum() > 2000 and unlike_share(shown, picture.pixels) < 0.01


@pytest.mark.usefixtures("few_levels")
def test_regions_and_traffic_have_their_numbers(open_page, tmp_path):
    page = str(tmp_path / "map.html")
    assert (
        run(["render", str(SAMPLES / "regions-v1.gpuflow"), "--size=640x480", "--map=plan", "-o", page]) == 0
    )
    tab = open_page(Path(page))
    assert tab.hover(150, 260) == ["West", "2 visits by 2 tracks"]
    assert tab.hover(500, 260) == ["Middle", "3 visits by 2 tracks"]

    (tmp_path / "sites.csv").write_text("detector,lon,lat\nA,-8.62,41.15\nB,-8.60,41.15\n")
    counts = str(SAMPLES / "counts.csv")
    sites = [
        "--detectors",
        str(tmp_path / "sites.csv"),
        "--view=-8.63,41.14,-8.61,41.16",
        "--background=none",
    ]
    assert run(["render", counts, "--counts", counts, *sites, "--size=640x480", "-o", page]) == 0
    name, speed, flow = open_page(Path(page)).hover(320, 240)
    # The mean speed is all the flow over all the density: 5,100 / 117.3.
    assert (name, speed, flow) == ("Detector A", "43 km/h, from 5 intervals", "1,020 veh/h")


@pytest.mark.usefixtures("few_levels")
@pytest.mark.parametrize(
    "settings", [{}, {"layer": "bundles", "directed": True}, {"hours": "7-9", "versus": "16-20"}]
)
def test_the_windows_export_hovers_as_the_window_does(settings, open_app, open_page, tmp_path):
    table = road_table()
    table[["x", "y"]] += np.random.default_rng(0).normal(0, 4, (len(table), 2))
    user = open_app(gpuflow.read(table, planar=True), **{"layer": "streams", "grid": 24} | settings)
    user.click("Export")
    user.click("Interactive page (HTML)")
    user.type(str(tmp_path / "map.html"))
    user.press("enter")
    tab = open_page(tmp_path / "map.html", user.session.size)

    compared = 0
    for x, y in [(x, 303) for x in (90, 210, 330, 580)] + [(503, 110), (503, 400), (150, 196), (380, 196)]:
        place = np.floor(user.on_screen(x, y))
        on_page = tab.hover(*(place - user.session.corner))
        user.move(place)
        user.until(lambda: any("units/s" in text for text in user.texts))
        numbers = [text for text in on_page if re.match(r"About|[-+\d]", text)]
        in_window = [text for text in user.texts if re.match(r"About|[-+\d]", text)]
        assert numbers and numbers == in_window[: len(numbers)]
        compared += len(numbers)
    assert compared > 20


def test_a_cancelled_export_leaves_no_file_and_no_thread(road_map, gl, tmp_path):
    with closing(Renderer(gl)) as renderer:
        steps = write_in_steps(renderer, renderer.prepare(road_map.scene, SIZE, 1), tmp_path / "map.html", 1)
        assert next(share for share in steps if share > 0) < 1
        assert any("page" in thread.name for thread in threading.enumerate())
        steps.close()
    assert not list(tmp_path.iterdir()) and not any("page" in each.name for each in threading.enumerate())


@pytest.mark.usefixtures("few_levels")
def test_a_feed_is_exported_as_it_was_at_one_moment(gl, open_page, tmp_path):
    hand, path = Hand(seconds=None), tmp_path / "map.html"
    hand.give(json_lines(records(0, 30)))
    running = LiveDataset.of(hand.feed, LiveDataset.of(hand.feed), needs_fixes=False)
    scene = scene_to_write(build_scene(FEATURES, running, OptionSet({"layer": ("streams",)}), SIZE), path)
    with closing(Renderer(gl)) as renderer:
        before = render_picture(scene.styled(bare=True), SIZE).pixels
        content = renderer.prepare(scene.styled(bare=True), SIZE, 1)
        hand.give(json_lines(records(30, 90, tracks=2)))
        list(write_in_steps(renderer, content, path, 1))
    assert unlike_share(map_of(open_page(path)), before) < 0.04


def test_a_comparison_and_the_filters_give_the_true_counts(open_page, few_levels):
    look = {"size": SIZE, "view": VIEW, "layer": "streams", "grid": 32}
    tab = open_page(gpuflow.plot(roads(), hours="7-9", versus="16-20", where="kind!=tram", **look))
    assert tab.hover(*pixel(200, 303))[1::2][:2] == ["A: 7-9 h", "B: 16-20 h"]
    a, b, scaled, difference = map(float, tab.text("tip")[2:9:2])
    # The log runs from 8:00 to 18:03:40, so A has an hour of it and B a little over two.
    assert (a, b, scaled, difference) == (30, 10, 4.9, 25.1)
    assert tab.hover(*pixel(503, 120)) == []


def test_partitions_give_the_counts_of_all_the_rows(open_page, tmp_path, few_levels):
    for number, rows in road_table().groupby(lambda row: row % 3):
        rows.to_csv(tmp_path / f"{number}.csv", index=False)
    scan = gpuflow.scan(str(tmp_path / "*.csv"), planar=True)
    tab = open_page(gpuflow.plot(scan, 32, size=SIZE, view=VIEW, layer="streams"))
    assert tab.hover(*pixel(200, 303))[:5] == ["About 40 passes", "Going right", "30", "Going left", "10"]


@pytest.mark.parametrize(("limit", "layer", "grid"), [(160_000, "streams", 60), (140_000, "bundles", 200)])
def test_a_page_keeps_to_its_limit_and_says_what_that_cost(limit, layer, grid, open_page, monkeypatch):
    monkeypatch.setattr(builder, "MAX_BYTES", limit)
    picture = gpuflow.plot(wanderers(600), grid, size=SIZE, layer=layer)
    page, tab = picture.interactive().html, open_page(picture)
    assert len(page.encode()) < limit and tab.text("title")[-1].startswith(CUT)
    assert ("too many flows" in tab.text("title")[-2]) == (tab.hover(400, 240) == []) == (layer == "bundles")
    assert tab.screenshot()[200:280, 280:360, 0].mean() > 40


def test_a_small_page_leaves_nothing_out(road_map):
    data = data_of(road_map.interactive().html)
    assert data["notes"] == [] and sorted(level["zoom"] for level in data["levels"]) == [-1, 0, 1, 2, 3]


def test_what_cannot_be_a_page_is_refused(road_map, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    road_table().to_csv("roads.csv", index=False)
    for flags, words in (("--wall 2x1 --tile 0,0", "PNG or MP4"), ("--follow", "a live feed")):
        assert run(f"render roads.csv -o map.html {flags}".split()) == 2 and words in capsys.readouterr().err
    monkeypatch.setattr(builder, "MAX_BYTES", 1000)
    with pytest.raises(GpuflowError, match="does not fit"):
        render_picture(road_map.scene, SIZE).save("map.html")
    assert not Path("map.html").exists()


def test_portos_page_is_small_and_its_count_is_that_of_the_taxis(real_data, open_page, tmp_path):
    source = real_data / "porto/train.1k.csv"
    picture = gpuflow.plot(gpuflow.read(source))
    picture.save(tmp_path / "porto.html")
    assert (tmp_path / "porto.html").stat().st_size < 5_000_000
    tab = open_page(tmp_path / "porto.html", (1600, 1000))
    assert {"Porto", "Maia"} <= set(tab.text("labels")) and "OpenStreetMap" in tab.text("credits")[0]
    assert tab.text("title")[-1].startswith("Left out: ")

    # The motorway to the airport crosses this latitude.
    latitude, crossings = 41.215, []
    for text in re.findall(r'"(\[\[.*\]\])"', source.read_text()):
        x, y = np.array(json.loads(text)).T
        steps = np.flatnonzero(((y[:-1] < latitude) != (y[1:] < latitude)) & (np.abs(x[1:] + 8.657) < 0.005))
        crossings += [
            np.interp(latitude, *np.array([y, x])[:, [at, at + 1][:: 1 if y[at] < latitude else -1]])
            for at in steps
        ]
    x, y = picture.scene.camera((1600, 1000)).to_pixels(
        *picture.scene.frame.to_fixed(np.median(crossings), latitude)
    )
    passes = int(tab.hover(x, 1000 - y)[0].split()[1])
    assert len(crossings) > 50 and passes == pytest.approx(len(crossings), rel=0.05)
