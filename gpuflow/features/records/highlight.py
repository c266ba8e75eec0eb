"""The rows that are lit on the map. The window adds this layer only to what it draws, never to the Scene."""

from dataclasses import dataclass

import numpy as np

from gpuflow.features.records.listing import Shapes
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Layer, Painter

LINE_PIXELS, CASING_PIXELS, DOT_PIXELS = 2.6, 3.5, 9.0


@dataclass(frozen=True, eq=False)
class LitRows:
    """Lines in white, to be tinted, and a dot at the start of each row."""

    lines: Lines
    starts: Lines

    @classmethod
    def of(cls, shapes: Shapes) -> "LitRows":
        """Takes a copy, whose lines lie end to end. A lone fix is doubled, since that draws it as a dot."""
        counts = shapes.runs[:, 1] - shapes.runs[:, 0]
        places = shapes.places.repeat(np.where(counts == 1, 2, 1).repeat(counts))
        offsets = np.append(0, np.cumsum(np.maximum(counts, 2)))
        return cls(
            Lines(places, offsets), Lines.dots(places[offsets[shapes.offsets[:-1]]], (1, 1, 1, 1), 1.0)
        )


@dataclass(eq=False)
class Highlight:
    """It changes in place, so that the map under it is not drawn again."""

    marked: LitRows | None = None
    hovered: LitRows | None = None


class _HighlightPainter(Painter):
    draws_moving = True

    def __init__(self, resources: GlResources) -> None:
        self._painter = LinePainter(resources.gl)

    def draw_moving(self, drawing: Drawing) -> None:
        highlight, theme = drawing.scene.layer(HighlightLayer).highlight, drawing.theme
        for lit, colour in ((highlight.marked, theme.accent), (highlight.hovered, theme.text)):
            for lines, width in () if lit is None else ((lit.lines, LINE_PIXELS), (lit.starts, DOT_PIXELS)):
                for pixels, tint in ((width + CASING_PIXELS, theme.background), (width, colour)):
                    self._painter.draw(lines, drawing.camera, pixels * drawing.pixel_ratio, (*tint, 1.0))


@dataclass(frozen=True)
class HighlightLayer(Layer):
    PAINTER = _HighlightPainter

    highlight: Highlight
