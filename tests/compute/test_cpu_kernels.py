import platform
import re

import numba
import numpy as np
import pytest
from numba.core import event

from gpuflow import Tracks
from gpuflow.compute.cpu import crossings, scan
from gpuflow.compute.density import UNITS_PER_PASS, density_image
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection


def test_the_scan_and_the_short_steps_are_vectorised():
    def generated_code(stage, *arguments):
        """Compiled afresh, since code from the cache cannot be inspected."""
        compiled = numba.njit(error_model="numpy")(stage.py_func)
        return compiled(*arguments), *compiled.inspect_llvm().values(), *compiled.inspect_asm().values()

    positions, axes = np.arange(9, dtype=np.int32), Grid(0, 0, 4, 4, 2, 2).axes
    steps, lines = np.empty((5, scan.MAX_STEPS), np.int32), np.array([[0, 9, 0]])
    result, llvm, assembly = generated_code(scan.list_steps, positions, positions, lines, 0, 0, *axes, steps)
    assert result == (1, 0, 2)
    assert re.search(r"fptosi <\d+ x double>", llvm), "cells are found several at a time"
    assert re.search(r"xor <\d+ x i32>", llvm), "and compared several at a time"
    assert platform.machine() != "x86_64" or "cvttpd2dq" in assembly

    result, llvm, _ = generated_code(
        crossings.cross_steps, steps, 0, 2, *axes, crossings.empty_crossings(*axes), 0
    )
    assert result == (2, 4) and re.search(r"fdiv <\d+ x double>", llvm)


def test_the_compile_notice_leaves_other_packages_kernels_alone(monkeypatch, caplog):
    monkeypatch.setattr(event._registered["numba:compile"][-1], "given", False)
    without_a_module = {}
    exec("def double(value): return 2 * value", without_a_module)
    assert numba.njit(without_a_module["double"])(4) == 8 and not caplog.records


def image_of(x, y, track=None):
    tracks = Tracks.from_arrays(x, y, track)
    box = tracks.frame.box_to_fixed(Box(0, 0, 40, 30), "view")
    return density_image(Selection.whole(tracks), box, 40, 30) / UNITS_PER_PASS


def test_density_is_the_length_of_track_in_each_pixel():
    image = image_of([-500, 500, 7.5, 7.5], [10.5, 10.5, 2, 6], track=[0, 0, 1, 1])
    np.testing.assert_allclose(image[10], 1, atol=0.03)
    assert image[:, 7].sum() == pytest.approx(5, abs=0.03)
    assert image.sum() == pytest.approx(44, abs=0.05), "no step joins the two tracks"


def test_density_keeps_the_total_length_on_several_threads():
    x, y = 10 + 10 * np.random.default_rng(0).random((2, 150_000, 2))
    x[:, 1] += 12
    image = image_of(x.ravel(), y.ravel(), np.arange(x.size) // 2)
    assert image.sum(dtype=float) == pytest.approx(np.hypot(np.diff(x), np.diff(y)).sum(), rel=0.005)


def test_no_pixel_of_a_slanted_line_wraps_round():
    for rise in np.linspace(1, 25, 60):
        assert image_of([0.3, 39.1], [2.2, 2.2 + rise]).max() < 1.5


def test_a_track_that_never_moves_shows():
    assert image_of([3.5, 3.5], [4.5, 4.5])[4, 3] >= 1
