import json
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from shapely import box

from gpuflow import GpuflowError, Tracks
from gpuflow.features.topology.analysis import analyze_visits
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN, Arrangement
from gpuflow.features.topology.maps.diagram import DiagramBuilder
from gpuflow.features.topology.maps.forces import separate_angles
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.features.topology.maps.sizes import MAX_LANES, MAX_RINGS
from gpuflow.features.topology.room_log import read_room_log
from gpuflow.io.plans.geometry import as_coordinates
from gpuflow.io.plans.options import PlanOptions

OPENED = Arrangement(HYBRID, frozenset({"Lab", "Workshop", "Studio"}))
HALLS_AS_ONE = Arrangement().grouped(["West hall", "East hall"])
SHARES = np.linspace(0, 1, 40)[:, None]


def wanderers(seed, people, fixes=12, spread=4):
    """Random walks over a grid of rooms with no doors."""
    rng = np.random.default_rng(seed)
    x, y = (
        rng.uniform(0, spread, (2, people, 1)) + np.cumsum(rng.normal(0, 0.4, (2, people, fixes)), axis=2)
    ).reshape(2, -1)
    x, y = np.abs((np.array([x, y]) + 4) % 8 - 4)  # they bounce off the outer walls
    times = (rng.uniform(0, 9, (people, 1)) + np.arange(fixes)).ravel()
    rooms = {f"{i}{j}": box(i, j, i + 1, j + 1) for i in range(4) for j in range(4)}
    return analyze_visits(
        Tracks.from_arrays(x, y, np.arange(people).repeat(fixes), times), PlanOptions(rooms)
    )


@pytest.fixture(scope="module")
def diagram_of(office_survey):
    return cache(DiagramBuilder(office_survey).diagram)


@pytest.fixture(
    scope="module", params=["nodes", "hybrid", "dragged", "grouped", "wanderers", "opened cell", "log"]
)
def diagram(request, diagram_of, office_survey):
    if request.param == "log":
        import pyarrow as pa

        table = {name: column.tolist() for name, column in office_survey.visits().table.items()}
        return DiagramBuilder(analyze_visits(read_room_log(pa.table(table)), PlanOptions(None))).diagram(
            Arrangement()
        )
    if request.param in ("wanderers", "opened cell"):
        opened = frozenset({"11"} if request.param == "opened cell" else ())
        return DiagramBuilder(wanderers(0, 16)).diagram(Arrangement(HYBRID, opened))
    arrangements = {
        "nodes": Arrangement(),
        "hybrid": OPENED,
        "dragged": OPENED.moved(["Workshop"], 0.1).moved(["Lobby"], 0.1 + 0.2j),
        "grouped": HALLS_AS_ONE,
    }
    return diagram_of(arrangements[request.param])


def of_kind(diagram, *kinds):
    return diagram.pieces.take(np.isin(diagram.pieces.kind, kinds))


def cross(one, other):
    return (np.conj(one) * other).imag


def test_radii_follow_the_order_of_arrival(diagram):
    rings, stays = of_kind(diagram, PieceKind.RING), diagram.graph.stays
    assert sorted(rings.stay) == np.flatnonzero(~diagram.graph.is_open[stays.region]).tolist()
    for node, centre in enumerate(diagram.layout.places):
        own = rings.take(stays.region[rings.stay] == node)
        radii = np.abs(own.at(SHARES) - centre)
        assert np.ptp(radii, axis=0).max(initial=0) < 1e-6 * diagram.layout.pitch
        assert (np.diff(radii[0, np.argsort(stays.enter[own.stay], kind="stable")]) > 0).all()


def test_arcs_run_counter_clockwise_from_one_edge_to_the_next(diagram):
    rings, graph = of_kind(diagram, PieceKind.RING), diagram.graph
    outward = rings.at(SHARES) - diagram.layout.places[graph.stays.region[rings.stay]]
    assert (cross(outward[:-1], outward[1:]) > 0).all()
    through = (graph.way_in[rings.stay] >= 0) & (graph.way_out[rings.stay] >= 0)
    come, go = (diagram.ports.headings[way[rings.stay[through]]] for way in (graph.way_in ^ 1, graph.way_out))
    between = np.where(come == go, 2 * np.pi, np.angle(go / come) % (2 * np.pi))
    assert (rings.sweep[through] < between).all()
    assert (rings.sweep > np.pi).any()


