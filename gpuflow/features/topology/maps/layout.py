"""Lays out nodes and opened rooms near their true places, with room made for the rings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpuflow.features.topology.maps.forces import GAP, RigidBodies, embed_graph, untangle
from gpuflow.features.topology.maps.graph import RegionGraph, mean_places
from gpuflow.features.topology.maps.sizes import GraphSizes, port_angles
from gpuflow.io.plans.doors import NO_DOOR
from gpuflow.io.plans.geometry import Shapes, as_points, shapely_points
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Bools, Floats, Ints, Points, sums_by

_FILL = 0.33
"""The share of the map that nodes are given to start with."""
_OPENED_SHARE, _MAX_ZOOM = 0.16, 12.0
"""Opened rooms are enlarged until they cover this share of the map."""
_MIN_BLOCK_PITCHES = 14
_DEFAULT_SIDE_UNITS = 2.0**29
_DRAGGED_MASS = 1e6
_DOOR_CLEARANCE = 2.5


@dataclass(frozen=True, eq=False)
class GraphLayout:
    """The places of a graph's nodes on the map, in fixed-point units."""

    places: Points
    """The place of each node. For an opened one, it is where its true place has gone."""
    pitch: float
    side: float
    """The approximate length of the map's longer side."""
    zooms: Floats
    """The factor by which each opened room is enlarged."""
    blocks: Ints
    """The block of each node. Opened rooms that touch, and have not been pulled apart, share one."""

    @classmethod
    def from_plan(cls, graph: RegionGraph, side: float) -> "GraphLayout":
        ones, zeros = np.ones(len(graph)), np.zeros(len(graph), np.int64)
        return cls(np.nan_to_num(graph.places), side / 300, side, ones, zeros)

    def shown(self, graph: RegionGraph, nodes: Ints, places: Points) -> Points:
        """Returns where true places in opened nodes are drawn."""
        offsets = places - np.nan_to_num(graph.places)[nodes]
        return np.asarray(self.places[nodes] + self.zooms[nodes] * offsets)

    def is_drawn(self, graph: RegionGraph) -> Bools:
        """Whether each edge is drawn. A door inside a block is not, as paths simply go through it."""
        return np.asarray(self.blocks[graph.ends[::2]] != self.blocks[graph.ends[1::2]])


def lay_out(graph: RegionGraph, sizes: GraphSizes, plan: Plan, outlines: Shapes) -> GraphLayout:
    """Places the nodes so that none touch. `outlines` has the true shape of each opened node."""
    true = embed_graph(_near_doors(graph), graph.ends.reshape(-1, 2))
    if np.isnan(graph.places).all():
        true = true * _DEFAULT_SIDE_UNITS / max(np.abs(true).max(), 1)
    pitch = _pitch(true, sizes.radii + GAP / 2, plan)
    diameter = 2 * sizes.radii.mean() * pitch
    width, height = np.ptp(true.real) + diameter, np.ptp(true.imag) + diameter
    blocks = _find_blocks(graph, outlines)
    layout = GraphLayout(true, pitch, float(max(width, height)), np.ones(len(graph)), blocks)
    if graph.is_open.any():
        layout = _enlarge_blocks(graph, outlines, layout, width * height)
    start = layout.places
    bodies, positions = _bodies(graph, sizes, plan, outlines, layout)
    found = bodies.separated(bodies.straightened(untangle(bodies, bodies.spread(positions), positions)))
    return replace(layout, places=start + layout.pitch * (found - positions)[blocks])


def apply_moves(
    graph: RegionGraph, sizes: GraphSizes, plan: Plan, outlines: Shapes, layout: GraphLayout, moves: Points
) -> GraphLayout:
    """Moves each node by so many sides of the map, and pushes aside whatever is then in the way."""
    if not moves.any():
        return layout
    kinds = np.column_stack([layout.blocks, moves.real, moves.imag])
    blocks = np.unique(kinds, axis=0, return_inverse=True)[1]
    layout = replace(layout, places=layout.places + moves * layout.side, blocks=blocks)
    bodies, positions = _bodies(graph, sizes, plan, outlines, layout)
    bodies.masses[blocks[moves != 0]] *= _DRAGGED_MASS
    shifts = bodies.separated(positions) - positions
    return replace(layout, places=layout.places + layout.pitch * shifts[blocks])


