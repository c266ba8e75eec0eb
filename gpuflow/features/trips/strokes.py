"""Stops, zones and flows as strokes with round ends, which OpenGL and SVG draw alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuflow.compute.warp import lens_cuts
from gpuflow.features.trips.flow_marks import FlowMarks
from gpuflow.features.trips.stop_marks import StopMarks
from gpuflow.model.arrays import Floats, Ints, Points, offsets_of
from gpuflow.render.camera import Camera
from gpuflow.render.colours import hex_colour, palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.themes import Colour

STOP_OPACITY = 0.62
_CASING, _ZONE_WIDTH = 2.0, 1.1
_FAINTEST_SHADE = 0.3


class Strokes(NamedTuple):
    """Lines in pixels, from the bottom up, with one colour (RGBA) and one width each."""

    pixels: Points
    offsets: Ints
    colours: Floats
    widths: Floats

    @classmethod
    def of_rows(cls, rows: Points, colours: Floats, widths: Floats) -> "Strokes":
        return cls(rows.ravel(), offsets_of(np.full(len(rows), rows.shape[1])), colours, widths)

    def lines(self, camera: Camera) -> Lines:
        """Returns them for drawing through `camera.plain`."""
        counts = np.diff(self.offsets)
        colours, widths = self.colours.repeat(counts, axis=0), self.widths.repeat(counts)
        return Lines(camera.plain.places_at(self.pixels), self.offsets, colours, widths)

    def svg(self, drawing: Drawing, name: str) -> Iterator[str]:
        yield f'<g id="{name}">'
        points = drawing.svg_points(self.pixels)
        for start, stop, colour, width in zip(
            self.offsets, self.offsets[1:], self.colours, self.widths, strict=False
        ):
            paint = f'stroke="{hex_colour(colour[:3])}" stroke-opacity="{colour[3]:.2f}"'
            yield f'<path d="M{" ".join(points[start:stop])}" {paint} stroke-width="{width:.2f}"/>'
        yield "</g>"


def flow_colours(shares: Floats, theme: str) -> Floats:
    shades = _FAINTEST_SHADE + (1 - _FAINTEST_SHADE) * np.sqrt(shares)
    return np.asarray(palette_colours("ember", theme)[np.rint(255 * shades).astype(np.int64)])


def flow_scale(drawing: Drawing) -> float:
    return drawing.pixel_ratio * drawing.scene.style.width


def stop_strokes(marks: StopMarks, drawing: Drawing) -> Strokes:
    pixels, widths = drawing.camera.pixels_of(marks.places), 2 * marks.radii * drawing.pixel_ratio
    dots = np.column_stack([pixels, pixels])
    return _cased(
        dots[:, None], _rgba(drawing.theme.accent, STOP_OPACITY, len(dots)), widths[:, None], drawing, 0.55
    )


def zone_strokes(marks: FlowMarks, drawing: Drawing) -> Strokes:
    corners, offsets, zones = marks.zones.outlines
    if lenses := drawing.camera.lenses:
        cuts = lens_cuts(corners.real.copy(), corners.imag.copy(), offsets, lenses)
        corners, offsets = cuts.applied(corners), cuts.moved(offsets)
    colours, widths = (
        _rgba(drawing.theme.text, 0.38, len(zones)),
        np.full(len(zones), _ZONE_WIDTH * drawing.pixel_ratio),
    )
    return Strokes(drawing.camera.pixels_of(corners), offsets, colours, widths)


def flow_strokes(marks: FlowMarks, drawing: Drawing) -> Strokes:
    lines, heads, widths = marks.shapes(drawing.camera, flow_scale(drawing))
    # A triangle is filled by the outline of a smaller one, drawn as wide as it takes to close the middle.
    sides = np.abs(np.roll(heads, 1, axis=1) - np.roll(heads, 2, axis=1)) + 1e-9
    centres = (heads * sides).sum(axis=1, keepdims=True) / sides.sum(axis=1, keepdims=True)
    areas = np.abs(((heads[:, 1] - heads[:, 0]) * np.conj(heads[:, 2] - heads[:, 0])).imag) / 2
    inner = centres + 0.55 * (heads - centres)
    outlines = inner[:, np.minimum(np.arange(lines.shape[1]), 3) % 3]
    widths = np.column_stack([widths, 1.2 * 2 * areas / sides.sum(axis=1)])
    colours = np.column_stack([flow_colours(marks.shares, drawing.scene.style.theme), np.ones(len(lines))])
    return _cased(np.stack([lines, outlines], axis=1), colours, widths, drawing, 1.0)


def _cased(shapes: Points, colours: Floats, widths: Floats, drawing: Drawing, opacity: float) -> Strokes:
    """Gives each of some marks, [mark, part, point], a rim that parts it from those under it."""
    count, parts, points = shapes.shape
    paints = np.stack([_rgba(drawing.theme.background, opacity, count), colours], axis=1).repeat(
        parts, axis=1
    )
    sizes = np.column_stack([widths + _CASING * drawing.pixel_ratio, widths])
    return Strokes.of_rows(
        np.tile(shapes, (1, 2, 1)).reshape(-1, points), paints.reshape(-1, 4), sizes.ravel()
    )


def _rgba(colour: Colour, opacity: float, count: int) -> Floats:
    return np.tile([*colour, opacity], (count, 1))
