"""The tools that select trips or tracks by a query drawn on the map."""

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.queries import Inside, Like, Near, Outline, Query, Trip
from gpuflow.render.camera import Camera
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.widgets import packed_colour

NEAR, LASSO, TRIP, SKETCH = "Near", "Lasso", "Trip", "Sketch"
NEAR_PIXELS = 14
SKETCH_PIXELS = 24
"""How far a track may stray from a sketch, until the user sets it."""
STRAIGHT_PIXELS = 1.0
WARPED_PIECE_PIXELS = 12


def add_query(session: Session, query: Query, narrows: bool) -> None:
    earlier = session.scene.filters.queries if narrows else ()
    session.scene = session.scene.filtered(queries=(*earlier, query))


def outline_of(stroke: list[complex], camera: Camera, is_closed: bool = False) -> Outline:
    """Returns a stroke of pixels in fixed-point units, simplified. Its edges are straight on the screen."""
    import shapely

    pixels = np.array(stroke + stroke[:1] * is_closed)
    line = shapely.linestrings(pixels.real, pixels.imag)
    line = shapely.simplify(line, STRAIGHT_PIXELS, preserve_topology=False)
    if camera.lenses and line.length > 0:
        line = shapely.segmentize(line, WARPED_PIECE_PIXELS)
    corners = shapely.get_coordinates(line) @ [1, 1j]
    return tuple(camera.places_at(corners[: -1 if is_closed else None]).tolist())


def length_at(camera: Camera, pixels: list[complex], reach: float) -> float:
    """Returns the fixed-point units that `reach` pixels typically stand for around these pixels."""
    middles = np.array(pixels)[:, None]
    around = camera.places_at(middles + reach * np.exp(0.25j * np.pi * np.arange(8)))
    return float(np.median(np.abs(around - camera.places_at(middles))))


class SelectionTool:
    def __init__(self) -> None:
        self._stroke: list[complex] = []
        self._origin: Outline | None = None

    def point(self, session: Session, pointer: Pointer | None) -> None:
        camera, tool = session.camera, session.tool
        if tool != TRIP:
            self._origin = None
        if self._origin is not None:
            draw_stroke(session, camera.pixels_of(self._origin).tolist(), is_closed=True)
        if pointer is None or tool not in (NEAR, LASSO, TRIP, SKETCH):
            self._stroke = []
            return
        if pointer.was_pressed:
            self._stroke = [pointer.start]
        if self._stroke and pointer.pixel != self._stroke[-1]:
            self._stroke.append(pointer.pixel)
        min_radius = 0 if pointer.has_dragged else NEAR_PIXELS * session.pixel_ratio
        radius = max(abs(pointer.pixel - pointer.start), min_radius)
        if tool == NEAR:
            circle = pointer.start + radius * np.exp(np.pi / 24 * 1j * np.arange(48))
            draw_stroke(session, circle.tolist(), is_closed=True)
        else:
            draw_stroke(session, self._stroke, is_closed=tool != SKETCH)
        if pointer.was_released and self._stroke:
            query = self._query(session, pointer, radius)
            self._stroke = []
            if query is not None:
                add_query(session, query, pointer.shift)

    def _query(self, session: Session, pointer: Pointer, radius: float) -> Query | None:
        camera, stroke = session.camera, self._stroke
        if session.tool == NEAR:
            return Near(complex(camera.places_at(pointer.start)), length_at(camera, [pointer.start], radius))
        if not pointer.has_dragged:
            return None
        if session.tool == SKETCH:
            tolerance = length_at(camera, stroke, SKETCH_PIXELS * session.pixel_ratio)
            return Like(outline_of(stroke, camera), tolerance)
        area = outline_of(stroke, camera, is_closed=True)
        if len(area) < 3:
            return None
        if session.tool == LASSO:
            return Inside(area)
        origin, self._origin = self._origin, area if self._origin is None else None
        return None if origin is None else Trip(origin, area)

    @property
    def awaits_destination(self) -> bool:
        return self._origin is not None


def draw_stroke(session: Session, pixels: list[complex], is_closed: bool) -> None:
    points = [session.to_screen(pixel) for pixel in pixels + pixels[:1] * is_closed]
    colour, width = packed_colour(session.scene.theme.accent), 1.6 * imgui.get_style().font_scale_dpi
    if len(points) > 1:
        imgui.get_background_draw_list().add_polyline([*points], colour, thickness=width, flags=0)
