"""The flows as SVG: a Bézier path for each curve, with arrows, routes and the legend."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.layer import DIMMED_OPACITY, LANE_GAP_PIXELS, is_dimmed
from gpuflow.features.flows.sublayers.routes import route_strokes
from gpuflow.io.atomic import atomic_write
from gpuflow.model.arrays import Floats, Points
from gpuflow.render.colours import Colour, palette_colours
from gpuflow.render.content import Content, LayerData
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.overlays.overlay import draw_overlay
from gpuflow.render.overlays.pen import Pen, Point
from gpuflow.render.renderer import Renderer

MAX_CURVES = 500_000
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ASCENT = 0.79
"""From the top of a line of text to its baseline, as a share of the line."""
_EM = 0.853


def write_svg(renderer: Renderer, content: Content, path: Path) -> None:
    target = renderer.gl.framebuffer(renderer.gl.texture((1, 1), 4))
    drawing = Drawing(content.scene, content, content.scene.camera(content.size), target)
    target.use()
    with gui_context():  # it measures the legend's text
        imgui.get_io().display_size = imgui.ImVec2(1, 1)
        with gui_frame():
            pen = _SvgPen(drawing)
            draw_overlay(pen, drawing, renderer)
    with atomic_write(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in _document(drawing, pen.elements))


def _document(drawing: Drawing, overlay: list[str]) -> Iterator[str]:
    (width, height), content = drawing.content.size, drawing.content
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    size = f'width="{width}" height="{height}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">'
    yield f'<rect {size} fill="{_hex(drawing.theme.background)}"/>'
    yield '<g fill="none" stroke-linecap="round" stroke-linejoin="round">'
    for sheet in filter(None, (content.context, content.main)):
        opacity = DIMMED_OPACITY if is_dimmed(content, sheet) else 1.0
        for layer in drawing.scene.style.flow_layers if sheet.has_flows else ():
            name = f"{layer}-context" if sheet is content.context else layer
            yield f'<g id="{name}" opacity="{opacity:g}">'
            yield from _curves(drawing, sheet, layer)
            yield from _arrows(drawing, sheet, layer) if layer in sheet.arrows and opacity == 1 else ()
            yield "</g>"
    if "routes" in drawing.scene.style.layers:
        yield from ('<g id="routes">', *_routes(drawing), "</g>")
    for lens in () if drawing.scene.style.bare else drawing.camera.lenses:
        centre = complex(drawing.camera.plain.pixels_of(lens.centre))
        radius = lens.radius * drawing.camera.scale
        circle = f'cx="{centre.real:.2f}" cy="{height - centre.imag:.2f}" r="{radius:.2f}"'
        yield f'<circle {circle} stroke="{_hex(drawing.theme.text)}" opacity="0.28"/>'
    yield "</g>"
    yield f'<g id="legend" font-family="Roboto, sans-serif" transform="scale({drawing.pixel_ratio:g})">'
    yield from (*overlay, "</g>", "</svg>")


def _curves(drawing: Drawing, sheet: LayerData, layer: str) -> Iterator[str]:
    """The lightest first. A path has one width and one colour: the means of its curve's."""
    assert sheet.flows is not None and sheet.scale is not None
    curves, camera = sheet.flows.curves(layer)[1], drawing.content.camera_for(drawing.camera)
    inner = curves.start + curves.start_tangent / 3, curves.end - curves.end_tangent / 3
    controls = camera.pixels_of([curves.start, *inner, curves.end])
    counts = (curves.start_count + curves.end_count) / 2
    widths = np.vectorize(sheet.scale.width)(counts)
    if sheet.flows.summary.directed:
        rightward = -1j * np.exp(1j * np.angle([curves.start_tangent, curves.end_tangent])).repeat(2, axis=0)
        controls += rightward * (widths + LANE_GAP_PIXELS * drawing.pixel_ratio) / 2
    seen = np.ones(len(counts), np.bool_)
    for along, side in ((controls.real, camera.width), (controls.imag, camera.height)):
        seen &= (along.max(axis=0) > -widths) & (along.min(axis=0) < side + widths)
    rows = np.flatnonzero(seen)[np.argsort(counts[seen], kind="stable")]
    if len(rows) > MAX_CURVES:
        raise GpuflowError(
            f"{len(rows):,} curves are past the limit of {MAX_CURVES:,} for SVG. Use a smaller --grid."
        )
    inks = _inks(drawing, sheet, counts[rows], curves.start_shade[rows], (curves.end - curves.start)[rows])
    for row, ink in zip(rows, inks, strict=True):
        start, *rest = _coordinates(controls[:, row], drawing)
        yield f'<path d="M{start}C{" ".join(rest)}" stroke="{ink}" stroke-width="{widths[row]:.2f}"/>'


