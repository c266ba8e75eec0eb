import sys

import cv2
import numpy as np
import pytest

from gpuflow.errors import GpuflowError
from gpuflow.io.footage import open_video
from gpuflow.io.writers.mp4 import write_mp4

COLOURS = [(200, 30, 30), (30, 200, 30), (30, 30, 200)]


def decoded(path):
    capture = open_video(path)
    while (frame := capture.read()[1]) is not None:
        yield capture.get(cv2.CAP_PROP_POS_MSEC), frame[..., ::-1]


@pytest.mark.parametrize(
    ("seconds", "milliseconds"), [([None] * 3, [0, 80, 160]), ([0, 0.01, 0.5], [0, 10, 500])]
)
def test_colours_and_times_survive_at_an_odd_size(tmp_path, seconds, milliseconds):
    with write_mp4(tmp_path / "a.mp4", 12.5) as video:
        for colour, time in zip(COLOURS, seconds, strict=True):
            video.add(np.full((33, 47, 3), colour, np.uint8), time)
    times, frames = zip(*decoded(tmp_path / "a.mp4"), strict=True)
    assert times == pytest.approx(milliseconds)
    for frame, colour in zip(frames, COLOURS, strict=True):
        assert frame.shape == (34, 48, 3)
        assert np.abs(frame.astype(int) - colour).max() <= 4


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.mp4"
    path.write_text("old")
    with pytest.raises(RuntimeError), write_mp4(path, 10) as video:
        video.add(np.zeros((16, 16, 3), np.uint8))
        raise RuntimeError
    with pytest.raises(GpuflowError, match="no frames"), write_mp4(path, 10):
        pass
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(GpuflowError, match=r"\[mp4\]"), write_mp4(tmp_path / "a.mp4", 10):
        pass
