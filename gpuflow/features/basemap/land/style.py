"""How coasts, lakes and borders look, and the zooms at which each is true enough to be shown."""

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.basemap.land.sources import error_metres
from gpuflow.features.basemap.tiles import WORLD_UNITS, WebMap
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.themes import Colour, Theme

FADE_PIXELS = (6.0, 18.0)
"""A part starts to fade when its error is the first of these, and has gone at the second."""
MAX_STRETCH = 12.0
"""The most by which the projection enlarges the ground. The polar caps are squeezed in."""
SHORE_OPACITY, BORDER_OPACITY = 0.3, 0.55


def strengths(metres_per_pixel: ArrayLike) -> Floats:
    """Returns how strongly each part is shown, from 0 to 1, along a last axis. As in land_warped.frag."""
    errors = error_metres() / np.asarray(metres_per_pixel)[..., None]
    return np.asarray(
        np.clip(np.log(FADE_PIXELS[1] / errors) / np.log(FADE_PIXELS[1] / FADE_PIXELS[0]), 0, 1)
    )


def view_strengths(frame: Frame, camera: Camera, pixel_ratio: float = 1.0) -> Floats:
    """Returns `strengths` outside any lens. Where parts fade, the view is too small for latitude to vary."""
    metres = max(frame.ground_resolution(camera.y), frame.resolution / MAX_STRETCH)
    return strengths(pixel_ratio * metres / camera.scale)


def metres_per_pixel(frame: Frame, camera: Camera, places: Points) -> Floats:
    """Returns the ground that a pixel covers at each place. Under a lens it is the root of the area."""
    nudge = 1e-3 / camera.scale
    pixels = camera.pixels_of(places)
    right, up = ((camera.pixels_of(places + step) - pixels) / nudge for step in (nudge, 1j * nudge))
    return frame.ground_resolutions(places.imag) / np.sqrt(np.abs((right.conj() * up).imag) + 1e-30)


def world_box(camera: Camera) -> Box:
    """Returns where land is drawn in a whole picture. The world repeats, but no place is shown twice."""
    half = WORLD_UNITS / 2
    return Box(-half, -half, half, half) if camera.visible.width > WORLD_UNITS else WebMap.box


def mixed(under: Colour, over: Colour, opacity: float) -> Colour:
    red, green, blue = (a + opacity * (b - a) for a, b in zip(under, over, strict=True))
    return red, green, blue


def shore_colour(theme: Theme) -> Colour:
    return mixed(theme.water, theme.context, SHORE_OPACITY)


def border_colour(theme: Theme) -> Colour:
    return mixed(theme.background, theme.context, BORDER_OPACITY)
