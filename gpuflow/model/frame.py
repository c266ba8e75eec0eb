"""The mapping from the input's coordinates to the *fixed-point units* in which positions are stored.

Everything inside gpuflow (tracks, grids, cameras) is measured in fixed-point units. Input coordinates appear
only where a user gives or gets a number.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.errors import GpuflowError
from gpuflow.model import mercator
from gpuflow.model.arrays import Floats
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84, to_wgs84


@dataclass(frozen=True)
class Frame:
    """The origin and size of the fixed-point units of a Tracks, and its coordinate system."""

    origin_x: float
    """The place of position 0: in planar units, or in Web Mercator metres if there is a `crs`."""
    origin_y: float
    resolution: float
    crs: str | None = None
    """The input's coordinate system. None for planar data."""
    unit: str = ""
    """The unit of length: `m` if lengths are known to be metres."""
    mirrored: bool = False
    """Whether fixed-point y counts up where planar y counts down."""

    @classmethod
    def planar(cls, extent: Box) -> Self:
        """Returns a frame that holds `extent` at a fine power of two, so that whole numbers stay exact."""
        # The floor keeps origin + n * step exact in float64 when the data is far from zero.
        span = max(extent.longer_side or 1024.0, max(map(abs, extent)) * 2.0**-20)
        step = 2.0 ** (math.frexp(span * 1.001)[1] - 32)
        x, y = extent.centre
        return cls(round(x / step) * step, round(y / step) * step, step)

    @classmethod
    def geographic(cls, crs: str = WGS84, central_longitude: float = 0.0) -> Self:
        """Returns the whole Earth's frame: 2**32 units of 9.3 mm, cut opposite `central_longitude`."""
        step = mercator.WORLD_WIDTH / 2**32
        return cls(round(central_longitude / 360 * 2**32) * step, 0.0, step, crs, "m")

    def to_fixed(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Converts input coordinates to fixed-point units, without rounding."""
        if self.crs is None:
            return self.plane_to_fixed(x, y)
        if self.crs != WGS84:
            x, y = to_wgs84(self.crs).transform(x, y)
        return self.degrees_to_fixed(x, y)

    def degrees_to_fixed(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        longitude = mercator.wrap_longitude(longitude, self.origin_x / mercator.METRES_PER_DEGREE)
        return self.plane_to_fixed(longitude * mercator.METRES_PER_DEGREE, mercator.y_from_latitude(latitude))

    def from_fixed(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Converts fixed-point units to input coordinates. Longitudes run from -180 to 180."""
        if self.crs is None:
            return self.fixed_to_plane(x, y)
        longitude, latitude = self.fixed_to_degrees(x, y)
        longitude = mercator.wrap_longitude(longitude)
        if self.crs == WGS84:
            return longitude, latitude
        east, north = to_wgs84(self.crs).transform(longitude, latitude, direction="INVERSE")
        return np.asarray(east), np.asarray(north)

    def fixed_to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Returns longitude and latitude. Longitudes run on past 180 rather than jump."""
        east, north = self.fixed_to_plane(x, y)
        return east / mercator.METRES_PER_DEGREE, mercator.latitude_from_y(north)

    def box_to_fixed(self, box: Box, name: str) -> Box:
        """Converts a box from input coordinates. In degrees, x0 > x1 runs east over the date line."""
        x0, y0, x1, y1 = box
        if y0 >= y1 or x0 == x1 or (x0 > x1 and self.crs != WGS84):
            raise GpuflowError(f"{name} must run from the lower left to the upper right: X0,Y0,X1,Y1.")
        if self.crs is None:
            (x0, x1), (y0, y1) = self.to_fixed([x0, x1], [y0, y1])
            return Box(float(x0), float(min(y0, y1)), float(x1), float(max(y0, y1)))
        if self.crs != WGS84:
            x0, y0, x1, y1 = to_wgs84(self.crs).transform_bounds(x0, y0, x1, y1)
        if not (y0 >= -90 and y1 <= 90 and abs(x0) <= 360 and abs(x1) <= 540):
            units = "degrees, longitude first" if self.crs == WGS84 else f"the coordinates of {self.crs}"
            raise GpuflowError(f"{name} lies off the Earth. Give it in {units}.")
        width = x1 - x0 if x1 > x0 else x1 - x0 + 360
        (middle, _), (y0, y1) = self.degrees_to_fixed([x0 + width / 2] * 2, [y0, y1])
        half = width / 2 * mercator.METRES_PER_DEGREE / self.resolution
        return Box(float(middle - half), float(y0), float(middle + half), float(y1))

    def ground_resolution(self, y: float) -> float:
        """Returns the length of a fixed-point unit at height `y`: metres on the ground, or planar units."""
        return float(self.ground_resolutions(y))

    def ground_resolutions(self, y: ArrayLike) -> Floats:
        if self.crs is None:
            return np.full(np.shape(y), self.resolution)
        latitude = self.fixed_to_degrees(0, y)[1]
        return np.asarray(self.resolution * np.maximum(np.cos(np.radians(latitude)), 1e-3))

    @property
    def _y_resolution(self) -> float:
        return -self.resolution if self.mirrored else self.resolution

    def plane_to_fixed(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Converts planar units or Web Mercator metres to fixed-point units."""
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        return (x - self.origin_x) / self.resolution, (y - self.origin_y) / self._y_resolution

    def fixed_to_plane(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        return x * self.resolution + self.origin_x, y * self._y_resolution + self.origin_y
