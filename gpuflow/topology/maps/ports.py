"""Ports: where each edge leaves a node or an opened room, and the spine that joins its two ports."""

from dataclasses import dataclass

import numpy as np

from gpuflow.model.arrays import Floats, Points
from gpuflow.topology.maps.graph import Graph
from gpuflow.topology.maps.layout import APRON, Layout, door_ports
from gpuflow.topology.maps.sizes import Sizes, port_angles
from gpuflow.topology.plan import Plan

_SPARE_ANGLE = 0.12
"""Between neighbouring ports, where there is room."""


@dataclass(frozen=True, eq=False)
class Ports:
    """One for each way: the place from which it leads, and its direction there."""

    places: Points
    headings: Points

    @property
    def spines(self) -> Points:
        """The four control points of each way's Bézier curve."""
        far = np.arange(len(self.places)) ^ 1
        return curves_between(self.places, self.headings, self.places[far], -self.headings[far])


def curves_between(starts: Points, leaving: Points, ends: Points, arriving: Points) -> Points:
    reach = 0.36 * np.abs(ends - starts)
    return np.stack([starts, starts + reach * leaving, ends - reach * arriving, ends], axis=-1)


def place_ports(graph: Graph, sizes: Sizes, plan: Plan, layout: Layout) -> Ports:
    """Each faces the other end of its edge, as nearly as its neighbours leave room for."""
    node, far = graph.ends, np.arange(len(graph.ends)) ^ 1
    doors, outward = door_ports(graph, plan, layout)
    is_door = graph.is_open[node]
    anchors = np.where(
        is_door, doors + outward * layout.pitch * (APRON + sizes.breadths.repeat(2)), layout.places[node]
    )
    # Two doors between the same rooms keep their true sides.
    true_span = graph.places[node[far]] - graph.places[node]
    side = np.nan_to_num(((graph.crossings.repeat(2) - graph.places[node]) * np.conj(true_span)).imag)
    angles = np.angle(anchors[far] - anchors) + 1e-6 * side / max(np.abs(side).max(initial=0), 1)
    before, after = port_angles(graph, sizes.widths, sizes.cores)
    order = np.lexsort((angles, node))
    for ends in np.split(order, np.flatnonzero(np.diff(node[order])) + 1):
        if len(ends) > 1 and not is_door[ends[0]]:
            angles[ends] = kept_apart(angles[ends], before[ends], after[ends])
    headings = np.where(is_door, outward, np.exp(1j * angles))
    return Ports(anchors + np.where(is_door, 0, headings * sizes.radii[node] * layout.pitch), headings)


def kept_apart(angles: Floats, before: Floats, after: Floats) -> Floats:
    """The nearest angles, in the same order round the circle, with so much room before and after each.

    Broad ports move least.
    """
    from scipy.optimize import isotonic_regression

    room = after + np.roll(before, -1)
    room += min(_SPARE_ANGLE, (2 * np.pi - room.sum()) / (2 * len(room)))
    packed, free = np.cumsum(room) - room, 2 * np.pi - room.sum()
    # With the room taken out, they need only keep their order. Three laps make the middle one a circle.
    laps = ((angles - packed) + free * np.arange(-1, 2)[:, None]).ravel()
    fitted = isotonic_regression(laps, weights=np.tile(before + after, 3)).x[len(angles) : -len(angles)]
    return np.asarray(packed + np.minimum(fitted, fitted[0] + free))
