"""One file of outlines."""

import math
from collections.abc import Callable

import moderngl

from gpuflow.features.basemap.async_load import AsyncLoad
from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.drawing.tile_cover import places_in_view
from gpuflow.features.basemap.outlines import Outlines, read_outlines
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.memo import Memo
from gpuflow.render.themes import Theme

LINE_PIXELS, DOT_PIXELS = 1.1, 4.0
TOLERANCE_PIXELS = 1.0


class OutlineBackground:
    attribution = ""

    def __init__(
        self, gl: moderngl.Context, background: Background, frame: Frame, on_change: Callable[[], None]
    ) -> None:
        self._painter = LinePainter(gl, kept=2)
        self._opening = AsyncLoad(lambda: read_outlines(background.source, frame), on_change)
        self._lines: Memo[tuple[Lines, Lines]] = Memo()
        self._has_been_in_view: bool | None = None

    @property
    def is_loading(self) -> bool:
        return not self._opening.done.is_set()

    @property
    def problem(self) -> str | None:
        if self._has_been_in_view is False:
            return "Nothing of it lies in this view. Check its coordinate system."
        return self._opening.problem

    def draw(
        self, background: Background, camera: Camera, theme: Theme, pixel_ratio: float, wait: bool
    ) -> None:
        if wait:
            self._opening.done.wait()
        if (outlines := self._opening.value) is None:
            return
        # Both are rounded to powers of two, so that the same lines serve while the map moves a little.
        strongest = max((lens.strength for lens in camera.lenses), default=1)
        tolerance = 2.0 ** math.floor(math.log2(TOLERANCE_PIXELS / camera.scale / strongest))
        view = places_in_view(camera)
        cell = 2.0 ** math.ceil(math.log2(view.longer_side / 4))
        box = Box(*(cell * math.floor(side / cell) for side in view)).grown(cell)
        for lines in self._lines.get((tolerance, box), lambda: self._lines_in(outlines, box, tolerance)):
            self._painter.draw(lines, camera, pixel_ratio, (*theme.text, background.opacity))

    def _lines_in(self, outlines: Outlines, box: Box, tolerance: float) -> tuple[Lines, Lines]:
        near = outlines.within(box).thinned(tolerance)
        dots = near.dots[box.holds(near.dots.real, near.dots.imag)]
        self._has_been_in_view = self._has_been_in_view or len(near.points) + len(dots) > 0
        return Lines(near.points, near.offsets, widths=LINE_PIXELS), Lines.dots(
            dots, (1, 1, 1, 1), DOT_PIXELS
        )

    def rest(self) -> None:
        pass

    def close(self) -> None:
        self._lines = Memo()