def _arrows(drawing: Drawing, sheet: LayerData, layer: str) -> Iterator[str]:
    """As in arrows/arrow.frag."""
    assert sheet.flows is not None and sheet.scale is not None
    arrows, ratio, directed = sheet.arrows[layer], drawing.pixel_ratio, sheet.flows.summary.directed
    centres = drawing.content.camera_for(drawing.camera).pixels_of(arrows.position)
    inks = _inks(drawing, sheet, arrows.counts.astype(np.float64), arrows.shades, arrows.heading)
    for centre, heading, count, ink in zip(centres, arrows.heading, arrows.counts, inks, strict=True):
        half_width = sheet.scale.width(count) / 2
        size = 1.25 * half_width + 2.8 * ratio
        reach = half_width if directed else size
        corners = np.array(
            [-0.7 * size + 1j * reach, size - 1.7 * reach + 1j * reach, size, (-0.7 - 1j) * size]
        )
        corners -= 1j * directed * (half_width + LANE_GAP_PIXELS * ratio / 2)
        points = _coordinates(centre + heading * corners, drawing)
        rim = f'stroke="{_hex(drawing.theme.background)}" stroke-width="{2.2 * ratio:.2f}"'
        yield f'<polyline points="{" ".join(points[1:])}" {rim} stroke-linecap="butt"/>'
        yield f'<polygon points="{" ".join(points)}" fill="{ink}"/>'


def _routes(drawing: Drawing) -> Iterator[str]:
    for lines in route_strokes(drawing):
        pixels = drawing.content.camera_for(drawing.camera).pixels_of(lines.points)
        path = "".join(
            "M" + " ".join(_coordinates(part, drawing)) for part in np.split(pixels, lines.offsets[1:-1])
        )
        ink, width = (
            _hex(np.asarray(lines.colours)[:3].tolist()),
            np.asarray(lines.widths) * drawing.pixel_ratio,
        )
        yield f'<path d="{path}" stroke="{ink}" stroke-width="{width:.2f}"/>'


def _inks(drawing: Drawing, sheet: LayerData, counts: Floats, values: Floats, headings: Points) -> list[str]:
    """As in flows/colour.frag, with fading mixed into the colour so that joins do not show."""
    assert sheet.flows is not None and sheet.scale is not None
    colouring, style, theme = sheet.flows.colouring, drawing.scene.style, drawing.theme
    weights = np.vectorize(sheet.scale.shade, [float])(counts)
    shades = {
        ColourMode.COUNT: weights,
        ColourMode.DIRECTION: np.angle(headings) / (2 * np.pi) % 1,
        ColourMode.DIFFERENCE: 0.5 + 0.5 * values * weights,
    }.get(colouring.mode, values)
    colours = palette_colours(colouring.ramp or style.palette, style.theme)
    colours = colours[np.rint(255 * np.nan_to_num(shades)).astype(int)]
    colours[np.isnan(shades) | is_dimmed(drawing.content, sheet)] = theme.context
    strength = np.minimum((0.8 if sheet.scale.stresses_rare else 0.3) + 2.5 * weights, 1)[:, None]
    return list(map(_hex, (colours * strength + np.array(theme.background) * (1 - strength)).tolist()))


def _coordinates(pixels: Points, drawing: Drawing) -> list[str]:
    return [f"{pixel.real:.2f},{drawing.camera.height - pixel.imag:.2f}" for pixel in pixels.tolist()]


def _hex(colour: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in colour)


class _SvgPen(Pen):
    def __init__(self, drawing: Drawing) -> None:
        super().__init__(drawing.camera, drawing.pixel_ratio, drawing.theme)
        self.elements: list[str] = []

    def text(
        self, x: float, y: float, text: str, size: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        place = f'x="{x:.1f}" y="{y + _ASCENT * size:.1f}" font-size="{_EM * size:.1f}" xml:space="preserve"'
        safe = escape(_NOT_IN_XML.sub("\ufffd", text))
        self.elements.append(f"<text {place} {self._fill(colour, alpha)}>{safe}</text>")

    def box(
        self,
        x0: float,
        y0: float,
        x1: float,
        y1: float,
        alpha: float = 0.8,
        colour: Colour | None = None,
        rounding: float = 0,
    ) -> None:
        shape = f'x="{x0:.1f}" y="{y0:.1f}" width="{x1 - x0:.1f}" height="{y1 - y0:.1f}" rx="{rounding:g}"'
        self.elements.append(f"<rect {shape} {self._fill(colour, alpha)}/>")

    def polygon(self, corners: Sequence[Point], alpha: float = 1.0, colour: Colour | None = None) -> None:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
        self.elements.append(f'<polygon points="{points}" {self._fill(colour, alpha)}/>')

    def disc(
        self, x: float, y: float, radius: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        self.elements.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" {self._fill(colour, alpha)}/>'
        )

    def _fill(self, colour: Colour | None, alpha: float) -> str:
        return f'fill="{_hex(colour or self.theme.text)}" opacity="{alpha:g}"'
