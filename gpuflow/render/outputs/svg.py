"""A picture as SVG: the elements of its layers, and its overlay."""

import base64
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

from imgui_bundle import imgui
from PIL import Image

from gpuflow.io.atomic import atomic_write
from gpuflow.model.box import Box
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
LAYERS_GROUP = '<g fill="none" stroke-linecap="round" stroke-linejoin="round">'
"""It opens the group from which the elements of layers inherit."""


class Element(NamedTuple):
    """One shape or text of an overlay."""

    tag: str
    attributes: dict[str, str]
    box: Box
    text: str = ""

    def __str__(self) -> str:
        start = " ".join([self.tag, *(f'{name}="{value}"' for name, value in self.attributes.items())])
        return f"<{start}>{escape(self.text)}</{self.tag}>" if self.tag == "text" else f"<{start}/>"


def write_svg(renderer: Renderer, content: Content, path: Path) -> None:
    target = renderer.gl.framebuffer(renderer.gl.texture((1, 1), 4))
    drawing = Drawing(content.scene, content, content.scene.camera(content.size), target)
    renderer.upload(content)
    target.use()
    with gui_context():  # It measures the legend's text.
        imgui.get_io().display_size = imgui.ImVec2(1, 1)
        with gui_frame():
            pen = SvgPen(drawing)
            draw_overlay(pen, drawing, renderer)
    with atomic_write(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in _document(drawing, pen.elements))


def _document(drawing: Drawing, overlay: list[Element]) -> Iterator[str]:
    width, height = drawing.content.size
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    size = f'width="{width}" height="{height}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">'
    yield f'<rect {size} fill="{hex_colour(drawing.theme.background)}"/>'
    yield LAYERS_GROUP
    for layer in drawn_layers(drawing.scene):
        yield from layer.svg(drawing)
    yield "</g>"
    yield f'<g id="legend" font-family="Roboto, sans-serif" transform="scale({drawing.pixel_ratio:g})">'
    yield from (*map(str, overlay), "</g>", "</svg>")


class SvgPen(Pen):
    """A Pen that lists its shapes as SVG elements."""

    def __init__(self, drawing: Drawing) -> None:
        super().__init__(drawing.camera, drawing.pixel_ratio, drawing.theme)
        self.elements: list[Element] = []

    def text(
        self, x: float, y: float, text: str, size: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        box, place = Box(x, y, x + self.measure(text, size), y + size), _lengths(x=x, y=y + _ASCENT * size)
        if box.x1 > self.width - _EDGE:  # A wider font must not cut it off.
            place |= {"text-anchor": "end", **_lengths(x=box.x1)}
        font = {"font-size": f"{_EM * size:.1f}", "xml:space": "preserve"}
        safe = _NOT_IN_XML.sub("\ufffd", text)
        self.elements.append(Element("text", place | font | self._fill(colour, alpha), box, safe))

    def haloed_text(self, x: float, y: float, text: str, size: float, colour: Colour) -> None:
        self.text(x, y, text, size, 1.0, colour)
        rim = {"stroke": hex_colour(self.theme.background), "stroke-width": "2.5", "stroke-linejoin": "round"}
        self.elements[-1].attributes.update(rim | {"paint-order": "stroke"})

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
        shape = _lengths(x=x0, y=y0, width=x1 - x0, height=y1 - y0, rx=rounding)
        self.elements.append(Element("rect", shape | self._fill(colour, alpha), Box(x0, y0, x1, y1)))

    def polygon(self, corners: Sequence[Point], alpha: float = 1.0, colour: Colour | None = None) -> None:
        shape = {"points": " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)}
        box = Box.union_of([Box(x, y, x, y) for x, y in corners])
        self.elements.append(Element("polygon", shape | self._fill(colour, alpha), box))

    def disc(
        self, x: float, y: float, radius: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        shape, box = _lengths(cx=x, cy=y, r=radius), Box(x, y, x, y).grown(radius)
        self.elements.append(Element("circle", shape | self._fill(colour, alpha), box))

    def image(self, x0: float, y0: float, x1: float, y1: float, raster: Raster) -> None:
        stream = io.BytesIO()
        Image.fromarray(raster.pixels).save(stream, "PNG")
        link = {
            "xmlns:xlink": "http://www.w3.org/1999/xlink",
            "xlink:href": f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}",
        }
        shape = _lengths(x=x0, y=y0, width=x1 - x0, height=y1 - y0)
        self.elements.append(Element("image", shape | link, Box(x0, y0, x1, y1)))

    def _fill(self, colour: Colour | None, alpha: float) -> dict[str, str]:
        return {"fill": hex_colour(colour or self.theme.text), "opacity": f"{alpha:g}"}


def _lengths(**lengths: float) -> dict[str, str]:
    return {name: f"{length:.1f}" for name, length in lengths.items()}
