"""The Pen, which draws titles, legends and labels with imgui. A subclass writes them as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

import moderngl
from imgui_bundle import imgui

from gpuflow.model.arrays import Bytes
from gpuflow.model.box import Box
from gpuflow.render.camera import Camera
from gpuflow.render.overlays.gui import legible
from gpuflow.render.themes import Colour, Theme

MARGIN, PADDING = 16, 10
TITLE_SIZE, TEXT_SIZE, SMALL_SIZE = 20, 15, 13
_HALO = [(right, down) for right in (-1, 0, 1) for down in (-1, 0, 1) if right or down]

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Raster:
    """A small image for the overlay."""

    pixels: Bytes
    """The colours, as [row from the top, column, RGBA]."""
    texture: moderngl.Texture


class Pen:
    """Draws in overlay units from the top left corner of the whole picture. Use it inside an imgui frame."""

    def __init__(self, camera: Camera, pixel_ratio: float, theme: Theme, corner: Point = (0, 0)) -> None:
        """`camera` is that of the whole picture, and `corner` is where its top left is in imgui's display."""
        self.camera, self.theme = camera, theme
        self.width, self.height = camera.width / pixel_ratio, camera.height / pixel_ratio
        self.legend_bottom = self.height - MARGIN - PADDING
        """The bottom of the next legend. They stack upward."""
        self.covered: list[tuple[float, float, float, float]] = []
        """The left, top, right and bottom of every backing so far."""
        self._pixel_ratio, self._corner = pixel_ratio, corner
        self._unit = pixel_ratio / imgui.get_io().display_framebuffer_scale.x

    def place(self, position: complex) -> Point:
        """Returns where a position on the map, in fixed-point units, is in the overlay."""
        return self.of_pixel(complex(self.camera.pixels_of(position)))

    def of_pixel(self, pixel: complex) -> Point:
        return pixel.real / self._pixel_ratio, self.height - pixel.imag / self._pixel_ratio

    def measure(self, text: str, size: float) -> float:
        imgui.push_font(None, size * self._unit / imgui.get_style().font_scale_dpi)
        width = imgui.calc_text_size(legible(text)).x
        imgui.pop_font()
        return width / self._unit

    def shortened(self, text: str, size: float, width: float) -> str:
        """Returns the text on one line, and no wider than `width`."""
        text = " ".join(text.split())
        if self.measure(text[:300], size) <= width:
            return text
        while len(text) > 1 and self.measure(text[:300] + "…", size) > width:
            text = text[: min(len(text), 300) - 1]
        return text + "…"

    def text(
        self, x: float, y: float, text: str, size: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        """Draws text from its top left corner."""
        shapes, packed = imgui.get_background_draw_list(), self._packed(colour, alpha)
        at = self._at(x, y)  # imgui would round toward zero, which shifts text that starts off a tile.
        corner = imgui.ImVec2(at.x // 1, at.y // 1)
        shapes.add_text(imgui.get_font(), size * self._unit, corner, packed, legible(text))

    def haloed_text(self, x: float, y: float, text: str, size: float, colour: Colour) -> None:
        """Draws text with a rim of the page's colour, which hides less of the map than a backing does."""
        for right, down in _HALO:
            self.text(x + right, y + down, text, size, 0.5, self.theme.background)
        self.text(x, y, text, size, 1.0, colour)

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
        corners, packed = (self._at(x0, y0), self._at(x1, y1)), self._packed(colour, alpha)
        imgui.get_background_draw_list().add_rect_filled(*corners, packed, rounding * self._unit)

    def polygon(self, corners: Sequence[Point], alpha: float = 1.0, colour: Colour | None = None) -> None:
        """Fills a polygon, which must be convex and run clockwise."""
        points = [self._at(*corner) for corner in corners]
        imgui.get_background_draw_list().add_convex_poly_filled([*points], self._packed(colour, alpha))

    def disc(
        self, x: float, y: float, radius: float, alpha: float = 1.0, colour: Colour | None = None
    ) -> None:
        packed = self._packed(colour, alpha)
        imgui.get_background_draw_list().add_circle_filled(self._at(x, y), radius * self._unit, packed)

    def image(self, x0: float, y0: float, x1: float, y1: float, raster: Raster) -> None:
        texture = imgui.ImTextureRef(raster.texture.glo)
        imgui.get_background_draw_list().add_image(texture, self._at(x0, y0), self._at(x1, y1))

    def outline(
        self,
        x0: float,
        y0: float,
        x1: float,
        y1: float,
        alpha: float,
        colour: Colour | None,
        width: float = 1,
    ) -> None:
        """Draws the sides of a rectangle, on their inside."""
        for top in (y0, y1 - width):
            self.box(x0, top, x1, top + width, alpha, colour)
        for left in (x0, x1 - width):
            self.box(left, y0 + width, left + width, y1 - width, alpha, colour)

    def backing(self, x0: float, y0: float, x1: float, y1: float, padding: float = PADDING) -> None:
        corners = x0 - padding, y0 - padding, x1 + padding, y1 + padding
        self.covered.append(corners)
        self.box(*corners, 0.82, self.theme.background, 0.6 * padding)

    def label(self, x: float, y: float, text: str, alpha: float = 0.9, colour: Colour | None = None) -> None:
        """Draws small text with a backing, centred on a point."""
        half_width, top = self.measure(text, SMALL_SIZE) / 2, y - SMALL_SIZE / 2
        self.backing(x - half_width, top, x + half_width, top + SMALL_SIZE, 3)
        self.text(x - half_width, top, text, SMALL_SIZE, alpha, colour)

    def footnote(self, text: str, alpha: float) -> None:
        """Draws a line about the whole picture at the middle of the bottom, or else of the top."""
        middle, half = self.width / 2, self.measure(text, SMALL_SIZE) / 2 + 4
        for y in (self.height - 32, self.height - 64, 32):
            if self.is_free(Box(middle - half, y - SMALL_SIZE, middle + half, y + SMALL_SIZE)):
                self.label(middle, y, text, alpha)
                return

    def is_free(self, box: Box) -> bool:
        """Whether a box is in the picture, and clear of what is `covered`."""
        hits = (
            x0 < box.x1 and box.x0 < x1 and y0 < box.y1 and box.y0 < y1 for x0, y0, x1, y1 in self.covered
        )
        return Box(0, 0, self.width, self.height).contains(box) and not any(hits)

    def legend(self, heading: str, width: float, height: float) -> Point:
        """Starts a legend above those so far. Returns the top left of what goes under `heading`."""
        heading = self.shortened(heading, TEXT_SIZE, max(width, 260))
        left, top = MARGIN + PADDING, self.legend_bottom - height - 23
        self.backing(left, top, left + max(width, self.measure(heading, TEXT_SIZE)), self.legend_bottom)
        self.text(left, top, heading, TEXT_SIZE)
        self.legend_bottom = top - 2 * PADDING - 4
        return left, top + 23

    def _at(self, x: float, y: float) -> imgui.ImVec2:
        return imgui.ImVec2(self._corner[0] + x * self._unit, self._corner[1] + y * self._unit)

    def _packed(self, colour: Colour | None, alpha: float) -> int:
        return imgui.color_convert_float4_to_u32(imgui.ImVec4(*(colour or self.theme.text), alpha))
