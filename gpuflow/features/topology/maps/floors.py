"""Floor plans as meshes of triangles and lines."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpuflow.features.topology.geometry import Shapes, as_points, line_edges, polygons_only, shapely_segments
from gpuflow.features.topology.plan import Plan
from gpuflow.model.arrays import Ints, Points

FLOOR, FURNITURE, WALL = range(3)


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
