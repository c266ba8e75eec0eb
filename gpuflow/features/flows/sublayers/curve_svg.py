"""Curves and arrowheads as SVG."""

from collections.abc import Iterator

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.curves import Curves
from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.scale import LANE_GAP_PIXELS
from gpuflow.model.arrays import Floats, Points
from gpuflow.render.colours import hex_colour, palette_colours
from gpuflow.render.drawing import Drawing

MAX_CURVES = 500_000


def curve_paths(drawing: Drawing, data: LayerData, curves: Curves) -> Iterator[str]:
    """Yields the lightest curve first. A path has one width and one colour: the means of its curve's."""
    assert data.flows is not None and data.scale is not None
    camera = data.camera_for(drawing.camera)
    inner = curves.start + curves.start_tangent / 3, curves.end - curves.end_tangent / 3
    controls = camera.pixels_of([curves.start, *inner, curves.end])
    counts = (curves.start_count + curves.end_count) / 2
    widths = np.vectorize(data.scale.width)(counts)
    if data.flows.summary.directed:
        rightward = -1j * np.exp(1j * np.angle([curves.start_tangent, curves.end_tangent])).repeat(2, axis=0)
        controls += rightward * (widths + LANE_GAP_PIXELS * drawing.pixel_ratio) / 2
    seen = np.ones(len(counts), np.bool_)
    for along, side in ((controls.real, camera.width), (controls.imag, camera.height)):
        seen &= (along.max(axis=0) > -widths) & (along.min(axis=0) < side + widths)
    rows = np.flatnonzero(seen)[np.argsort(counts[seen], kind="stable")]
    if len(rows) > MAX_CURVES:
        raise GpuflowError(
            f"{len(rows):,} curves are past the limit of {MAX_CURVES:,} for SVG. Use a smaller --grid."
        )
    colours = _colours(
        drawing, data, counts[rows], curves.start_shade[rows], (curves.end - curves.start)[rows]
    )
    for row, colour in zip(rows, colours, strict=True):
        start, *rest = drawing.svg_points(controls[:, row])
        yield f'<path d="M{start}C{" ".join(rest)}" stroke="{colour}" stroke-width="{widths[row]:.2f}"/>'


def arrow_shapes(drawing: Drawing, data: LayerData, arrows: Arrows) -> Iterator[str]:
    """Yields the arrowheads in the shape that arrows/arrow.frag gives them."""
    assert data.flows is not None and data.scale is not None
    ratio, directed = drawing.pixel_ratio, data.flows.summary.directed
    centres = data.camera_for(drawing.camera).pixels_of(arrows.position)
    colours = _colours(drawing, data, arrows.counts.astype(np.float64), arrows.shades, arrows.heading)
    for centre, heading, count, colour in zip(centres, arrows.heading, arrows.counts, colours, strict=True):
        half_width = data.scale.width(count) / 2
        size = 1.25 * half_width + 2.8 * ratio
        reach = half_width if directed else size
        corners = np.array(
            [-0.7 * size + 1j * reach, size - 1.7 * reach + 1j * reach, size, (-0.7 - 1j) * size]
        )
        corners -= 1j * directed * (half_width + LANE_GAP_PIXELS * ratio / 2)
        points = drawing.svg_points(centre + heading * corners)
        rim = f'stroke="{hex_colour(drawing.theme.background)}" stroke-width="{2.2 * ratio:.2f}"'
        yield f'<polyline points="{" ".join(points[1:])}" {rim} stroke-linecap="butt"/>'
        yield f'<polygon points="{" ".join(points)}" fill="{colour}"/>'


def _colours(
    drawing: Drawing, data: LayerData, counts: Floats, values: Floats, headings: Points
) -> list[str]:
    """Returns the colours of flows/colour.frag, with fading mixed in so that joins do not show."""
    assert data.flows is not None and data.scale is not None
    colour_map, style, theme = data.flows.colours, drawing.scene.style, drawing.theme
    weights = np.vectorize(data.scale.shade, [float])(counts)
    shades = {
        ColourMode.COUNT: weights,
        ColourMode.DIRECTION: np.angle(headings) / (2 * np.pi) % 1,
        ColourMode.DIFFERENCE: 0.5 + 0.5 * values * weights,
    }.get(colour_map.mode, values)
    colours = palette_colours(colour_map.ramp or data.options.palette, style.theme)
    colours = colours[np.rint(255 * np.nan_to_num(shades)).astype(int)]
    colours[np.isnan(shades) | data.is_dimmed] = theme.context
    strength = np.minimum((0.8 if data.scale.stresses_rare else 0.3) + 2.5 * weights, 1)[:, None]
    return list(map(hex_colour, (colours * strength + np.array(theme.background) * (1 - strength)).tolist()))
