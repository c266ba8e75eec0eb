"""Web Mercator, with the polar caps squeezed in so that the square holds the whole Earth.

Past 84.5 degrees, y is linear in latitude and reaches the square's edge at the pole. That is the
highest round latitude at which the caps still get a unit of y for each metre on the ground.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Floats

EARTH_RADIUS = 6378137.0
METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180
WORLD_WIDTH = 360 * METRES_PER_DEGREE

_CAP_LATITUDE = 84.5
_CAP_Y = EARTH_RADIUS * math.asinh(math.tan(math.radians(_CAP_LATITUDE)))
_CAP_SLOPE = (WORLD_WIDTH / 2 - 1 - _CAP_Y) / (90 - _CAP_LATITUDE)


def y_from_latitude(latitude: ArrayLike) -> Floats:
    degrees = np.asarray(latitude, np.float64)
    below_cap = np.clip(degrees, -_CAP_LATITUDE, _CAP_LATITUDE)
    y: Floats = EARTH_RADIUS * np.arcsinh(np.tan(np.radians(below_cap))) + (degrees - below_cap) * _CAP_SLOPE
    return y


def latitude_from_y(y: ArrayLike) -> Floats:
    metres = np.asarray(y, np.float64)
    below_cap = np.clip(metres, -_CAP_Y, _CAP_Y)
    degrees = np.degrees(np.arctan(np.sinh(below_cap / EARTH_RADIUS))) + (metres - below_cap) / _CAP_SLOPE
    latitude: Floats = np.clip(degrees, -90, 90)
    return latitude


def wrap_longitude(longitude: ArrayLike, centre: float = 0.0) -> Floats:
    """Returns the same meridians within half a turn of `centre`. Those already there keep their bits."""
    degrees = np.asarray(longitude, np.float64)
    wrapped: Floats = degrees - 360 * np.rint((degrees - centre) / 360)
    return wrapped
