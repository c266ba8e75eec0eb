import signal

import cv2
import numpy as np
import pytest
from PIL import Image

import gpuflow
from gpuflow.cli.main import run
from gpuflow.errors import GpuflowError
from gpuflow.features.video.api import track_video
from gpuflow.features.video.association.tracker import Tracker
from gpuflow.io.footage import read_footage
from gpuflow.io.homography import Homography, read_homography
from tests.features.video.clips import (
    RED,
    SIZE,
    along_row,
    rows_of,
    textured,
    two_walkers,
    with_blocks,
    write,
)

PAIRS = "pixel_x,pixel_y,x,y\n0,0,0,12.8\n192,0,19.2,12.8\n192,128,19.2,0\n0,128,0,0\n"


@pytest.fixture
def track(tmp_path, capsys):
    """Gives the exit code, the rows as frame, track, x, y and seconds, and the messages."""

    def call(video, *flags):
        table = tmp_path / "out.csv"
        code = run(["track", str(video), "-o", str(table), *map(str, flags)])
        rows = np.loadtxt(table, delimiter=",", skiprows=1)[:, [1, 0, 3, 4, 2]] if table.exists() else None
        return code, rows, capsys.readouterr().err

    return call


def test_the_table_its_picture_and_the_annotated_video(track, walkers, tmp_path):
    code, rows, _ = track(walkers, "--annotated", tmp_path / "drawn.mp4")
    assert code == 0
    assert (tmp_path / "out.csv").read_text().startswith("track,frame,time,x,y\n1,0,0,")
    assert rows[:, 4] == pytest.approx(rows[:, 0] / 10)
    picture = np.asarray(Image.open(tmp_path / "out.background.png"))
    assert np.abs(picture.astype(int) - textured()).max() < 16
    assert read_footage(tmp_path / "out.csv").video == walkers
    capture = cv2.VideoCapture(str(tmp_path / "drawn.mp4"))
    frames = [capture.read()[1] for _ in range(41)]
    assert frames[40] is None
    drawn = np.abs(frames[20].astype(int) - two_walkers()[20]).max(axis=2) > 30
    assert drawn[59:61, 30:80].mean() > 0.8, "the trail behind red"
    assert not drawn[59:61, 110:].any()


def test_the_table_reopens_upright_with_its_times(track, walkers, tmp_path):
    track(walkers)
    tracks = gpuflow.read(tmp_path / "out.csv")
    assert tracks.y_down
    assert (len(tracks), tracks.time.min(), tracks.time.max()) == (2, 0, 3_900_000)


