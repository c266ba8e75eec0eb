"""The fixed outline of the imaginary city, as x + yj in kilometres. The seed fills in the rest."""

from typing import NamedTuple

KM = 1000.0


class Patch(NamedTuple):
    """A roughly round area."""

    centre_km: complex
    radius_km: float


class HotSpot(NamedTuple):
    """A place at which many trips start or end."""

    centre_km: complex
    radius_km: float
    share: float
    """The share of all trips that start or end here."""


OLD_TOWN = Patch(-0.2 + 0.3j, 0.95)
RIVER_WIDTH_M = 190.0

# fmt: off
RIVER_KM = (
    -7.8 + 1.2j, -6.4 + 0.5j, -5.2 + 0.9j, -4.2 + 0.95j, -3.4 + 0.2j, -2.9 - 0.9j, -1.9 - 1.3j, -0.9 - 0.75j,
    0.1 - 0.5j, 1.0 - 0.85j, 1.6 - 1.7j, 2.6 - 2.0j, 3.4 - 1.3j, 4.2 - 0.9j, 5.1 - 1.4j, 5.7 - 2.5j,
    6.6 - 3.0j, 7.8 - 2.8j,
)
QUAYS_KM = (-5.95, 5.6)
"""The range of x in which a one-way road follows each bank."""

RING_ROAD_KM = (
    -4.45 + 0.0j, -4.15 + 1.5j, -3.1 + 2.45j, -1.5 + 2.95j, 0.4 + 2.7j, 2.2 + 2.7j, 3.5 + 1.8j, 3.95 + 0.4j,
    4.2 - 1.0j, 3.7 - 2.35j, 2.3 - 3.05j, 0.3 - 2.85j, -1.6 - 2.95j, -3.2 - 2.3j, -4.3 - 1.3j, -4.45 + 0.0j,
)
AIRPORT_MOTORWAY_KM = (3.2 + 1.05j, 3.7 + 1.3j, 4.4 + 1.6j, 5.1 + 2.2j, 5.6 + 2.9j, 6.25 + 3.3j)
TERMINAL_LOOP_KM = (6.1 + 3.25j, 6.25 + 3.22j, 6.65 + 3.42j, 6.66 + 3.55j, 6.5 + 3.53j, 6.1 + 3.25j)

