"""The sublayer `routes`: the main routes, each in a colour of its own."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpuflow.features.flows.arrows import MIN_DIRECTION_SHARE
from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.routes import Route, main_routes
from gpuflow.features.flows.sublayers.base import Sublayer
from gpuflow.render.camera import Camera
from gpuflow.render.colours import class_colour, hex_colour
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

MIN_PIXELS, MAX_PIXELS, CASING_PIXELS = 3.5, 9.0, 3.0


class RoutesSublayer(Sublayer):
    name, key = "routes", "R"
    needs_fixes = is_highlight = True

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> list[Route]:
        assert data.flows is not None
        return data.flows.shape(self.name, lambda flows: main_routes(flows.summary, flows.subset.shown))

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        for lines in self._strokes(drawing, data):
            resources.lines.draw(lines, data.camera_for(drawing.camera), drawing.pixel_ratio)

    def legend(self, pen: "Pen", drawing: Drawing, data: LayerData) -> None:
        from gpuflow.render.overlays.legend import draw_swatches

        routes, theme = data.results[self.name], drawing.scene.style.theme
        camera, rows = data.camera_for(pen.camera), []
        for number, route in enumerate(routes):
            share, colour = f"{route.share:.{0 if route.share >= 0.1 else 1}%}", class_colour(number, theme)
            others = [each.points for each in routes if each is not route]
            x, y = pen.of_pixel(complex(camera.pixels_of(_clearest(route.points, others))))
            pen.label(x, y - 16, share, 1.0, colour)
            rows.append((colour, f"{share} of the tracks"))
        draw_swatches(pen, "Main routes" if routes else "No route is long enough", rows)

    def svg(self, drawing: Drawing, data: LayerData) -> Iterator[str]:
        yield '<g id="routes">'
        for lines in self._strokes(drawing, data):
            parts = np.split(data.camera_for(drawing.camera).pixels_of(lines.points), lines.offsets[1:-1])
            path = "".join("M" + " ".join(drawing.svg_points(part)) for part in parts)
            colour = np.asarray(lines.colours)[:3].tolist()
            width = np.asarray(lines.widths) * drawing.pixel_ratio
            yield f'<path d="{path}" stroke="{hex_colour(colour)}" stroke-width="{width:.2f}"/>'
        yield "</g>"

    def _strokes(self, drawing: Drawing, data: LayerData) -> Iterator[Lines]:
        """Yields the lines from the bottom up. The narrow ones lie on top, so none is hidden."""
        routes, scale = data.results[self.name], data.camera_for(drawing.camera).scale / drawing.pixel_ratio
        for number, route in enumerate(routes):
            width = MIN_PIXELS + (MAX_PIXELS - MIN_PIXELS) * route.share / routes[0].share
            width *= drawing.scene.style.width
            points = np.append(route.points, _arrowhead(route, 1.9 * width / scale))
            offsets = np.unique([0, len(route.points), len(points)])
            yield Lines(points, offsets, (*drawing.theme.background, 0.9), width + CASING_PIXELS)
            yield Lines(points, offsets, (*class_colour(number, drawing.scene.style.theme), 1.0), width)


def _arrowhead(route: Route, size: float) -> np.ndarray:
    if route.forward_share < MIN_DIRECTION_SHARE:
        return np.empty(0, np.complex128)
    tip, heading = route.points[-1], np.angle(route.points[-1] - route.points[-4])
    return np.asarray(tip - size * np.array([1, 0, 1]) * np.exp(1j * (heading + np.array([0.6, 0, -0.6]))))


def _clearest(points: np.ndarray, others: list[np.ndarray]) -> complex:
    """Returns a point of a route's middle half that is far from the other routes."""
    middle = points[len(points) // 4 : -(len(points) // 4) or None]
    if not others:
        return complex(points[len(points) // 2])
    return complex(middle[np.abs(middle[:, None] - np.concatenate(others)[::4]).min(axis=1).argmax()])
