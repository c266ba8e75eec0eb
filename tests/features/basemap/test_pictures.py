import json
import os
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from PIL import Image

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap import images, picture_tiles
from gpuflow.features.basemap.resolver import resolve_background
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from tests.features.basemap.tile_sets import EARTH, as_it_is
from tests.features.video import clips

PLANE = Frame.planar(Box(0, 0, 100, 100))
Y_DOWN = replace(PLANE, mirrored=True)
PERSPECTIVE = np.array([[1.0, 0.3, 5], [-0.1, -0.9, 90], [0.001, 0.006, 1]])


def ramps():
    """100 x 60. Red is twice the column, and green is four times the row."""
    rows, columns = np.indices((60, 100))
    return Image.fromarray(np.dstack([2 * columns, 4 * rows, 0 * rows]).astype(np.uint8))


@pytest.fixture
def path(tmp_path):
    ramps().save(tmp_path / "план.png")
    return tmp_path / "план.png"


def assert_placed(canvas, background, frame, to_ground, lens=False):
    """Each pixel of the picture shows where `to_ground` puts it, and nothing shows beside the picture."""
    columns, rows = np.meshgrid([-6, 3, 30, 51, 96, 105], [-6, 3, 28, 56, 65])
    x, y = frame.to_fixed(*to_ground(columns, rows))
    box = Box.around(x, y)
    lenses = (Lens(*box.centre, box.height / 4.5, 4),) if lens else ()
    camera = Camera.fitting(box.grown(box.width / 50), 500, 400, lenses)
    pixels = camera.pixels_of(x + 1j * y)
    seen = canvas.draw([background], frame, camera)[pixels.imag.astype(int), pixels.real.astype(int)]
    inside = np.s_[1:-1, 1:-1]
    assert seen[inside][..., 0] / 2 == pytest.approx(columns[inside], abs=0.51)
    assert seen[inside][..., 1] / 4 == pytest.approx(rows[inside], abs=0.3)
    assert seen[..., 3].sum() == 255 * columns[inside].size and canvas.layer.problems == []


def through(matrix):
    def to_ground(columns, rows):
        x, y, w = np.tensordot(matrix, [columns, rows, np.ones_like(rows)], 1)
        return x / w, y / w

    return to_ground


@pytest.mark.parametrize("lens", [False, True])
def test_with_no_placement_the_tracks_are_in_its_pixels(canvas, path, lens):
    assert as_it_is(path).implies_y_down
    assert_placed(canvas, as_it_is(path), Y_DOWN, lambda c, r: (c + 0.5, r + 0.5), lens)


def test_an_extent_keeps_it_upright(canvas, path):
    background = as_it_is(path, extent="-500,20,1500,920")
    assert not background.implies_y_down
    assert_placed(canvas, background, PLANE, lambda c, r: (20 * c - 490, 912.5 - 15 * r))
    assert_placed(canvas, background, Y_DOWN, lambda c, r: (20 * c - 490, 27.5 + 15 * r))


def test_an_extent_in_degrees_follows_mercator_across_the_date_line(canvas, path):
    frame, background = Frame.geographic(central_longitude=180), as_it_is(path, extent=(150, 5, -110, 65))
    assert_placed(canvas, background, frame, lambda c, r: (150.5 + c, 64.5 - r))


@pytest.mark.parametrize(
    ("matrix", "modifiers"),
    [
        (PERSPECTIVE, ""),
        (-PERSPECTIVE, ""),
        (np.linalg.inv(PERSPECTIVE), ":inverse"),
        (PERSPECTIVE[:, [1, 0, 2]], ":yx"),
        (np.linalg.inv(PERSPECTIVE)[[1, 0, 2]], ":yx:inverse"),
    ],
)
def test_a_homography_may_map_either_way(canvas, path, matrix, modifiers):
    (file := path.with_name("H.json")).write_text(json.dumps({"camera": "north", "homog": matrix.tolist()}))
    assert_placed(canvas, as_it_is(path, homography=f"{file}{modifiers}"), PLANE, through(PERSPECTIVE))


