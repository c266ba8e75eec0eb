"""Quiet outlines that explain the picture: the rims of lenses, and the shapes of queries."""

import numpy as np

from gpuflow.filters.queries import Inside, Like, Near, Query, Trip
from gpuflow.model.arrays import Points
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 361))


def outlines_of(query: Query) -> list[Points]:
    match query:
        case Near(place, radius):
            return [place + radius * _CIRCLE[::6]]
        case Inside(area):
            return [np.array([*area, area[0]])]
        case Trip(origin, destination):
            return [np.array([*area, area[0]]) for area in (origin, destination)]
        case Like(sketch, _):
            return [np.array(sketch)]
    return []


def draw_marks(drawing: Drawing, painter: LinePainter) -> None:
    if drawing.scene.style.bare:
        return
    camera, theme, ratio = drawing.camera, drawing.theme, drawing.pixel_ratio
    if camera.lenses:
        rims = [lens.centre + lens.radius * _CIRCLE for lens in camera.lenses]
        painter.draw(Lines.joined(rims, (*theme.text, 0.28), 1.0), camera.plain, ratio)
    if outlines := [outline for query in drawing.scene.question.queries for outline in outlines_of(query)]:
        painter.draw(Lines.joined(outlines, (*theme.background, 0.7), 4.0), camera, ratio)
        painter.draw(Lines.joined(outlines, (*theme.accent, 1.0), 1.6), camera, ratio)


UNCROWDED = 300
"""With more trails than this, they get thinner."""


def draw_playback(drawing: Drawing, painter: LinePainter) -> None:
    trails = drawing.trails
    if trails is None:
        return
    theme, freshness = drawing.theme, 1 - trails.ages
    size = drawing.pixel_ratio * float(np.clip((UNCROWDED / max(len(trails.tracks), 1)) ** 0.25, 0.45, 1.0))
    colours = np.column_stack([np.broadcast_to(theme.accent, (len(freshness), 3)), 0.9 * freshness**1.5])
    painter.draw(Lines(trails.points, trails.offsets, colours, 1.2 + 2.0 * freshness), drawing.camera, size)
    painter.draw(Lines.dots(trails.heads, (*theme.text, 1.0), 6.0), drawing.camera, size)
