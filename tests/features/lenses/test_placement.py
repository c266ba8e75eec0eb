import json
from itertools import combinations

import numpy as np
import pytest

import gpuflow
from gpuflow.cli.main import run
from gpuflow.demos.geometry import scatter
from gpuflow.demos.walks import street_walks
from gpuflow.features.lenses.placement import find_lenses, lens_view, place_lenses
from gpuflow.model.lens import warp

CORE_OF_A_GAUSSIAN = 2.45


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def as_tracks(*parts, crs=None):
    places = np.concatenate(parts)
    return gpuflow.Tracks.from_arrays(places.real, places.imag, crs=crs)


def town(rng, centre, spread, points):
    return centre + spread * scatter(rng, points)


def square(rng, points):
    return rng.random(points) + 1j * rng.random(points)


def centres(lenses):
    return np.array([complex(lens.x, lens.y) for lens in lenses])


def assert_apart(lenses):
    for a, b in combinations(lenses, 2):
        assert a.radius + b.radius <= abs(complex(a.x - b.x, a.y - b.y)) * (1 + 1e-9)


@pytest.mark.parametrize("travel", [0, 2000, 30_000])
@pytest.mark.parametrize("fill", [0.8, 0.5])
def test_two_cities_get_the_radii_and_strengths_of_the_formulas(rng, travel, fill):
    far = 800e3 + 600e3j
    road = np.linspace(0, far, travel) + 200 * scatter(rng, travel)
    tracks = as_tracks(town(rng, 0, 3000, 60_000), road, town(rng, far, 1500, 3000))
    big, small = lenses = find_lenses(tracks, fill=fill)
    assert centres(lenses) == pytest.approx([0, far], abs=300)
    assert [big.points, small.points] == pytest.approx([60_000, 3000], rel=0.06)
    assert [big.core_radius, small.core_radius] == pytest.approx(np.array([3000, 1500]) * 2.45, rel=0.12)
    distance, roots = abs(np.diff(centres(lenses))[0]), np.sqrt([big.points, small.points])
    assert [big.radius, small.radius] == pytest.approx(distance * roots / roots.sum())
    for lens in lenses:
        assert 1 - (1 - lens.core_radius / lens.radius) ** lens.strength == pytest.approx(fill)


def test_travel_with_gaps_and_stops_is_no_region(rng):
    legs = [np.linspace(start, start + 150e3, 2000) for start in (150e3, 420e3, 700e3)]
    stop = town(rng, 0.036, 3e-5, 3000)
    cities = town(rng, 0, 3000, 20_000), town(rng, 1e6, 3000, 20_000)
    assert len(find_lenses(as_tracks(*cities, *legs))) == 2
    assert len(find_lenses(as_tracks(*(city / 1e6 for city in cities), stop + 0.4, crs=4326))) == 2


