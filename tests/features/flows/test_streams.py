"""Streams against simulated roads whose counts are known, and against plain counts of crossings.

One planar unit is one cell.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import gpuflow
from benchmarks.crossings import Polylines, crossing_ratios
from gpuflow import GpuflowError, Tracks
from gpuflow.cli.main import run
from gpuflow.demos.plaza import simulate_plaza
from gpuflow.features.flows.layer import MARGIN_CELLS
from scripts.contact_sheet import readable

BOUNDS = (-60, -60, 60, 60)


def road(corners, tracks, width=0.0, noise=0.0, seed=0):
    """Tracks along a polyline, each in a lane of its own, with three fixes a cell."""
    random, corners = np.random.default_rng(seed), np.asarray(corners, complex)
    distance = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    along = np.arange(0, distance[-1] - 0.3, 0.3) + random.uniform(0, 0.3, (tracks, 1))
    points = np.interp(along, distance, corners)
    points += (
        1j
        * np.exp(1j * np.angle(np.gradient(points, axis=1)))
        * random.uniform(-0.5, 0.5, (tracks, 1))
        * width
    )
    return list(points + noise * (random.normal(size=(*along.shape, 2)) @ [1, 1j]))


def tracks_of(paths):
    points = np.concatenate(paths)
    return Tracks.from_arrays(
        points.real, points.imag, np.repeat(np.arange(len(paths)), list(map(len, paths)))
    )


def streams_of(paths, column="passes", bounds=BOUNDS, **options):
    rows = gpuflow.summarize(tracks_of(paths), cell=1, bounds=bounds, **options).streams
    return Polylines(rows["x"] + 1j * rows["y"], rows["stream"], rows[column])


def parts_of(lines):
    return np.split(lines.points, np.flatnonzero(np.diff(lines.owners)) + 1)


def resampled(lines):
    edges, shares = np.flatnonzero(np.diff(lines.owners) == 0), np.linspace(0, 1, 20)[:, None]
    return [(each[edges] + shares * np.diff(each)[edges]).ravel() for each in (lines.points, lines.counts)]


def share_in_place(lines, other, tolerance, count_share, is_judged):
    """The share of the chosen vertices that have a stream of `other` beside them, with enough passes."""
    points, counts = resampled(other)
    chosen = is_judged(lines.points, lines.counts)
    places = lines.points[chosen].view(float).reshape(-1, 2)
    near = KDTree(points.view(float).reshape(-1, 2)).query_ball_point(places, tolerance)
    return np.mean([counts[rows].max(initial=0) for rows in near] >= count_share * lines.counts[chosen])


@settings(max_examples=60)
@given(
    st.sampled_from([0, 45, 90]) | st.floats(0, 180),
    st.sampled_from([0, 0.5, 0.5 + 0.5j]) | st.complex_numbers(max_magnitude=1),
    st.sampled_from([(0, 0), (0.1, 0.05), (1, 0.02), (2, 0)]),
)
def test_a_road_at_any_angle_and_offset_is_one_stream_with_its_count(degrees, offset, spread):
    way = np.exp(1j * np.radians(degrees))
    lines = streams_of(road([offset - 15 * way, offset + 15 * way], 200, *spread))
    for along in np.linspace(-12, 12, 17):
        found = lines.crossings(offset + (along - 4j) * way, offset + (along + 4j) * way)
        assert found == pytest.approx([200], rel=0.1)
    local = (parts_of(lines)[0] - offset) / way
    assert np.abs(local.imag).max() < 0.3 and local[0].real < -13 and local[-1].real > 13
    assert lines.counts[lines.owners == 0].min() > 140, "the ends do not taper"


@pytest.mark.parametrize("degrees", [45, 60, 90])
@pytest.mark.parametrize("light", [300, 20])
def test_flows_that_cross_stay_apart(degrees, light):
    first, second = np.exp(0.2j), np.exp(0.2j + 1j * np.radians(degrees))
    lines = streams_of(
        road([-15 * first, 15 * first], 300, 0.4) + road([-15 * second, 15 * second], light, 0.4)
    )
    for way, count in ((first, 300), (second, light)):
        for along in (-5, 5):
            assert lines.crossings((along - 2j) * way, (along + 2j) * way) == pytest.approx([count], rel=0.1)
    for part in parts_of(lines):
        assert min(np.abs((part / way).imag).max() for way in (first, second)) < 1, "no stream turns off"


@pytest.mark.parametrize(("apart", "expected"), [(1, [300]), (3.5, [200, 100])])
def test_the_cell_sets_how_near_roads_must_be_to_merge(apart, expected):
    way = np.exp(0.4j)
    paths = road([-15 * way, 15 * way], 200) + road(np.array([-15, 15]) * way + 1j * way * apart, 100)
    assert streams_of(paths).crossings(-9j, 9j) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("degrees", [20, 45, 90])
def test_a_branch_meets_its_trunk_and_their_counts_add_up(degrees):
    fork, end = 0.3 + 0.2j, 20 * np.exp(1j * np.radians(degrees))
    lines = streams_of(road([-20, fork, 20], 200, 0.2) + road([-20, fork, end], 100, 0.2))
    assert lines.crossings(-8 - 3j, -8 + 3j) == pytest.approx([300], rel=0.05)
    assert lines.crossings(15 - 2j, 15 + 2j) == pytest.approx([200], rel=0.05)
    trunk = resampled(Polylines(*(column[lines.owners == 0] for column in lines)))[0]
    branch = min(parts_of(lines), key=lambda part: abs(part[-1] - end))
    assert np.abs(trunk - branch[0]).min() < 0.1 and abs(branch[0] - fork) < 4


def test_a_road_that_only_ends_beside_another_does_not_join_it():
    lines = streams_of(road([-15 + 0.2j, 15 + 0.2j], 200) + road([0.3 + 15j, 0.3 + 1.8j], 100))
    assert len(parts_of(lines)) == 2 and parts_of(lines)[1].imag.min() > 1.5


@pytest.mark.parametrize("radius", [4, 12])
def test_a_ring_keeps_its_radius_and_closes(radius):
    lines = streams_of(road(radius * np.exp(1j * np.linspace(0, 6 * np.pi, 300)), 50, 0.5))
    assert np.abs(np.abs(lines.points) - radius).max() < 0.25 and np.median(lines.counts) == pytest.approx(
        150, 0.05
    )
    assert len(parts_of(lines)) == 1 and abs(lines.points[0] - lines.points[-1]) < 0.3


def test_the_directions_of_a_two_way_road():
    paths = road([-15 - 5j, 15 + 5j], 30, 0.5) + road([15 + 5j, -15 - 5j], 70, 0.5)
    both = streams_of(paths, "forward")
    assert both.crossings(-9j, 9j) == pytest.approx([70], 0.05) and both.points[0].real > 13
    lanes = streams_of(paths, directed=True)
    assert lanes.crossings(-9j, 9j) == pytest.approx([70, 30], 0.05)
    assert np.array_equal(lanes.counts, streams_of(paths, "forward", directed=True).counts)
    west, east = parts_of(lanes)
    assert np.allclose(west, both.points) and np.allclose(east, west[::-1])


@pytest.mark.parametrize("place", [0.5, 0.02 + 0.01j, 0.25, 0.5j])
def test_jitter_on_a_grid_line_is_next_to_no_traffic(place):
    parked = place + 0.01 * (np.random.default_rng(0).normal(size=(5000, 2)) @ [1, 1j])
    lines = streams_of([parked, *road([-15 + 9j, 15 + 9j], 20)])
    assert lines.counts[np.abs(lines.points) < 3].max(initial=0) < 3


def test_rectangular_cells_change_no_count():
    summary = gpuflow.summarize(tracks_of(road([-30 - 20j, 30 + 20j], 100, 0.3)), (120, 40), bounds=BOUNDS)
    assert np.median(summary.streams["passes"]) == pytest.approx(100, 0.02)


@pytest.mark.parametrize("paths", [[[0.2 + 0.2j]], [[0.2 + 0.2j, 0.3 + 0.3j]], [[-0.1 + 0.2j, 0.2 - 0.1j]]])
@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".gpkg", ".parquet"])
def test_tracks_that_leave_no_cell_make_no_streams(paths, suffix, tmp_path):
    summary = gpuflow.summarize(tracks_of(np.array(paths)), cell=1, bounds=BOUNDS)
    summary.save(tmp_path / "bundles.csv", streams=tmp_path / f"streams{suffix}")
    assert len(summary.streams["x"]) == 0 and (tmp_path / f"streams{suffix}").stat().st_size > 0


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 1.0, 6.0]), st.booleans(), st.booleans())
def test_any_walks_give_finite_streams_near_them(seed, step, on_lines, directed):
    random = np.random.default_rng(seed)
    walks = np.cumsum(random.normal(0, step, (random.integers(1, 30), 40, 2)), axis=1)
    paths = (np.round(2 * walks) / 2 if on_lines else walks) @ [1, 1j]
    rows = gpuflow.summarize(tracks_of(paths), cell=1, bounds=BOUNDS, directed=directed).streams
    assert all(np.isfinite(column).all() for column in rows.values())
    assert (rows["forward"] >= 0).all() and (rows["forward"] <= rows["passes"]).all()
    steps = (paths[:, :-1, None] + np.diff(paths)[..., None] * np.linspace(0, 1, 20)).reshape(-1, 1)
    assert KDTree(steps.view(float)).query(np.column_stack([rows["x"], rows["y"]]))[0].max(initial=0) < 2.5


@pytest.fixture(scope="module")
def crowd():
    """The simulated square, 48 cells across."""
    tracks = simulate_plaza()
    points = (tracks.x + 1j * tracks.y - complex(*tracks.extent.centre)) * 48 / tracks.extent.longer_side
    return np.split(points, tracks.offsets[1:-1])


def test_the_streams_of_a_crowd_add_up_to_its_crossings(crowd):
    tracks = tracks_of(crowd)
    ratios, overall = crossing_ratios(tracks, gpuflow.summarize(tracks, for_streams=True))
    assert overall == pytest.approx(1, abs=0.05) and np.mean(np.abs(ratios - 1) <= 0.15) > 0.9


@pytest.mark.parametrize(("turn", "shift"), [(np.exp(1j * np.pi / 6), 0), (1, 0.5 + 0.5j)])
def test_the_main_streams_stay_when_the_data_is_turned_or_shifted(crowd, turn, shift):
    lines, moved = streams_of(crowd), streams_of([path * turn + shift for path in crowd])
    moved = moved._replace(points=(moved.points - shift) / turn)
    assert share_in_place(lines, moved, 1, 0.6, lambda _, counts: counts > counts.max() / 3) > 0.9


@pytest.mark.parametrize("edge", [-16, -5, 3])
def test_streams_stay_when_the_edge_of_the_grid_moves(crowd, edge):
    lines, cut = streams_of(crowd), streams_of(crowd, bounds=(edge, -60, 60, 60))
    assert share_in_place(lines, cut, 0.1, 0.95, lambda points, _: points.real > edge + MARGIN_CELLS) > 0.99


@pytest.mark.parametrize(
    "name",
    [
        "porto/train.1k.csv",
        "harbour_week/ships.csv.gz",
        "flights/switzerland.json.gz",
        "pedestrians/ucy/students001.txt",
        "pedestrians/grand_central/Annotation.tar.gz",
    ],
)
def test_the_streams_of_real_data_add_up_to_its_crossings(real_data, name, tmp_path):
    tracks = gpuflow.read(readable(real_data / name, tmp_path))
    ratios, overall = crossing_ratios(tracks, gpuflow.summarize(tracks, for_streams=True))
    assert overall == pytest.approx(1, abs=0.1) and np.mean(np.abs(ratios - 1) <= 0.15) > 0.8


@pytest.fixture
def trips(tmp_path, monkeypatch):
    """Forty trips east, over the date line."""
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{trip},{(179.5 + step / 50 + 180) % 360 - 180:.4f},{10 + step / 200 + trip / 1e5:.5f}"
        for trip in range(40)
        for step in range(51)
    ]
    Path("trips.csv").write_text("\n".join(["id,lon,lat", *rows]))


def test_the_command_writes_the_streams_of_the_function(trips):
    assert run(["summarize", "trips.csv", "-o", "bundles.csv", "--streams", "streams.csv"]) == 0
    table, tracks = pd.read_csv("streams.csv"), gpuflow.read("trips.csv")
    assert list(table) == ["stream", "x", "y", "passes", "forward"] and set(table["stream"]) == {0}
    assert table["x"].iloc[[0, -1]].tolist() == pytest.approx([179.5, -179.5], abs=0.02)
    assert table["forward"].median() == pytest.approx(40, abs=0.5)
    assert np.allclose(table, pd.DataFrame(gpuflow.summarize(tracks, for_streams=True).streams))
    assert len(pd.read_csv("bundles.csv")) == len(gpuflow.summarize(tracks))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "parquet"])
def test_a_gis_gets_a_line_for_each_edge(trips, suffix):
    import geopandas

    assert run(f"summarize trips.csv -o bundles.csv --streams streams.{suffix} --grid 20".split()) == 0
    found = (geopandas.read_parquet if suffix == "parquet" else geopandas.read_file)(f"streams.{suffix}")
    summary = gpuflow.summarize(gpuflow.read("trips.csv"), 20)
    assert len(found) == len(summary.streams["x"]) - 1 == len(summary.to_geodataframe(streams=True))
    assert found["passes"].median() == pytest.approx(40, abs=0.5) and set(found["stream"]) == {0}
    assert sum(line.length for line in found.geometry) == pytest.approx(np.hypot(1, 0.25), abs=0.1)
    assert suffix != "geojson" or json.loads(Path("streams.geojson").read_text())["name"] == "streams"


def test_each_table_needs_its_own_file_or_frame(trips):
    summary = gpuflow.summarize(gpuflow.read("trips.csv"))
    with pytest.raises(GpuflowError, match="both links and streams"):
        summary.save("a.csv", "b.csv", "b.csv")
    with pytest.raises(GpuflowError, match="either the links or the streams"):
        summary.to_geodataframe(links=True, streams=True)
    assert run(["summarize", "trips.csv", "-o", "a.csv", "--streams", "trips.csv"]) == 2
    assert not Path("a.csv").exists()
