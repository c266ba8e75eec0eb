import platform
import re

import numba
import numpy as np
import pytest
from numba.core import event

from gpuflow import GpuflowError, Tracks
from gpuflow.compute import warp
from gpuflow.compute.cpu import chords, crossings, scan
from gpuflow.compute.cpu.jit import collect_rows
from gpuflow.compute.density import UNITS_PER_PASS, density_image
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid
from gpuflow.model.lens import Lens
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


@pytest.mark.parametrize(("rows", "capacities"), [(0, [4]), (3, [4]), (4, [4]), (5, [4, 5]), (99, [4, 99])])
def test_a_kernel_is_rerun_only_if_its_rows_do_not_fit(rows, capacities):
    tried = []

    def write(numbers, pairs):
        tried.append(len(numbers))
        for row in range(min(rows, len(numbers))):
            numbers[row], pairs[row] = row, (row, -row)
        return rows

    numbers, pairs = collect_rows(write, 4, np.int64, (np.float64, 2))
    assert tried == capacities and (numbers.dtype, pairs.shape) == (np.int64, (rows, 2))
    assert numbers.tolist() == list(range(rows)) and pairs.tolist() == [[row, -row] for row in range(rows)]


def test_lens_cuts_grow_past_their_first_room_up_to_a_limit(monkeypatch):
    x, y, offsets = np.tile([-1e6, 1e6], 100), np.full(200, 1e3), np.array([0, 200])
    lenses = [Lens(0, 0, 5e5, 50)]
    one = len(warp.lens_cuts(x, y, np.array([0, 2]), lenses).steps)
    assert len(warp.lens_cuts(x, y, offsets, lenses).steps) == pytest.approx(199 * one, abs=199)
    assert 198 * one > 200 + 4096
    monkeypatch.setattr(warp, "MAX_CUTS", 5000)
    with pytest.raises(GpuflowError, match="more than 5,000 places"):
        warp.lens_cuts(x, y, offsets, lenses)


def test_the_chord_rule_is_vectorised():
    compiled = numba.njit(error_model="numpy")(chords._classify.py_func)
    places, line = np.array([4, 1, 8, 3], np.int32), np.zeros(2, np.int32)
    i0, j0, kinds, ends = np.zeros((4, 4), np.int32)
    compiled(places, line, Grid(0, 0, 4, 4, 3, 3).axes, i0, j0, kinds, ends)
    assert (i0[0], j0[0], kinds[0]) == (1, 0, 10) and ends.tolist() == [4, 1, 8, 3]
    (llvm,) = compiled.inspect_llvm().values()
    assert re.search(r"fptosi <\d+ x double>", llvm), "vertices are found several at a time"
    assert re.search(r"select <\d+ x i1> %\S+, <\d+ x i32>", llvm), "and chords classified several at a time"
