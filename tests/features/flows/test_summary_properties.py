"""Every back end against the plain reference."""

from dataclasses import replace
from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow import Tracks
from gpuflow.compute import selftest
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.features.flows.grids import requested_grid
from gpuflow.features.flows.summarize import summarize_on
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid
from tests.features.flows import reference


def tracks_of(coordinate, most_points=7):
    line = st.lists(st.tuples(coordinate, coordinate), min_size=1, max_size=most_points)
    return st.lists(st.lists(line, min_size=1, max_size=2), min_size=1, max_size=5)


def columns_of(nested):
    lines = [line for track in nested for line in track]
    x, y = np.array([point for line in lines for point in line]).T
    offsets = np.cumsum([0, *(sum(map(len, track)) for track in nested)])
    return x, y, offsets, np.setdiff1d(np.cumsum(list(map(len, lines))), offsets)


def in_fixed_units(nested):
    x, y, offsets, breaks = columns_of(nested)
    return Tracks(
        x.astype(np.int32), y.astype(np.int32), offsets, np.arange(len(nested)), Frame(0, 0, 1), None, breaks
    )


def assert_matches(summary, expected, tolerance):
    bundles, links, without_chord = expected
    found = np.column_stack(list(summary.bundles.values()))
    np.testing.assert_allclose(found, np.array(bundles, float).reshape(-1, 11), rtol=0, atol=tolerance)
    assert list(zip(*summary.links.values(), strict=True)) == links
    assert summary.tracks_without_chord == without_chord


def assert_linked_bundles_share_a_vertex(summary):
    vertices = np.column_stack([summary.bundles[name] for name in ("i0", "j0", "i1", "j1")]).reshape(-1, 2, 2)
    a, b = vertices[summary.links["a"]], vertices[summary.links["b"]]
    assert (a[:, :, None] == b[:, None]).all(axis=3).any(axis=(1, 2)).all(), "linked bundles share a vertex"
    assert summary.links["passes"].sum() == summary.sums.turns.sum()


@settings(max_examples=200)
@given(tracks_of(st.integers(-14, 30)), st.sampled_from([(4, 4), (2, 8), (1, 1), (16, 4)]), st.booleans())
def test_whole_numbers_on_lines_and_vertices_are_exact(backend, nested, shape, directed):
    x, y, offsets, breaks = columns_of(nested)
    tracks = Tracks.from_arrays(x, y, track=np.repeat(np.arange(len(nested)), np.diff(offsets)))
    tracks = replace(tracks, breaks=breaks)
    summary = summarize_on(tracks, requested_grid(tracks, shape, None, (0, 0, 16, 16)), directed, backend)
    cell = [Fraction(16, count) for count in shape]
    assert_matches(summary, reference.summarize(nested, (0, 0), cell, shape, directed), 1e-6)


@settings(max_examples=100)
@given(tracks_of(st.integers(-(2**31), 2**31 - 1), 4), st.integers(2**26, 2**29), st.booleans())
def test_steps_across_the_whole_range_are_exact_to_the_step(backend, nested, half_cell, directed):
    origin, cell, shape = (-(2**30) - 7, -(2**31) + 3), (2 * half_cell, 2 * half_cell + 6), (9, 13)
    summary = summarize_on(in_fixed_units(nested), Grid(*origin, *cell, *shape), directed, backend)
    assert_matches(summary, reference.summarize(nested, origin, cell, shape, directed, floor), 1e-5)


@settings(max_examples=200)
@given(tracks_of(st.integers(-20, 40)), st.booleans())
def test_cells_of_a_few_steps_where_rounding_decides(backend, nested, directed):
    summary = summarize_on(in_fixed_units(nested), Grid(1, -2, 4, 6, 5, 4), directed, backend)
    assert_matches(summary, reference.summarize(nested, (1, -2), (4, 6), (5, 4), directed, floor), 1e-9)


