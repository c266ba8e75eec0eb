"""Compares a back end with the CPU's, bit for bit, on simulated tracks that are made to be awkward."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpuflow.compute.backend import Backend
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks


def cases(points: int) -> Iterator[tuple[str, Tracks, Grid]]:
    """Yields the name, tracks and grid of each test case."""
    random = np.random.default_rng(0)
    ids = np.sort(random.integers(0, max(2, points // 40), points))

    def case(name: str, xy: np.ndarray, bounds: Box, size: int | tuple[int, int]) -> tuple[str, Tracks, Grid]:
        tracks = Tracks.from_arrays(xy[0], xy[1], track=ids[: xy.shape[1]])
        breaks = np.setdiff1d(np.arange(0, tracks.points, 97), tracks.offsets)
        return name, replace(tracks, breaks=breaks), Grid.over(tracks.frame.box_to_fixed(bounds, name), size)

    lattice = np.cumsum(random.integers(-3, 4, (2, points)), axis=1) % 40
    yield case("fixes on lines and vertices", lattice, Box(4, 4, 36, 36), 8)
    yield case("steps across many cells", random.random((2, points // 20)), Box(0.1, 0.2, 0.9, 0.8), (61, 37))
    walks = np.sin(np.cumsum(random.normal(0, 0.004, (2, points)), axis=1))
    yield case("walks on a fine grid", walks, Box(-1, -1, 1, 1), 700)
    yield case("every track in a few bundles", random.normal(0, 1, (2, points)), Box(-2, -2, 2, 2), 2)
    extremes = random.choice([0.0, 0.3, 1.0], (2, points // 400 + 2)) + random.normal(0, 1e-3, (2, 1))
    yield case("steps across thousands of lines", extremes, Box(-0.1, -0.1, 1.1, 1.1), (2000, 90))
    one = Tracks.from_arrays(lattice[0] % 12, lattice[1] % 12)
    yield "one long track", one, Grid.over(one.extent, 11)
    yield case("no track on the grid", walks, Box(3, 3, 4, 4), 16)


def failing_cases(backend: Backend, points: int = 200_000) -> list[str]:
    """Returns the names of the cases in which `backend` and one CPU thread differ."""
    reference = CpuBackend(threads=1)
    return [
        name + variant
        for name, tracks, grid in cases(points)
        for variant, inputs in variants(tracks, grid).items()
        if not backend.sum_flows(*inputs).same_as(reference.sum_flows(*inputs))
    ]


def variants(tracks: Tracks, grid: Grid) -> dict[str, tuple[Tracks, Grid, bool, Selection | None]]:
    """Returns the sets of arguments for `sum_flows` with which a case is tried, by name."""
    starts = np.arange(2, tracks.points, 29)
    selection = Selection.whole(tracks).between(starts, starts + 1 + starts % 23)
    return {
        "": (tracks, grid, False, None),
        ", directed": (tracks, grid, True, None),
        ", selected": (tracks, grid, False, selection),
    }