def test_point_pairs_place_it_as_they_place_tracks_from_video(canvas, path):
    columns, rows = np.array([[0, 99, 99, 0, 40], [0, 0, 59, 59, 30]])
    pairs = np.column_stack([columns + 0.5, rows + 0.5, *through(PERSPECTIVE)(columns, rows)])
    np.savetxt(file := path.with_name("p.csv"), pairs, "%.6f", ",", header="pixel_x,pixel_y,x,y", comments="")
    assert_placed(canvas, as_it_is(path, homography=file), PLANE, through(PERSPECTIVE))


def test_the_sky_is_not_drawn_behind_the_camera(canvas, path):
    np.savetxt(file := path.with_name("H.txt"), [[1, 0, -50], [0, 0, 100], [0, 1, -20]])
    camera = Camera(*PLANE.to_fixed(0, 0), 8 * PLANE.resolution, 200, 200)
    shown = canvas.draw([as_it_is(path, homography=file)], PLANE, camera)[..., 3]
    assert shown[:100].max() == 0 and shown[130:, 100].min() == 255


def test_a_world_file_and_its_coordinate_system_are_found(canvas, path):
    path.with_suffix(".PGW").write_text("10,0\r\n2\r\n1\r\n-10\r\n530000\r\n180000\r\n")
    path.with_suffix(".prj").write_text(pyproj.CRS(27700).to_wkt("WKT1_ESRI"))
    to_degrees = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform
    on_grid = through([[10, 1, 530_000], [2, -10, 180_000], [0, 0, 1]])
    assert_placed(canvas, as_it_is(path), EARTH, lambda c, r: to_degrees(*on_grid(c, r)))


def test_a_geotiff_places_itself(canvas, tmp_path):
    tags = {33550: (0.01, 0.02, 0.0), 33922: (0.0, 0.0, 0.0, 8.0, 50.0, 0.0)}
    ramps().save(tmp_path / "a.tif", tiffinfo=tags | {34735: (1, 1, 0, 1, 2048, 0, 1, 4326)})
    assert_placed(canvas, as_it_is(tmp_path / "a.tif"), EARTH, lambda c, r: (8.005 + c / 100, 49.99 - r / 50))


def test_a_photograph_is_turned_as_its_camera_says(canvas, tmp_path):
    (exif := Image.Exif())[0x0112] = 6
    ramps().rotate(90, expand=True).save(tmp_path / "a.png", exif=exif)
    assert_placed(canvas, as_it_is(tmp_path / "a.png"), Y_DOWN, lambda c, r: (c + 0.5, r + 0.5))


def test_a_picture_wider_than_any_texture_is_smooth_from_afar_and_sharp_from_near(canvas, tmp_path):
    stripes = np.tile(np.array([False, True]), (400, 20_000))
    Image.fromarray(stripes).save(tmp_path / "a.png")
    background = as_it_is(tmp_path / "a.png")
    far = canvas.draw(
        [background], Y_DOWN, Camera(*Y_DOWN.to_fixed(20_000, 200), PLANE.resolution / 130, 300, 9)
    )
    assert np.abs(far[4, :, 0] - 128).max() <= 2
    near = canvas.draw(
        [background], Y_DOWN, Camera(*Y_DOWN.to_fixed(39_005, 200), 9 * PLANE.resolution, 90, 9)
    )
    assert near[4, 4::18, 0].max() < 20 and near[4, 13::18, 0].min() > 235


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16", "ink on nothing"])
def test_a_plan_is_quiet_in_both_themes_and_its_walls_show(canvas, tmp_path, mode):
    walls = np.zeros((60, 100), bool)
    walls[:, : 50 if mode == "L" else 20] = True
    if mode == "ink on nothing":
        plan = Image.fromarray((walls[..., None] * [0, 0, 0, 255]).astype(np.uint8))
    elif mode == "I;16":
        plan = Image.fromarray(np.where(walls, 900, 60_000).astype(np.uint16))
    else:
        plan = Image.fromarray(~walls).convert(mode)
    plan.save(tmp_path / "a.png")
    camera = Camera(*Y_DOWN.to_fixed(50, 30), PLANE.resolution, 100, 60)
    for theme, ground in (("dark", 0), ("light", 255)):
        drawn = canvas.draw([resolve_background(tmp_path / "a.png")], Y_DOWN, camera, theme=theme)[30]
        wall, floor = (drawn[:, 0] + ground * (1 - drawn[:, 3] / 255))[[10, 60]]
        assert floor == pytest.approx(ground, abs=2) and 60 < abs(wall - ground) < 110


