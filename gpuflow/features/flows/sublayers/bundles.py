"""The paper's three sublayers, which draw each bundle: quantized, as its mean segment, or as curves."""

import time
from collections.abc import Iterator
from typing import Any

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.arrows import Arrows, place_arrows
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.curves import Curves, link_curves, straight_curves
from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.features.flows.scale import LANE_GAP_PIXELS
from gpuflow.features.flows.segments import BundleSegments, vertex_segments
from gpuflow.features.flows.sublayers.base import DIMMED_OPACITY, Sublayer, use_palette
from gpuflow.features.flows.sublayers.curve_painter import ArrowPainter, StrokePainter, Strokes
from gpuflow.features.flows.sublayers.curve_svg import arrow_shapes, curve_paths
from gpuflow.render.camera import Camera
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.resources import GlResources

ARROW_SPACING_PIXELS = 52
MIN_ARROW_SHARE = 0.05
"""Flows that are lighter than this share of the heaviest get no arrows."""
LIVE_ARROWS_SHARE = 0.025
"""The share of the time that placing a feed's arrows may take. Until then they stay where they are."""


class BundlesSublayer(Sublayer):
    """The mean segment of each bundle. A subclass changes the shapes through `curves`."""

    name = "bundles"
    draws_bundles = True

    def curves(self, flows: FlowMap) -> tuple[BundleSegments, Curves]:
        """Returns the segments that carry the arrows, and the curves that are drawn."""
        return flows.segments, straight_curves(flows.segments)

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> Arrows | None:
        assert data.flows is not None and data.scale is not None
        check_cancelled()
        self._shape(data.flows)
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
        painter, has_values = (
            resources.shared(StrokePainter, resources.tessellate),
            flows.colours.mode != ColourMode.COUNT,
        )
        painter.paint(self._shape(flows)[1], camera, uniforms, drawing.target, has_values)
        if (arrows := data.results[self.name]) is not None and not data.is_dimmed:
            resources.shared(ArrowPainter).draw(arrows, flows.anchor, uniforms)

    def svg(self, drawing: Drawing, data: LayerData) -> Iterator[str]:
        assert data.flows is not None
        name, opacity = self.name + "-context" * data.is_context, DIMMED_OPACITY if data.is_dimmed else 1
        yield f'<g id="{name}" opacity="{opacity:g}">'
        yield from curve_paths(drawing, data, self.curves(data.flows)[1])
        if (arrows := data.results[self.name]) is not None and not data.is_dimmed:
            yield from arrow_shapes(drawing, data, arrows)
        yield "</g>"

    def _shape(self, flows: FlowMap) -> tuple[BundleSegments, Strokes]:
        def make(flows: FlowMap) -> tuple[BundleSegments, Strokes]:
            segments, curves = self.curves(flows)
            check_cancelled()
            return segments, Strokes.of(curves, flows.anchor)

        return flows.shape(self.name, make)

    def _place_arrows(self, flows: FlowMap, camera: Camera, pixel_ratio: float, top_count: int) -> Arrows:
        grid, spacing = flows.summary.grid, ARROW_SPACING_PIXELS * pixel_ratio / camera.scale
        return place_arrows(
            self._shape(flows)[0].within(camera.visible.grown(2 * spacing)),
            spacing,
            cell=min(grid.cell_width, grid.cell_height),
            lightest=MIN_ARROW_SHARE * top_count,
            directed=flows.summary.directed,
        )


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
