"""The hover texts of a Geo-Topo map on a page: the visits to each region, as the window gives them."""

from collections.abc import Iterator

import numpy as np
import shapely

from gpuflow.features.topology.maps.diagram import Diagram
from gpuflow.io.plans.geometry import as_points
from gpuflow.model.text import pluralize
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import CIRCLE
from gpuflow.render.page_parts import Tip


def region_tips(diagram: Diagram, camera: Camera) -> Iterator[Tip]:
    graph, layout = diagram.graph, diagram.layout
    pairs = np.unique(np.column_stack([graph.stays.region, graph.stays.track]), axis=0)
    visitors = np.bincount(pairs[:, 0], minlength=len(graph))

    def tip(node: int, ring: np.ndarray) -> Tip:
        counts = f"{pluralize(int(graph.visits[node]), 'visit')} by {pluralize(int(visitors[node]), 'track')}"
        return Tip(camera.pixels_of(ring), graph.names[node], [(counts, "")], is_area=True)

    parts, nodes = shapely.get_parts(diagram.outlines, return_index=True)
    rings = shapely.get_exterior_ring(parts)
    # Small rooms go over large ones, in whose holes they may lie.
    for part in np.argsort(-np.nan_to_num(shapely.area(shapely.polygons(rings)))).tolist():
        ring = shapely.simplify(rings[part], 0.5 / camera.scale / layout.zooms[nodes[part]])
        if len(corners := as_points(shapely.get_coordinates(ring))):
            yield tip(nodes[part], diagram.shown(nodes[[part]], corners))
    for node in np.flatnonzero(~graph.is_open).tolist():
        yield tip(node, layout.places[node] + diagram.sizes.radii[node] * layout.pitch * CIRCLE[::10])
