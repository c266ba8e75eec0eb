"""Lenses as a layer of a Scene: their places, and their rims and labels. The projection does the warp."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.lenses.options import LensOptions
from gpuflow.features.lenses.placement import NO_LENSES, lens_view, place_lenses
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import MAX_LENSES, MAX_STRENGTH, Lens
from gpuflow.options.declaration import OptionSet
from gpuflow.render.colours import hex_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import CIRCLE, Lines
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

_RIM_OPACITY = 0.28
_RIM_PLACES = np.exp(1j * np.radians(90 + 15 * np.array(sorted(range(-11, 13), key=abs))))
"""Where a lens's label may go, the best first."""


class LensPainter(Painter):
    def draw_over(self, drawing: Drawing) -> None:
        if drawing.camera.lenses and not drawing.scene.style.bare:
            rims = [lens.centre + lens.radius * CIRCLE for lens in drawing.camera.lenses]
            lines = Lines.joined(rims, (*drawing.theme.text, _RIM_OPACITY), 1.0)
            self.resources.lines.draw(lines, drawing.camera.plain, drawing.pixel_ratio)

    def overlay(self, pen: "Pen", drawing: Drawing) -> None:
        for lens in pen.camera.lenses:
            pixels = pen.camera.plain.pixels_of(lens.centre + lens.radius * _RIM_PLACES)
            for x, y in map(pen.of_pixel, pixels.tolist()):
                if 30 < x < pen.width - 30 and 30 < y < pen.height - 70 and (y > 110 or x > 620):
                    decimals = 1 if lens.strength < 10 else 0
                    pen.label(x, y, f"{lens.strength:.{decimals}f}\N{MULTIPLICATION SIGN}", 0.7)
                    break


@dataclass(frozen=True)
class LensLayer(Layer):
    """The layer that marks and saves the Scene's `lenses`."""

    PAINTER = LensPainter
    can_draft = True
    content_key = None
    needs_fixes = False

    fill: float

    def area(self, scene: Scene) -> Box | None:
        is_framed = any(layer.area(scene) for layer in scene.visible_layers if layer is not self)
        return lens_view(scene.tracks, scene.lenses) if scene.lenses and not is_framed else None

    def refitted(self, scene: Scene, options: OptionSet) -> Scene:
        if not options[LensOptions].fisheye:
            return scene
        return replace(scene, lenses=place_lenses(scene.dataset.located(), self.fill))

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        frame, saved = scene.frame, []
        for lens in scene.lenses:
            x, y = map(float, frame.fixed_to_plane(lens.x, lens.y))
            radius, core_radius = lens.radius * frame.resolution, lens.core_radius * frame.resolution
            saved.append(lens._replace(x=x, y=y, radius=radius, core_radius=core_radius)._asdict())
        return {"lenses": saved, "fill": self.fill}

    def as_vector(self) -> Self:
        return self

    def svg(self, drawing: Drawing) -> Iterator[str]:
        camera = drawing.camera
        for lens in () if drawing.scene.style.bare else camera.lenses:
            centre, radius = complex(camera.plain.pixels_of(lens.centre)), lens.radius * camera.scale
            circle = f'cx="{centre.real:.2f}" cy="{camera.height - centre.imag:.2f}" r="{radius:.2f}"'
            yield f'<circle {circle} stroke="{hex_colour(drawing.theme.text)}" opacity="{_RIM_OPACITY}"/>'


def with_lenses(scene: Scene, options: LensOptions) -> Scene:
    """Returns `scene` with the lenses that are asked for or saved, and with their layer."""
    lenses = _saved_lenses(options.lenses, scene.frame) if options.fisheye is None else ()
    if options.fisheye and not (lenses := place_lenses(scene.dataset.located(), options.fill)):
        logging.getLogger("gpuflow").warning(NO_LENSES)
    return replace(scene, lenses=lenses).with_layers(LensLayer(options.fill))


def _saved_lenses(saved: Iterable[Mapping[str, Any]], frame: Frame) -> tuple[Lens, ...]:
    lenses = []
    for lens in (Lens(**values) for values in saved):
        x, y = map(float, frame.plane_to_fixed(lens.x, lens.y))
        radius, core_radius = lens.radius / frame.resolution, lens.core_radius / frame.resolution
        lenses.append(lens._replace(x=x, y=y, radius=radius, core_radius=core_radius))
    sound = (
        math.isfinite(lens.x + lens.y + lens.core_radius)
        and 1 <= lens.radius < 2**40
        and 1 <= lens.strength <= MAX_STRENGTH
        for lens in lenses
    )
    if len(lenses) > MAX_LENSES or not all(sound):
        raise GpuflowError(
            f"Up to {MAX_LENSES} lenses are allowed, with a radius, "
            f"and strengths of 1 to {MAX_STRENGTH:,.0f}."
        )
    return tuple(lenses)