def test_a_video_gives_its_first_frame(canvas, tmp_path):
    frames = [np.full((48, 64, 3), blue_green_red, np.uint8) for blue_green_red in ([0, 0, 200], [200, 0, 0])]
    clips.write(tmp_path / "a.avi", frames, codec="mjpeg")  # OpenCV's writer would leave FFmpeg's log on.
    drawn = canvas.draw([as_it_is(tmp_path / "a.avi")], Y_DOWN, Camera(*Y_DOWN.to_fixed(9, 9), 1, 4, 4))
    assert drawn[2, 2] == pytest.approx([200, 0, 0, 255], abs=5)


def test_ffmpeg_prints_nothing_about_a_damaged_video(tmp_path):
    """FFmpeg's log level is set once for a process, so this needs a new one."""
    video = clips.write(tmp_path / "cut.mp4", clips.two_walkers())
    video.write_bytes(video.read_bytes()[:3000])
    script = f"""
from pathlib import Path
from gpuflow.features.basemap.images import read_picture
try:
    read_picture(Path({str(video)!r}))
except Exception as error:
    print(error)
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENCV_")}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "No frame of this video can be read" in result.stdout and result.stderr == ""


def test_drawing_does_not_wait_for_a_picture_to_open(canvas, path, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(
        picture_tiles, "read_picture", lambda path: go_on.wait(30) and images.read_picture(path)
    )
    arguments = [as_it_is(path)], Y_DOWN, Camera(*Y_DOWN.to_fixed(50, 30), PLANE.resolution, 40, 40)
    version = canvas.layer.version
    assert canvas.draw(*arguments, wait=False).max() == 0
    assert canvas.layer.is_loading and canvas.layer.version == version
    go_on.set()
    assert canvas.draw(*arguments)[..., 3].min() == 255
    assert not canvas.layer.is_loading and canvas.layer.version > version


def test_a_picture_that_is_damaged_gone_or_elsewhere_is_reported(canvas, path):
    (cut := path.with_name("cut.png")).write_bytes(path.read_bytes()[:90])
    elsewhere = as_it_is(path, extent="500,500,600,600")
    backgrounds = [as_it_is(cut), replace(elsewhere, source=str(path.with_name("gone.png"))), elsewhere]
    assert canvas.draw(backgrounds, PLANE, Camera(0, 0, PLANE.resolution, 40, 40)).max() == 0
    for problem, told in zip(canvas.layer.problems, ["damaged", "No such file", "is placed"], strict=True):
        assert told in problem


def test_too_many_pixels_are_refused_from_the_header(path, monkeypatch):
    monkeypatch.setattr(images, "MAX_PICTURE_PIXELS", 5000)
    with pytest.raises(GpuflowError, match="100 x 60, and the limit is 5,000 pixels"):
        resolve_background(path)


def test_eth_walkers_keep_to_the_path_through_the_snow(canvas, real_data):
    folder = real_data / "pedestrians/eth"
    x, y = PLANE.to_fixed(*np.loadtxt(folder / "obsmat.txt")[:, [2, 4]].T)
    camera = Camera.fitting(Box.around(x, y).grown(3 / PLANE.resolution), 300, 300)
    drawn = canvas.draw([as_it_is(folder / "bg.png", homography=f"{folder}/H.txt:yx")], PLANE, camera)
    pixels, is_snow = camera.pixels_of(x + 1j * y), drawn[..., 0] > 128
    assert is_snow.mean() > 0.15 and is_snow[pixels.imag.astype(int), pixels.real.astype(int)].mean() < 0.02
