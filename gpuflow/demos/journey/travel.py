"""The long drive from one city to the other."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpuflow.demos.city.network import Network
from gpuflow.demos.geometry import spline
from gpuflow.model.arrays import Floats, Points

BEND_SPACING = 1.6
"""Each bend of the road is this many times as far from the nearer city as the one before it."""
FIRST_BEND_M = 1500.0
SWAY = 0.05
"""How far a bend lies off the road's course, as a share of its distance from the nearer city."""
SURVEY_SPACING_M = 200.0
FIX_SPACING_M = (70.0, 4000.0)
"""In town, and on the open road."""
SPEED_M_S = (11.0, 30.0)


def way_out(network: Network, door: complex, towards: complex) -> Points:
    """The fastest way from the street nearest to `door` to the edge of town in the direction `towards`."""
    start, node = np.abs(network.nodes - door).argmin(), (network.nodes / towards).real.argmax()
    _, before = dijkstra(network.matrix(network.free_flow_s), indices=start, return_predecessors=True)
    way = [node]
    while way[-1] != start:
        way.append(before[way[-1]])
    return np.asarray(network.nodes[way[::-1]])


def open_road(start: complex, end: complex, bow: float, rng: np.random.Generator) -> Points:
    """A winding road. Its middle lies `bow` times its length to the left of the straight line."""
    first = FIRST_BEND_M / abs(end - start)
    near = first * BEND_SPACING ** np.arange(int(np.log(0.2 / first) / np.log(BEND_SPACING)) + 1)
    along = np.r_[0, near, np.linspace(0.27, 0.73, 6), 1 - near[::-1], 1]
    aside = bow * np.sin(np.pi * along) ** 2 + SWAY * rng.normal(size=len(along)) * along * (1 - along)
    return spline(start + (end - start) * (along + 1j * aside), SURVEY_SPACING_M)


def fixes_along(way: Points, rng: np.random.Generator) -> tuple[Points, Floats]:
    """Positions, and seconds since setting off. The recorder slows down away from the towns."""
    along_m = np.r_[0, np.cumsum(np.abs(np.diff(way)))]
    from_town_m = np.minimum(along_m, along_m[-1] - along_m)[1:]
    spacing_m = np.clip(0.05 * (from_town_m - 6000), *FIX_SPACING_M)
    speed_m_s = np.interp(from_town_m, (4000, 12_000), SPEED_M_S) * rng.uniform(0.92, 1.08)
    fixes, elapsed_s = (np.r_[0, np.cumsum(np.diff(along_m) / each)] for each in (spacing_m, speed_m_s))
    taken = np.arange(rng.random(), fixes[-1])
    return np.asarray(np.interp(taken, fixes, way), np.complex128), np.interp(taken, fixes, elapsed_s)
