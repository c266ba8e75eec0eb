"""Queries against brute force, with Shapely and a plain Fréchet table."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from gpuflow import GpuflowError, Tracks
from gpuflow.filters.queries import ByIndex, Inside, Like, Near, Trip, apply_queries, parse_query, query_text
from gpuflow.model.selection import Selection


def paths_of(tracks):
    return [(tracks.x + 1j * tracks.y)[start:stop] for start, stop in pairwise(tracks.offsets)]


def shape_of(path):
    corners = np.c_[path.real, path.imag]
    return shapely.linestrings(corners) if len(path) > 1 else shapely.points(corners[0])


def picked(tracks, query):
    return query.matches(Selection.whole(tracks)).tolist()


def random_place(tracks, random):
    return complex(*map(float, tracks.frame.to_fixed(*random.uniform(15, 85, 2))))


def random_area(tracks, random):
    """Concave, like a star."""
    reach = random.uniform(3, 22, 9) / tracks.frame.resolution
    return tuple(random_place(tracks, random) + reach * np.exp(2j * np.pi * np.arange(9) / 9))


def polygon_of(area):
    return shapely.Polygon([(corner.real, corner.imag) for corner in area])


@pytest.mark.parametrize("seed", range(6))
def test_near_and_inside_agree_with_shapely(wanderers, seed):
    random, shapes = np.random.default_rng(seed), list(map(shape_of, paths_of(wanderers)))
    place, radius = random_place(wanderers, random), random.uniform(2, 12) / wanderers.frame.resolution
    near = shapely.distance(shapes, shapely.Point(place.real, place.imag)) <= radius
    area = random_area(wanderers, random)
    inside = shapely.intersects(shapes, polygon_of(area))
    assert picked(wanderers, Near(place, radius)) == near.tolist() and 0 < near.sum() < 60
    assert picked(wanderers, Inside(area)) == inside.tolist() and 0 < inside.sum() < 60


def test_trips_agree_with_the_order_of_the_steps_that_touch(wanderers):
    random, found = np.random.default_rng(1), 0
    for _ in range(8):
        areas = random_area(wanderers, random), random_area(wanderers, random)
        for path, is_picked in zip(paths_of(wanderers)[1:], picked(wanderers, Trip(*areas))[1:], strict=True):
            steps = shapely.linestrings(
                np.stack([np.c_[ends.real, ends.imag] for ends in (path[:-1], path[1:])], 1)
            )
            leaves, arrives = (np.flatnonzero(shapely.intersects(steps, polygon_of(area))) for area in areas)
            if not (len(leaves) and len(arrives) and leaves[0] == arrives[-1]):
                assert is_picked == bool(len(leaves) and len(arrives) and leaves[0] < arrives[-1])
                found += is_picked
    assert found > 10


def test_one_long_step_counts_where_it_has_no_fix_and_has_a_direction():
    tracks = Tracks.from_arrays([0, 100, 100, 0], [0, 0, 1, 1], ["east", "east", "west", "west"])
    left, right = "10,-5,20,-5,15,9", "80,-5,90,-5,85,9"
    for text, expected in {
        "near:2:50,0.5": [True, True],
        f"inside:{left}": [True, True],
        f"trip:{left}:{right}": [True, False],
        "like:3:70,2,50,-1,30,2": [False, True],
    }.items():
        assert picked(tracks, parse_query(text, tracks)) == expected, text


def finely(path, spacing):
    pieces = [np.linspace(a, b, int(abs(b - a) / spacing) + 1, endpoint=False) for a, b in pairwise(path)]
    return np.concatenate([*pieces, path[-1:]])


def discrete_frechet_to_best_part(sketch, path):
    """A row for each point of the sketch: the shortest leash on which each point of the path is reached."""
    best = np.abs(path - sketch[0])
    for point in sketch[1:]:
        own = np.abs(path - point)
        row = np.maximum(own, np.minimum(best, np.r_[np.inf, best[:-1]]))
        while not np.array_equal(row, onward := np.minimum(row, np.maximum(own, np.r_[np.inf, row[:-1]]))):
            row = onward
        best = row
    return best.min()


@pytest.mark.parametrize("track", [10, 25])
def test_likeness_agrees_with_the_discrete_frechet_distance(wanderers, track):
    paths, spacing = paths_of(wanderers), 0.5 / wanderers.frame.resolution
    sketch = paths[track][:40:8] + 2 * spacing
    distances = np.array(
        [discrete_frechet_to_best_part(finely(sketch, spacing), finely(p, spacing)) for p in paths]
    )
    for leash in np.quantile(distances, [0.03, 0.2, 0.5]):
        is_clear = np.abs(distances - leash) > spacing
        alike = np.array(picked(wanderers, Like(tuple(sketch), leash)))
        assert np.array_equal(alike[is_clear], distances[is_clear] <= leash) and is_clear.sum() > 45


def test_a_track_that_doubles_back_is_not_like_a_straight_sketch():
    tracks = Tracks.from_arrays([0, 100, 0, 70, 30, 100], np.zeros(6), [0, 0, 1, 1, 1, 1])
    assert picked(tracks, parse_query("like:19:0,0,100,0", tracks)) == [True, False]
    assert picked(tracks, parse_query("like:21:0,0,100,0", tracks)) == [True, True]


def test_queries_narrow_each_other_and_see_only_the_selected_fixes():
    tracks = Tracks.from_arrays([0, 10, 20, 0, 10, 20], [0, 0, 0, 1, 1, 9], [0, 0, 0, 1, 1, 1])
    start, end = parse_query("near:2:0,0", tracks), parse_query("near:2:20,0", tracks)
    assert apply_queries(Selection.whole(tracks), [start, end]).track_numbers.tolist() == [0]
    later = Selection.whole(tracks).between(np.array([1]), np.array([6]))
    assert apply_queries(later, [start]).track_numbers.tolist() == [1]


def test_every_query_survives_being_written_down():
    ids = ["a,b", "a,b", '"q"', '"q"', "007", "7"]
    tracks = Tracks.from_arrays(np.linspace(179.9, 180.2, 6), np.linspace(60, 60.1, 6), ids, crs=4326)
    area = "179.8,60,-179.9,60,-179.9,60.2"
    for text in ("near:250:179.95,60", f"inside:{area}", f"trip:{area}:{area}", f"like:90:{area}"):
        assert query_text(parse_query(text, tracks), tracks) == text
    named = parse_query(query_text(ByIndex.of(np.array([0, 1, 2])), tracks), tracks)
    assert picked(tracks, named) == [True, True, True, False]


@pytest.mark.parametrize(
    "text",
    ["", "near", "near:0:1,1", "near:5:1", "near:nan:1,1", "inside:0,0,1,1", "like:5:1,x,2,2", "ids:zz"],
)
def test_a_bad_query_names_the_flag(wanderers, text):
    with pytest.raises(GpuflowError, match="`select`"):
        parse_query(text, wanderers)
