"""The trails and heads of the playback, in the colours that the flows have when it is stopped."""

import numpy as np

from gpuflow.features.flows.colour_map import ColourMap, ColourMode, step_speeds
from gpuflow.filters.trails import Trails
from gpuflow.model.arrays import Floats
from gpuflow.render.colours import palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.scene import Scene

UNCROWDED_TRAILS = 300
"""With more trails than this, they get thinner."""
A_SHADE, B_SHADE = 0.9, 0.1
"""The places along the ramp `difference` that stand for the two compared times."""


def draw_trails(resources: GlResources, drawing: Drawing, colour_map: ColourMap) -> None:
    trails = drawing.trails
    if trails is None:
        return
    theme, freshness, heads = drawing.theme, 1 - trails.ages, trails.head_points
    thinning = (UNCROWDED_TRAILS / max(len(trails.tracks), 1)) ** 0.25
    size = drawing.pixel_ratio * float(np.clip(thinning, 0.45, 1.0))
    colours = trail_colours(drawing, trails, colour_map)
    faded = np.column_stack([colours, 0.9 * freshness**1.5])
    lines = [Lines(trails.points, trails.offsets, faded, 1.2 + 2.0 * freshness)]
    if colour_map.mode == ColourMode.COUNT:
        lines.append(Lines.dots(trails.heads, (*theme.text, 1.0), 6.0))
    else:
        lines.append(Lines.dots(trails.heads, (*theme.background, 1.0), 9.5))
        lines.append(Lines.dots(trails.heads, np.column_stack([colours[heads], np.ones(len(heads))]), 7.5))
    for each in lines:
        resources.lines.draw(each, drawing.camera, size)


def trail_colours(drawing: Drawing, trails: Trails, colour_map: ColourMap) -> Floats:
    """Returns the RGB of each point. What has no value is grey."""
    if colour_map.mode == ColourMode.COUNT:
        return np.broadcast_to(drawing.theme.accent, (len(trails.points), 3))
    shades = _shades(drawing.content.scene, trails, colour_map)
    ramp = palette_colours(colour_map.ramp, drawing.scene.style.theme)
    colours: Floats = ramp[np.rint(255 * np.nan_to_num(shades)).astype(np.int64)]
    colours[np.isnan(shades)] = drawing.theme.context
    return colours


def _shades(scene: Scene, trails: Trails, colour_map: ColourMap) -> Floats:
    tracks, fixes = scene.tracks, trails.fixes
    if colour_map.mode == ColourMode.DIFFERENCE:
        assert tracks.time is not None
        in_a, in_b = (clock.holds(tracks.time[fixes]) for clock in scene.filters.clocks)
        return np.where(in_a == in_b, np.nan, np.where(in_a, A_SHADE, B_SHADE))
    if colour_map.mode == ColourMode.DIRECTION:
        moves = tracks.places(trails.steps[1]) - tracks.places(trails.steps[0])
        return np.where(moves == 0, np.nan, np.angle(moves) / (2 * np.pi) % 1)
    if colour_map.column is None:
        return colour_map.value_shades(step_speeds(tracks, *trails.steps))
    values = tracks.columns[colour_map.column].values[fixes]
    is_value = colour_map.mode == ColourMode.VALUE
    return colour_map.value_shades(values) if is_value else colour_map.label_shades(values)
