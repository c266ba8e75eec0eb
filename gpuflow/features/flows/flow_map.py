"""A summary as it is drawn: with widths, colours and the shapes of the flow layers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.colour_map import ColourMap
from gpuflow.features.flows.curves import Curves, link_curves, straight_curves
from gpuflow.features.flows.routes import Route, main_routes
from gpuflow.features.flows.segments import BundleSegments, vertex_segments
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Floats32

NO_SHADE = -2.0
"""As in lib/flow_scale.glsl."""


@dataclass(frozen=True, eq=False)
class Strokes:
    """Curves, ready for the GPU."""

    rows: Floats32
    """From the straightest to the most bent. See `strokes.ATTRIBUTES`."""

    @classmethod
    def of(cls, curves: Curves, anchor: complex) -> "Strokes":
        along = curves.end - curves.start
        # One piece lies within an eighth of the second derivative of the curve, which is greatest at an end.
        at_start = 6 * along - 4 * curves.start_tangent - 2 * curves.end_tangent
        at_end = 6 * along - 2 * curves.start_tangent - 4 * curves.end_tangent
        rows = np.empty((len(along), 13), np.float32)
        vectors = curves.start - anchor, curves.end - anchor, curves.start_tangent, curves.end_tangent
        for column, vector in enumerate(vectors):
            rows[:, 2 * column], rows[:, 2 * column + 1] = vector.real, vector.imag
        rows[:, 8], rows[:, 9] = curves.start_count, curves.end_count
        rows[:, 10:12] = np.nan_to_num([curves.start_shade, curves.end_shade], nan=NO_SHADE).T
        rows[:, 12] = np.maximum(np.abs(at_start), np.abs(at_end)) / 8
        return cls(rows[np.argsort(rows[:, 12])])


class Shape(NamedTuple):
    segments: BundleSegments
    """They carry the arrows."""
    strokes: Strokes


@dataclass(frozen=True, eq=False)
class FlowMap:
    """It is the same object until one of its parts changes."""

    summary: Summary
    picked: Subset
    segments: BundleSegments
    colouring: ColourMap
    _shapes: dict[str, Shape] = field(default_factory=dict)

    @property
    def anchor(self) -> complex:
        """Layers upload positions from here, which keeps them small enough for float32."""
        return complex(*self.summary.grid.box.centre)

    @cached_property
    def routes(self) -> list[Route]:
        return main_routes(self.summary, self.picked.shown)

    def curves(self, layer: str) -> tuple[BundleSegments, Curves]:
        segments = vertex_segments(self.summary, self.segments) if layer == "quantized" else self.segments
        is_smooth = layer == "curves" and not self.picked.is_draft  # links would triple a draft's time
        return segments, link_curves(self.summary, segments) if is_smooth else straight_curves(segments)

    def has_shapes(self, layers: tuple[str, ...]) -> bool:
        return all(layer in self._shapes for layer in layers)

    def shape(self, layer: str) -> Shape:
        if layer not in self._shapes:
            segments, curves = self.curves(layer)
            check_cancelled()
            self._shapes[layer] = Shape(segments, Strokes.of(curves, self.anchor))
        return self._shapes[layer]