def test_lanes_lie_on_the_right_and_later_ones_further_out(diagram):
    lanes, graph = of_kind(diagram, PieceKind.LANE, PieceKind.BANDED_LANE), diagram.graph
    way, (a, b, c, d) = graph.way_in[lanes.stay], lanes.points.T
    middle, heading = (a + 3 * b + 3 * c + d) / 8, np.sign(d + c - b - a)
    median = middle + 1j * heading * diagram.ports.shifts[way]
    to_right = -cross(heading, lanes.at(0.5) - median)
    assert (cross(diagram.ports.headings[way], lanes.at(0.0) - diagram.ports.places[way]) < 0).all()
    assert (to_right > 0).all()
    for each in np.unique(way):
        in_time = np.argsort(graph.stays.enter[lanes.stay[way == each]], kind="stable")
        assert (np.diff(to_right[way == each][in_time]) > 0).all()


def test_no_arcs_or_lanes_lie_on_top_of_each_other(diagram):
    """Two may cross, but none runs within a line's width of another for long."""
    pieces = of_kind(diagram, PieceKind.RING, PieceKind.LANE, PieceKind.STUB)
    lines = shapely.linestrings(as_coordinates(pieces.at(np.linspace(0, 1, 60)[:, None]).T))
    strokes = shapely.buffer(lines, 0.4 * pieces.pitch, cap_style="flat")
    one, other = shapely.STRtree(strokes).query(lines, "intersects")
    one, other = one[one != other], other[one != other]
    together = shapely.length(shapely.intersection(lines[one], strokes[other]))
    assert together.max() < 3.5 * diagram.layout.pitch


def test_nodes_and_rooms_never_collide(diagram):
    layout, closed = diagram.layout, np.flatnonzero(~diagram.graph.is_open)
    rings = of_kind(diagram, PieceKind.RING)
    reach = np.zeros(len(diagram.graph))
    np.maximum.at(reach, diagram.graph.stays.region[rings.stay], rings.offset)
    for one, other in combinations(closed, 2):
        assert abs(layout.places[one] - layout.places[other]) > reach[one] + reach[other] + layout.pitch
    floors = diagram.shown(diagram.floors.triangle_nodes[:, None], diagram.floors.triangles)
    distances = shapely.distance(
        shapely.polygons(as_coordinates(floors))[:, None],
        shapely.points(as_coordinates(layout.places[closed])),
    )
    assert (distances > reach[closed]).all()


def test_each_track_is_one_continuous_line(diagram):
    pieces = diagram.pieces.take(diagram.pieces.stay >= 0)
    for track in range(len(diagram.analysis.tracks)):
        own = pieces.take(diagram.graph.stays.track[pieces.stay] == track)
        # In one unbroken line, each start is an end too, but for the first start and the last end.
        balance = (own.at(0.0) - own.at(1.0)).sum()
        own = own.take(np.lexsort((own.end, own.start)))
        assert abs(balance - (own.at(0.0)[0] - own.at(1.0)[-1])) < 1e-4 * diagram.layout.pitch
        assert np.abs(own.at(0.0)[1:] - own.at(1.0)[:-1]).max(initial=0) < 1e-4 * diagram.layout.pitch


def test_the_layout_keeps_to_the_true_places(diagram_of):
    diagram = diagram_of(Arrangement())
    for axis in (np.real, np.imag):
        assert np.corrcoef(axis(diagram.layout.places), axis(diagram.graph.places))[0, 1] > 0.95
    lab, hall = map(diagram.graph.names.index, ("Lab", "East hall"))
    assert diagram.graph.ends.reshape(-1, 2).tolist().count(sorted([lab, hall])) == 2


def test_nodes_at_one_place_and_a_lone_node_get_room():
    nested = {str(size): box(-size, -size, size, size) for size in range(1, 6)}
    diagram = DiagramBuilder(
        analyze_visits(Tracks.from_arrays([0, 4.5], [0, 0]), PlanOptions(nested))
    ).diagram(Arrangement())
    assert (
        min(abs(a - b) for a, b in combinations(diagram.layout.places, 2))
        > 2 * diagram.sizes.cores[0] * diagram.layout.pitch
    )
    lone = DiagramBuilder(analyze_visits(Tracks.from_arrays([0], [0]), PlanOptions({"a": nested["1"]})))
    for arrangement in (Arrangement(), Arrangement(PLAN), Arrangement(HYBRID, frozenset("a"))):
        assert lone.diagram(arrangement).box.width > 0
        assert len(DiagramMarks(lone.diagram(arrangement)).at(0.0).places) == 1


