"""Ports: where each edge leaves a node or an opened room, and the spine that joins its two ports."""

from dataclasses import dataclass

import numpy as np

from gpuflow.features.topology.maps.forces import spread_ports
from gpuflow.features.topology.maps.graph import RegionGraph
from gpuflow.features.topology.maps.layout import GraphLayout, covering_discs, door_ports
from gpuflow.features.topology.maps.pieces import PieceKind, Pieces
from gpuflow.features.topology.maps.sizes import GraphSizes, port_angles
from gpuflow.io.plans.doors import NO_DOOR
from gpuflow.io.plans.geometry import Shapes
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Floats, Points

_DETOUR_ANGLES = np.linspace(-1.2, 1.2, 13)
_MAX_DETOURS = 120


@dataclass(frozen=True, eq=False)
class Ports:
    """The port of each way: the place from which it leads, and its direction there."""

    places: Points
    headings: Points
    shifts: Floats
    """The rightward distance from the line between the two directions to the middle of all the lanes."""

    @property
    def spines(self) -> Points:
        """The four control points of each way's Bézier curve.

        It runs down the middle of the lanes, where they can bend most before the inner ones fold over.
        """
        far, middles = np.arange(len(self.places)) ^ 1, self.places - 1j * self.headings * self.shifts
        return curves_between(middles, self.headings, middles[far], -self.headings[far])


def curves_between(starts: Points, leaving: Points, ends: Points, arriving: Points) -> Points:
    """Returns the control points of Bézier curves. Between parallel headings, a curve never runs backward."""
    ahead = np.abs(((ends - starts) * np.conj(leaving)).real)
    limit = np.where(leaving == arriving, 0.6 * ahead + 1e-6, np.inf)
    reach = np.minimum(0.36 * np.abs(ends - starts), limit)
    return np.stack([starts, starts + reach * leaving, ends - reach * arriving, ends], axis=-1)


def place_ports(
    graph: RegionGraph, sizes: GraphSizes, plan: Plan, outlines: Shapes, layout: GraphLayout
) -> Ports:
    """Turns each port to face the other end of its edge, as nearly as its neighbours leave room for."""
    node, far = graph.ends, np.arange(len(graph.ends)) ^ 1
    doors, outward = door_ports(graph, sizes, plan, layout)
    is_door = graph.is_open[node]
    anchors = np.where(is_door, doors, layout.places[node])
    # Two doors between the same rooms keep their true sides.
    true_span = graph.places[node[far]] - graph.places[node]
    side = np.nan_to_num(((graph.crossings.repeat(2) - graph.places[node]) * np.conj(true_span)).imag)
    bends = np.exp(1j * np.outer(_detours(graph, sizes, outlines, layout, anchors), [1, -1]).ravel())
    angles = np.angle((anchors[far] - anchors) * bends) + 1e-6 * side / max(np.abs(side).max(initial=0), 1)
    before, after = port_angles(graph, sizes.widths, sizes.cores)
    angles = spread_ports(node, angles, before, after, ~is_door)
    is_border = is_door & (graph.doors == NO_DOOR).repeat(2)  # It need not be left at a right angle.
    outward[is_border] = np.sign(outward + 1.5 * np.exp(1j * angles))[is_border]
    headings = np.where(is_door, outward, np.exp(1j * angles))
    shifts = (sizes.widths - sizes.widths[far]) / 2 * layout.pitch
    places = anchors + np.where(is_door, 0, headings * sizes.radii[node] * layout.pitch)
    return Ports(places, headings, shifts)


def _detours(
    graph: RegionGraph, sizes: GraphSizes, outlines: Shapes, layout: GraphLayout, anchors: Points
) -> Floats:
    """The angle by which each edge bows to its left, to pass round what the layout could not move."""
    detours, edges = np.zeros(len(graph.doors)), np.flatnonzero(layout.is_drawn(graph))
    if not len(edges):
        return detours
    owners, centres, radii = covering_discs(graph, sizes, outlines, layout)
    ends, blocks = anchors.reshape(-1, 2), layout.blocks[graph.ends].reshape(-1, 2)
    longest = edges[np.argsort(-np.abs(ends[edges, 1] - ends[edges, 0]))[:_MAX_DETOURS]]
    for edge, (start, end) in zip(longest, ends[longest], strict=True):
        room = (radii + sizes.breadths[edge] + 1) * layout.pitch
        near = np.abs(centres - (start + end) / 2) < 0.5 * abs(end - start) + room
        near &= (layout.blocks[owners, None] != blocks[edge]).all(axis=1)
        if near.any():
            turns, heading = np.exp(1j * _DETOUR_ANGLES), np.sign(end - start)
            curves = curves_between(start + 0 * turns, heading * turns, end + 0 * turns, heading / turns)
            samples = Pieces.of(PieceKind.ROAD, curves, 0).at(np.linspace(0.1, 0.9, 24)[:, None])
            depths = np.maximum(room[near] - np.abs(samples[..., None] - centres[near]), 0) / layout.pitch
            costs = np.linalg.norm(depths.max(axis=0), axis=1) + 4 * np.abs(_DETOUR_ANGLES)
            detours[edge] = _DETOUR_ANGLES[costs.argmin()]
    return detours