def door_ports(
    graph: RegionGraph, sizes: GraphSizes, plan: Plan, layout: GraphLayout
) -> tuple[Points, Points]:
    """Returns, for each edge end in an opened room, where its lanes are in order, and the way out."""
    crossings, doors = graph.crossings.repeat(2), graph.doors.repeat(2)
    outward = np.sign(np.nan_to_num(crossings - graph.places[graph.ends]))
    door = doors[has_door := doors != NO_DOOR]
    is_on_left = graph.node_of[plan.doors.left[door]] == graph.ends[has_door]
    outward[has_door] = np.sign(plan.doors.ends - plan.doors.starts)[door] * np.where(is_on_left, -1j, 1j)
    outward[outward == 0] = 1
    fan = graph.spreads.repeat(2) * layout.zooms[graph.ends]
    clearances = (_DOOR_CLEARANCE + 0.7 * sizes.breadths.repeat(2)) * layout.pitch + 0.8 * fan
    return layout.shown(graph, graph.ends, crossings) + outward * clearances, outward


def _enlarge_blocks(
    graph: RegionGraph, outlines: Shapes, layout: GraphLayout, map_area: float
) -> GraphLayout:
    """Enlarges each block about its centre. All else moves as the nearest part of the block does."""
    true, blocks = layout.places, layout.blocks
    opened = np.unique(blocks[graph.is_open])
    shapes = {block: shapely.GeometryCollection(list(outlines[blocks == block])) for block in opened}
    spans = 2 * shapely.minimum_bounding_radius(list(shapes.values()))
    common = min(np.sqrt(_OPENED_SHARE * map_area / shapely.area(outlines).sum()), _MAX_ZOOM)
    # Nodes crowd along a block that spans the map, so they are made smaller.
    layout = replace(layout, pitch=layout.pitch * float(1 - 0.45 * min(spans.max() / layout.side, 1) ** 2))
    centres = mean_places(blocks, true, blocks.max() + 1)[blocks]
    places, zooms = true.copy(), np.ones(len(graph))
    for (block, shape), span in zip(shapes.items(), spans, strict=True):
        inside = blocks == block
        min_zoom = _MIN_BLOCK_PITCHES * layout.pitch / np.sqrt(shape.area)
        zoom = max(1, min(common, 0.6 * layout.side / span), min_zoom)
        links = shapely.shortest_line(shape, shapely_points(centres))
        nearest = as_points(shapely.get_coordinates(links)[::2])
        places += (zoom - 1) * (np.where(inside, true, nearest) - centres[inside][0])
        zooms[inside] = zoom
    return replace(layout, places=places, zooms=zooms)


def _near_doors(graph: RegionGraph) -> Points:
    """Starts each node between its region's centre and its used doors, as a long hall has no one place."""
    passes = graph.passes + graph.passes[np.arange(len(graph.ends)) ^ 1]
    doors = sums_by(graph.ends, graph.crossings.repeat(2) * passes, len(graph))
    total = np.bincount(graph.ends, passes, len(graph))
    is_passage = (np.bincount(graph.ends, passes > 0, len(graph)) > 1) & ~graph.is_open
    return np.where(is_passage, 0.6 * graph.places + 0.4 * doors / np.maximum(total, 1), graph.places)


def _pitch(true: Points, radii: Floats, plan: Plan) -> float:
    """The fixed-point units per pitch at which the nodes fill their share of the box around them."""
    width, height, diameter = np.ptp(true.real), np.ptp(true.imag), 2 * radii.mean()
    if width + height == 0:
        return float((np.sqrt(shapely.area(plan.shapes).mean()) or _DEFAULT_SIDE_UNITS) / diameter)
    spare = np.pi * (radii**2).sum() / _FILL - diameter**2
    half = diameter * (width + height) / 2
    return float((half + np.sqrt(half**2 + width * height * spare)) / spare)


