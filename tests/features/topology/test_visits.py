from dataclasses import replace
from itertools import combinations, groupby, pairwise

import numpy as np
import pyarrow as pa
import pytest
import shapely
from shapely import box

from gpuflow import GpuflowError, Tracks
from gpuflow.demos.tracks import MIDNIGHT
from gpuflow.features.topology.analysis import analyze_visits, find_visits
from gpuflow.features.topology.room_log import read_room_log
from gpuflow.io.plans.options import PlanOptions
from gpuflow.model.tracks import EventTable

ROW = {"A": box(0, 0, 10, 10), "B": box(10, 0, 20, 10), "C": box(20, 0, 30, 10)}


def seconds(times):
    return times.astype(np.int64) / 1e6


def rows(visits):
    table = visits.table
    return list(
        zip(table["region"], seconds(table["enter"]).round(4), seconds(table["leave"]).round(4), strict=True)
    )


def walk(*fixes):
    """One track from (time, x, y)."""
    time, x, y = np.array(fixes, float).T
    return Tracks.from_arrays(x, y, time=time)


def by_shapely(points, regions):
    """Each step is cut at every border, and each piece goes to the smallest region that holds its middle."""
    names = sorted(regions, key=lambda name: regions[name].area)
    shapes = np.array([regions[name] for name in names])
    borders, pieces = shapely.union_all(shapely.boundary(shapes)), []
    for time, ends in enumerate(pairwise(points)):
        step = shapely.LineString(ends)
        cuts = shapely.line_locate_point(step, shapely.get_parts(step.intersection(borders)), normalized=True)
        for start, end in pairwise(np.unique([0, *cuts[np.isfinite(cuts)], 1])):
            inside = np.flatnonzero(
                shapely.contains(shapes, step.interpolate((start + end) / 2, normalized=True))
            )
            if end - start > 1e-9:
                pieces.append((names[inside[0]] if len(inside) else "", time + start, time + end))
    runs = [list(run) for _, run in groupby(pieces, key=lambda piece: piece[0])]
    return [(run[0][0], run[0][1], run[-1][2]) for run in runs]


@pytest.mark.parametrize("seed", range(3))
def test_random_tracks_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 100, (30, 2)))))
    cells = shapely.intersection(cells, box(0, 0, 100, 100))
    regions = {f"cell {k}": cell for k, cell in enumerate(cells[:22])}
    regions["two parts"] = shapely.union_all(cells[22:25])
    regions["holed"] = cells[25].difference(cells[25].centroid.buffer(3))
    regions["over others"] = shapely.Point(rng.uniform(20, 80, 2)).buffer(7)
    walks = [50 + np.cumsum(rng.normal(0, stride, (40, 2)), axis=0) for stride in (0.5, 3, 3, 10, 40)]
    x, y = np.concatenate(walks).T
    tracks = Tracks.from_arrays(x, y, np.repeat(np.arange(5), 40), np.tile(np.arange(40.0), 5))
    table = find_visits(tracks, regions).table
    names, enter, leave = zip(*(row for points in walks for row in by_shapely(points, regions)), strict=True)
    assert len(names) > 25
    assert table["region"].tolist() == list(names)
    assert seconds(table["enter"]) == pytest.approx(enter, abs=1e-4)
    assert seconds(table["leave"]) == pytest.approx(leave, abs=1e-4)


def test_fixes_on_borders_and_corners_belong_to_the_cell_above_and_to_the_right():
    cells = {f"{i} {j}": box(i, j, i + 1, j + 1) for i in range(5) for j in range(5)}
    points = np.random.default_rng(0).integers(0, 5, (300, 2))
    x, y = points.repeat(2, axis=0).T  # it rests at each corner
    table = find_visits(Tracks.from_arrays(x, y, time=np.arange(600.0)), cells).table
    resting = np.searchsorted(seconds(table["enter"]), np.arange(0.5, 600, 2)) - 1
    assert table["region"][resting].tolist() == [f"{i} {j}" for i, j in points]
    assert (table["leave"] > table["enter"]).all()


