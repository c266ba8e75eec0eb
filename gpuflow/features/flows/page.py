"""The flow map on an interactive page: flows as curves, and the other sublayers as SVG or as pixels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.dots import svg_dots
from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.features.flows.page_tips import tip_table
from gpuflow.features.flows.scale import LANE_GAP_PIXELS
from gpuflow.features.flows.sublayers.base import DIMMED_OPACITY, Sublayer
from gpuflow.features.flows.sublayers.bundles import (
    BundlesSublayer,
    arrow_corners,
    flow_colours,
    shown_shades,
)
from gpuflow.features.flows.sublayers.raw import Density
from gpuflow.features.flows.sublayers.routes import RoutesSublayer
from gpuflow.features.flows.trails import draw_trails
from gpuflow.model.arrays import Floats, Ints
from gpuflow.render.colours import palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.page_parts import NO_SHADE, Arrowheads, GraduatedCurves, Markup, PagePart, Pixels

STEPS = np.linspace(0, 1, 256)
"""The weights and the shades that a page tells apart, as many as a palette has colours."""
_BLENDING = {ColourMode.CLASS: "step", ColourMode.DIRECTION: "heading"}


def flow_parts(
    drawing: Drawing, drawn: list[tuple[Sublayer, LayerData]], main: LayerData
) -> Iterator[PagePart]:
    """Yields the parts of the sublayers that are `drawn`, and the tips of the top one that has counts."""
    for sublayer, data in sorted(drawn, key=lambda each: each[0].is_highlight):
        if isinstance(sublayer, BundlesSublayer):
            yield _curves(drawing, sublayer, data)
            if (arrows := data.results[sublayer.name]) is not None and not data.is_dimmed:
                yield _arrowheads(drawing, data, arrows)
        elif sublayer.is_vector:
            yield Markup(list(sublayer.svg(drawing, data)))
        else:
            is_backdrop = data.flows is not None or data.is_dimmed
            yield Pixels(
                partial(sublayer.draw, data=data), is_backdrop, can_oversample=False, fades=is_backdrop
            )
    yield Markup(list(svg_dots(drawing, main)))
    if (colours := main.trail_colours) is not None:
        yield Pixels(lambda resources, tile: draw_trails(resources, tile, colours))
    counted = [each for each, data in drawn if data is main and isinstance(each, BundlesSublayer)]
    if counted:
        yield tip_table(drawing, counted[-1], main)


def rescaled(data: LayerData, like: LayerData) -> LayerData:
    """Returns `data` with the widths, colours, arrows and routes of `like`, which is for a smaller view."""
    results, flows = dict(data.results), data.flows
    for name, own in data.results.items():
        if isinstance(own, Density):
            own.top = like.results[name].top
        elif name == RoutesSublayer.name and like.has_flows:
            results[name] = like.results[name]
        elif isinstance(own, Arrows) and flows is not None and like.flows is not None and like.has_flows:
            results[name] = _joined_arrows(like.results[name], like.flows, own, flows)
    if flows is not None and like.flows is not None and like.has_flows:
        data = replace(data, flows=_with_limits(flows, like.flows.colours.limits), scale=like.scale)
    return replace(data, results=results, dots=data.dots or like.dots, trail_colours=like.trail_colours)


def _joined_arrows(inner: Arrows, of_inner: FlowMap, outer: Arrows, of_outer: FlowMap) -> Arrows:
    """Returns the inner arrows, and those of the outer ones that lie around them."""
    shades = outer.shades
    if of_outer.colours.mode == ColourMode.VALUE:
        shades = of_inner.colours.value_shades(np.interp(shades, (0, 1), of_outer.colours.limits))
    is_around = ~of_inner.summary.grid.box.holds(outer.position.real, outer.position.imag)
    own = inner.position, inner.heading, inner.counts, inner.shades
    others = outer.position, outer.heading, outer.counts, shades
    return Arrows(*(np.append(b[is_around], a) for a, b in zip(own, others, strict=True)))


def _with_limits(flows: FlowMap, limits: tuple[float, float]) -> FlowMap:
    if flows.colours.limits == limits:
        return flows
    colours = replace(flows.colours, limits=limits)
    segments = flows.segments._replace(shades=colours.shades(colours.totals, len(flows.summary)))
    return replace(flows, colours=colours, segments=segments, shapes={})


def _curves(drawing: Drawing, sublayer: BundlesSublayer, data: LayerData) -> GraduatedCurves:
    """Returns the curves with the widths, colours and fading of flows/colour.frag."""
    flows, scale, camera = data.flows, data.scale, data.camera_for(drawing.camera)
    assert flows is not None and scale is not None
    segments, curves = sublayer.curves(flows)
    # Curves that lie on the segments are turned their way, since a chain is stored in fewer bytes.
    is_turned = np.zeros(len(curves.start), bool)
    if len(curves.start) == len(segments.end1):
        is_turned = curves.start == segments.end1
    curves, sides, mode = curves.reversed_where(is_turned), np.where(is_turned, -1, 1), flows.colours.mode
    inner = curves.start + curves.start_tangent / 3, curves.end - curves.end_tangent / 3
    weights = scale.shades(np.column_stack([curves.start_count, curves.end_count]))
    shades = shown_shades(
        mode,
        weights,
        np.column_stack([curves.start_shade, curves.end_shade]),
        np.ones(weights.shape, complex),
    )
    counts = map(scale.count_at, (1 - STEPS if scale.stresses_rare else STEPS).tolist())
    return GraduatedCurves(
        camera.pixels_of(np.column_stack([curves.start, *inner, curves.end])),
        _steps(weights),
        _steps(np.full_like(shades, np.nan) if data.is_dimmed else shades),
        sides * flows.summary.directed,
        scale.widths(np.array(list(counts))),
        DIMMED_OPACITY * (0.2 + 0.6 * STEPS) if data.is_dimmed else scale.strengths(STEPS),
        palette_colours(flows.colours.ramp or data.options.palette, drawing.scene.style.theme),
        LANE_GAP_PIXELS,
        _BLENDING.get(mode, "linear"),
    )


def _steps(shares: Floats) -> Ints:
    return np.where(np.isnan(shares), NO_SHADE, np.rint(shares * (len(STEPS) - 1))).astype(np.int64)


def _arrowheads(drawing: Drawing, data: LayerData, arrows: Arrows) -> Arrowheads:
    centres = data.camera_for(drawing.camera).pixels_of(arrows.position)
    colours = flow_colours(drawing, data, arrows.counts, arrows.shades, arrows.heading)[0]
    return Arrowheads(centres, arrow_corners(drawing, data, arrows), colours)
