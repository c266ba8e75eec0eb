"""The title, the legend and the scale bar, drawn with imgui in windows and in saved pictures alike."""

import math
from collections.abc import Callable
from typing import NamedTuple

from imgui_bundle import imgui

from gpuflow.flows.arrows import CLEAR_SHARE
from gpuflow.render.colours import THEMES, Colour, palette_colours
from gpuflow.render.labels import cell_label, counted, length_label, round_below
from gpuflow.render.layers.layer import Drawing
from gpuflow.render.layout import has_room_for_overlay

MARGIN, PADDING, RAMP_LENGTH, LONGEST_BAR = 16, 10, 210, 140
TITLE_SIZE, TEXT_SIZE, SMALL_SIZE = 20, 15, 13


class _Ramp(NamedTuple):
    heading: str
    top: float
    shade: Callable[[float], float]
    """Count -> place along the ramp."""
    width: Callable[[float], float]
    """Place along the ramp -> pixels."""


class _Pen:
    """Draws in overlay units, from the top left corner of the map."""

    def __init__(self, drawing: Drawing, left: float, unit: float) -> None:
        self.shapes, self.theme = imgui.get_background_draw_list(), THEMES[drawing.scene.style.theme]
        self.left, self.unit = left, unit

    def at(self, x: float, y: float) -> imgui.ImVec2:
        return imgui.ImVec2(self.left + x * self.unit, y * self.unit)

    @staticmethod
    def ink(colour: Colour, alpha: float = 1.0) -> int:
        return imgui.color_convert_float4_to_u32(imgui.ImVec4(*colour, alpha))

    def measure(self, text: str, size: float) -> float:
        imgui.push_font(None, size * self.unit / imgui.get_style().font_scale_dpi)
        width = imgui.calc_text_size(text).x
        imgui.pop_font()
        return width / self.unit

    def text(self, x: float, y: float, text: str, size: float, alpha: float = 1.0) -> None:
        ink = self.ink(self.theme.text, alpha)
        self.shapes.add_text(imgui.get_font(), size * self.unit, self.at(x, y), ink, text)

    def box(self, x0: float, y0: float, x1: float, y1: float, alpha: float = 0.8) -> None:
        self.shapes.add_rect_filled(self.at(x0, y0), self.at(x1, y1), self.ink(self.theme.text, alpha))

    def backing(self, x0: float, y0: float, x1: float, y1: float) -> None:
        corners = self.at(x0 - PADDING, y0 - PADDING), self.at(x1 + PADDING, y1 + PADDING)
        self.shapes.add_rect_filled(*corners, self.ink(self.theme.background, 0.82), 6 * self.unit)


def draw_overlay(drawing: Drawing, top_passes: float, left: float = 0.0) -> None:
    """Call inside an imgui frame. `left` is where the map starts, in imgui's coordinates."""
    width, height = (side / drawing.pixel_ratio for side in drawing.target.size)
    if drawing.scene.style.bare or not has_room_for_overlay(width, height):
        return
    pen = _Pen(drawing, left, drawing.pixel_ratio / imgui.get_io().display_framebuffer_scale.x)
    _title(pen, drawing)
    _scale_bar(pen, drawing, width - MARGIN - PADDING, height - MARGIN - PADDING)
    if drawing.scene.style.layers:
        _legend(pen, drawing, _ramp_of(drawing, top_passes), height - MARGIN - PADDING)


def caption(drawing: Drawing) -> str:
    tracks = drawing.scene.tracks
    parts = [counted(len(tracks), "track"), counted(tracks.points, "point")]
    if drawing.flows is not None:
        summary = drawing.flows.summary
        parts.append(f"cells of {cell_label(summary.grid, tracks.frame, drawing.camera.y)}")
        if summary.tracks_without_chord:
            parts.append(f"{counted(summary.tracks_without_chord, 'track')} in no flow")
    if not drawing.camera.visible.contains(tracks.extent):
        parts.append("more outside the view")
    return "  ·  ".join(parts)


