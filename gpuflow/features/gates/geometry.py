"""Where a gate is on the screen."""

import numpy as np

from gpuflow.features.gates.gate import Gate
from gpuflow.model.arrays import Points, dot, unit
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera

LINE_WIDTH = 2.5
_WARPED_PIECES = 48


def gate_pixels(gate: Gate, frame: Frame, camera: Camera) -> Points:
    """Returns a gate's line in pixels, with more corners where lenses may bend it."""
    places = gate.places(frame)
    if camera.lenses:
        corners = np.arange(len(places))
        places = np.interp(np.linspace(0, corners[-1], max(len(places), _WARPED_PIECES)), corners, places)
    return camera.pixels_of(places)


def middle_of(line: Points) -> tuple[complex, complex]:
    """Returns the point halfway along a line, and the line's direction there."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    piece = min(int(np.searchsorted(along, along[-1] / 2, "right")), len(line) - 1)
    return complex(np.interp(along[-1] / 2, along, line)), complex(unit(np.diff(line))[piece - 1])


def distance_to(line: Points, pixel: complex) -> float:
    steps, offsets = np.diff(line), pixel - line[:-1]
    shares = (dot(offsets, steps) / np.maximum(dot(steps, steps), 1e-12)).clip(0, 1)
    return float(np.abs(offsets - shares * steps).min())