@pytest.mark.parametrize("seed", range(10))
def test_ports_get_their_room_in_order(seed):
    rng = np.random.default_rng(seed)
    angles = np.sort((rng.normal(3, rng.uniform(0.01, 2), 9) + np.pi) % (2 * np.pi) - np.pi)
    before, after = rng.dirichlet(np.ones(18)).reshape(2, 9) * 1.4 * np.pi
    moved = separate_angles(angles, before, after)
    assert (np.diff(moved, append=moved[0] + 2 * np.pi) > after + np.roll(before, -1)).all()


@pytest.mark.parametrize("arrangement", [OPENED, Arrangement(PLAN)])
def test_diamonds_glide_and_are_in_the_right_rooms(office, diagram_of, arrangement):
    diagram = diagram_of(arrangement)
    marks, stays = DiagramMarks(diagram), diagram.graph.stays
    for row in np.flatnonzero(stays.seconds > 20):
        now = marks.at(((stays.enter[row] + stays.leave[row]) / 2 - diagram.period[0]) / 1e6)
        (place,) = now.places[stays.track[now.stays] == stays.track[row]]
        assert marks.node_at(place) == stays.region[row]
    leaving = (stays.leave[0] - diagram.period[0]) / 1e6
    way = [marks.at(seconds).places[0] for seconds in leaving + np.linspace(-3, 3, 200)]
    assert max(abs(a - b) for a, b in pairwise(way)) < 0.04 * diagram.layout.side


def test_in_the_plan_diamonds_are_at_the_fixes(office, diagram_of):
    tracks, now = office.tracks, DiagramMarks(diagram_of(Arrangement(PLAN))).at(100.0)
    fixes = tracks.offsets[:-1] + 200
    assert now.places == pytest.approx(tracks.x[fixes] + 1j * tracks.y[fixes], abs=1)


def test_a_mark_for_each_visit_in_company(office_survey, diagram_of):
    stays = list(zip(*office_survey.visits().table.values(), strict=True))
    expected = [
        row
        for row, one in enumerate(stays)
        if any(
            one[1] == other[1] and one[0] != other[0] and one[2] < other[3] and other[2] < one[3]
            for other in stays
        )
    ]
    assert DiagramMarks(diagram_of(OPENED)).meetings.stays.tolist() == expected


def test_busy_edges_become_counted_bands_and_busy_nodes_one_ring():
    diagram = DiagramBuilder(wanderers(1, 220, spread=1.5)).diagram(Arrangement())
    graph = diagram.graph
    totals = graph.passes.reshape(-1, 2).sum(axis=1)
    assert totals.min() <= MAX_LANES < totals.max()
    assert len(of_kind(diagram, PieceKind.LANE)) == totals[totals <= MAX_LANES].sum()
    assert len(of_kind(diagram, PieceKind.BAND)) >= 2 * (totals > MAX_LANES).sum()
    assert len(of_kind(diagram, PieceKind.CROWD)) == (graph.visits > MAX_RINGS).sum() > 0
    assert len(DiagramMarks(diagram).at(9.5).places) == 220


def test_a_group_is_one_node(office, diagram_of):
    graph = diagram_of(HALLS_AS_ONE).graph
    halls = ["hall" in row.room for row in office.truth]
    assert len(graph) == 11
    assert graph.visits.max() == sum(now and not before for before, now in pairwise([False, *halls]))


def test_arrangements_are_saved_whole_and_damage_is_refused():
    arrangement = OPENED.grouped(["Board", "Archive"]).grouped(["Archive", "Lobby"]).moved(["Lab"], 0.25 - 1j)
    assert arrangement.groups == {frozenset({"Board", "Archive", "Lobby"})}
    saved = json.loads(json.dumps(arrangement.to_json()))
    assert Arrangement.from_json(saved) == arrangement
    for damage in ({"version": 2}, {"moves": {"Lab": [1e999, 0]}}, {"groups": 3}):
        with pytest.raises(GpuflowError, match="damaged"):
            Arrangement.from_json(saved | damage)