def _title(pen: _Pen, drawing: Drawing) -> None:
    lines = [(drawing.scene.title, TITLE_SIZE, 1.0), (caption(drawing), SMALL_SIZE, 0.72)]
    lines = [line for line in lines if line[0]]
    x = y = MARGIN + PADDING
    width = max(pen.measure(text, size) for text, size, _ in lines)
    pen.backing(x, y, x + width, y + sum(size + 4 for _, size, _ in lines) - 4)
    for text, size, alpha in lines:
        pen.text(x, y, text, size, alpha)
        y += size + 4


def _scale_bar(pen: _Pen, drawing: Drawing, right: float, bottom: float) -> None:
    frame, camera = drawing.scene.tracks.frame, drawing.camera
    length_a_unit = frame.step_length(camera.y) / camera.scale * drawing.pixel_ratio
    length = round_below(LONGEST_BAR * length_a_unit)
    label, left = length_label(length, frame.unit), right - length / length_a_unit
    label_left = right - pen.measure(label, SMALL_SIZE)
    pen.backing(min(left, label_left), bottom - 22, right, bottom)
    pen.text(label_left, bottom - 23, label, SMALL_SIZE)
    pen.box(left, bottom - 1.5, right, bottom)
    for x in (left, right - 1.5):
        pen.box(x, bottom - 6, x + 1.5, bottom - 1.5)


def _ramp_of(drawing: Drawing, top_passes: float) -> _Ramp:
    scale = drawing.scale
    if scale is None:
        return _Ramp(
            "Passes through a pixel",
            top_passes,
            lambda passes: math.log1p(passes) / math.log1p(top_passes),
            lambda _: 8 * drawing.pixel_ratio,
        )
    heading = drawing.scene.style.weight.capitalize() + (
        " in each direction" if drawing.scene.directed else ""
    )
    return _Ramp(heading, scale.top_count, scale.shade, lambda shade: scale.width(scale.count_at(shade)))


def _legend(pen: _Pen, drawing: Drawing, ramp: _Ramp, bottom: float) -> None:
    style = drawing.scene.style
    explains_arrows = style.arrows and style.shows_flows and not drawing.scene.directed
    thickness = ramp.width(1.0) / drawing.pixel_ratio
    left, top = MARGIN + PADDING, bottom - thickness - 44 - 19 * explains_arrows
    pen.backing(left, top, left + RAMP_LENGTH + thickness / 2, bottom)
    pen.text(left, top, ramp.heading, TEXT_SIZE)

    colours, middle = palette_colours(style.palette, style.theme), top + 23 + thickness / 2
    for dot in range(2 * RAMP_LENGTH + 1):
        shade = dot / (2 * RAMP_LENGTH)
        radius = max(ramp.width(shade) / drawing.pixel_ratio, 1.0) / 2 * pen.unit
        ink = pen.ink(tuple(colours[round(255 * shade)]))
        pen.shapes.add_circle_filled(pen.at(left + shade * RAMP_LENGTH, middle), radius, ink)

    free_until, count = math.inf, float(math.floor(ramp.top))
    tick_top = middle + thickness / 2 + 2
    while count >= 1:
        label, x = f"{count:,.0f}", left + ramp.shade(count) * RAMP_LENGTH
        label_width = pen.measure(label, SMALL_SIZE)
        label_left = min(max(x - label_width / 2, left), left + RAMP_LENGTH + 4 - label_width)
        if label_left + label_width + 14 <= free_until:
            pen.box(x - 0.5, tick_top, x + 0.5, tick_top + 4, 0.5)
            pen.text(label_left, tick_top + 5, label, SMALL_SIZE, 0.85)
            free_until = label_left
        count = round_below(count * 0.99)

    if explains_arrows:
        y = bottom - SMALL_SIZE / 2
        corners = pen.at(left, y - 4.5), pen.at(left + 8, y), pen.at(left, y + 4.5)
        pen.shapes.add_triangle_filled(*corners, pen.ink(pen.theme.text, 0.72))
        pen.text(left + 14, bottom - SMALL_SIZE, f"{CLEAR_SHARE:.0%} or more go this way", SMALL_SIZE, 0.72)
