import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gpuflow import Tracks
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.features.flows.grids import grid_covering, readable_grid
from gpuflow.model.box import Box
from gpuflow.model.grid import MAX_CELLS, Grid
from gpuflow.render.layout import main_area


def area_of(x, y):
    tracks = Tracks.from_arrays(x, y)
    area = main_area(tracks)
    return np.array(tracks.frame.from_fixed(area[::2], area[1::2])).T.ravel()


def test_far_strays_are_left_out_and_nothing_else():
    x, y = np.random.default_rng(0).random((2, 500))
    for points in (40, 500):
        clean = area_of(x[:points], y[:points])
        with_strays = area_of(np.r_[x[:points], 900, -70], np.r_[y[:points], 0.5, 300])
        assert Box(*clean).holds(x[:points], y[:points]).all()
        np.testing.assert_allclose(with_strays, clean, atol=0.1)


def test_streets_get_a_finer_grid_than_an_open_square():
    ends = np.random.default_rng(0).random((2, 4000))

    def size_for(x, y):
        tracks = Tracks.from_arrays(x, y, track=np.arange(4000) // 2)
        return readable_grid(tracks, main_area(tracks), 1500, CpuBackend())

    assert size_for(ends[0], np.repeat(np.round(ends[1, ::2] * 5) / 5, 2)) >= 3 * size_for(*ends)


@given(st.integers(-3, 20), st.floats(-1e9, 1e9), st.floats(10, 1e9))
def test_the_grid_keeps_its_lines_and_covers_the_view(halvings, centre, reach):
    base, extent = Grid(-1e8, -3e7, 2e6, 2e6, 100, 30), Box(-2e9, -2e9, 2e9, 2e9)
    wanted = Box(centre, centre, centre, centre).grown(reach)
    grid = grid_covering(base, halvings, wanted, extent)
    cells_from_base = (grid.x0 - base.x0) / grid.cell_width
    assert abs(cells_from_base - round(cells_from_base)) < 1e-6
    assert grid.box.contains(wanted) or grid.columns >= MAX_CELLS - 1
