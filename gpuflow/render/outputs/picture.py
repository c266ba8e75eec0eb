"""Pictures made without a window."""

import io
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import moderngl
import numpy as np
from PIL import Image

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.io.atomic import atomic_write
from gpuflow.model.arrays import Bytes
from gpuflow.render.content import Content
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.context import headless_context
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.render.outputs.page.notebook import Page
    from gpuflow.render.overlays.gui import Gui
    from gpuflow.render.overlays.pen import Pen

MAX_TILE_SIDE = 4096
"""The largest tile, in pixels. Larger ones would only take more memory."""
_drawing = threading.Lock()
"""imgui has one current context for the whole process, so threads take turns."""


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    """An image, as `plot` returns it."""

    pixels: Bytes
    """The colours, as [row from the top, column, RGB]."""
    scene: Scene | None = None
    """What it shows, if `plot` made it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Picture, (self.pixels,)  # The Scene would take all the tracks along.

    def __repr__(self) -> str:
        return f"<Picture: {self.pixels.shape[1]}x{self.pixels.shape[0]}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the picture as PNG, or as an interactive page if the name ends in .html."""
        if (suffix := Path(path).suffix.lower()) != ".html":
            require_png_name(Path(path), " or .html")
        with atomic_write(path) as stream:
            stream.write(self._repr_png_() if suffix == ".png" else self._page.html.encode())

    def interactive(self) -> "Page":
        """Returns the map as a page that pans, zooms and shows counts. A notebook shows it inline."""
        return self._page

    @cached_property
    def _page(self) -> "Page":
        from gpuflow.render.outputs.page.notebook import Page

        scene = self._scene()
        with _drawing, headless_renderer() as renderer:
            return Page.of(renderer, scene, self.pixels, self._repr_png_())

    def draw(self, ax: Any = None) -> Any:
        """Puts the picture on a matplotlib axis, in the input's coordinates, and returns the axis."""
        from gpuflow.render.outputs.axes import draw_on_axes

        if ax is None:
            with needs_extra("notebook", "A picture on an axis"):
                from matplotlib import pyplot
            ax = pyplot.gca()
        draw_on_axes(self.pixels, self._scene(), ax)
        return ax

    def _scene(self) -> Scene:
        if self.scene is None:
            raise GpuflowError("This copy of the picture has only its pixels. Call plot again.")
        return self.scene

    def _repr_png_(self) -> bytes:
        """Returns the PNG file's bytes, which is also how a notebook shows it."""
        stream = io.BytesIO()
        Image.fromarray(self.pixels).save(stream, "PNG", compress_level=2)
        return stream.getvalue()


def require_png_name(path: Path, others: str = "") -> None:
    if path.suffix.lower() != ".png":
        raise GpuflowError(f"{path}: pictures are written as PNG. Give a name that ends in .png{others}.")


def read_picture(target: moderngl.Framebuffer) -> Picture:
    width, height = target.size
    return Picture(np.frombuffer(target.read(), np.uint8).reshape(height, width, 3)[::-1].copy())


@contextmanager
def headless_renderer() -> Iterator[Renderer]:
    with headless_context() as gl, closing(Renderer(gl)) as renderer:
        yield renderer
        for problem in renderer.problems:
            logging.getLogger("gpuflow").warning("%s", problem)


def render_picture(scene: Scene, size: tuple[int, int]) -> Picture:
    with _drawing, headless_renderer() as renderer:
        content = renderer.prepare(scene, size, pixel_ratio_for(size))
        with closing(TiledRenderer(renderer, content)) as tiles:
            return Picture(tiles.picture(scene).pixels, scene)


class TiledRenderer:
    """Draws pictures of one Content, tile by tile."""

    def __init__(
        self,
        renderer: Renderer,
        content: Content,
        part: PixelBox | None = None,
        annotate: Callable[["Pen"], None] = lambda _: None,
    ) -> None:
        """With `part`, the pictures hold only that. `annotate` adds to the overlay."""
        self._renderer, self._content, gl = renderer, content, renderer.gl
        self._part, self._annotate = part or PixelBox(0, 0, *content.size), annotate
        side = min(MAX_TILE_SIDE, gl.info["GL_MAX_TEXTURE_SIZE"])
        self._tile = min(side, self._part.width), min(side, self._part.height)
        self._still, self._target = (gl.framebuffer(gl.texture(self._tile, 4)) for _ in range(2))
        self._painted: tuple[int, int] | None = None
        self._gui: Gui | None = None
        if not content.scene.style.bare or content.scene.has_underlay:
            from gpuflow.render.overlays import gui

            self._gui = gui.Gui()

    def close(self) -> None:
        if self._gui is not None:
            self._gui.close()

    def picture(self, scene: Scene) -> Picture:
        """Draws `scene`, which may differ from that of the content only in its time."""
        (first_left, first_top, width, height), (tile_width, tile_height) = self._part, self._tile
        pixels = np.empty((height, width, 3), np.uint8)
        for top, left in product(range(0, height, tile_height), range(0, width, tile_width)):
            part = pixels[top : top + tile_height, left : left + tile_width]
            tile = self._tile_at(scene, first_left + left, first_top + top)
            part[:] = tile[: part.shape[0], : part.shape[1]]
        return Picture(pixels)

    def _tile_at(self, scene: Scene, left: int, top: int) -> Bytes:
        camera = PixelBox(left, top, *self._tile).of(scene.camera(self._content.size))
        if self._painted != (left, top) or self._renderer.follows_time(scene):
            self._renderer.paint(Drawing(scene, self._content, camera, self._still))
            self._painted = left, top
        drawing = Drawing(scene, self._content, camera, self._target)
        self._paint_moving(drawing)
        if self._gui is not None:
            with self._gui.current():
                self._add_overlay(drawing, left, top)
        return read_picture(self._target).pixels

    def _paint_moving(self, drawing: Drawing) -> None:
        self._renderer.gl.copy_framebuffer(self._target, self._still)
        self._renderer.paint_moving(drawing)

    def _add_overlay(self, drawing: Drawing, left: int, top: int) -> None:
        from imgui_bundle import imgui

        from gpuflow.render.overlays.gui import add_missing_fonts, gui_frame
        from gpuflow.render.overlays.overlay import draw_overlay
        from gpuflow.render.overlays.pen import Pen

        imgui.get_io().display_size = imgui.ImVec2(*self._tile)
        while True:
            with gui_frame():
                pen = Pen(drawing.whole_camera, drawing.pixel_ratio, drawing.theme, (-left, -top))
                draw_overlay(pen, drawing, self._renderer)
                self._annotate(pen)
            if not add_missing_fonts():
                return
            self._paint_moving(drawing)
