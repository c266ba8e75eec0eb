"""Pictures made without a window."""

import io
import operator
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import moderngl
import numpy as np
from PIL import Image

from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write
from gpuflow.model.arrays import Bytes
from gpuflow.model.grid import GridSize
from gpuflow.model.tracks import Tracks
from gpuflow.render.context import headless_context
from gpuflow.render.layers.layer import Drawing
from gpuflow.render.layout import DEFAULT_SIZE, pixel_ratio_for
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import DEFAULT_LAYERS, Scene, Style

LARGEST_SIDE = 16384


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    pixels: Bytes
    """[row from the top, column, RGB]."""

    def __repr__(self) -> str:
        return f"<Picture: {self.pixels.shape[1]}x{self.pixels.shape[0]}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """As PNG."""
        require_png_name(Path(path))
        with atomic_write(path) as stream:
            stream.write(self._repr_png_())

    def _repr_png_(self) -> bytes:
        """Also how a notebook shows it."""
        stream = io.BytesIO()
        Image.fromarray(self.pixels).save(stream, "PNG", compress_level=2)
        return stream.getvalue()


def require_png_name(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise GpuflowError(f"{path}: pictures are written as PNG. Give a name that ends in .png.")


def parse_size(size: str | Sequence[int]) -> tuple[int, int]:
    try:
        width, height = (
            map(int, size.lower().split("x")) if isinstance(size, str) else map(operator.index, size)
        )
    except (TypeError, ValueError):
        raise GpuflowError(f"--size must be a width and a height, such as 1600x1000, not {size!r}.") from None
    if min(width, height) < 1 or max(width, height) > LARGEST_SIDE:
        raise GpuflowError(
            f"--size {width}x{height} is outside the limits of 1 to {LARGEST_SIDE:,} pixels a side."
        )
    return width, height


def read_picture(target: moderngl.Framebuffer) -> Picture:
    width, height = target.size
    return Picture(np.frombuffer(target.read(), np.uint8).reshape(height, width, 3)[::-1].copy())


def render_picture(scene: Scene, size: tuple[int, int]) -> Picture:
    with headless_context() as gl, closing(Renderer(gl)) as renderer:
        largest = gl.info["GL_MAX_TEXTURE_SIZE"]
        if max(size) > largest:
            raise GpuflowError(f"This OpenGL draws at most {largest:,} pixels a side. Use a smaller --size.")
        target = gl.framebuffer(gl.texture(size, 4))
        drawing = renderer.draw(scene, target, pixel_ratio_for(size))
        if not scene.style.bare:
            _add_overlay(drawing, renderer.top_passes)
        return read_picture(target)


def _add_overlay(drawing: Drawing, top_passes: float) -> None:
    from imgui_bundle import imgui

    from gpuflow.render.gui import gui_context, gui_frame
    from gpuflow.render.overlay import draw_overlay

    with gui_context():
        imgui.get_io().display_size = imgui.ImVec2(*drawing.target.size)
        with gui_frame():
            draw_overlay(drawing, top_passes)


def plot(
    tracks: Tracks,
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: str | Sequence[float] | None = None,
    directed: bool = False,
    backend: str = "auto",
    view: str | Sequence[float] | None = None,
    size: str | Sequence[int] = DEFAULT_SIZE,
    layer: str | Sequence[str] = DEFAULT_LAYERS,
    weight: str = Style.weight,
    width: float = Style.width,
    arrows: bool = Style.arrows,
    palette: str = Style.palette,
    theme: str = Style.theme,
    title: str = "",
    bare: bool = False,
) -> Picture:
    """The flow map of `tracks`. The arguments are the flags of `gpuflow render`.

    Without `grid` or `cell`, the grid is chosen to suit the tracks. `bounds` and `view` are x0, y0, x1,
    y1 in the input's coordinates.
    """
    pixels = parse_size(size)
    style = Style(
        (layer,) if isinstance(layer, str) else tuple(layer), weight, width, arrows, palette, theme, bare
    )
    scene = Scene.of(
        tracks,
        style,
        pixels,
        title=title,
        grid=grid,
        cell=cell,
        bounds=bounds,
        view=view,
        directed=directed,
        backend=backend,
    )
    return render_picture(scene, pixels)
