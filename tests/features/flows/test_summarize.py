import tracemalloc

import numpy as np
import pyproj
import pytest

import gpuflow
from gpuflow import GpuflowError, Tracks, summarize


def one_track(*points, crs=None):
    return Tracks.from_arrays(*np.array(points, float).T, crs=crs)


def rows(summary, *names):
    return list(zip(*(summary.bundles[name].tolist() for name in names), strict=True))


def test_the_worked_example(real_data):
    folder = real_data / "summary_example"
    summary = summarize(gpuflow.read(folder / "tracks.csv", planar=True), grid=4, bounds=(0, 0, 40, 40))
    for columns, name in ((summary.bundles, "bundles.csv"), (summary.links, "links.csv")):
        expected = np.genfromtxt(folder / name, delimiter=",", names=True)
        assert tuple(columns) == expected.dtype.names
        for column, values in columns.items():
            np.testing.assert_allclose(values, expected[column], rtol=0, atol=5e-5)


def test_to_and_fro_counts_passes_but_one_track():
    tracks = one_track((5, 12), (25, 12), (5, 12), (25, 12))
    summary = summarize(tracks, 4, bounds=(0, 0, 40, 40))
    assert rows(summary, "x0", "y0", "x1", "y1", "passes", "forward", "tracks") == [(10, 12, 20, 12, 3, 2, 1)]
    directed = summarize(tracks, 4, bounds=(0, 0, 40, 40), directed=True)
    assert rows(directed, "passes", "forward", "tracks") == [(2, 2, 1), (1, 0, 1)]


def test_a_decimal_fix_on_a_decimal_line_belongs_to_the_cell_above():
    for row in range(1, 10):
        on_line = one_track(
            (0.15, row / 10 - 0.02), (0.15, row / 10), (0.17, row / 10), (0.17, row / 10 - 0.02)
        )
        assert rows(summarize(on_line, 10, bounds=(0, 0, 1, 1)), "i0", "j0", "i1", "j1") == [(2, row, 2, row)]


def test_the_rim_is_owned_on_the_left_only():
    left, right = one_track((1, 2), (-1, 2), (-1, 4), (1, 4)), one_track((39, 2), (41, 2), (41, 4), (39, 4))
    assert rows(summarize(left, 4, bounds=(0, 0, 40, 40)), "x0", "y0", "x1", "y1") == [(0, 2, 0, 4)]
    assert summarize(right, 4, bounds=(0, 0, 40, 40)).tracks_without_chord == 1


@pytest.mark.parametrize(
    ("settings", "shape"),
    [({"grid": 8}, (8, 3)), ({"grid": "5x7"}, (5, 7)), ({"cell": 7}, (6, 2)), ({}, (64, 20))],
)
def test_grid_shapes(settings, shape):
    grid = summarize(one_track((1, 1), (9, 9)), bounds=(0, 0, 40, 12), **settings).grid
    assert (grid.columns, grid.rows) == shape


def test_default_bounds_leave_no_point_on_the_rim():
    for tracks in (one_track((0, 0), (8, 8)), one_track((3, 0), (3, 8)), one_track((3, 3), (3, 3))):
        assert summarize(tracks, 4).grid.box.contains(tracks.extent.grown(1))


def test_cell_is_metres_at_the_centre_latitude():
    bundles = summarize(one_track((10, 60), (10.2, 60), crs=4326), cell=500).bundles
    lengths = pyproj.Geod(ellps="WGS84").inv(*(bundles[name] for name in ("x0", "y0", "x1", "y1")))[2]
    assert len(lengths) > 20
    np.testing.assert_allclose(lengths, 500, rtol=0.005)


def test_geographic_data_is_gridded_in_web_mercator():
    bundles = summarize(one_track((1, 1), (1, 79), crs=4326), (1, 8), bounds=(0, 0, 2, 80)).bundles
    northing = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    expected = northing(0, 80)[1] * np.arange(1, 7) / 8
    np.testing.assert_allclose(northing(bundles["x0"], bundles["y0"])[1], expected, rtol=0, atol=0.02)


def test_projected_input_comes_back_in_its_own_coordinates():
    bundles = summarize(one_track((330_000, 390_000), (340_000, 390_000), crs=27700), 8).bundles
    assert np.all((bundles["x0"] > 330_000) & (bundles["x1"] < 340_000)) and len(bundles["x0"]) >= 6
    np.testing.assert_allclose(bundles["y0"], 390_000, rtol=0, atol=5)


@pytest.mark.parametrize("bounds", [(178, -1, -178, 1), (178, -1, 182, 1)])
def test_a_grid_across_the_date_line(bounds):
    summary = summarize(one_track((178.5, 0.1), (-178.5, 0.1), crs=4326), 4, bounds=bounds)
    np.testing.assert_allclose(np.array(rows(summary, "x0", "x1")) % 360, [(179, 180), (180, 181)], atol=1e-6)


def test_memory_follows_the_occupied_cells():
    def peak_bytes(tracks, size):
        tracemalloc.start()
        bundles = len(summarize(tracks, size, bounds=(0, 0, 1, 1), backend="cpu"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bundles, peak

    long, short = one_track((0.1, 0.3), (0.9, 0.3)), one_track((0.1, 0.3), (0.1 + 0.8 / 64, 0.3))
    peak_bytes(long, 1024)  # loads the kernels
    (few_cells, small_grid), (same_cells, huge_grid) = peak_bytes(long, 1024), peak_bytes(short, 65536)
    assert abs(few_cells - same_cells) <= 1
    assert huge_grid - small_grid < 200 * 65536, "a few arrays as long as a side, and none of the area's size"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": 1_000_000}, "limit of 65,536"),
        ({"grid": 0}, "`grid` must be"),
        ({"grid": 2.5}, "`grid` must be"),
        ({"grid": "8x8x8"}, "`grid` must be"),
        ({"cell": 1e-9}, "65,536 cells"),
        ({"cell": float("nan")}, "`cell` must be"),
        ({"cell": 1e30}, "further than the tracks"),
        ({"cell": 1, "grid": 4}, "Give one"),
        ({"bounds": (0, 0, 1)}, "four numbers"),
        ({"bounds": (5, 0, 1, 1)}, "lower left"),
        ({"bounds": (0, 0, 1e-9, 1e-9)}, "finer than the stored"),
        ({"backend": "opencl"}, "auto, cpu or cuda"),
    ],
)
def test_bad_settings_name_the_cause(settings, message):
    with pytest.raises(GpuflowError, match=message):
        summarize(one_track((0, 0), (9, 9)), **settings)


def test_a_summary_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("gpuflow.compute.cpu.backend.max_bundles_in_memory", lambda: 10_000)
    tracks = one_track((0, 0), (9, 0))
    assert len(summarize(tracks, 9000, backend="cpu")) > 8000
    with pytest.raises(GpuflowError, match=r"memory.*`grid`"):
        summarize(tracks, 12_000, backend="cpu")


def test_a_path_is_pointed_to_read():
    with pytest.raises(TypeError, match=r"gpuflow\.read"):
        summarize("trips.csv")
