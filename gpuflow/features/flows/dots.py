"""Dots on tracks that are too short for a stream, where a picture would otherwise look empty."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.render.camera import Camera
from gpuflow.render.colours import hex_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

MAX_STREAM_CELLS = 60
"""A view with a greater length of streams needs no dots."""
SAMPLE_POINTS = 20_000
SPACING_CELLS = 2.0
DOT_PIXELS, MAX_DOTS = 6.0, 2000


def short_track_dots(flows: FlowMap, camera: Camera) -> Lines | None:
    """Returns a dot for each group of fixes in view that no stream passes, unless streams abound."""
    streams, grid, visible = flows.summary.stream_lines, flows.summary.grid, camera.visible
    is_seen = visible.holds(streams.points.real, streams.points.imag)
    if streams.spans[is_seen].sum() > MAX_STREAM_CELLS or flows.subset.has_running_totals:
        return None
    shown, spacing = flows.subset.shown, SPACING_CELLS * max(grid.cell_width, grid.cell_height)
    rows = shown.sampled_points(SAMPLE_POINTS)
    places = shown.tracks.places(rows)
    places = places[visible.holds(places.real, places.imag)]
    squares = np.floor(places.real / spacing) + 1j * np.floor(places.imag / spacing)
    places = places[np.unique(squares, return_index=True)[1]]
    distances = np.abs(places[:, None] - streams.points[is_seen]).min(axis=1, initial=np.inf)
    places = places[distances > spacing]
    return Lines.dots(places, (1.0, 1.0, 1.0, 1.0), DOT_PIXELS) if 0 < len(places) <= MAX_DOTS else None


def draw_dots(resources: GlResources, drawing: Drawing, data: LayerData) -> None:
    if data.dots is not None:
        tint = (*drawing.theme.accent, 1.0)
        resources.lines.draw(data.dots, data.camera_for(drawing.camera), drawing.pixel_ratio, tint)


def draw_dots_legend(pen: "Pen", data: LayerData) -> None:
    from gpuflow.render.overlays.legend import draw_swatches

    if data.dots is not None:
        draw_swatches(pen, "Dots", [(pen.theme.accent, "tracks too short for a stream at this zoom")])


def svg_dots(drawing: Drawing, data: LayerData) -> Iterator[str]:
    if data.dots is not None:
        centres = drawing.svg_points(data.camera_for(drawing.camera).pixels_of(data.dots.points[::2]))
        colour, width = hex_colour(drawing.theme.accent), DOT_PIXELS * drawing.pixel_ratio
        path = "".join(f"M{centre}h0" for centre in centres)
        yield f'<path id="dots" d="{path}" stroke="{colour}" stroke-width="{width:.2f}"/>'
