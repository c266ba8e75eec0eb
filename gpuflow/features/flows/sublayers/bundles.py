"""The paper's three sublayers, in OpenGL and in SVG: bundles quantized, as mean segments, or as curves."""

import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.arrows import Arrows, place_arrows
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.features.flows.geometry import (
    BundleSegments,
    Curves,
    link_curves,
    straight_curves,
    vertex_segments,
)
from gpuflow.features.flows.scale import LANE_GAP_PIXELS
from gpuflow.features.flows.sublayers.base import DIMMED_OPACITY, Sublayer, use_palette
from gpuflow.features.flows.sublayers.curve_painter import ArrowPainter, StrokePainter, Strokes
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.keys import I_SHIFT
from gpuflow.render.camera import Camera
from gpuflow.render.colours import hex_colour, palette_colours
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.resources import GlResources

MIN_ARROW_SHARE = 0.05
"""Flows that are lighter than this share of the heaviest get no arrows."""
LIVE_ARROWS_SHARE = 0.025
"""The share of the time that placing a feed's arrows may take. Until then they stay where they are."""
MAX_SVG_CURVES = 500_000


class Reading(NamedTuple):
    """What one segment of a sublayer stands for."""

    bundles: Ints
    passes: int
    forward: int
    """The passes that run from the segment's end 0 to its end 1."""
    tracks: int | None = None
    """The distinct tracks, if the summary knows them."""


class Readings(NamedTuple):
    """The Reading of every segment, as columns."""

    group_of_bundle: Ints
    groups: Ints
    """[segment, group]: the groups whose bundles it stands for."""
    passes: Ints
    forward: Ints
    tracks: Ints | None