BOULEVARD_KM = (
    -1.25 + 0.2j, -0.9 + 0.95j, -0.1 + 1.25j, 0.65 + 0.9j, 0.9 + 0.1j, 0.6 - 0.7j, 0.25 - 1.3j, -0.45 - 1.35j,
    -0.95 - 0.7j, -1.25 + 0.2j,
)
RADIALS_KM = (
    (0.7 + 0.2j, 1.8 + 0.25j, 2.9 - 0.05j, 4.1 + 0.0j, 5.3 + 0.35j, 6.2 + 0.1j, 7.1 - 0.35j),
    (0.45 + 0.75j, 1.4 + 1.2j, 2.3 + 1.15j, 3.0 + 1.1j, 3.6 + 1.15j, 4.6 + 0.95j, 6.0 + 1.15j),
    (0.1 + 1.0j, 0.7 + 1.9j, 1.5 + 2.7j, 2.1 + 3.5j, 3.0 + 4.1j),
    (-0.5 + 0.95j, -0.8 + 1.9j, -0.8 + 2.9j, -1.3 + 3.7j, -1.5 + 4.3j),
    (-0.9 + 0.6j, -2.0 + 1.2j, -3.0 + 1.6j, -4.0 + 2.4j, -5.2 + 2.8j, -6.3 + 3.5j),
    (-1.0 - 0.05j, -2.1 - 0.05j, -3.15 - 0.35j, -4.3 - 0.6j, -5.5 - 0.7j, -6.3 - 1.2j, -7.1 - 1.3j),
    (-0.4 - 1.1j, -1.3 - 1.8j, -2.5 - 2.2j, -3.6 - 2.95j, -4.7 - 3.2j, -5.5 - 3.7j),
    (-0.05 - 1.2j, -0.1 - 2.1j, -0.4 - 3.1j, -0.1 - 4.2j),
    (0.2 - 1.0j, 0.9 - 1.9j, 1.8 - 2.6j, 3.0 - 3.3j, 4.1 - 3.5j, 5.0 - 3.9j),
)
CROSSTOWN_ROADS_KM = (
    (-2.4 - 3.0j, -2.1 - 1.9j, -2.2 - 0.8j, -2.45 + 0.4j, -2.0 + 1.6j, -0.8 + 2.05j, 0.8 + 1.95j, 1.9 + 1.3j,
     2.35 + 0.1j, 2.3 - 1.1j, 2.15 - 2.2j, 1.7 - 3.3j),
    (-3.7 - 0.3j, -3.4 - 1.3j, -2.3 - 1.85j, -0.9 - 2.2j, 0.3 - 2.15j, 1.2 - 1.9j),
    (1.5 + 1.4j, 2.3 + 2.0j, 3.2 + 2.6j, 4.1 + 2.8j, 5.0 + 2.55j, 5.5 + 2.3j),
    (-1.6 + 0.9j, -2.1 + 2.2j, -2.6 + 3.7j),
    (2.9 + 1.3j, 3.15 + 0.2j, 3.1 - 0.8j, 3.45 - 1.7j, 4.0 - 2.3j, 4.9 - 2.75j),
)
AVENUES_KM = ((-1.0 + 1.55j, 1.6 + 1.4j), (1.3 + 0.1j, 3.3 - 0.85j), (-1.1 + 0.1j, -4.5 + 1.75j))
"""Roads that are dead straight, as if cut through the city in a later century."""
COUNTRY_ROADS_KM = (
    (-5.7 + 3.3j, -5.6 + 2.3j, -5.85 + 1.4j, -5.7 + 0.4j, -5.9 - 1.0j, -5.4 - 2.1j, -4.8 - 3.4j),
    (5.3 + 2.7j, 5.7 + 1.5j, 6.0 + 0.2j, 5.9 - 1.0j, 5.2 - 2.0j, 4.7 - 2.8j, 4.4 - 3.8j),
    (-4.2 + 2.3j, -3.5 + 3.3j, -2.4 + 3.6j, -1.2 + 3.85j, 0.4 + 3.6j, 1.4 + 3.75j, 2.6 + 3.6j),
)

VILLAGES = (
    Patch(-5.8 + 3.1j, 0.6), Patch(-6.2 - 1.1j, 0.7), Patch(-4.9 - 3.3j, 0.6), Patch(-0.2 - 3.85j, 0.45),
    Patch(4.4 - 3.55j, 0.65), Patch(6.1 + 0.1j, 0.75), Patch(2.4 + 3.7j, 0.55), Patch(-1.35 + 3.8j, 0.5),
    Patch(-5.75 + 1.6j, 0.35), Patch(-3.4 + 3.35j, 0.45), Patch(4.2 + 2.85j, 0.45),
    Patch(5.95 - 1.2j, 0.4), Patch(3.3 - 2.45j, 0.6),
)
PARKS = (
    Patch(-1.7 + 0.7j, 0.26), Patch(1.6 - 0.65j, 0.36), Patch(0.0 + 2.35j, 0.3), Patch(-3.4 + 1.5j, 0.25),
    Patch(-1.1 - 2.55j, 0.35), Patch(2.85 + 1.75j, 0.33),
)
HOT_SPOTS = (
    HotSpot(6.6 + 3.4j, 0.08, 0.05),  # the airport
    HotSpot(0.75 + 0.85j, 0.08, 0.06),  # the main station
    HotSpot(-0.2 + 0.2j, 0.45, 0.13),  # the old town
    HotSpot(-2.4 + 0.5j, 0.35, 0.08),  # offices
    HotSpot(2.7 - 0.4j, 0.35, 0.06),  # the university
    HotSpot(-0.3 - 1.7j, 0.25, 0.05),  # the south station
    HotSpot(-3.7 - 1.6j, 0.25, 0.04),  # a shopping centre
    HotSpot(-1.5 + 2.4j, 0.15, 0.03),  # the hospital
)
# fmt: on
