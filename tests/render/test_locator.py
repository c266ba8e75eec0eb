"""The caption on what lies outside the view, and the locator map."""

import base64
import io
import re
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow import Tracks
from gpuflow.model.box import Box
from gpuflow.render.layer import Painter
from gpuflow.render.outputs.picture import TiledRenderer
from gpuflow.render.outputs.svg import write_svg
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.render.overlays import overlay
from gpuflow.render.overlays.locator import outside_note
from gpuflow.render.renderer import Renderer

SIZE = (800, 500)
FAR = 4000 + 1500j


def towns(*counts_and_corners):
    """Walks of equal length and pace, each across a town that is 100 wide. The k-th town's are on day k."""
    walks, days = [], []
    for day, (count, corner) in enumerate(counts_and_corners):
        walks += [corner + np.linspace(0, 100, 21) + 1j * y for y in np.linspace(0, 100, count)]
        days += [day] * count
    places, seconds = np.concatenate(walks), 86_400 * np.array(days)[:, None] + np.arange(21)
    return Tracks.from_arrays(places.real, places.imag, np.arange(len(walks)).repeat(21), seconds.ravel())


TWO_TOWNS = towns((88, 0), (12, FAR))


@pytest.fixture
def renderer(gl):
    with closing(Renderer(gl)) as renderer:
        yield renderer


@pytest.fixture
def draw(renderer, monkeypatch):
    """Returns the picture, the locator if there is one, and the boxes of the other overlays."""
    drawn, draw_locator = [], overlay.draw_locator

    def noted(pen, *arguments):
        others = [Box(*box) for box in pen.covered]
        drawn.append((draw_locator(pen, *arguments), others))
        return drawn[-1][0]

    def draw(tracks=TWO_TOWNS, part=None, size=SIZE, **settings):
        drawn[:] = [(None, [])]
        scene = scene_of(tracks, settings, size)
        with closing(TiledRenderer(renderer, renderer.prepare(scene, size, 1), part)) as tiles:
            return tiles.picture(scene).pixels, *drawn[-1]

    monkeypatch.setattr(overlay, "draw_locator", noted)
    return draw


def pixel_of(locator, place, tracks=TWO_TOWNS):
    x, y = locator.camera.to_pixels(*tracks.frame.to_fixed(place.real, place.imag))
    return locator.box.x0 + x, locator.box.y1 - y


def around(pixels, point, reach):
    x, y = map(round, point)
    return pixels[y - reach : y + reach + 1, x - reach : x + reach + 1].astype(int)


def overlaps(one, other):
    return one.x0 < other.x1 and other.x0 < one.x1 and one.y0 < other.y1 and other.y0 < one.y1


@pytest.mark.parametrize(
    ("settings", "amount"),
    [
        ({}, "12%"),
        ({"view": (-110, -10, 50, 90 + 20)}, None),
        ({"view": (3900, 1400, 4200, 1700)}, "88%"),
        ({"view": (1000, 0, 1100, 100)}, "over 99%"),
        ({"view": (-100, -100, 4200, 1700)}, ""),
        ({"period": "0/1000"}, ""),
        ({"period": "86000/87000"}, "over 99%"),
        ({"select": ["ids:1,2,3,99"]}, "25%"),
        ({"period": "5000/6000"}, ""),
        ({"fisheye": "auto"}, ""),
        (
            {"view": (-110, -110, 210, 210), "lenses": [{"x": 50, "y": 50, "radius": 900, "strength": 50}]},
            "9.%",
        ),
    ],
)
def test_the_caption_gives_the_share_outside(gl, renderer, settings, amount):
    drawing = renderer.draw(scene_of(TWO_TOWNS, settings, SIZE), gl.framebuffer(gl.texture(SIZE, 4)))
    if amount is None:  # The view cuts through the larger town, and is wider than was asked.
        edge = TWO_TOWNS.frame.from_fixed(drawing.camera.visible.x1, 0)[0]
        amount = f"{1 - 0.88 * edge / 100:.0%}"
    assert re.fullmatch(amount and f"{amount} of the movement is outside the view", outside_note(drawing))
    assert outside_note(drawing) in overlay.caption(drawing)


def test_next_to_nothing_outside_gets_no_word_and_no_locator(gl, renderer, draw):
    tracks = towns((400, 0), (1, FAR))
    drawing = renderer.draw(scene_of(tracks, {}, SIZE), gl.framebuffer(gl.texture(SIZE, 4)))
    assert not drawing.camera.visible.contains(tracks.extent) and outside_note(drawing) == ""
    assert draw(tracks)[1] is None


def test_a_scan_is_framed_from_its_sample_and_says_about(gl, renderer, monkeypatch, tmp_path):
    monkeypatch.setattr("gpuflow.datasets.partitioned.sample.SAMPLE_POINTS", 10_000)
    gpuflow.write_tracks(towns((1760, 0), (240, FAR)), tmp_path / "a.parquet")
    monkeypatch.setattr("gpuflow.datasets.partitioned.budget.MAX_POINTS_PER_PARTITION", 10_000)
    scene = scene_of(gpuflow.scan(tmp_path / "a.parquet"), {}, SIZE)
    assert scene.tracks.points < 15_000 and scene.area.width * scene.frame.resolution < 120
    note = outside_note(renderer.draw(scene, gl.framebuffer(gl.texture(SIZE, 4))))
    assert int(re.match(r"about (\d+)%", note)[1]) == pytest.approx(12, abs=3)