@pytest.mark.parametrize(
    ("fixes", "expected"),
    [
        ([(0, 5, 5), (20, 25, 5)], [("A", 0, 5), ("B", 5, 15), ("C", 15, 20)]),
        ([(0, -5, 5), (10, 5, 5)], [("", 0, 5), ("A", 5, 10)]),
        ([(7, 15, 5)], [("B", 7, 7)]),
        ([(0, 5, 5), (1, 10, 5), (2, 5, 6)], [("A", 0, 2)]),  # it only touches B
        ([(0, 10, 5), (1, 5, 5), (2, 10, 5)], [("A", 0, 2)]),
        ([(0, 5, 5), (0, 15, 5), (4, 16, 5)], [("A", 0, 0), ("B", 0, 4)]),
    ],
)
def test_times_are_interpolated_at_the_border(fixes, expected):
    assert rows(find_visits(walk(*fixes), ROW)) == expected


def test_more_visits_than_fixes():
    strips = {str(k): box(k, 0, k + 1, 1) for k in range(60)}
    tracks = walk(*((time, 0.5 + 59 * (time % 2), 0.5) for time in range(101)))
    assert len(find_visits(tracks, strips)) == 100 * 59 + 1


def test_threads_give_the_same_visits(monkeypatch):
    x, y = np.random.default_rng(0).uniform(-5, 35, (2, 400))
    tracks = Tracks.from_arrays(x, y, np.arange(400) // 7, np.arange(400.0))
    alone = rows(find_visits(tracks, ROW))
    monkeypatch.setattr("gpuflow.features.topology.borders.threads_for", lambda _: 3)
    assert rows(find_visits(tracks, ROW)) == alone


def test_nothing_is_visited_across_a_break():
    tracks = replace(walk((0, 1, 5), (1, 2, 5), (9, 25, 5), (10, 26, 5)), breaks=np.array([2]))
    visits = find_visits(tracks, ROW)
    assert rows(visits) == [("A", 0, 1), ("C", 9, 10)]
    assert len(visits.transitions["from"]) == 0


def test_without_times_fixes_are_counted():
    visits = find_visits(Tracks.from_arrays([5, 15, 16], [5, 5, 5]), ROW)
    assert visits.table["leave"].tolist() == [0.5, 2]
    with pytest.raises(GpuflowError, match="`time`"):
        visits.first("A")


def test_a_crossing_next_to_an_untimed_fix_has_no_time():
    visits = find_visits(walk((0, 5, 5), (np.nan, 15, 5), (8, 16, 5), (10, 24, 5)), ROW)
    assert np.isnat(visits.table["enter"]).tolist() == [False, True, False]
    assert visits.first("B") == []


def test_min_stay_absorbs_flicker():
    tracks = walk((0, 9, 5), (10, 9, 5), (11, 11, 5), (12, 9, 5), (20, 9, 5), (21, 11, 5), (30, 11, 5))
    assert [name for name, *_ in rows(find_visits(tracks, ROW))] == list("ABAB")
    assert rows(find_visits(tracks, ROW, min_stay=2)) == [("A", 0, 20.5), ("B", 20.5, 30)]
    assert rows(find_visits(tracks, ROW, min_stay="2m")) == [("A", 0, 30)]
    assert rows(find_visits(walk((0, 9, 5), (1, 11, 5), (9, 11, 5)), ROW, min_stay=2)) == [("B", 0, 9)]


def test_a_trip_over_the_date_line():
    regions = {"west": box(170, -5, 180, 5), "east": box(-180, -5, -170, 5)}
    tracks = Tracks.from_arrays([179, -179], [0, 0], time=[0, 10], crs=4326)
    assert rows(find_visits(tracks, regions)) == [("west", 0, 5), ("east", 5, 10)]


def test_visits_match_the_simulations_truth(office, office_survey):
    table = office_survey.visits().table
    assert list(zip(table["track"], table["region"], strict=True)) == [row[:2] for row in office.truth]
    assert seconds(table["enter"] - MIDNIGHT) == pytest.approx([row.clock_s for row in office.truth], abs=0.5)


def test_the_four_questions_match_the_simulations_truth(office, office_survey):
    visits, people = office_survey.visits(), office.tracks.ids.tolist()
    routes = {person: [row.room for row in office.truth if row.person == person] for person in people}
    for person, route in routes.items():
        assert [visits.count(person, room) for room in office.rooms] == [
            route.count(room) for room in office.rooms
        ]
        for three in combinations(list(office.rooms)[::2], 3):
            assert visits.order(person, three) == sorted(set(three) & set(route), key=route.index)
    for room in office.rooms:
        arrivals = sorted((row.clock_s, row.person) for row in office.truth if row.room == room)
        assert visits.first(room) == [person for _, person in arrivals[:1]]
    for pair in combinations(office.rooms, 2):
        assert visits.both(*pair) == [person for person in people if set(pair) <= set(routes[person])]
    with pytest.raises(GpuflowError, match=r"no region called 'Kitchn'. Try Kitchen"):
        visits.first("Kitchn")


def test_tables_agree_with_plain_loops(office_survey):
    visits = office_survey.visits()
    stays = list(zip(*visits.table.values(), strict=True))
    expected = {
        (one[1], frozenset((one[0], other[0])), max(one[2], other[2]), min(one[3], other[3]))
        for one, other in combinations(stays, 2)
        if one[1] == other[1] and max(one[2], other[2]) < min(one[3], other[3])
    }
    found = [
        (room, frozenset(two), start, end)
        for room, *two, start, end in zip(*visits.meetings.values(), strict=True)
    ]
    assert len(found) == len(expected) > 5
    assert set(found) == expected

    for room, count, people, total, median, longest, most in zip(*visits.stays.values(), strict=True):
        here = [stay for stay in stays if stay[1] == room]
        lengths = [seconds(leave - enter) for *_, enter, leave in here]
        assert (count, people) == (len(here), len({stay[0] for stay in here}))
        assert (total, median, longest) == pytest.approx((sum(lengths), np.median(lengths), max(lengths)))
        assert most == max(sum(other[2] <= stay[2] < other[3] for other in here) for stay in here)

    moves = [(one[1], other[1]) for one, other in pairwise(stays) if one[0] == other[0]]
    table = visits.transitions
    assert sorted(
        zip(*(table[end].repeat(table["passes"]) for end in ("from", "to")), strict=True)
    ) == sorted(moves)
    assert table["door"].all()


def test_two_doors_between_the_same_rooms_are_told_apart():
    doors = [shapely.LineString([(10, 1), (10, 2)]), shapely.Point(10, 8)]
    tracks = walk((0, 5, 1.5), (1, 15, 1.5), (2, 15, 8), (3, 5, 8), (4, 15, 8), (5, 25, 8))
    table = find_visits(tracks, ROW, doors=doors).transitions
    found = set(zip(table["from"], table["to"], table["door"], strict=True))
    assert found == {("A", "B", 1), ("B", "A", 2), ("A", "B", 2), ("B", "C", 0)}


def test_a_log_has_positions_only_on_request():
    rooms = {"Hall": shapely.box(0, 0, 10, 10), "Lab": shapely.box(10, 0, 20, 10)}
    table = pa.table({"track": ["Ada", "Ada", "Ben"], "time": [0, 60, 30], "room": ["Hall", "Lab", "Lab"]})
    analysis = analyze_visits(read_room_log(table), PlanOptions(rooms))
    assert isinstance(analysis.tracks, EventTable) and analysis.fixes is None
    centres = analysis.room_centres()
    assert np.array(centres.frame.from_fixed(centres.x, centres.y)).tolist() == [[5, 15, 15], [5, 5, 5]]
    assert centres.offsets.tolist() == [0, 2, 3] and centres.time is analysis.tracks.time