def test_standing_at_home_does_not_shrink_a_city_to_a_dot(rng):
    parts = town(rng, 8 + 0j, 0.02, 3000), town(rng, 8.01, 3e-5, 90_000), town(rng, 17, 0.02, 3000)
    home, away = find_lenses(as_tracks(*parts, crs=4326))
    assert home.core_radius == pytest.approx(away.core_radius, rel=0.2)
    assert home.points == pytest.approx(93_000, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_each_of_several_towns_gets_its_lens(seed):
    rng = np.random.default_rng(seed)
    sites = np.array([x + 1j * y for x in range(5) for y in range(4)])
    sites = rng.permutation(sites + 0.4 * square(rng, 20))[: 3 + 2 * seed]
    towns = [town(rng, site, rng.uniform(0.005, 0.03), rng.integers(600, 3000)) for site in sites]
    lenses = find_lenses(as_tracks(*towns, 5 * square(rng, 300)))
    assert len(lenses) == len(sites)
    assert np.abs(centres(lenses)[:, None] - sites).min(axis=0).max() < 0.01
    assert_apart(lenses)


def test_of_many_towns_the_sixteen_largest_get_lenses(rng):
    sites = np.array([x + 1j * y for x in range(5) for y in range(5)])
    lenses = find_lenses(as_tracks(*(town(rng, at, 0.02, 1500 - 40 * k) for k, at in enumerate(sites))))
    assert centres(lenses) == pytest.approx(sites[:16], abs=0.01)
    assert_apart(lenses)


@pytest.mark.parametrize("points", [5, 60, 1000, 100_000])
@pytest.mark.parametrize("shape", ["square", "strip", "disc", "line", "ring"])
def test_an_even_spread_gets_no_lens(rng, shape, points):
    u, turn = square(rng, points), np.exp(2j * np.pi * rng.random(points))
    places = {
        "square": u,
        "strip": 10 * u.real + 1j * u.imag,
        "disc": np.sqrt(u.real) * turn,
        "line": u.real * (1 + 1j),
        "ring": turn,
    }
    assert place_lenses(as_tracks(places[shape])) == ()


@pytest.mark.parametrize("walks", [150, 500, 2000])
def test_walks_that_start_anywhere_get_no_lens(rng, walks):
    x, y = street_walks(walks, 100)
    places = x + 1j * y
    assert place_lenses(as_tracks((places - places[:, :1] + square(rng, walks)[:, None]).ravel())) == ()


@pytest.mark.parametrize("places", [[3 + 4j], [3 + 4j] * 50, [0j] * 50 + [9 + 0j] * 50])
def test_bare_points_get_no_lens_but_a_view(places):
    tracks = as_tracks(np.array(places))
    assert place_lenses(tracks) == ()
    view = lens_view(tracks, ())
    assert view.height > 0 and view.contains(tracks.extent)


@pytest.mark.parametrize("background", [0, 3000, 60_000])
def test_a_lone_lens_is_bounded_by_the_view(rng, background):
    tracks = as_tracks(town(rng, 0.4 + 0.6j, 0.01, 10_000), square(rng, background))
    (lens,) = find_lenses(tracks)
    assert complex(lens.x, lens.y) == pytest.approx(0.4 + 0.6j, abs=0.002)
    assert lens.core_radius == pytest.approx(0.01 * CORE_OF_A_GAUSSIAN, rel=0.15)
    assert 0.45 < lens.radius / tracks.bounds.longer_side <= 0.5
    assert lens.strength > 1.2


def test_strays_change_neither_the_lenses_nor_the_view(rng):
    towns = town(rng, 0, 1, 5000), town(rng, 100, 1, 5000)
    tracks = as_tracks(*towns, np.array([1e5, -3e4j, 2e4 + 2e4j]))
    assert centres(find_lenses(tracks)) == pytest.approx([0, 100], abs=0.1)
    assert lens_view(tracks, place_lenses(tracks)).width * tracks.frame.resolution < 210


@pytest.mark.parametrize(("distance", "count"), [(5.5, 0), (6, 0), (8, 0), (10, 2)])
def test_regions_that_almost_touch_get_lenses_only_if_those_magnify(rng, distance, count, caplog):
    with caplog.at_level("INFO", "gpuflow"):
        lenses = find_lenses(as_tracks(town(rng, 0, 1, 8000), town(rng, distance, 1, 7000)))
    assert centres(lenses) == pytest.approx([0, distance][:count], abs=0.1)
    assert all(2 <= lens.strength < 3 for lens in lenses)
    assert ("no room to be magnified" in caplog.text) == (not lenses)
    assert_apart(lenses)


def test_twin_cities_share_a_lens_when_a_third_is_far_away(rng):
    twins, other = find_lenses(as_tracks(*(town(rng, x, 5, 5000) for x in (0, 70, 1000))))
    assert (twins.x, other.x) == pytest.approx((35, 1000), abs=2)
    assert twins.radius > 500 and 35 < twins.core_radius < 50


def test_a_region_across_the_date_line_is_one_region(rng):
    fiji = town(rng, 179.99 - 17j, 0.05, 5000)
    fiji.real = (fiji.real + 180) % 360 - 180
    tracks = as_tracks(fiji, town(rng, -172 - 14j, 0.05, 2000), crs=4326)
    lenses = find_lenses(tracks)
    assert centres(lenses) == pytest.approx([179.99 - 17j, -172 - 14j], abs=0.01)
    assert lenses[0].core_radius == pytest.approx(0.05 * CORE_OF_A_GAUSSIAN * 109e3, rel=0.1)
    assert sum(lens.radius for lens in lenses) == pytest.approx(921e3, rel=0.01)  # the great circle


def test_the_view_fits_the_warped_tracks_and_not_the_discs(rng):
    flat = town(rng, 0, 3000, 20_000)
    flat.imag /= 3
    tracks = as_tracks(flat, town(rng, 1e6, 1000, 1000))
    lenses = place_lenses(tracks)
    view, shown = lens_view(tracks, lenses), warp(tracks.x + 1j * tracks.y, lenses)
    inside = view.holds(shown.real, shown.imag)
    assert inside[:20_000].mean() > 0.995 and inside[20_000:].mean() > 0.995
    assert view.height < 1.4 * lenses[0].radius


def test_the_command_prints_json_or_a_table(rng, tmp_path, capsys):
    places = np.r_[town(rng, 0, 1, 900), town(rng, 100j, 1, 100)]
    np.savetxt(path := tmp_path / "a.csv", np.c_[places.real, places.imag], "%.3f", ",", header="x,y")
    assert run(["lenses", str(path), "--planar", "--json", "--fill", "0.6"]) == 0
    first, second = json.loads(capsys.readouterr().out)
    assert list(first) == ["x", "y", "radius", "core_radius", "strength", "points"]
    assert (first["radius"], second["radius"], second["y"]) == pytest.approx((75, 25, 100), abs=0.7)
    assert 1 - (1 - first["core_radius"] / first["radius"]) ** first["strength"] == pytest.approx(0.6)
    assert run(["lenses", str(path), "--planar"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert run(["lenses", str(path), "--fill", "80"]) == 2


def test_the_command_says_when_data_is_evenly_spread(rng, tmp_path, capsys):
    np.savetxt(path := tmp_path / "a.csv", rng.random((900, 2)), "%.3f", ",", header="x,y")
    assert run(["lenses", str(path), "--planar", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out) == [] and "evenly spread" in printed.err


def test_heaps_at_the_exits_get_no_lenses_that_would_hide_the_building(real_data):
    assert place_lenses(gpuflow.read(real_data / "vast2008/RFID_PATHWAY_DATA_v2.txt")) == ()


def test_real_cities_read_together_get_a_lens_each(real_data):
    (porto,) = find_lenses(gpuflow.read(real_data / "porto/train.1k.csv"))
    assert (porto.x, porto.y) == pytest.approx((-8.615, 41.16), abs=0.02) and porto.strength > 2
    files = [real_data / "formats/gpx" / name for name in ("strava_bus.gpx", "multi_track_hike.gpx")]
    lenses = find_lenses(gpuflow.read(files))
    assert len(lenses) == 2
    for lens, file in zip(lenses, files, strict=True):
        assert gpuflow.read(file).bounds.holds(np.array(lens.x), np.array(lens.y)) and lens.strength > 50
