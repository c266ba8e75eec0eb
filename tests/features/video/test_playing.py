import numpy as np
import pytest

from gpuflow.features.video.clip import Clip, Playhead
from tests.features.video.clips import write

UNEVEN = np.cumsum([0] + [40] * 40 + [300] * 19)


@pytest.mark.parametrize(
    ("name", "milliseconds", "fps"),
    [
        ("a.mp4", None, None),
        ("a.mp4", UNEVEN, None),
        ("a.mkv", UNEVEN, None),
        ("a.h264", None, 10),
        ("a.avi", None, 4),
    ],
)
def test_any_time_gives_its_own_frame(tmp_path, name, milliseconds, fps):
    frames = [np.zeros((32, 64, 3), np.uint8) for _ in range(60)]
    for number, frame in enumerate(frames):
        frame[:, number] = 255
    playhead = Playhead(Clip(write(tmp_path / name, frames, 10, milliseconds), fps))
    times = np.arange(60) / (fps or 10) if milliseconds is None else milliseconds / 1000
    for number in [0, 1, 1, 2, 59, 58, 0, *np.random.default_rng(0).integers(0, 60, 25)]:
        assert playhead.frame_at(times[number])[16, :, 1].argmax() == number
    assert playhead.frame_at(times[-1] + 5) is None
    assert playhead.frame_at(times[-1])[16, :, 1].argmax() == 59
