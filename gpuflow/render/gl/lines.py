"""Polylines and dots with widths in pixels. They bend through the lenses."""

from dataclasses import dataclass

import moderngl
import numpy as np
from numpy.typing import ArrayLike

from gpuflow.compute.warp import lens_cuts
from gpuflow.model.arrays import Floats, Floats32, Ints, Points
from gpuflow.render.camera import Camera
from gpuflow.render.gl.programs import load_array, set_uniforms
from gpuflow.render.memo import Memo

NO_PIECE, PIECE, FIRST_PIECE = range(3)
"""What is drawn from a point, as in lines/line.vert."""
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 361))
ROW_BYTES = 40
ATTRIBUTES = {"position": (0, "4f"), "colour": (16, "4f"), "width": (32, "1f")}


@dataclass(frozen=True, eq=False)
class Lines:
    points: Points
    """The vertices, in fixed-point units. Two equal points make a dot."""
    offsets: Ints
    """Line k has the points from offsets[k] up to offsets[k + 1]."""
    colours: ArrayLike = (1.0, 1.0, 1.0, 1.0)
    """RGBA from 0 to 1, not premultiplied: one for all, or one for each point."""
    widths: ArrayLike = 1.0
    """The widths in pixels: one for all, or one for each point."""

    @classmethod
    def joined(cls, lines: list[Points], colours: ArrayLike, widths: ArrayLike) -> "Lines":
        return cls(np.concatenate(lines), np.cumsum([0, *map(len, lines)]), colours, widths)

    @classmethod
    def dots(cls, points: Points, colours: ArrayLike, widths: ArrayLike) -> "Lines":
        colours = np.broadcast_to(np.asarray(colours), (len(points), 4)).repeat(2, axis=0)
        widths = np.broadcast_to(np.asarray(widths), len(points)).repeat(2)
        return cls(points.repeat(2), 2 * np.arange(len(points) + 1), colours, widths)


class LinePainter:
    """Draws Lines. It keeps the last few on the GPU, so hand it the same objects again."""

    def __init__(self, gl: moderngl.Context, kept: int = 4) -> None:
        self._gl = gl
        self._pieces = load_array(gl, "lines/line.vert", "lines/line.frag")
        self._buffers: Memo[moderngl.Buffer] = Memo(kept)

    def draw(
        self,
        lines: Lines,
        camera: Camera,
        width_factor: float = 1.0,
        tint: tuple[float, float, float, float] = (1.0, 1.0, 1.0, 1.0),
    ) -> None:
        """Draws the lines in order into the target in use, premultiplied. `tint` multiplies the colours."""
        if len(lines.points) < 2:
            return
        buffer = self._buffers.get((lines, camera.lenses), lambda: self._gl.buffer(_rows(lines, camera)))
        program, centre = self._pieces.program, _split(np.array([[camera.x, camera.y]]))[0]
        uniforms = {"camera_split": tuple(centre), "width_factor": width_factor, "tint": tint}
        set_uniforms(program, camera.uniforms() | uniforms)
        for name, (offset, layout) in ATTRIBUTES.items():
            for end, start in (("from", offset), ("to", offset + ROW_BYTES)):
                self._pieces.bind(program[f"{end}_{name}"].location, "f", buffer, layout, start, ROW_BYTES, 1)
        self._pieces.bind(program["kind"].location, "f", buffer, "1f", ROW_BYTES - 4, ROW_BYTES, 1)
        self._pieces.render(moderngl.TRIANGLE_STRIP, 4, instances=buffer.size // ROW_BYTES - 1)


def line_pixels(points: Points, offsets: Ints, camera: Camera) -> tuple[Points, Ints]:
    """Returns the pixels and the offsets of lines, which get more points where lenses bend them."""
    if camera.lenses and len(points):
        cuts = lens_cuts(points.real.copy(), points.imag.copy(), offsets, camera.lenses)
        points, offsets = (
            cuts.applied(np.column_stack([points.real, points.imag])) @ [1, 1j],
            cuts.moved(offsets),
        )
    return camera.pixels_of(points), offsets


def _split(positions: Floats) -> Floats32:
    coarse = positions.astype(np.float32)
    return np.hstack([coarse, (positions - coarse).astype(np.float32)])


def _rows(lines: Lines, camera: Camera) -> Floats32:
    values, offsets = np.empty((len(lines.points), 7)), np.asarray(lines.offsets, np.int64)
    values[:, 0], values[:, 1] = lines.points.real, lines.points.imag
    values[:, 2:6], values[:, 6] = lines.colours, lines.widths
    if camera.lenses:
        cuts = lens_cuts(values[:, 0].copy(), values[:, 1].copy(), offsets, camera.lenses)
        values, offsets = cuts.applied(values), cuts.moved(offsets)
    kinds, starts = np.full(len(values), PIECE), offsets[:-1][np.diff(offsets) > 0]
    kinds[starts] = FIRST_PIECE
    kinds[offsets[1:] - 1] = NO_PIECE
    return np.column_stack([_split(values[:, :2]), values[:, 2:], kinds]).astype(np.float32)