def test_the_locator_shows_the_far_town_and_marks_the_view(draw):
    pixels, locator, _ = draw()
    assert around(pixels, pixel_of(locator, FAR + 50 + 50j), 2).max() > 120
    assert around(pixels, pixel_of(locator, FAR / 2), 5).max() < 40

    def has_accent(place):
        near = around(pixels, pixel_of(locator, place), 7)
        return (near[..., 2] - near[..., 0] > 100).any()

    assert has_accent(50 + 50j) and not has_accent(FAR)


@pytest.mark.parametrize(
    "settings", [{"bare": True}, {"view": (-100, -100, 4200, 1700)}, {"size": (380, 230)}]
)
def test_there_is_no_locator_when_bare_whole_or_tiny(draw, settings):
    assert draw(**settings)[1] is None


@pytest.mark.parametrize("busy", [0, 1, 1j, 1 + 1j])
def test_the_locator_hides_neither_tracks_nor_other_overlays(draw, busy):
    corner = 700 * busy.real + 400j * busy.imag
    tracks = towns((40, 350 + 200j), (40, corner), (10, FAR))
    settings = {"view": (0, 0, *SIZE), "title": "A long title " * 7}
    _, locator, others = draw(tracks, **settings)
    assert len(others) >= 3 and not any(overlaps(locator.box, other) for other in others)
    x, y = tracks.frame.from_fixed(tracks.x, tracks.y)
    assert not locator.box.holds(x, SIZE[1] - y).any()


def test_the_locator_gives_way_where_every_corner_is_busy(draw):
    assert draw(view=(30, 30, 70, 55))[1] is None


def test_tiles_that_cut_through_the_locator_add_up_to_the_whole(draw):
    whole, locator, _ = draw()
    cut = round(locator.box.centre[0])
    parts = [
        draw(part=PixelBox(left, 0, width, SIZE[1]))[0] for left, width in ((0, cut), (cut, SIZE[0] - cut))
    ]
    x0, y0, x1, y1 = locator.box
    assert np.abs(np.hstack(parts).astype(int) - whole)[y0:y1, x0:x1].max() <= 1


def test_a_painter_gives_the_land_once(draw, monkeypatch):
    asked = []

    def land_in_the_north(self, scene, camera):
        asked.append(camera)
        return np.repeat(
            np.uint8(255) * (np.arange(camera.height) < camera.height / 2)[:, None], camera.width, 1
        )

    monkeypatch.setattr(Painter, "land_mask", land_in_the_north)
    draw()
    pixels, locator, _ = draw()
    (x, _), top, bottom = locator.box.centre, locator.box.y0 + 5, locator.box.y1 - 5
    assert len(asked) == 1 and (pixels[top, round(x)] == pixels[0, 0]).all()
    assert pixels[bottom, round(x), 2] > pixels[0, 0, 2] + 10


def test_an_svg_holds_the_same_locator(renderer, draw, tmp_path):
    pixels, locator, _ = draw()
    write_svg(renderer, renderer.prepare(scene_of(TWO_TOWNS, {}, SIZE), SIZE, 1), tmp_path / "a.svg")
    (image,) = ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}image")
    assert (float(image.get("x")), float(image.get("width"))) == (locator.box.x0, locator.box.width)
    data = base64.b64decode(image.get("{http://www.w3.org/1999/xlink}href").partition(",")[2])
    embedded = np.asarray(Image.open(io.BytesIO(data)).resize((locator.box.width, locator.box.height)))
    x, y = pixel_of(locator, FAR + 50 + 50j)
    assert around(embedded[..., :3], (x - locator.box.x0, y - locator.box.y0), 2) == pytest.approx(
        around(pixels, (x, y), 2), abs=25
    )


def test_in_the_window_a_click_goes_there_and_keys_show_everything_and_go_back(open_app):
    user = open_app(TWO_TOWNS, display=(1100, 700))
    home, locator = user.scene.view, user.app.explorer._locator
    far = complex(*TWO_TOWNS.frame.to_fixed(FAR.real + 50, FAR.imag + 50))
    x, y = pixel_of(locator, FAR + 50 + 50j)
    user.drag((user.session.corner[0] + x + 3, user.session.corner[1] + y - 2))
    user.rest()
    assert abs(complex(*user.scene.view.centre) - far) < 0.1 * home.height and not user.scene.filters.queries
    assert user.picture().pixels[150:450, 500:900].max() > 150, "its flows are drawn"
    user.press("w")
    assert user.scene.view.contains(TWO_TOWNS.extent) and user.app.explorer._locator is None
    user.press("mod_ctrl", "z")
    assert user.scene.view.width < 2 * home.width and user.scene.view != home
    user.press("f")
    assert user.scene.view == home
