"""A picture as SVG: the elements of its layers, and its overlay."""

import base64
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

from imgui_bundle import imgui
from PIL import Image

from gpuflow.io.atomic import atomic_write
from gpuflow.render.colours import hex_colour
from gpuflow.render.content import Content
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import drawn_layers
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.overlays.overlay import draw_overlay
from gpuflow.render.overlays.pen import Pen, Point, Raster
from gpuflow.render.renderer import Renderer
from gpuflow.render.themes import Colour

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ASCENT = 0.79
"""The distance from the top of a line of text to its baseline, as a share of the line."""
_EM = 0.853
_EDGE = 6


def write_svg(renderer: Renderer, content: Content, path: Path) -> None:
    target = renderer.gl.framebuffer(renderer.gl.texture((1, 1), 4))
    drawing = Drawing(content.scene, content, content.scene.camera(content.size), target)
    renderer.upload(content)
    target.use()
    with gui_context():  # It measures the legend's text.
        imgui.get_io().display_size = imgui.ImVec2(1, 1)
        with gui_frame():
            pen = _SvgPen(drawing)
            draw_overlay(pen, drawing, renderer)
    with atomic_write(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in _document(drawing, pen.elements))


def _document(drawing: Drawing, overlay: list[str]) -> Iterator[str]:
    width, height = drawing.content.size
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    size = f'width="{width}" height="{height}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">'
    yield f'<rect {size} fill="{hex_colour(drawing.theme.background)}"/>'
    yield '<g fill="none" stroke-linecap="round" stroke-linejoin="round">'
    for layer in drawn_layers(drawing.scene):
        yield from layer.svg(drawing)
    yield "</g>"
    yield f'<g id="legend" font-family="Roboto, sans-serif" transform="scale({drawing.pixel_ratio:g})">'
    yield from (*overlay, "</g>", "</svg>")


class _SvgPen(Pen):
    def __init__(self, drawing: Drawing) -> None:
        super().__init__(drawing.camera, drawing.pixel_ratio, drawing.theme)
        self.elements: list[str] = []

    def text(
        self, x: float, y: float, text: str, size: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        place = f'x="{x:.1f}" y="{y + _ASCENT * size:.1f}" font-size="{_EM * size:.1f}" xml:space="preserve"'
        if (right := x + self.measure(text, size)) > self.width - _EDGE:  # A wider font must not cut it off.
            place = f'text-anchor="end" x="{right:.1f}" {place.partition(" ")[2]}'
        safe = escape(_NOT_IN_XML.sub("\ufffd", text))
        self.elements.append(f"<text {place} {self._fill(colour, alpha)}>{safe}</text>")

    def haloed_text(self, x: float, y: float, text: str, size: float, colour: Colour) -> None:
        rim = f'stroke="{hex_colour(self.theme.background)}" stroke-width="2.5" stroke-linejoin="round"'
        self.elements.append(f'<g {rim} paint-order="stroke">')
        self.text(x, y, text, size, 1.0, colour)
        self.elements.append("</g>")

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
        shape = f'cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"'
        self.elements.append(f"<circle {shape} {self._fill(colour, alpha)}/>")

    def image(self, x0: float, y0: float, x1: float, y1: float, raster: Raster) -> None:
        stream = io.BytesIO()
        Image.fromarray(raster.pixels).save(stream, "PNG")
        shape = f'x="{x0:.1f}" y="{y0:.1f}" width="{x1 - x0:.1f}" height="{y1 - y0:.1f}"'
        link = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
        self.elements.append(
            f'<image xmlns:xlink="http://www.w3.org/1999/xlink" {shape} xlink:href="{link}"/>'
        )

    def _fill(self, colour: Colour | None, alpha: float) -> str:
        return f'fill="{hex_colour(colour or self.theme.text)}" opacity="{alpha:g}"'
