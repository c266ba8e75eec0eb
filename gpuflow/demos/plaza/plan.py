"""The imaginary square, about 110 by 70 metres. Places are x + yj, in metres."""

from typing import NamedTuple

import numpy as np


class Entrance(NamedTuple):
    """A street or a door that opens on to the square."""

    centre: complex
    half_opening: complex
    """The vector from the centre to the left side of the opening, for someone who comes in."""
    arrivals: float
    """How popular it is as a way on to the square, relative to the other entrances."""
    departures: float


class Obstacle(NamedTuple):
    centre: complex
    radius_m: float


ENTRANCES = (
    Entrance(0 + 43j, 3j, 30, 3),  # the station's exit
    Entrance(1 + 24j, 2.5j, 2, 19),  # the station's way in
    Entrance(110 + 49j, -5j, 17, 24),  # the high street
    Entrance(103 + 5j, -2.5 - 2.5j, 10, 14),  # the south-east street
    Entrance(37 + 0j, -4, 11, 9),  # the south street
    Entrance(73 + 70j, 3.5, 8, 13),  # the north street
    Entrance(14 + 67j, 1.5 + 0.8j, 5, 4),  # an alley
    Entrance(42 + 69j, 1.2, 5, 6),  # a department store
    Entrance(71 + 1j, -0.8, 3, 4),  # a bakery
    Entrance(109 + 26j, -0.8j, 2, 3),  # a bookshop
)

FOUNTAIN = Obstacle(56 + 39j, 8.0)
KIOSKS = (Obstacle(26 + 36j, 2.6), Obstacle(84 + 22j, 2.6), Obstacle(86 + 52j, 2.2))
STATUE = Obstacle(33 + 53j, 1.8)
PLANTERS = (
    Obstacle(22 + 17j, 3.2),
    Obstacle(41 + 19j, 2.4),
    Obstacle(62 + 14j, 3.0),
    Obstacle(58 + 60j, 3.0),
    Obstacle(92 + 37j, 2.8),
)
ATTRACTIONS = (FOUNTAIN, FOUNTAIN, STATUE, *KIOSKS)
"""The places that strollers go to. The fountain draws twice as many as the others."""
OBSTACLES = (FOUNTAIN, STATUE, *KIOSKS, *PLANTERS)
OBSTACLE_CENTRES = np.array([obstacle.centre for obstacle in OBSTACLES])
OBSTACLE_RADII_M = np.array([obstacle.radius_m for obstacle in OBSTACLES])
