"""Saved views, tiled pictures, SVG and MP4."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import av
import numpy as np
import pytest
from imgui_bundle import imgui
from PIL import Image

import gpuflow
from gpuflow.cli import main
from gpuflow.io.options import ReadOptions
from gpuflow.registry import FEATURES
from gpuflow.render.outputs import picture
from gpuflow.render.overlays import gui
from gpuflow.render.overlays.gui import add_missing_fonts, gui_context, gui_frame, legible, literal
from gpuflow.render.requests.view_file import open_view

SAMPLES = Path(__file__).parents[1] / "samples"
ASKED = (
    "--hours 8-11 --zone Europe/Lisbon --where kind!=tram --select near:900:-8.6,41.15 --colour speed "
    "--fisheye auto --theme light --at 2026-07-01T09:05 --trail 3m --size 520x380 --grid 30"
)


@pytest.fixture(autouse=True)
def in_a_folder_with_trips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random, lines = np.random.default_rng(0), ["id,time,lon,lat,kind"]
    for trip in range(60):
        path = (-8.6 + 41.15j if trip % 3 else -9.1 + 38.7j) + np.cumsum(
            random.normal(0, 0.002, (20, 2)) @ [1, 1j]
        )
        kind = "bus" if trip % 4 else "tram"
        lines += [
            f"{trip},2026-07-01T{7 + trip % 5:02}:{minute:02}:00Z,{at.real},{at.imag},{kind}"
            for minute, at in enumerate(path)
        ]
    Path("data").mkdir()
    Path("data/trips.csv").write_text("\n".join(lines))


def run(line):
    return main.run(line.split())


def pixels(name):
    return np.array(Image.open(name), int)


def test_a_saved_view_gives_the_same_picture_from_anywhere_and_flags_win(tmp_path):
    assert run(f"render data/trips.csv -o direct.png {ASKED}") == 0
    assert run(f"render data/trips.csv -o data/morning.gpuflow {ASKED}") == 0
    assert Path("data/morning.gpuflow").stat().st_size < 3000
    Path("data").rename("moved")
    assert (
        run("render moved/morning.gpuflow -o again.png")
        == run("render moved/morning.gpuflow -o dark.png --theme dark")
        == 0
    )
    assert np.abs(pixels("again.png") - pixels("direct.png")).max() <= 2
    assert pixels("dark.png").mean() < 60 < pixels("direct.png").mean()


def test_a_view_of_version_1_opens():
    shutil.copy(SAMPLES / "view-v1.gpuflow", "data")
    assert run("render data/view-v1.gpuflow -o old.png") == 0
    assert run(f"render data/trips.csv -o new.png {ASKED} --layer raw --layer curves --select-by tracks") == 0
    assert (np.abs(pixels("old.png") - pixels("new.png")) > 40).mean() < 0.01


def places_in(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places_in(holder[key])


def test_a_damaged_view_is_an_error_that_names_it(capsys):
    text, random = (SAMPLES / "view-v1.gpuflow").read_text(), np.random.default_rng(0)
    wrong, codes = [None, "x", -1, 1e300, [], {}, [[]], True], []
    for _ in range(40):
        document = json.loads(text)
        places = list(places_in(document))
        holder, key = places[random.integers(len(places))]
        holder[key] = wrong[random.integers(len(wrong))]
        Path("data/v.gpuflow").write_text(json.dumps(document))
        codes.append(run("render data/v.gpuflow -o copy.gpuflow"))
        assert codes[-1] == 0 or re.search("v.gpuflow|no such file", capsys.readouterr().err)
    assert codes.count(2) > 15
    for content, words in (
        (text[:200], "damaged"),
        ("[" * 100_000, "damaged"),
        (text.replace('"version": 1', '"version": 99'), "newer"),
    ):
        Path("data/v.gpuflow").write_text(content)
        assert run("render data/v.gpuflow -o x.png") == 2 and words in capsys.readouterr().err


def test_a_saved_view_alone_fetches_no_tiles():
    assert run("render data/trips.csv -o v.gpuflow --background http://tiles.invalid/{z}/{x}/{y}.png") == 0
    switches = [
        open_view(FEATURES, Path("v.gpuflow"), online, ReadOptions())[1].given["background"][0]["visible"]
        for online in (False, True)
    ]
    assert switches == [False, True]


def test_tiles_join_into_the_whole_picture(monkeypatch):
    assert run(f"render data/trips.csv -o whole.png {ASKED}") == 0
    monkeypatch.setattr(picture, "MAX_TILE_SIDE", 150)
    assert run(f"render data/trips.csv -o tiled.png {ASKED}") == 0
    assert (np.abs(pixels("whole.png") - pixels("tiled.png")) > 8).mean() < 1e-4


def test_a_picture_wider_than_opengl_allows(gl):
    width = gl.info["GL_MAX_TEXTURE_SIZE"] + 1000
    line = gpuflow.Tracks.from_arrays([-900, width + 900], [20, 20])
    image = gpuflow.plot(line, 300, view=(0, 0, width, 40), size=(width, 40), arrows=False, bare=True).pixels
    assert image.shape == (40, width, 3) and image[20].max(axis=1).min() > 200 and image[10].max() < 40


def test_svg_paths_lie_on_the_flows_of_the_png_and_text_stays_text():
    flags = [
        "--size",
        "520x380",
        "--layer",
        "curves",
        "--view",
        "-8.63,41.13,-8.57,41.17",
        "--title",
        "<b>&\x01%s a##b",
    ]
    assert [main.run(["render", "data/trips.csv", "-o", name, *flags]) for name in ("a.svg", "a.png")] == [
        0,
        0,
    ]
    svg, image = ElementTree.parse("a.svg"), pixels("a.png").max(axis=2)
    assert "<b>&\ufffd%s a##b" in [text.text for text in svg.iterfind(".//{*}text")]
    controls = np.array(
        [
            path.get("d")[1:].replace("C", " ").replace(",", " ").split()
            for path in svg.iterfind(".//{*}path")
            if path not in set(svg.iterfind(".//{*}g[@id='land']//{*}path"))
        ],
        float,
    )
    x, y = (controls.reshape(-1, 4, 2).transpose(2, 0, 1) @ [1 / 8, 3 / 8, 3 / 8, 1 / 8]).astype(int)
    clear = (x >= 0) & (x < 520) & (y > 80) & (y < 250)
    assert clear.sum() > 200 and (image[y[clear], x[clear]] > 40).mean() > 0.97


def test_the_video_has_a_frame_for_each_time():
    Path("walk.csv").write_text("id,time,x,y\na,2026-01-01T00:00:00,10,30\na,2026-01-01T00:01:40,150,30\n")
    assert run("render walk.csv -o walk.mp4 --duration 0.5 --size 160x61 --view 0,0,160,61 --bare") == 0
    with av.open("walk.mp4") as video:
        frames = [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    heads = [np.nonzero(frame[:, :, 0] > 170)[1].mean() + 0.5 for frame in frames]
    np.testing.assert_allclose(heads, np.linspace(10, 150, 15), atol=1.5)


def test_labels_keep_their_hashes_and_read_right_to_left(gl):
    gl.framebuffer(gl.texture((9, 9), 4)).use()
    with gui_context():
        imgui.get_io().display_size = imgui.ImVec2(9, 9)
        with gui_frame():
            shown = imgui.calc_text_size(literal("a###b") + "##id", hide_text_after_double_hash=True).x
            assert shown == imgui.calc_text_size("a###b").x and legible("אבג") == "גבא"


@pytest.mark.parametrize("text", ["東京", "שלום", "مرحبا"])
def test_other_scripts_get_a_font_from_the_system(gl, text):
    if not gui._fonts_with(ord(text[0])):
        pytest.skip("this system has no font for it")
    with gui_context():
        shown = legible(text)
        assert add_missing_fonts()
        assert all(imgui.get_io().fonts.fonts[0].is_glyph_in_font(ord(character)) for character in shown)
