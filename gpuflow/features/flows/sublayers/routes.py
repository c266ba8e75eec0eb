"""The main routes, each in a colour of its own."""

import numpy as np

from gpuflow.features.flows.arrows import MIN_DIRECTION_SHARE
from gpuflow.features.flows.routes import Route
from gpuflow.render.colours import class_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines

THINNEST, WIDEST, CASING = 3.5, 9.0, 3.0
"""In pixels."""


def route_strokes(drawing: Drawing) -> list[Lines]:
    """From the bottom up, in the content's steps. The narrow ones lie on top, so none is hidden."""
    routes = [] if drawing.flows is None else drawing.flows.routes
    scale = drawing.content.camera_for(drawing.camera).scale / drawing.pixel_ratio
    strokes = []
    for number, route in enumerate(routes):
        width = THINNEST + (WIDEST - THINNEST) * route.share / routes[0].share
        width *= drawing.scene.style.width
        points = np.append(route.points, _arrowhead(route, 1.9 * width / scale))
        offsets = np.unique([0, len(route.points), len(points)])
        strokes += [
            Lines(points, offsets, (*drawing.theme.background, 0.9), width + CASING),
            Lines(points, offsets, (*class_colour(number, drawing.scene.style.theme), 1.0), width),
        ]
    return strokes


def _arrowhead(route: Route, size: float) -> np.ndarray:
    if route.forward_share < MIN_DIRECTION_SHARE:
        return np.empty(0, np.complex128)
    tip, heading = route.points[-1], np.angle(route.points[-1] - route.points[-4])
    return np.asarray(tip - size * np.array([1, 0, 1]) * np.exp(1j * (heading + np.array([0.6, 0, -0.6]))))


def draw_routes(drawing: Drawing, painter: LinePainter) -> None:
    for lines in route_strokes(drawing):
        painter.draw(lines, drawing.content.camera_for(drawing.camera), drawing.pixel_ratio)
