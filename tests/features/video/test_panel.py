import cv2
import numpy as np
import pytest
from PIL import Image

import gpuflow
from benchmarks.scenes import request_of
from gpuflow.cli.main import run
from gpuflow.features.video import cache
from gpuflow.io.homography import read_homography
from tests.features.video.clips import along_row, rows_of, textured, two_walkers, write

CORNERS = {(20, 20): (0, 9), (170, 20): (15, 9), (170, 110): (15, 0), (20, 110): (0, 0)}


@pytest.fixture
def video(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    cv2.setNumThreads(1)
    ground = textured()
    ground[:16, :32] = 0, 255, 0
    return write(tmp_path / "square.mp4", two_walkers(ground))


def opened(open_app, name):
    return open_app(request_of([str(name)], {}, {"layer": "raw"}), display=(640, 560))


def colour_at(user, x, y):
    """0 for red, 1 for green, 2 for blue, and None for grey."""
    user.app.tasks.messages.clear()
    user.wait()
    left, top = map(round, user.on_screen(x, y))
    rgb = user.picture().pixels[top, left, :3].astype(int)
    return int(rgb.argmax()) if np.ptp(rgb) > 25 else None


def test_playing_removing_undoing_and_saving(open_app, video, tmp_path):
    before, user = video.read_bytes(), opened(open_app, video)
    assert colour_at(user, 10, 8) == 1, "the scene lies upright under the flows"
    assert colour_at(user, 96, 45) is None

    user.click("Track 1")  # Shows the middle of its time, frame 20.
    assert (colour_at(user, 96, 45), colour_at(user, 96, 88)) == (0, 2)
    user.press("escape")
    user.draw((96, 88))
    blue = user.selected
    user.press("delete")
    assert len(along_row(rows_of(user.scene.tracks), 60)) == user.scene.tracks.points
    user.click("Track 1" if "1" not in map(str, blue) else "Track 2")
    user.click("Remove")
    assert user.problems == ["That would remove every track. Keep at least one."]
    user.press("mod_ctrl", "z")
    user.press("mod_ctrl", "z")
    assert (len(user.scene.tracks), user.selected) == (2, blue)
    user.press("mod_ctrl", "y")

    user.click("Save tracks…")
    user.type(str(tmp_path / "people"))
    assert (tmp_path / "people.csv").read_text().startswith("track,frame,time,x,y\n")
    assert rows_of(gpuflow.read("people.csv")) == pytest.approx(rows_of(user.scene.tracks), abs=0.01)
    assert video.read_bytes() == before

    user.press("mod_ctrl", "s")
    user.type(str(tmp_path / "edited"))
    for name in "edited.gpuflow", "people.csv":
        user.app.open(request_of([name], {}, {}))
        user.rest()
        assert (len(user.scene.tracks), colour_at(user, 10, 8)) == (1, 1)
    table = (tmp_path / "people.csv").read_bytes()
    user.click("Save tracks…")
    user.type(str(tmp_path / "people.csv"))
    user.press("enter")
    assert (tmp_path / "people.csv").read_bytes() == table


def test_clicked_point_pairs_give_metres(open_app, video, tmp_path):
    user = opened(open_app, video)
    user.click("Video")
    user.click("Metres")
    user.click("Click points")
    for pixel, (x, y) in CORNERS.items():
        user.draw(pixel if pixel != (20, 110) else (40, 80))
        user.io.add_input_characters_utf8(str(x))
        user.press("tab", rests=False)
        user.wait()
        user.type(str(y))
    user.draw((40, 80), (30, 90), (20, 110))
    user.click("Apply")
    assert len(along_row(rows_of(user.scene.tracks) * [1, 1, 1, 20, 1], 100)) == 40, "y is 5 m"
    assert user.scene.tracks.bounds == pytest.approx((-0.4, 1, 15.6, 5), abs=0.2)
    assert user.scene.frame.unit == "m"
    user.click("Save…##pairs")
    user.type(str(tmp_path / "pairs"))
    assert read_homography("pairs.csv").pairs == pytest.approx(
        np.array(list(CORNERS.items())).reshape(4, 4), abs=0.5
    )
    user.press("mod_ctrl", "z")
    assert colour_at(user, 10, 8) == 1
    assert len(along_row(rows_of(user.scene.tracks), 100)) == 40


def test_pictures_in_pixels_and_metres_track_the_video_once(video, tmp_path, monkeypatch):
    def rendered(*flags):
        assert run(["render", str(video), "-o", "a.png", "--size", "192x128", "--bare", *flags]) == 0
        return np.asarray(Image.open("a.png").convert("RGB")).astype(int)

    frame = rendered("--view", "0,0,192,128", "--at", "1970-01-01T00:00:03")
    assert frame[45, 136, 0] > frame[45, 136, 2] + 60, "red, where it is at 3 s"
    monkeypatch.setattr(cache, "track_clip", None)
    (tmp_path / "pairs.csv").write_text("0,0,19.2,0\n192,0,0,0\n192,128,0,12.8\n0,128,19.2,12.8\n")
    turned = rendered("--homography", "pairs.csv", "--view", "0,0,19.2,12.8")
    assert turned[120, 180, 1] > turned[120, 180, 0] + 25, "the green corner, now at the lower right"


def test_the_video_behind_a_table_is_not_written_over_and_may_be_missing(video, tmp_path, capsys):
    before = video.read_bytes()
    assert run(["track", "square.mp4", "-o", "square.csv"]) == 0
    assert run(["render", "square.csv", "-o", "square.mp4", "--size", "64x64", "--duration", "0.1"]) == 2
    assert video.read_bytes() == before
    assert run(["render", "square.csv", "-o", "a.png", "--ignore", "0,0,9,9"]) == 2
    video.unlink()
    assert run(["render", "square.csv", "-o", "a.png", "--size", "64x64", "--at", "1970-01-01T00:00:03"]) == 0
    assert "The video cannot be shown" in capsys.readouterr().err
