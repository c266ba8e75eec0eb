"""Lines that any map can have over it: the shapes of queries, and the trails of the playback."""

import numpy as np

from gpuflow.filters.queries import Inside, Like, Near, Query, Trip
from gpuflow.model.arrays import Points
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources

UNCROWDED = 300
"""With more trails than this, they get thinner."""
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 361))


def outlines_of(query: Query) -> list[Points]:
    match query:
        case Near(place, radius):
            return [place + radius * CIRCLE[::6]]
        case Inside(area):
            return [np.array([*area, area[0]])]
        case Trip(origin, destination):
            return [np.array([*area, area[0]]) for area in (origin, destination)]
        case Like(sketch, _):
            return [np.array(sketch)]
    return []


def draw_query_outlines(drawing: Drawing, resources: GlResources) -> None:
    if drawing.scene.style.bare:
        return
    camera, theme, ratio = drawing.camera, drawing.theme, drawing.pixel_ratio
    if outlines := [outline for query in drawing.scene.filters.queries for outline in outlines_of(query)]:
        resources.lines.draw(Lines.joined(outlines, (*theme.background, 0.7), 4.0), camera, ratio)
        resources.lines.draw(Lines.joined(outlines, (*theme.accent, 1.0), 1.6), camera, ratio)


def draw_trails(drawing: Drawing, resources: GlResources) -> None:
    trails = drawing.trails
    if trails is None:
        return
    theme, freshness = drawing.theme, 1 - trails.ages
    size = drawing.pixel_ratio * float(np.clip((UNCROWDED / max(len(trails.tracks), 1)) ** 0.25, 0.45, 1.0))
    colours = np.column_stack([np.broadcast_to(theme.accent, (len(freshness), 3)), 0.9 * freshness**1.5])
    resources.lines.draw(
        Lines(trails.points, trails.offsets, colours, 1.2 + 2.0 * freshness), drawing.camera, size
    )
    resources.lines.draw(Lines.dots(trails.heads, (*theme.text, 1.0), 6.0), drawing.camera, size)
