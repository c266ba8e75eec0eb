"""The sublayer `gaps`: faint dashes across the breaks in lines, where no movement was observed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuflow.compute.warp import WarpedTracks, lens_cuts
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.sublayers.base import Sublayer
from gpuflow.model.arrays import Floats, Points, offsets_of, ranges_from
from gpuflow.model.box import Box
from gpuflow.model.lens import warp
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.text import pluralize
from gpuflow.render.camera import Camera
from gpuflow.render.colours import hex_colour
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

MAX_GAPS, MAX_DASHES = 20_000, 200_000
"""Past either limit, only the longest gaps are drawn."""
DASH_PIXELS, PERIOD_PIXELS = 4.0, 10.0
MAX_OPACITY, MIN_OPACITY, UNCROWDED_DASHES = 0.5, 0.12, 3000
_HALF_EARTH_UNITS = 2**31


class Gaps(NamedTuple):
    ends: Points
    """[gap, 2]: the fixes on either side of the longest gaps, the longest first."""
    total: int


class Dashes(NamedTuple):
    lines: Lines
    opacity: float
    total: int
    """The number of gaps that the filters leave."""
    is_complete: bool


class GapsSublayer(Sublayer):
    name = "gaps"
    needs_summary = False

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> Dashes:
        gaps, area = job.cache.once(gaps_of, data.subset), camera.visible
        # The margin is for the moment in which the map has been moved and its content is not yet made.
        area, period = area.grown(area.longer_side / 4), PERIOD_PIXELS * job.pixel_ratio / camera.scale
        ends, fits = dashes_along(*_pieces(gaps.ends, data.subset.warped), area, period)
        ends = _thinned(ends, period)
        opacity = max(MAX_OPACITY * min(UNCROWDED_DASHES / max(len(ends), 1), 1.0) ** 0.4, MIN_OPACITY)
        lines = Lines(ends.ravel(), np.arange(0, ends.size + 1, 2))
        return Dashes(lines, opacity, gaps.total, fits and len(gaps.ends) == gaps.total)

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        dashes, camera = data.results[self.name], data.camera_for(drawing.camera)
        resources.lines.draw(dashes.lines, camera, drawing.pixel_ratio, (*drawing.theme.text, dashes.opacity))

    def legend(self, pen: "Pen", drawing: Drawing, data: LayerData) -> None:
        from gpuflow.render.overlays.pen import MARGIN, PADDING, SMALL_SIZE

        dashes = data.results[self.name]
        text = f"Not observed: {pluralize(dashes.total, 'step')}"
        text += (
            " of a sample" if data.subset.is_draft else "" if dashes.is_complete else ", the longest shown"
        )
        left, top = MARGIN + PADDING, pen.legend_bottom - SMALL_SIZE
        pen.backing(left, top, left + 32 + pen.measure(text, SMALL_SIZE), pen.legend_bottom, 4)
        for x in left + PERIOD_PIXELS * np.arange(3):
            pen.box(x, top + SMALL_SIZE / 2, x + DASH_PIXELS + 1, top + SMALL_SIZE / 2 + 1, MAX_OPACITY)
        pen.text(left + 32, top, text, SMALL_SIZE, 0.72)
        pen.legend_bottom = top - 2 * PADDING

    def svg(self, drawing: Drawing, data: LayerData) -> Iterator[str]:
        dashes = data.results[self.name]
        points = list(drawing.svg_points(data.camera_for(drawing.camera).pixels_of(dashes.lines.points)))
        path = "".join(map("M{} {}".format, points[::2], points[1::2]))
        stroke = f'stroke="{hex_colour(drawing.theme.text)}" stroke-width="{drawing.pixel_ratio:.2f}"'
        yield f'<g id="gaps"><path d="{path}" {stroke} opacity="{dashes.opacity:.2f}"/></g>'


def gaps_of(subset: Subset) -> Gaps:
    """Returns the breaks in lines of which both ends are selected, before the warp."""
    ends, total = np.empty((0, 2), np.complex128), 0
    for part in subset.map(_gaps_in):
        ends, total = _longest(np.concatenate([ends, part.ends])), total + part.total
    return Gaps(ends, total)


def _gaps_in(warped: WarpedTracks, shown: Selection) -> Gaps:
    before, after, tracks = shown.runs[:-1], shown.runs[1:], warped.original
    starts = after[(after[:, START] == before[:, STOP]) & (after[:, TRACK] == before[:, TRACK]), START]
    fixes = np.rint(warped.original_places(starts.astype(np.float64))).astype(np.int64)
    fixes = fixes[np.isin(fixes, tracks.breaks)]
    pairs = np.column_stack([fixes - 1, fixes])
    ends = tracks.places(pairs)
    if tracks.crs is not None:  # A step over the map's edge was observed, but cannot be drawn.
        ends = ends[np.abs(ends[:, 1].real - ends[:, 0].real) <= _HALF_EARTH_UNITS]
    return Gaps(_longest(ends), len(ends))


def _longest(ends: Points) -> Points:
    return ends[np.argsort(-np.abs(ends[:, 1] - ends[:, 0]), kind="stable")[:MAX_GAPS]]


def _thinned(dashes: Points, period: float) -> Points:
    """Keeps one of the dashes that lie on each other, since gaps in one place would make a bright line."""
    cells = np.round(dashes.mean(axis=1) / (period / 2))
    return dashes[np.sort(np.unique(cells, return_index=True)[1])]


def _pieces(ends: Points, warped: WarpedTracks) -> tuple[Points, Points, Floats]:
    """Returns the start and end of each straight piece of the warped gaps, and how far along it starts."""
    points, offsets = ends.ravel(), np.arange(0, ends.size + 1, 2)
    if warped.lenses:
        cuts = lens_cuts(points.real.copy(), points.imag.copy(), offsets, warped.lenses)
        points = warp(cuts.applied(points.real) + 1j * cuts.applied(points.imag), warped.lenses) / warped.unit
        offsets = cuts.moved(offsets)
    counts = np.diff(offsets) - 1
    firsts = ranges_from(offsets[:-1], counts)
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return points[firsts], points[firsts + 1], along[firsts] - np.repeat(along[offsets[:-1]], counts)


def dashes_along(
    starts: Points, ends: Points, along: Floats, area: Box, period: float
) -> tuple[Points, bool]:
    """Returns [dash, 2] for the parts of some pieces that lie in `area`, and whether all of them fitted."""
    lengths = np.abs(ends - starts)
    headings = (ends - starts) / np.maximum(lengths, 1e-9)
    near, far = np.zeros(len(starts)), lengths
    axes = (starts.real, headings.real, area.x0, area.x1), (starts.imag, headings.imag, area.y0, area.y1)
    for start, heading, low, high in axes:
        heading = np.where(heading == 0, 1e-30, heading)
        one, other = (low - start) / heading, (high - start) / heading
        near, far = np.maximum(near, np.minimum(one, other)), np.minimum(far, np.maximum(one, other))
    is_inside = near < far
    near, far = along + near * is_inside, along + far * is_inside
    first = np.floor(near / period).astype(np.int64)
    counts = (np.ceil(far / period).astype(np.int64) - first) * is_inside
    fits = offsets_of(counts)[1:] <= MAX_DASHES
    piece, begins = (
        np.repeat(np.arange(len(starts)), counts * fits),
        ranges_from(first, counts * fits) * period,
    )
    spans = (begins[:, None] + np.array([0, period * DASH_PIXELS / PERIOD_PIXELS])).clip(
        near[piece, None], far[piece, None]
    )
    dashes = starts[piece, None] + (spans - along[piece, None]) * headings[piece, None]
    return dashes[spans[:, 1] > spans[:, 0]], bool(fits.all())
