"""Coasts, lakes and borders as SVG paths."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpuflow.features.basemap.land import style
from gpuflow.features.basemap.land.shapes import pulled_in, shapes_near
from gpuflow.features.basemap.land.sources import BORDERS, COASTS, PARTS
from gpuflow.features.basemap.outlines import outcodes
from gpuflow.features.basemap.tile_cover import unwarped_view
from gpuflow.features.basemap.tiles import WebMap
from gpuflow.model.arrays import Ints, Points
from gpuflow.model.box import Box
from gpuflow.render.colours import hex_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import line_pixels

GROUP_NAMES = ("sea", "lakes", "borders")
TOLERANCE_PIXELS = 0.7
MARGIN_PIXELS = 8
_SHARES = np.linspace(0.01, 1, 17)
"""The shares of a lens's radius at which the fading inside it is given."""


def land_elements(drawing: Drawing) -> Iterator[str]:
    """Yields a group for each part. Under lenses, a mask fades it where they magnify its error too much."""
    frame, camera, theme, ratio = drawing.scene.frame, drawing.camera, drawing.theme, drawing.pixel_ratio
    box = unwarped_view(camera).grown(MARGIN_PIXELS / camera.scale)
    tolerance = TOLERANCE_PIXELS / camera.scale / max((lens.strength for lens in camera.lenses), default=1)
    strengths = style.view_strengths(frame, camera, ratio)
    world = style.world_box(camera)
    (left, _), (right, _) = (camera.plain.to_pixels(x, 0) for x in (world.x0, world.x1))
    left, right = max(left, 0), min(right, camera.width)
    sides = f'x="{left:.1f}" width="{max(right - left, 0):.1f}" height="{camera.height}"'
    yield f'<clipPath id="world"><rect {sides}/></clipPath><g id="land" clip-path="url(#world)">'
    for part in (part for part in PARTS if strengths[part] > 0):
        found, name = list(shapes_near(frame, box, part, tolerance)), GROUP_NAMES[part]
        if camera.lenses:
            yield from _mask(drawing, part, strengths[part])
        masked = f' mask="url(#{name}-mask)"' if camera.lenses else ""
        yield f'<g id="{name}" opacity="{strengths[part]:.2f}"{masked}>'
        if part != BORDERS:
            rings = [_path(drawing, each.points, each.offsets) for each in found]
            outline = "".join([_world(drawing) if part == COASTS else "", *rings])
            yield f'<path fill="{hex_colour(theme.water)}" fill-rule="evenodd" d="{outline}"/>'
        colour = style.border_colour(theme) if part == BORDERS else style.shore_colour(theme)
        lines = "".join(_path(drawing, *each.edges()) for each in found)
        yield from (f'<path stroke="{hex_colour(colour)}" stroke-width="{ratio:g}" d="{lines}"/>', "</g>")
    yield "</g>"


def _world(drawing: Drawing) -> str:
    x0, y0, x1, y1 = WebMap.box
    return _path(
        drawing, np.array([x0, x1, x1, x0, x0]) + 1j * np.array([y0, y0, y1, y1, y0]), np.array([0, 5])
    )


def _path(drawing: Drawing, points: Points, offsets: Ints) -> str:
    """Returns the data of a path, without the points that add nothing at this size or lie far outside."""
    camera = drawing.camera
    pixels, offsets = line_pixels(points, offsets, camera)
    is_end = np.zeros(len(pixels), bool)
    is_end[offsets[:-1]] = is_end[offsets[1:] - 1] = True
    near = Box(0, 0, camera.width, camera.height).grown(MARGIN_PIXELS)
    beyond = outcodes(pixels, near)
    is_far = (beyond > 0) & (beyond == np.roll(beyond, 1)) & (beyond == np.roll(beyond, -1))
    squares = np.round(pixels / TOLERANCE_PIXELS)
    kept = np.flatnonzero(is_end | (~is_far & (squares != np.roll(squares, 1))))
    # Some viewers overflow on coordinates of millions.
    texts, bounds = drawing.svg_points(pulled_in(pixels, near)[kept]), np.searchsorted(kept, offsets).tolist()
    paths = (texts[start:stop] for start, stop in pairwise(bounds))
    return "".join("M" + " ".join(path) for path in paths if len(path) > 2 or path[0] != path[-1])


def _mask(drawing: Drawing, part: int, outside: float) -> Iterator[str]:
    camera, name = drawing.camera, GROUP_NAMES[part]
    yield f'<mask id="{name}-mask"><rect width="{camera.width}" height="{camera.height}" fill="#fff"/>'
    for number, lens in enumerate(camera.lenses):
        centre, radius = complex(camera.plain.pixels_of(lens.centre)), lens.radius * camera.scale
        places = camera.places_at(centre + radius * _SHARES)
        metres = style.metres_per_pixel(drawing.scene.frame, camera, places) * drawing.pixel_ratio
        hidden = 1 - np.minimum(style.strengths(metres)[:, part] / outside, 1)
        stops = (
            f'<stop offset="{at:.2f}" stop-opacity="{each:.2f}"/>'
            for at, each in zip(_SHARES, hidden, strict=True)
        )
        yield f'<radialGradient id="{name}-{number}">{"".join(stops)}</radialGradient>'
        disc = f'cx="{centre.real:.1f}" cy="{camera.height - centre.imag:.1f}" r="{radius:.1f}"'
        yield f'<circle {disc} fill="url(#{name}-{number})"/>'
    yield "</mask>"
