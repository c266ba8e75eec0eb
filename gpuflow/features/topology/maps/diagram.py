"""A whole Geo-Topo map as plain data, and the builder that makes one for any arrangement."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.features.topology.maps.arrangement import PLAN, TOPOLOGY, Arrangement
from gpuflow.features.topology.maps.graph import NO_NODE, RegionGraph, build_graph
from gpuflow.features.topology.maps.layout import GraphLayout, apply_moves, lay_out
from gpuflow.features.topology.maps.lines import LineBuilder, sampled_stays
from gpuflow.features.topology.maps.pieces import PieceKind, Pieces
from gpuflow.features.topology.maps.ports import Ports, place_ports
from gpuflow.features.topology.maps.sizes import GraphSizes
from gpuflow.io.plans.geometry import (
    Shapes,
    as_points,
    line_edges,
    polygons_only,
    shapely_points,
    shapely_segments,
)
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Bools, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.fixes import NO_TIME

FLOOR, FURNITURE, WALL = range(3)
_MIN_VIEW_PITCHES = 110


@dataclass(frozen=True, eq=False)
class FloorMesh:
    triangles: Points
    """The triangles, as rows of three corners."""
    surfaces: Ints
    """The surface of each triangle: FLOOR, FURNITURE or WALL."""
    triangle_nodes: Ints
    lines: Points
    """The lines, as rows of two ends."""
    line_surfaces: Ints
    line_nodes: Ints


def mesh_floors(plan: Plan, outlines: Shapes, is_whole: bool) -> FloorMesh:
    """Triangulates `outlines`, a shape for each node, empty unless it is opened. Doors are gaps in walls."""
    nodes = np.flatnonzero(~shapely.is_empty(outlines))
    furniture, furniture_nodes = _clip_to_outlines(plan.furniture, outlines, is_whole)
    walls, wall_nodes = _clip_to_outlines(plan.walls, outlines, is_whole)
    shapes = np.concatenate([outlines[nodes], furniture, walls])
    owners = np.concatenate([nodes, furniture_nodes, wall_nodes])
    surfaces = np.repeat([FLOOR, FURNITURE, WALL], [len(nodes), len(furniture), len(walls)])
    triangles, shape = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes), return_index=True)
    corners = as_points(shapely.get_coordinates(triangles)).reshape(-1, 4)[:, :3]

    rims = shapely.boundary(shapes)
    if len(plan.doors) and not len(plan.walls):
        doors = plan.doors
        openings = shapely_segments(doors.starts, doors.ends)
        gaps = shapely.buffer(openings, np.abs(doors.ends - doors.starts) / 8, cap_style="flat")
        room, gap = shapely.STRtree(gaps).query(rims[: len(nodes)], "intersects")
        for index in np.unique(room):
            rims[index] = shapely.difference(rims[index], shapely.union_all(gaps[gap[room == index]]))
    starts, ends, rim = line_edges(rims)
    lines = np.column_stack([starts, ends])
    return FloorMesh(corners, surfaces[shape], owners[shape], lines, surfaces[rim], owners[rim])


def _clip_to_outlines(shapes: Shapes, outlines: Shapes, is_whole: bool) -> tuple[Shapes, Ints]:
    """The parts of `shapes` in each outline, and its node. In a whole plan, nothing is cut."""
    shapes = polygons_only(shapely.make_valid(shapes))
    if is_whole:
        return shapes, np.zeros(len(shapes), np.int64)
    shape, node = shapely.STRtree(outlines).query(shapes, "intersects")
    return polygons_only(shapely.intersection(shapes[shape], outlines[node])), node


@dataclass(frozen=True, eq=False)
class Diagram:
    """The geometry of a Geo-Topo map, in fixed-point units."""

    analysis: VisitAnalysis
    arrangement: Arrangement
    graph: RegionGraph
    sizes: GraphSizes
    layout: GraphLayout
    ports: Ports
    outlines: Shapes
    """The true shape of each opened node. The others' are empty."""
    floors: FloorMesh
    pieces: Pieces
    has_path: Bools
    """Whether the path of each stay is drawn."""
    period: tuple[int, int]

    @property
    def is_plan(self) -> bool:
        return self.arrangement.view == PLAN

    def shown(self, nodes: Ints, places: Points) -> Points:
        return self.layout.shown(self.graph, nodes, places)

    def regions_of(self, nodes: Ints) -> list[str]:
        names = self.analysis.plan.names
        return [names[region] for region in np.flatnonzero(np.isin(self.graph.node_of, nodes))]

    @cached_property
    def box(self) -> Box:
        """The area that the first view shows."""
        if self.is_plan:
            return _plan_box(self.analysis)
        closed, floors, pitch = ~self.graph.is_open, self.floors, self.layout.pitch
        corners = self.layout.places[closed] + np.outer([1 + 1j, -1 - 1j], self.sizes.radii[closed] * pitch)
        lanes = self.pieces.take(self.pieces.kind == PieceKind.LANE)
        rooms = self.shown(floors.triangle_nodes[:, None], floors.triangles)
        places = np.concatenate([corners.ravel(), rooms.ravel(), *(lanes.at(share) for share in (0, 0.5, 1))])
        box = Box.around(places.real, places.imag)
        return box.grown(max(3 * pitch, (_MIN_VIEW_PITCHES * pitch - box.longer_side) / 2))