def test_each_frame_has_its_own_time(track, tmp_path):
    milliseconds = np.cumsum([0] + [50] * 20 + [150] * 19)
    frames = [with_blocks(textured(), (16 + int(each) // 25, 60, RED)) for each in milliseconds]
    for name in "a.mp4", "a.mkv":
        _, rows, messages = track(write(tmp_path / name, frames, milliseconds=milliseconds))
        assert rows[:, 4] == pytest.approx(milliseconds / 1000)
        assert rows[:, 2] == pytest.approx(16 + milliseconds / 25, abs=1.5)
        assert "cut off" not in messages


def test_a_stream_without_times_a_rate_and_a_span(track, tmp_path):
    _, rows, _ = track(write(tmp_path / "a.h264", two_walkers()), "--fps", 5, "--start", 2, "--end", 6)
    assert along_row(rows, 60)[:, 0].tolist() == list(range(10, 31))
    assert rows[:, 4] == pytest.approx(rows[:, 0] / 5)


@pytest.mark.parametrize("turns", [1, 2])
def test_the_rotation_tag_is_honoured(track, tmp_path, turns):
    stored = [np.rot90(frame, -turns) for frame in two_walkers(count=16)]
    _, rows, _ = track(write(tmp_path / "señal 視.mp4", stored, rotation=90 * turns))
    assert along_row(rows, 60)[[0, -1], 2] == pytest.approx([16, 76], abs=1.5)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_keeps_its_tracks(track, walkers, monkeypatch, number):
    step, usual = Tracker.step, signal.getsignal(number)

    def interrupting(self, moment, *rest):
        if moment.frame == 20:
            signal.raise_signal(number)
        return step(self, moment, *rest)

    monkeypatch.setattr(Tracker, "step", interrupting)
    code, rows, messages = track(walkers)
    assert (code, len(rows), rows[:, 0].max()) == (130, 42, 20)
    assert "Interrupted at 2.0 s" in messages
    assert signal.getsignal(number) == usual


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mjpeg"), ("a.mkv", "libx264")])
def test_a_cut_off_video_is_tracked_with_a_warning(track, tmp_path, name, codec):
    path = write(tmp_path / name, two_walkers(), codec=codec)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    code, rows, messages = track(path)
    assert code == 0 and 10 < rows[:, 0].max() < 30
    assert "cut off" in messages and "of its 40 frames" in messages


def test_files_that_are_no_video(walkers, tmp_path, capfd):
    contents = {"cut.mp4": walkers.read_bytes()[:3000], "empty.avi": b"", "notes.txt": b"some words\n" * 9000}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    Image.fromarray(textured()).save(tmp_path / "still.png")
    causes = dict.fromkeys(contents, "cannot be read as a video")
    (tmp_path / "out").mkdir()
    for name, cause in (causes | {"still.png": "single picture", "gone.mp4": "no such file"}).items():
        assert run(["track", str(tmp_path / name), "-o", str(tmp_path / "out/a.csv")]) == 2
        (line,) = capfd.readouterr().err.splitlines()
        assert name in line and cause in line


def test_nothing_moves_but_noise_light_and_a_lamp(track, tmp_path):
    noise = np.random.default_rng(0).normal(0, 3, (30, *SIZE[::-1], 1))
    frames = [(textured() * (1 - n / 60) + noise[n]).astype(np.uint8) for n in range(30)]
    blinking = [with_blocks(frame, (90, 60, RED)) if n % 10 < 4 else frame for n, frame in enumerate(frames)]
    for each in frames, blinking:
        code, rows, messages = track(write(tmp_path / "a.mp4", each))
        assert (code, rows) == (2, None)
        assert "nothing moves" in messages


WIDE = cv2.GaussianBlur(textured((1600, 256)), (3, 3), 0)
VIEWS = {
    "slow pan": lambda n: WIDE[:128, n // 2 : n // 2 + 192],
    "fast pan": lambda n: WIDE[:128, 40 * n : 40 * n + 192],
    "shake": lambda n: WIDE[n * 7 % 11 :, n * 5 % 13 :][:128, :192],
    "zoom": lambda n: cv2.resize(WIDE[n : 256 - n, 3 * n // 2 : 384 - 3 * n // 2], SIZE),
}


@pytest.mark.parametrize("kind", VIEWS)
def test_a_moving_camera_is_refused(track, tmp_path, kind):
    code, rows, messages = track(write(tmp_path / "a.mp4", [VIEWS[kind](n) for n in range(30)]))
    assert (code, rows) == (2, None)
    assert "the camera moves" in messages


def test_a_camera_that_is_knocked_later_keeps_the_tracks_before(track, tmp_path):
    frames = two_walkers(WIDE[:128, :192], 30) + two_walkers(WIDE[6:134, 8:200])[30:]
    code, rows, messages = track(write(tmp_path / "a.mp4", frames, rate=2))
    assert (code, len(rows)) == (0, 60)
    assert "camera moves at 15.0 s" in messages


def test_areas_to_ignore(track, walkers, tmp_path):
    mask = np.zeros((64, 96, 4), np.uint8)
    mask[35:] = 0, 0, 0, 255
    Image.fromarray(mask).save(tmp_path / "painted.png")
    Image.fromarray(mask[..., 3]).save(tmp_path / "white.png")
    for area in (
        "0,70,192,128",
        "-5,70,300,70,300,200,-5,200",
        tmp_path / "painted.png",
        tmp_path / "white.png",
    ):
        _, rows, _ = track(walkers, "--ignore", area)
        assert len(rows) == len(along_row(rows, 60)) == 40
    _, rows, _ = track(walkers, "--ignore", "80,0,110,128")
    assert not ((rows[:, 2] > 80) & (rows[:, 2] < 110)).any()
    assert len(np.unique(rows[:, 1])) == 2


def test_a_homography_gives_metres(track, walkers, tmp_path):
    (tmp_path / "pairs.csv").write_text(PAIRS)
    _, rows, _ = track(walkers, "--homography", tmp_path / "pairs.csv")
    assert rows[rows[:, 0] == 10][:, 2:4].ravel().tolist() in (
        pytest.approx([5.6, 6.8, 13.6, 2.8], abs=0.15),
        pytest.approx([13.6, 2.8, 5.6, 6.8], abs=0.15),
    )
    assert not gpuflow.read(tmp_path / "out.csv").y_down
    in_python = rows_of(track_video(walkers, homography=tmp_path / "pairs.csv"))
    assert in_python[:, 2:] == pytest.approx(rows[:, 2:], abs=1e-3)


def test_a_homography_is_exact_in_map_coordinates_and_ends_at_the_horizon():
    def seen(ground):
        x, y = (ground - [612_000, 5_804_000]).T
        return np.column_stack([400 + 900 * x / (y + 9), 100 + 4000 / (y + 9)])

    ground = np.random.default_rng(0).uniform([611_995, 5_804_000], [612_005, 5_804_030], (30, 2))
    homography = Homography.fit(np.hstack([seen(ground), ground])[:6])
    assert np.abs(homography.to_ground(seen(ground)) - ground).max() < 0.001
    assert np.abs(homography.to_pixels(ground) - seen(ground)).max() < 0.01
    assert np.isnan(homography.to_ground(np.array([[400.0, 100], [400, 20]]))).all()


@pytest.mark.parametrize(
    "text",
    [
        PAIRS.partition("\n")[2],
        PAIRS.replace("pixel_x,pixel_y,x,y", "U;V;World X (m);World Y (m)").replace(",", ";"),
    ],
)
def test_other_spellings_of_point_pairs(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    assert read_homography(tmp_path / "pairs.csv").to_ground(np.array([[10.0, 28]]))[0] == pytest.approx(
        [1, 10]
    )


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([[0, 0, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]], "4 or more"),
        ([[0, 0, 0, 0], [1, 0, 1, 0], [2, 0, 2, 0], [0, 1, 0, 1]], "one line"),
        ([[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 0, 0]], "one line"),
        ([[0, 0, 0, 0], [9, 0, 9, 0], [8, 7, 0, 9], [0, 9, 9, 9]], "swapped"),
        ([[0, 0, 0]] * 4, "four numbers"),
    ],
)
def test_point_pairs_that_give_no_homography(pairs, cause):
    with pytest.raises(GpuflowError, match=cause):
        read_homography(pairs)


def test_outside_detections_replace_subtraction(track, walkers, tmp_path):
    lines = [f"{n + 1},-1,{11 + 4 * n},36,10,24,0.9,-1,-1,-1" for n in range(40) if not 15 < n < 20]
    lines += [f"{n + 1},-1,20,90,10,24,0.6,-1,-1,-1" for n in range(40)]
    (tmp_path / "det.txt").write_text("\n".join([*lines, "3,-1,150,5,10,24,0.9,-1,-1,-1"]))
    _, rows, _ = track(walkers, "--detections", tmp_path / "det.txt")
    assert along_row(rows, 60)[:, 2] == pytest.approx(16 + 4 * np.arange(40), abs=1)
    assert len(rows) == 80 and len(along_row(rows, 114)) == 40
    assert len(track(walkers, "--detections", tmp_path / "det.txt", "--confidence", 0.7)[1]) == 40


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ignore 1,2,3", "is no file, box"),
        ("--ignore 500,500,600,600", "covers none"),
        ("--ignore 0,0,192,128", "whole picture"),
        ("--ignore pairs.csv", "cannot be read as a picture"),
        ("--detections pairs.csv", "only 4 columns"),
        ("--homography large.csv", "outside the video's 192x128"),
        ("--confidence 0.5", "--detections"),
        ("--start 99", "no frames from 99 s"),
        ("--start 3 --end 2", "later"),
        ("--fps 0", "above 0"),
        ("--annotated a.avi", ".mp4"),
        ("--annotated a.mp4", "also an input"),
        ("--homography out.csv", "also an input"),
    ],
)
def test_bad_flags(track, walkers, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pairs.csv").write_text(PAIRS)
    (tmp_path / "large.csv").write_text(PAIRS.replace("192", "384"))
    (tmp_path / "a.mp4").write_bytes(walkers.read_bytes())
    code, rows, messages = track("a.mp4", *flags.split())
    assert (code, rows) == (2, None)
    assert cause in messages
