"""The backgrounds, drawn under everything else."""

from collections.abc import Sequence
from dataclasses import replace

import moderngl

from gpuflow.features.basemap.background import OUTLINES, Background
from gpuflow.features.basemap.drawing.outline import OutlineBackground
from gpuflow.features.basemap.drawing.raster import RasterBackground
from gpuflow.features.basemap.drawing.tile_painter import TilePainter
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.themes import Theme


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
        keys = [(_without_its_look(background), frame) for background in backgrounds]
        for gone in self._opened.keys() - set(keys):
            self._opened.pop(gone).close()
        self._shown, self._misfits = [], []
        for background, key in zip(backgrounds, keys, strict=True):
            if not background.visible:
                if key in self._opened:
                    self._opened[key].rest()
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


def _without_its_look(background: Background) -> Background:
    """Returns the key of a background, which a slider or a switch does not change."""
    return replace(background, opacity=1.0, own_colours=False, visible=True, attribution="")