class DiagramBuilder:
    """Builds diagrams, and keeps the graph and layout while only the moves change, as in a drag."""

    def __init__(self, analysis: VisitAnalysis) -> None:
        self.analysis = analysis
        times = np.append(analysis.stays.enter, analysis.stays.leave)
        times = times[times != NO_TIME]
        self.period = (int(times.min()), int(times.max())) if len(times) else (0, 0)
        self._unmoved: Diagram | None = None
        self._last: Diagram | None = None

    def diagram(self, arrangement: Arrangement) -> Diagram:
        if self._last is None or self._last.arrangement != arrangement:
            unmoved = replace(arrangement, moves=frozenset())
            if self._unmoved is None or self._unmoved.arrangement != unmoved:
                self._unmoved = self._lay_out(unmoved)
            self._last = self._moved(self._unmoved, arrangement)
        return self._last

    def _lay_out(self, arrangement: Arrangement) -> Diagram:
        analysis, plan = self.analysis, self.analysis.plan
        if not analysis.has_paths and arrangement.view != TOPOLOGY:
            raise GpuflowError("A log of rooms has no paths to draw in a floor plan. Use --map topology.")
        graph = build_graph(analysis, arrangement)
        sizes = GraphSizes.of(graph)
        if arrangement.view == PLAN:
            outlines, layout = plan.shapes, GraphLayout.from_plan(graph, _plan_box(analysis).longer_side)
        else:
            outlines = _opened_outlines(analysis, graph)
            layout = lay_out(graph, sizes, plan, outlines)
        floors = mesh_floors(plan, outlines, arrangement.view == PLAN)
        has_path = sampled_stays(graph, len(analysis.tracks))
        ports, pieces = self._trace(graph, sizes, outlines, layout, has_path)
        parts = graph, sizes, layout, ports, outlines, floors, pieces
        return Diagram(analysis, arrangement, *parts, has_path, self.period)

    def _moved(self, base: Diagram, arrangement: Arrangement) -> Diagram:
        graph, plan, wanted = base.graph, self.analysis.plan, dict(arrangement.moves)
        if base.is_plan or not wanted:
            return replace(base, arrangement=arrangement)
        moves, shown = np.zeros(len(graph), np.complex128), graph.node_of != NO_NODE
        moves[graph.node_of[shown]] = np.array([wanted.get(name, 0j) for name in plan.names])[shown]
        layout = apply_moves(graph, base.sizes, plan, base.outlines, base.layout, moves)
        ports, pieces = self._trace(graph, base.sizes, base.outlines, layout, base.has_path)
        return replace(base, arrangement=arrangement, layout=layout, ports=ports, pieces=pieces)

    def _trace(
        self, graph: RegionGraph, sizes: GraphSizes, outlines: Shapes, layout: GraphLayout, has_path: Bools
    ) -> tuple[Ports, Pieces]:
        plan = self.analysis.plan
        ports = place_ports(graph, sizes, plan, outlines, layout)
        builder = LineBuilder(self.analysis, graph, sizes, layout, ports, self.period)
        return ports, Pieces.joined([builder.ground(), builder.paths(has_path), builder.lines(has_path)])


def _plan_box(analysis: VisitAnalysis) -> Box:
    """The whole plan, unless the tracks keep to a small part of it, as a trip does to the world."""
    assert analysis.fixes is not None
    whole = Box(*shapely.total_bounds(np.append(analysis.plan.shapes, analysis.plan.walls)))
    walked = analysis.fixes.tracks.extent
    if whole.longer_side > 4 * walked.longer_side > 0:
        return walked.grown(0.12 * walked.longer_side)
    return whole.grown(0.01 * whole.longer_side)


def _opened_outlines(analysis: VisitAnalysis, graph: RegionGraph) -> Shapes:
    """Returns the shape of each opened node, without far islands that nobody visits."""
    outlines = np.full(len(graph), shapely.Polygon())
    for region in np.flatnonzero((graph.node_of != NO_NODE) & graph.is_open[graph.node_of]):
        node, parts = graph.node_of[region], shapely.get_parts(analysis.plan.shapes[region])
        stays, main = graph.stays.take(graph.stays.region == node), parts[shapely.area(parts).argmax()]
        kept = shapely.dwithin(parts, main, 0.3 * np.sqrt(main.area))
        if not kept.all() and len(stays):
            middles = shapely_points(analysis.places_at((stays.first + stays.last) / 2))
            kept[shapely.STRtree(parts).nearest(middles)] = True
        outlines[node] = shapely.multipolygons(parts[kept])
    return outlines
