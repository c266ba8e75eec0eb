"""What a layer can put on an interactive page. `outputs/page/` stores these, and its scripts draw them.

A page has a Drawing for each level of detail. Positions are that Drawing's pixels, as `camera.pixels_of`
gives them. They spread as the page is zoomed, while widths stay the same.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines, line_pixels
from gpuflow.render.gl.resources import GlResources

NO_SHADE = -1


class Pixels(NamedTuple):
    """What OpenGL draws."""

    draw: Callable[[GlResources, Drawing], None] | None = None
    """It draws one tile into the target in use. None stands for all that the layer's Painter draws."""
    is_backdrop: bool = False
    """Whether no legend describes it, so that the pixels of a coarser level may stand in."""
    can_oversample: bool = True
    """Whether it follows `drawing.pixel_ratio`, so that it can be drawn finer for dense screens."""
    fades: bool = False
    """Whether it fades as it is enlarged, since its fine lines would become smudges."""
    first_view_only: bool = False
    """Whether it may be drawn only as a picture would draw it. All levels then show those pixels."""


class Markup(NamedTuple):
    """SVG elements, as `Layer.svg` yields them."""

    elements: Sequence[str]


class GraduatedCurves(NamedTuple):
    """Cubic Bézier curves whose width and colour change along them. The greatest weight lies on top."""

    controls: Points
    """[curve, 4]. It is stored smallest if each curve starts where the one before it ends."""
    weights: Ints
    """[curve, end]: rows of `widths` and of `opacities`."""
    shades: Ints
    """[curve, end]: rows of `colours`. NO_SHADE is the theme's colour for context."""
    sides: Ints
    """1 for a curve that lies to the right of its line, -1 for one to the left, and else 0."""
    widths: Floats
    opacities: Floats
    colours: Floats
    gap: float = 0.0
    """The pixels between the two sides."""
    blending: str = "linear"
    """How shades change along a curve: `linear`, in one `step` at its middle, or with its `heading`.

    The colours then go round anticlockwise from the right. A curve on the left side runs backward.
    """


class Polylines(NamedTuple):
    """Lines with round ends, drawn in order. Two equal points make a dot."""

    pixels: Points
    offsets: Ints
    colours: Floats
    """[line, RGBA]."""
    widths: Floats

    @classmethod
    def of(cls, lines: Lines, camera: Camera, width_factor: float = 1.0) -> Self:
        """Takes what a LinePainter does. Each line keeps the colour and the width of its first point."""
        count, offsets = len(lines.points), np.unique(lines.offsets)
        colours, widths = np.broadcast_to(lines.colours, (count, 4)), np.broadcast_to(lines.widths, count)
        pixels, firsts = line_pixels(lines.points, offsets, camera), offsets[:-1]
        return cls(*pixels, colours[firsts], widths[firsts] * width_factor)


class Arrowheads(NamedTuple):
    """Polygons of a fixed size. All edges but the first and the last have a rim of the page's colour."""

    centres: Points
    corners: Points
    """[arrowhead, corner], from its centre."""
    colours: Floats


class Tip(NamedTuple):
    """The hover text of a dot (one point), a line, or an area. Later ones lie over earlier ones."""

    pixels: Points
    heading: str
    rows: Sequence[tuple[str, str]] = ()
    """Labels and their values."""
    width: float = 0.0
    """The width of the line, or the diameter of the dot."""
    is_area: bool = False


class Number(NamedTuple):
    """The place in a text for a segment's value in one column of a TipTable."""

    column: int
    decimals: int = 0
    """The value is a whole number of so small units. Zeros at the end are not shown."""
    is_signed: bool = False


Template = Sequence[str | Number]


class TipForm(NamedTuple):
    heading: Template
    rows: Sequence[tuple[str, Template]]


class TipTable(NamedTuple):
    """The hover texts of very many straight segments, as numbers and the few forms that they fill in."""

    ends: Points
    """[segment, end]."""
    widths: Floats
    sides: Ints
    """As in GraduatedCurves."""
    ranks: Floats
    """Near the cursor, the segment with the greatest rank for its distance is chosen."""
    forms: Sequence[TipForm]
    form_of_segment: Ints
    columns: Sequence[Ints]


class Note(NamedTuple):
    """A sentence on the page about something that it leaves out."""

    text: str


PagePart = Pixels | Markup | GraduatedCurves | Polylines | Arrowheads | Tip | TipTable | Note
