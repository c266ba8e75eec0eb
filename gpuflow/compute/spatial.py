"""Tests of which tracks come near a point or enter a polygon. Whole steps count, not only their fixes."""

import math

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection

STEPS_PER_BLOCK = 32
"""A polygon's edges are tested against the box around so many steps before they are tested one by one."""


@kernel
def _mark_near(
    x: Ints32, y: Ints32, runs: Ints, at_x: float, at_y: float, radius: float, near: Bools
) -> None:
    for run in range(len(runs)):
        for point in range(runs[run, 0], runs[run, 1]):
            if near[runs[run, 2]]:
                break
            after = min(point + 1, runs[run, 1] - 1)
            dx, dy = float(x[after] - x[point]), float(y[after] - y[point])
            to_x, to_y = at_x - x[point], at_y - y[point]
            share = min(max((to_x * dx + to_y * dy) / max(dx * dx + dy * dy, 1.0), 0.0), 1.0)
            near[runs[run, 2]] = (to_x - share * dx) ** 2 + (to_y - share * dy) ** 2 <= radius * radius


def tracks_near(selection: Selection, place: complex, radius: float) -> Bools:
    """Returns for each track whether it comes within `radius` of `place`."""
    tracks, box = selection.tracks, Box(place.real, place.imag, place.real, place.imag).grown(radius)
    runs, near = cull_to_box(selection, box).runs, np.zeros(selection.group_count, np.bool_)
    _mark_near(tracks.x, tracks.y, runs, place.real, place.imag, float(radius), near)
    return near


@inlined
def _is_inside(x: float, y: float, ring: Floats) -> bool:
    inside = False
    for edge in range(len(ring) - 1):
        x0, y0, x1, y1 = ring[edge, 0], ring[edge, 1], ring[edge + 1, 0], ring[edge + 1, 1]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@inlined
def _edge_intersection(x: Ints32, y: Ints32, point: int, ring: Floats, edge: int) -> float:
    """Returns the share of the step at which it meets the edge, or NaN."""
    dx, dy = float(x[point + 1] - x[point]), float(y[point + 1] - y[point])
    edge_x, edge_y = ring[edge + 1, 0] - ring[edge, 0], ring[edge + 1, 1] - ring[edge, 1]
    to_x, to_y, cross = ring[edge, 0] - x[point], ring[edge, 1] - y[point], dx * edge_y - dy * edge_x
    along_step, along_edge = (to_x * edge_y - to_y * edge_x) / cross, (to_x * dy - to_y * dx) / cross
    return float(along_step) if 0 <= along_step <= 1 and 0 <= along_edge <= 1 else math.nan


@kernel
def _find_entry_and_exit(x: Ints32, y: Ints32, runs: Ints, ring: Floats, first: Floats, last: Floats) -> None:
    for run in range(len(runs)):
        start, end, track = runs[run, 0], runs[run, 1] - 1, runs[run, 2]
        for point in (start, end):
            if _is_inside(x[point], y[point], ring):
                first[track], last[track] = min(first[track], point), max(last[track], point)
        for low in range(start, end, STEPS_PER_BLOCK):
            high = min(low + STEPS_PER_BLOCK, end)
            x0, y0, x1, y1 = x[low], y[low], x[low], y[low]
            for point in range(low + 1, high + 1):
                x0, y0, x1, y1 = min(x0, x[point]), min(y0, y[point]), max(x1, x[point]), max(y1, y[point])
            for edge in range(len(ring) - 1):
                a_x, a_y, b_x, b_y = ring[edge, 0], ring[edge, 1], ring[edge + 1, 0], ring[edge + 1, 1]
                if max(a_x, b_x) < x0 or min(a_x, b_x) > x1 or max(a_y, b_y) < y0 or min(a_y, b_y) > y1:
                    continue
                for point in range(low, high):
                    place = point + _edge_intersection(x, y, point, ring, edge)
                    if not math.isnan(place):
                        first[track], last[track] = min(first[track], place), max(last[track], place)


def entry_and_exit(selection: Selection, corners: Points) -> tuple[Floats, Floats]:
    """Returns where each track is first and last inside a polygon, or infinities if it never is.

    Both are a point's index plus the share of the next step.
    """
    tracks, closed = selection.tracks, np.append(corners, corners[0])
    runs = cull_to_box(selection, Box.around(corners.real, corners.imag)).runs
    first, last = np.full(selection.group_count, np.inf), np.full(selection.group_count, -np.inf)
    _find_entry_and_exit(tracks.x, tracks.y, runs, np.column_stack([closed.real, closed.imag]), first, last)
    return first, last
