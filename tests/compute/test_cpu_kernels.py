import platform
import re

import numba
import numpy as np
import pytest

from gpuflow import Tracks
from gpuflow.compute.cpu.crossings import find_crossings
from gpuflow.compute.density import density_image
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid


def test_the_scan_is_vectorised():
    uncached = numba.njit(error_model="numpy")(find_crossings.py_func)  # cached code cannot be inspected
    positions, axes = np.arange(9, dtype=np.int32), Grid(0, 0, 4, 4, 2, 2).axes
    found = np.empty((3, 99), np.int32)
    assert (
        uncached(positions, positions, np.array([[0, 9, 0]]), np.zeros(2, np.int64), *axes, found, 0, 9) == 4
    )
    (code,) = uncached.inspect_llvm().values()
    assert re.search(r"fptosi <\d+ x double>", code), "cells are found several at a time"
    assert re.search(r"xor <\d+ x i32>", code), "and compared several at a time"
    if platform.machine() == "x86_64":
        assert "cvttpd2dq" in next(iter(uncached.inspect_asm().values()))


def image_of(x, y, track=None):
    tracks = Tracks.from_arrays(x, y, track)
    return density_image(tracks, tracks.frame.box_to_steps(Box(0, 0, 40, 30), "view"), 40, 30)


def test_density_is_the_length_of_track_in_each_pixel():
    image = image_of([-500, 500, 7.5, 7.5], [10.5, 10.5, 2, 6], track=[0, 0, 1, 1])
    np.testing.assert_allclose(image[10], 1, atol=0.03)
    assert image[:, 7].sum() == pytest.approx(5, abs=0.03)
    assert image.sum() == pytest.approx(44, abs=0.05), "no step joins the two tracks"


def test_density_keeps_the_total_length_on_several_threads():
    x, y = 10 + 10 * np.random.default_rng(0).random((2, 150_000, 2))
    image = image_of(x.ravel(), y.ravel(), np.arange(x.size) // 2)
    assert image.sum(dtype=float) == pytest.approx(np.hypot(np.diff(x), np.diff(y)).sum(), rel=1e-4)


def test_a_track_that_never_moves_shows():
    assert image_of([3.5, 3.5], [4.5, 4.5])[4, 3] > 1
