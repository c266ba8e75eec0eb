"""A gate: a named line, whose left and right are as seen from its first point."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.errors import GpuflowError
from gpuflow.io.writers.csv_writer import position_decimals
from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame

MAX_GATES, MAX_CORNERS = 1_000, 20_000
"""The most gates, and the most corners of all of them together."""
WORLD = 2.0**32
_FARTHEST = 2.0**60


@dataclass(frozen=True)
class Gate:
    name: str
    corners: tuple[complex, ...]
    """In the input's coordinates, so that it stays in place when the frame changes."""

    @classmethod
    def of(cls, name: str, coordinates: ArrayLike) -> "Gate":
        """Takes x, y, x, y and so on, or rows of x, y."""
        called = f"The gate {name!r}" if name else "A gate"
        try:
            x, y = np.asarray(coordinates, np.float64).reshape(-1, 2).T
            if len(x) < 2 or not np.isfinite([x, y]).all():
                raise ValueError
        except (TypeError, ValueError):
            shown = ",".join(map(str, coordinates)) if isinstance(coordinates, list | tuple) else coordinates
            raise GpuflowError(
                f"{called} needs two points or more, as X0,Y0,X1,Y1, not {str(shown)[:60]!r}."
            ) from None
        if not np.ptp(x) and not np.ptp(y):
            raise GpuflowError(f"{called} has no length. Give it two different points.")
        return cls(name, tuple((x + 1j * y).tolist()))

    @classmethod
    def at(cls, name: str, places: ArrayLike, frame: Frame) -> "Gate":
        """Takes corners in fixed-point units."""
        places = np.asarray(places)
        coordinates = np.column_stack(frame.from_fixed(places.real, places.imag))
        return cls.of(name, coordinates.round(min(position_decimals(frame) + 1, 300)))

    @property
    def coordinates(self) -> list[float]:
        return [value for corner in self.corners for value in (corner.real, corner.imag)]

    @property
    def is_closed(self) -> bool:
        return self.corners[0] == self.corners[-1]

    def reversed(self) -> "Gate":
        return replace(self, corners=self.corners[::-1])

    def places(self, frame: Frame) -> Points:
        """Returns the corners in fixed-point units. On the Earth, each piece goes the short way round."""
        return _places(self, frame)


@lru_cache(2 * MAX_GATES)
def _places(gate: Gate, frame: Frame) -> Points:
    corners = np.array(gate.corners)
    is_off = frame.crs == WGS84 and (np.abs(corners.imag).max() > 90 or np.abs(corners.real).max() > 360)
    with np.errstate(all="ignore"):
        x, y = frame.to_fixed(corners.real, corners.imag)
    if is_off or not (np.abs([x, y]) < _FARTHEST).all():
        units = "degrees, longitude first" if frame.crs == WGS84 else "the input's coordinates"
        raise GpuflowError(f"The gate {gate.name!r} lies off the map. Give it in {units}.")
    # The corners are rounded as fixes are, so that a fix on the line stays exactly on it.
    places = np.rint(x if frame.crs is None else np.unwrap(x, period=WORLD)) + 1j * np.rint(y)
    places = places[np.append(True, np.diff(places) != 0)]
    if len(places) < 2:
        raise GpuflowError(
            f"The gate {gate.name!r} is shorter than the positions are precise. Make it longer."
        )
    places.flags.writeable = False
    return np.asarray(places)


def free_name(taken: Collection[str]) -> str:
    return next(name for name in map(str, count(len(taken) + 1)) if name not in taken)


def checked_gates(gates: Iterable[Gate]) -> tuple[Gate, ...]:
    gates, names = tuple(gates), set()
    if len(gates) > MAX_GATES or sum(len(gate.corners) for gate in gates) > MAX_CORNERS:
        raise GpuflowError(f"There may be up to {MAX_GATES:,} gates, with {MAX_CORNERS:,} corners in all.")
    for gate in gates:
        if gate.name in names:
            raise GpuflowError(f"Two gates are called {gate.name!r}. Give each a name of its own.")
        names.add(gate.name)
    return gates


def misplaced_note(gate: Gate, frame: Frame, extent: Box) -> str:
    """Returns a sentence if the gate is nowhere near the tracks, since a count of 0 looks like a fact."""

    def is_near(gate: Gate) -> bool:
        places = gate.places(frame)
        box = Box.around(places.real, places.imag)
        shifts = (0.0,) if frame.crs is None else (-WORLD, 0.0, WORLD)
        meets_x = any(box.x0 + shift <= extent.x1 and box.x1 + shift >= extent.x0 for shift in shifts)
        return meets_x and box.y0 <= extent.y1 and box.y1 >= extent.y0

    if is_near(gate):
        return ""
    swapped = replace(gate, corners=tuple(complex(each.imag, each.real) for each in gate.corners))
    can_swap = frame.crs == WGS84 and max(abs(each.imag) for each in swapped.corners) <= 90
    if can_swap and is_near(swapped):
        raise GpuflowError(f"The gate {gate.name!r} seems to have latitude first. Give longitude first.")
    x, y = frame.from_fixed([extent.x0, extent.x1], [extent.y0, extent.y1])
    bounds = ",".join(f"{value:.7g}" for value in (x[0], y.min(), x[1], y.max()))
    return f"The gate {gate.name!r} lies outside the tracks, which are within {bounds}."