class BundlesSublayer(Sublayer):
    """The mean segment of each bundle, with a legend and tooltips. A subclass overrides `curves`."""

    name = "bundles"
    spacing = 1.0
    """How many cells apart its flows lie, which limits their width."""
    arrow_spacing_pixels = 52

    def curves(self, flows: FlowMap) -> tuple[BundleSegments, Curves]:
        """Returns the segments that carry the arrows, and the curves that are drawn."""
        return flows.segments, straight_curves(flows.segments)

    def segments(self, flows: FlowMap) -> BundleSegments:
        """Returns the segments that set the scale, and that the cursor can point at."""
        return self._shape(flows)[0]

    def top_count(self, flows: FlowMap, box: Box) -> int:
        segments = self.segments(flows)
        return int(np.ceil(segments.counts[segments.may_touch(box)].max(initial=1)))

    def rows_near(self, flows: FlowMap, box: Box) -> Ints:
        """Returns the segments that may reach into a small box."""
        grid = flows.summary.grid
        first, last = (math.floor((x - grid.x0) / grid.cell_width) for x in (box.x0, box.x1))
        keys = [min(max(column, 0), 1 << 20) << I_SHIFT for column in (first - 2, last + 2)]
        return np.arange(*np.searchsorted(flows.summary.sums.keys, keys))

    def readings(self, flows: FlowMap) -> Readings:
        bundles, own = flows.summary.bundles, np.arange(len(flows.summary))
        counts = (bundles[name] for name in ("passes", "forward", "tracks"))
        return Readings(own, own[:, None], *counts)

    def reading(self, flows: FlowMap, row: int) -> Reading:
        each = flows.shape(f"{self.name} readings", self.readings)
        bundles = np.flatnonzero(np.isin(each.group_of_bundle, each.groups[row]))
        tracks = None if each.tracks is None else int(each.tracks[row])
        return Reading(bundles, int(each.passes[row]), int(each.forward[row]), tracks)

    def term_counts(self, flows: FlowMap, rows: Ints) -> list[Floats]:
        """Returns each term's count on some segments, before its factor. In a comparison they are A and B."""
        return [term.counts[rows] for term in flows.terms]

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> Arrows | None:
        assert data.flows is not None and data.scale is not None
        if not job.scene.style.arrows or data.is_context or data.subset.is_draft:
            return None
        arguments = data.flows, camera, job.pixel_ratio, data.scale.top_count
        if not data.subset.has_running_totals:
            return job.cache.once(self._place_arrows, *arguments)
        summary, started = data.flows.summary, time.monotonic()
        key = job.scene.style, data.options, summary.grid, summary.directed, camera, job.pixel_ratio
        last_key, due, arrows = job.history.get(self, (None, 0.0, None))
        if last_key != key or started > due:
            arrows = self._place_arrows(*arguments)
            job.history[self] = key, started + (time.monotonic() - started) / LIVE_ARROWS_SHARE, arrows
        return arrows  # type: ignore[no-any-return]

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        flows, scale, camera = data.flows, data.scale, data.camera_for(drawing.camera)
        assert flows is not None and scale is not None
        use_palette(resources, flows.colours.ramp or data.options.palette, drawing.scene.style.theme)
        uniforms: dict[str, Any] = {
            **drawing.uniforms,
            **camera.uniforms(),
            **scale.uniforms(),
            "anchor": camera.offset_of(flows.anchor.real, flows.anchor.imag),
            "lane_gap": LANE_GAP_PIXELS * drawing.pixel_ratio if flows.summary.directed else -1.0,
            "colour_mode": int(flows.colours.mode),
            "is_dimmed": data.is_dimmed,
            "opacity": DIMMED_OPACITY if data.is_dimmed else 1.0,
        }
        painter = resources.shared(StrokePainter, resources.tessellate)
        has_values = flows.colours.mode != ColourMode.COUNT
        if len((strokes := self._shape(flows)[1]).rows):
            painter.paint(strokes, camera, uniforms, drawing.target, has_values)
        if (arrows := data.results[self.name]) is not None and not data.is_dimmed:
            resources.shared(ArrowPainter).draw(arrows, flows.anchor, uniforms)

    def svg(self, drawing: Drawing, data: LayerData) -> Iterator[str]:
        assert data.flows is not None
        name, opacity = self.name + "-context" * data.is_context, DIMMED_OPACITY if data.is_dimmed else 1
        yield f'<g id="{name}" opacity="{opacity:g}">'
        yield from _svg_curves(drawing, data, self.curves(data.flows)[1])
        if (arrows := data.results[self.name]) is not None and not data.is_dimmed:
            yield from _svg_arrows(drawing, data, arrows)
        yield "</g>"

    def _shape(self, flows: FlowMap) -> tuple[BundleSegments, Strokes]:
        def make(flows: FlowMap) -> tuple[BundleSegments, Strokes]:
            check_cancelled()
            segments, curves = self.curves(flows)
            check_cancelled()
            return segments, Strokes.of(curves, flows.anchor)

        return flows.shape(self.name, make)

    def _place_arrows(self, flows: FlowMap, camera: Camera, pixel_ratio: float, top_count: int) -> Arrows:
        grid, spacing = flows.summary.grid, self.arrow_spacing_pixels * pixel_ratio / camera.scale
        segments = self.segments(flows).within(camera.visible.grown(2 * spacing))
        cell = min(grid.cell_width, grid.cell_height)
        return place_arrows(segments, spacing, cell, MIN_ARROW_SHARE * top_count, flows.summary.directed)


class QuantizedSublayer(BundlesSublayer):
    name = "quantized"

    def curves(self, flows: FlowMap) -> tuple[BundleSegments, Curves]:
        segments = vertex_segments(flows.summary, flows.segments)
        return segments, straight_curves(segments)


class CurvesSublayer(BundlesSublayer):
    name = "curves"

    def curves(self, flows: FlowMap) -> tuple[BundleSegments, Curves]:
        if flows.subset.is_draft:  # Links would triple a draft's time.
            return super().curves(flows)
        return flows.segments, link_curves(flows.summary, flows.segments)


