"""The three layers that draw a summary. They differ only in the curves that they take from it."""

from collections.abc import Callable

from gpuflow.flows.curves import Curves, link_curves, straight_curves
from gpuflow.flows.segments import Segments, vertex_segments
from gpuflow.render.layers.arrows import ArrowLayer
from gpuflow.render.layers.layer import Drawing, Flows
from gpuflow.render.memo import Memo
from gpuflow.render.strokes import StrokePainter, Strokes, upload

Shape = Callable[[Flows], tuple[Segments, Curves]]
"""The segments that carry the arrows, and the curves to draw."""


def quantized(flows: Flows) -> tuple[Segments, Curves]:
    segments = vertex_segments(flows.summary, flows.weight)
    return segments, straight_curves(segments)


def bundles(flows: Flows) -> tuple[Segments, Curves]:
    return flows.segments, straight_curves(flows.segments)


def curves(flows: Flows) -> tuple[Segments, Curves]:
    return flows.segments, link_curves(flows.summary, flows.segments)


SHAPES: dict[str, Shape] = {"quantized": quantized, "bundles": bundles, "curves": curves}


class FlowLayer:
    def __init__(self, painter: StrokePainter, shape: Shape) -> None:
        self._painter, self._shape = painter, shape
        self._arrows = ArrowLayer(painter.gl)
        self._prepared: Memo[tuple[Segments, Strokes]] = Memo()

    def draw(self, drawing: Drawing) -> None:
        flows = drawing.flows
        if flows is None or len(flows.summary) == 0:
            return
        segments, strokes = self._prepared.get(flows, lambda: self._prepare(flows))
        self._painter.paint(strokes, drawing)
        if drawing.scene.style.arrows:
            self._arrows.draw(drawing, flows, segments)

    def _prepare(self, flows: Flows) -> tuple[Segments, Strokes]:
        segments, shaped = self._shape(flows)
        return segments, upload(self._painter.gl, shaped, flows.anchor)
