import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from PIL import Image

import gpuflow


def test_pictures_show_inline_from_any_thread_and_from_several_at_once():
    tracks = gpuflow.Tracks.from_arrays([0, 9, 4], [0, 3, 8])

    def shown(title):
        picture = gpuflow.plot(tracks, grid=8, size=(400, 240), title=title)
        return np.asarray(Image.open(io.BytesIO(picture._repr_png_())))

    first, second = shown("first"), shown("second")
    assert first.shape == (240, 400, 3) and not np.array_equal(first, second)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(shown, ["first", "second"] * 2)), [first, second] * 2)