def _svg_curves(drawing: Drawing, data: LayerData, curves: Curves) -> Iterator[str]:
    """Yields the lightest curve first. A path has one width and one colour: the means of its curve's."""
    assert data.flows is not None and data.scale is not None
    camera = data.camera_for(drawing.camera)
    inner = curves.start + curves.start_tangent / 3, curves.end - curves.end_tangent / 3
    controls = camera.pixels_of([curves.start, *inner, curves.end])
    counts = (curves.start_count + curves.end_count) / 2
    widths = data.scale.widths(counts)
    if data.flows.summary.directed:
        rightward = -1j * np.exp(1j * np.angle([curves.start_tangent, curves.end_tangent])).repeat(2, axis=0)
        controls += rightward * (widths + LANE_GAP_PIXELS * drawing.pixel_ratio) / 2
    seen = np.ones(len(counts), np.bool_)
    for along, side in ((controls.real, camera.width), (controls.imag, camera.height)):
        seen &= (along.max(axis=0) > -widths) & (along.min(axis=0) < side + widths)
    rows = np.flatnonzero(seen)[np.argsort(counts[seen], kind="stable")]
    if len(rows) > MAX_SVG_CURVES:
        raise GpuflowError(
            f"{len(rows):,} curves are past the limit of {MAX_SVG_CURVES:,} for SVG. Use a smaller --grid."
        )
    headings = curves.end[rows] - curves.start[rows]
    colours = _svg_colours(drawing, data, counts[rows], curves.start_shade[rows], headings)
    for row, colour in zip(rows, colours, strict=True):
        start, *rest = drawing.svg_points(controls[:, row])
        yield f'<path d="M{start}C{" ".join(rest)}" stroke="{colour}" stroke-width="{widths[row]:.2f}"/>'


def _svg_arrows(drawing: Drawing, data: LayerData, arrows: Arrows) -> Iterator[str]:
    centres = data.camera_for(drawing.camera).pixels_of(arrows.position)
    colours = _svg_colours(drawing, data, arrows.counts.astype(np.float64), arrows.shades, arrows.heading)
    rim = f'stroke="{hex_colour(drawing.theme.background)}" stroke-width="{2.2 * drawing.pixel_ratio:.2f}"'
    for corners, colour in zip(centres[:, None] + arrow_corners(drawing, data, arrows), colours, strict=True):
        points = drawing.svg_points(corners)
        yield f'<polyline points="{" ".join(points[1:])}" {rim} stroke-linecap="butt"/>'
        yield f'<polygon points="{" ".join(points)}" fill="{colour}"/>'


def _svg_colours(
    drawing: Drawing, data: LayerData, counts: Floats, values: Floats, headings: Points
) -> list[str]:
    """Returns colours with their fading mixed in, so that joins do not show."""
    colours, strengths = flow_colours(drawing, data, counts, values, headings)
    faded = colours * strengths[:, None] + np.outer(1 - strengths, drawing.theme.background)
    return list(map(hex_colour, faded.tolist()))


def arrow_corners(drawing: Drawing, data: LayerData, arrows: Arrows) -> Points:
    """Returns [arrowhead, corner], in pixels from its centre: the shape that arrows/arrow.frag gives it."""
    assert data.flows is not None and data.scale is not None
    ratio, directed = drawing.pixel_ratio, data.flows.summary.directed
    half_width = data.scale.widths(arrows.counts) / 2
    size = 1.25 * half_width + 2.8 * ratio
    reach = half_width if directed else size
    corners = np.array([-0.7 * size + 1j * reach, size - 1.7 * reach + 1j * reach, size, (-0.7 - 1j) * size])
    corners -= 1j * directed * (half_width + LANE_GAP_PIXELS * ratio / 2)
    return np.asarray((corners * arrows.heading).T)


def flow_colours(
    drawing: Drawing, data: LayerData, counts: Floats, values: Floats, headings: Points
) -> tuple[Floats, Floats]:
    """Returns the colours and the opacities of flows/colour.frag."""
    assert data.flows is not None and data.scale is not None
    colour_map, weights = data.flows.colours, data.scale.shades(counts)
    shades = shown_shades(colour_map.mode, weights, values, headings)
    colours = palette_colours(colour_map.ramp or data.options.palette, drawing.scene.style.theme)
    colours = colours[np.rint(255 * np.nan_to_num(shades)).astype(int)]
    colours[np.isnan(shades) | data.is_dimmed] = drawing.theme.context
    return colours, data.scale.strengths(weights)


def shown_shades(mode: ColourMode, weights: Floats, values: Floats, headings: Points) -> Floats:
    """Returns places in the palette, or NaN, as `shown_shade` of lib/flow_scale.glsl does."""
    return {
        ColourMode.COUNT: weights,
        ColourMode.DIRECTION: np.angle(headings) / (2 * np.pi) % 1,
        ColourMode.DIFFERENCE: 0.5 + 0.5 * values * weights,
    }.get(mode, values)
