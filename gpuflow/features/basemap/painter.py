"""The backgrounds, each opened in a thread and drawn under everything else."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import moderngl

from gpuflow.features.basemap.background import OUTLINES, Background
from gpuflow.features.basemap.outlines import Outlines, read_outlines
from gpuflow.features.basemap.tile_cover import unwarped_view
from gpuflow.features.basemap.tile_loader import open_tiles
from gpuflow.features.basemap.tile_painter import TilePainter
from gpuflow.features.basemap.tile_view import AsyncLoad, TileView
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.memo import Memo
from gpuflow.render.themes import Theme

MUTED_SATURATION = 0.55
DEEPENING, DEEPENING_IN_THE_DARK = 0.5, 0.9
"""How much the pale ink on paper is strengthened, so that it survives dimming."""
LINE_PIXELS, DOT_PIXELS = 1.1, 4.0
TOLERANCE_PIXELS = 1.0


class RasterBackground:
    """An open picture or tile set."""

    def __init__(
        self, painter: TilePainter, background: Background, frame: Frame, on_change: Callable[[], None]
    ) -> None:
        self._painter, self._on_change = painter, on_change
        self._opening = AsyncLoad(lambda: open_tiles(background, frame), on_change)
        self._view: TileView | None = None

    @property
    def is_loading(self) -> bool:
        return self._view.loader.is_loading if self._view else self._opening.problem is None

    @property
    def problem(self) -> str | None:
        return self._view.loader.problem if self._view else self._opening.problem

    @property
    def attribution(self) -> str:
        return self._opening.value.attribution if self._opening.value else ""

    def draw(
        self, background: Background, camera: Camera, theme: Theme, pixel_ratio: float, wait: bool
    ) -> None:
        if wait:
            self._opening.done.wait()
        if self._opening.value is None:
            return
        view = self._view = self._view or TileView(self._painter, self._opening.value, self._on_change)
        view.update(camera, pixel_ratio, wait)
        view.draw(camera, _style_uniforms(background, view.loader.is_paper, theme))

    def pause(self) -> None:
        """Stops loading tiles, for as long as the background is switched off."""
        if self._view:
            self._view.loader.want(())

    def close(self) -> None:
        if opened := self._view or self._opening.value:
            opened.close()


def _style_uniforms(background: Background, is_paper: bool, theme: Theme) -> dict[str, Any]:
    is_muted, is_dark = not background.own_colours, max(theme.background) < 0.5
    return {
        "opacity": background.opacity,
        "saturation": MUTED_SATURATION if is_muted else 1.0,
        "deepening": (DEEPENING_IN_THE_DARK if is_dark else DEEPENING) * (is_muted and is_paper),
        "inverted": is_muted and is_paper and is_dark,
    }


class OutlineBackground:
    """An open file of outlines."""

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
        view = unwarped_view(camera)
        cell = 2.0 ** math.ceil(math.log2(view.longer_side / 4))
        box = Box(*(cell * math.floor(side / cell) for side in view)).grown(cell)
        for lines in self._lines.get((tolerance, box), lambda: self._lines_in(outlines, box, tolerance)):
            self._painter.draw(lines, camera, pixel_ratio, (*theme.text, background.opacity))

    def _lines_in(self, outlines: Outlines, box: Box, tolerance: float) -> tuple[Lines, Lines]:
        near = outlines.within(box).thinned(tolerance)
        dots = near.dots[box.holds(near.dots.real, near.dots.imag)]
        self._has_been_in_view = self._has_been_in_view or len(near.points) + len(dots) > 0
        lines = Lines(near.points, near.offsets, widths=LINE_PIXELS)
        return lines, Lines.dots(dots, (1, 1, 1, 1), DOT_PIXELS)

    def pause(self) -> None:
        pass

    def close(self) -> None:
        self._lines = Memo()


class BackgroundPainter:
    """Opens and draws backgrounds. A bad file or server is left out, and `problems` says why."""

    def __init__(self, gl: moderngl.Context) -> None:
        self._gl, self._painter = gl, TilePainter(gl)
        self._opened: dict[tuple[Background, Frame], RasterBackground | OutlineBackground] = {}
        self._shown: list[tuple[Background, RasterBackground | OutlineBackground]] = []
        self._misfits: list[str] = []
        self.version = 0
        """Rises, in another thread, when there is something new to draw or to say."""

    def draw(
        self,
        backgrounds: Sequence[Background],
        frame: Frame,
        camera: Camera,
        theme: Theme,
        wait: bool,
        pixel_ratio: float = 1.0,
    ) -> None:
        """Draws in order into the target in use. A background that is not visible is not opened.

        With `wait`, it first waits until all that is in view has come or failed.
        """
        keys = [(_without_style(background), frame) for background in backgrounds]
        for gone in self._opened.keys() - set(keys):
            self._opened.pop(gone).close()
        self._shown, self._misfits = [], []
        for background, key in zip(backgrounds, keys, strict=True):
            if not background.visible:
                if key in self._opened:
                    self._opened[key].pause()
            elif misfit := background.misfit(frame):
                self._misfits.append(f"{background.name}: {misfit}")
            else:
                if key not in self._opened:
                    self._opened[key] = self._open(background, frame)
                self._shown.append((background, self._opened[key]))
        for background, opened in self._shown:
            opened.draw(background, replace(camera, made_for=()), theme, pixel_ratio, wait)

    @property
    def is_loading(self) -> bool:
        return any(opened.is_loading for _, opened in self._shown)

    @property
    def attributions(self) -> list[str]:
        """The credits of what is shown, which providers require even on a bare picture."""
        credits = (background.attribution or opened.attribution for background, opened in self._shown)
        return list(dict.fromkeys(filter(None, credits)))

    @property
    def problems(self) -> list[str]:
        named = ((background.name, opened.problem) for background, opened in self._shown)
        return self._misfits + [f"{name}: {problem}" for name, problem in named if problem]

    def close(self) -> None:
        """Closes every background. Call it while the OpenGL context is still there."""
        for opened in self._opened.values():
            opened.close()
        self._opened, self._shown = {}, []

    def _open(self, background: Background, frame: Frame) -> RasterBackground | OutlineBackground:
        if background.kind == OUTLINES:
            return OutlineBackground(self._gl, background, frame, self._note_change)
        return RasterBackground(self._painter, background, frame, self._note_change)

    def _note_change(self) -> None:
        self.version += 1


def _without_style(background: Background) -> Background:
    """Returns the key of a background, which a slider or a switch does not change."""
    return replace(background, opacity=1.0, own_colours=False, visible=True, attribution="")