def test_long_tracks_with_busy_bundles(backend):
    random = np.random.default_rng(1)
    walks = [
        np.cumsum(random.integers(-9, 10, (size, 2)), axis=0) % 90 for size in (255, 256, 257, 511, 1500)
    ]
    nested = [[[tuple(map(int, point)) for point in walk]] for walk in walks] + [[[(3, 7), (75, 9)] * 400]]
    for directed in (False, True):
        summary = summarize_on(in_fixed_units(nested), Grid(0, 0, 20, 20, 4, 4), directed, backend)
        assert summary.links["passes"].max() > 256
        assert_matches(summary, reference.summarize(nested, (0, 0), (20, 20), (4, 4), directed, floor), 1e-9)


@given(tracks_of(st.integers(-(10**9), 10**9)), st.floats(3e7, 4e8))
def test_reversal_changes_only_the_direction(backend, nested, cell):
    grid = Grid(-7.7e8, -6.1e8, cell, cell * 0.9, 11, 12)
    reverse = [[line[::-1] for line in track[::-1]] for track in nested]
    there, back = (summarize_on(in_fixed_units(each), grid, False, backend) for each in (nested, reverse))
    expected = there.bundles | {"forward": there.bundles["passes"] - there.bundles["forward"]}
    np.testing.assert_equal(back.bundles, expected)
    np.testing.assert_equal(back.links, there.links)


@pytest.mark.parametrize("threads", [2, 3, 7, 64])
def test_any_thread_count_gives_the_same_bits(threads):
    assert selftest.failing_cases(CpuBackend(threads=threads), points=5000) == []


def test_tables_that_grow_and_merge_in_parallel_agree_with_cuda(host_device):
    random = np.random.default_rng(2)
    x, y = random.random((2, 900))
    tracks = Tracks.from_arrays(
        np.r_[[0.1, 0.11] * 400, x], np.r_[[0.1, 0.1] * 400, y], np.arange(1700) // 10
    )
    grid = requested_grid(tracks, 1500, None, None)
    cpu, cuda = (
        summarize_on(tracks, grid, False, each) for each in (CpuBackend(threads=2), CudaBackend(host_device))
    )
    assert len(cpu) > 500_000 and cpu.sums.same_as(cuda.sums)
    assert_linked_bundles_share_a_vertex(cpu)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(2, 30), st.integers(0, 16), st.booleans())
def test_any_grid_gives_neighbouring_vertices_and_the_same_bits(
    host_device, seed, cell_bits, reach_bits, directed
):
    """Cells that are no whole number of steps, from the finest allowed to grids that dwarf the tracks."""
    random = np.random.default_rng(seed)
    cell, shape = (
        2.0**cell_bits * random.uniform(1, 2, 2),
        random.integers(1, 2**reach_bits, 2, endpoint=True),
    )
    centre = random.uniform(-(2**31), 2**31, 2)
    origin = centre - cell * shape * random.choice([0, 1, random.random()], 2)
    grid = Grid(*origin.tolist(), *cell.tolist(), *shape.tolist())
    steps = random.normal(0, 1, (400, 2)) * cell * random.choice([0, 0.3, 3], (400, 2))
    points = np.clip(centre + steps.reshape(8, 50, 2).cumsum(axis=1), -(2**31), 2**31 - 1).astype(int)
    tracks = in_fixed_units([[line] for line in points.tolist()])
    cpu, cuda = (
        summarize_on(tracks, grid, directed, each) for each in (CpuBackend(), CudaBackend(host_device))
    )
    assert cpu.sums.same_as(cuda.sums)
    assert_linked_bundles_share_a_vertex(cpu)
    assert all(
        0 <= min(cpu.bundles[name], default=0) <= max(cpu.bundles[name], default=0) <= shape[axis]
        for axis, names in enumerate((("i0", "i1"), ("j0", "j1")))
        for name in names
    )