def _find_blocks(graph: RegionGraph, outlines: Shapes) -> Ints:
    from scipy.sparse import coo_array, csgraph

    opened = np.flatnonzero(graph.is_open)
    pairs = np.empty((2, 0), np.int64)
    if len(opened):
        near = 0.05 * np.sqrt(np.median(shapely.area(outlines[opened])))
        pairs = opened[shapely.STRtree(outlines[opened]).query(outlines[opened], "dwithin", near)]
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(graph),) * 2)
    return np.asarray(csgraph.connected_components(links, directed=False)[1], np.int64)


def _bodies(
    graph: RegionGraph, sizes: GraphSizes, plan: Plan, outlines: Shapes, layout: GraphLayout
) -> tuple[RigidBodies, Points]:
    """Returns a rigid body for each block and each node, and their positions."""
    blocks, pitch = layout.blocks, layout.pitch
    positions = mean_places(blocks, layout.places, blocks.max() + 1) / pitch
    owners, centres, radii = covering_discs(graph, sizes, outlines, layout)
    doors, outward = door_ports(graph, sizes, plan, layout)
    is_door, drawn = graph.is_open[graph.ends], layout.is_drawn(graph)
    ends = np.where(is_door, doors, layout.places[graph.ends]) / pitch

    def of_edges(column: NDArray[Any]) -> NDArray[Any]:
        return column.reshape(-1, 2, *column.shape[1:])[drawn]

    bodies = RigidBodies(
        masses=np.bincount(blocks[owners], radii).astype(np.float64),
        disc_bodies=blocks[owners],
        disc_places=centres / pitch - positions[blocks[owners]],
        radii=radii,
        edge_bodies=of_edges(blocks[graph.ends]),
        edge_places=of_edges(ends - positions[blocks[graph.ends]]),
        edge_reaches=of_edges(np.where(is_door, 0, sizes.radii[graph.ends])),
        edge_headings=of_edges(np.where(is_door, outward, 0)),
        edge_angles=of_edges(np.column_stack(port_angles(graph, sizes.widths, sizes.cores))),
        breadths=sizes.breadths[drawn],
    )
    return bodies, positions


def covering_discs(
    graph: RegionGraph, sizes: GraphSizes, outlines: Shapes, layout: GraphLayout
) -> tuple[Ints, Points, Floats]:
    """Returns the nodes, centres and radii (in pitches) of a disc for each node and several for each room."""
    nodes = np.flatnonzero(~graph.is_open)
    owners, centres, radii = [nodes], [layout.places[nodes]], [sizes.radii[nodes]]
    for node in np.flatnonzero(graph.is_open):
        true_pitch = layout.pitch / layout.zooms[node]
        places, radius = _cover(outlines[node], 2 * true_pitch)
        owners.append(np.full(len(places), node))
        centres.append(layout.shown(graph, owners[-1], places))
        radii.append(np.full(len(places), radius / true_pitch))
    return np.concatenate(owners), np.concatenate(centres), np.concatenate(radii)


def _cover(outline: object, finest: float) -> tuple[Points, float]:
    """The centres and the radius of discs that cover a shape."""
    x0, y0, x1, y1 = shapely.bounds(outline)
    side = max(finest, np.sqrt(shapely.area(outline)) / 6, (x1 - x0) / 50, (y1 - y0) / 50)
    xs, ys = (np.linspace(low, high, int((high - low) / side) + 2) for low, high in ((x0, x1), (y0, y1)))
    cells = shapely.box(xs[:-1, None], ys[:-1], xs[1:, None], ys[1:]).ravel()
    centres = shapely.get_coordinates(shapely.centroid(cells[shapely.intersects(outline, cells)]))
    return as_points(centres), float(np.hypot(xs[1] - xs[0], ys[1] - ys[0]) / 2)
