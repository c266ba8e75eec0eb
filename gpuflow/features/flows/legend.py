"""The keys to width and colour."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpuflow.features.flows.arrows import MIN_DIRECTION_SHARE
from gpuflow.features.flows.colour_map import ColourMap, ColourMode
from gpuflow.features.flows.layer import is_dimmed
from gpuflow.filters.time_format import time_filter_label
from gpuflow.filters.times import duration_ratio
from gpuflow.render.colours import Colour, class_colour, palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import number_label, round_below
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen, Point

LENGTH = 210
ROW = 19
RAMP_PIECES = 42


class Ramp(NamedTuple):
    heading: str
    colour: Callable[[float], Colour]
    """Of a place along it, from 0 to 1."""
    width: Callable[[float], float]
    ticks: Iterable[tuple[float, str]]
    """Places and labels, from right to left. Those that do not fit are left out."""


def draw_legends(pen: Pen, drawing: Drawing) -> None:
    sheet, style = drawing.content.main, drawing.content.scene.style
    if sheet.flows is not None and sheet.has_flows:
        if style.flow_layers:
            _flow_legends(pen, drawing, sheet.flows.colouring)
        if "routes" in style.layers:
            _route_legend(pen, drawing)
    elif sheet.density is not None and drawing.content.player is None and len(sheet.selection):
        top = max(sheet.density.top * sheet.density.passes_each, 1.0)
        ticks = ((math.log1p(count) / math.log1p(top), f"{count:,.0f}") for count in _round_counts(top))
        colour = _colours("ember" if style.palette == "rare" else style.palette, drawing)
        draw_ramp(pen, Ramp("Passes through a pixel", colour, lambda _: 8.0, ticks))


def _colours(name: str, drawing: Drawing) -> Callable[[float], Colour]:
    colours = palette_colours(name, drawing.scene.style.theme)
    return lambda shade: tuple(colours[round(255 * shade)].tolist())


def _round_counts(top: float) -> Iterable[float]:
    count = float(math.floor(top))
    while count >= 1:
        yield count
        count = round_below(count * 0.99)


def _flow_legends(pen: Pen, drawing: Drawing, colouring: ColourMap) -> None:
    sheet, style = drawing.content.main, drawing.content.scene.style
    scale, flows = sheet.scale, sheet.flows
    assert scale is not None and flows is not None
    directed, colour = flows.summary.directed, _colours(colouring.ramp or style.palette, drawing)
    is_difference = colouring.mode == ColourMode.DIFFERENCE
    mode = None if is_dimmed(drawing.content, sheet) else colouring.mode
    heading = f"Difference in {style.weight}" if is_difference else style.weight.capitalize()

    def count_colour(place: float) -> Colour:
        return colour(scale.shade(scale.count_at(place))) if mode == ColourMode.COUNT else pen.theme.context

    ramp = Ramp(
        heading + (" in each direction" if directed else ""),
        count_colour,
        lambda place: scale.width(scale.count_at(place)) / drawing.pixel_ratio,
        ((scale.place(count), f"{count:,.0f}") for count in _round_counts(scale.top_count)),
    )
    explains_arrows = style.arrows and not directed and mode is not None
    left, bottom = draw_ramp(pen, ramp, ROW * explains_arrows)
    if explains_arrows:
        y = bottom + ROW - SMALL_SIZE / 2
        pen.polygon([(left, y - 4.5), (left + 8, y), (left, y + 4.5)], 0.72)
        pen.text(
            left + 14, y - SMALL_SIZE / 2, f"{MIN_DIRECTION_SHARE:.0%} or more go this way", SMALL_SIZE, 0.72
        )

    if mode == ColourMode.DIFFERENCE:
        _difference_legend(pen, drawing, colour)
    elif mode == ColourMode.VALUE:
        _value_legend(pen, colouring, colour)
    elif mode == ColourMode.CLASS:
        rows = [
            (class_colour(k, drawing.scene.style.theme), name) for k, name in enumerate(colouring.classes)
        ]
        if colouring.has_others:
            rows.append((pen.theme.context, "other or none"))
        draw_swatches(pen, colouring.heading, rows)
    elif mode == ColourMode.DIRECTION:
        _compass(pen, colour)


def draw_ramp(pen: Pen, ramp: Ramp, room_below: float = 0) -> Point:
    """Returns its bottom left corner."""
    thickness = ramp.width(1.0)
    left, top = pen.legend(ramp.heading, LENGTH + thickness / 2, thickness + 21 + room_below)
    middle, places = top + thickness / 2, np.linspace(0, 1, RAMP_PIECES + 1).tolist()
    for place in places[:-1]:  # each piece reaches under the next, so that no seam shows
        end = min(place + 2 / RAMP_PIECES, 1.0)
        (x0, half0), (x1, half1) = ((left + at * LENGTH, max(ramp.width(at), 1.0) / 2) for at in (place, end))
        corners = [(x0, middle - half0), (x1, middle - half1), (x1, middle + half1), (x0, middle + half0)]
        pen.polygon(corners, 1.0, ramp.colour(place))
    pen.disc(left + LENGTH, middle, thickness / 2, 1.0, ramp.colour(1.0))

    free_until, tick_top = math.inf, top + thickness + 2
    for place, label in ramp.ticks:
        x, label_width = left + place * LENGTH, pen.measure(label, SMALL_SIZE)
        label_left = min(max(x - label_width / 2, left), left + LENGTH + 4 - label_width)
        if label_left + label_width + 14 <= free_until:
            pen.box(x - 0.5, tick_top, x + 0.5, tick_top + 4, 0.5)
            pen.text(label_left, tick_top + 5, label, SMALL_SIZE, 0.85)
            free_until = label_left
    return left, top + thickness + 21


def _value_legend(pen: Pen, colouring: ColourMap, colour: Callable[[float], Colour]) -> None:
    low, high = colouring.limits
    ticks = [(place, number_label(low + place * (high - low), high - low)) for place in (1.0, 0.5, 0.0)]
    left, bottom = draw_ramp(
        pen, Ramp(colouring.heading, colour, lambda _: 8.0, ticks), ROW * colouring.has_others
    )
    if colouring.has_others:
        _swatch(pen, left, bottom + ROW - SMALL_SIZE, pen.theme.context, "no value")


def _difference_legend(pen: Pen, drawing: Drawing, colour: Callable[[float], Colour]) -> None:
    scene = drawing.content.scene
    first, second = scene.question.clocks
    ratio = duration_ratio(first, second, scene.tracks)
    scaled = "" if abs(ratio - 1) < 0.005 else f", scaled by {ratio:.3g}"
    names = time_filter_label(first) or "all times", (time_filter_label(second) or "all times") + scaled
    draw_swatches(pen, "More during", list(zip((colour(0.9), colour(0.1)), names, strict=True)))


def _route_legend(pen: Pen, drawing: Drawing) -> None:
    assert drawing.flows is not None
    routes, theme, camera = (
        drawing.flows.routes,
        drawing.scene.style.theme,
        drawing.content.camera_for(pen.camera),
    )
    shares = [f"{route.share:.{0 if route.share >= 0.1 else 1}%}" for route in routes]
    for number, (route, share) in enumerate(zip(routes, shares, strict=True)):
        others = [each.points for each in routes if each is not route]
        pixel = complex(camera.pixels_of(_clearest(route.points, others)))
        x, y = pen.of_pixel(pixel)
        pen.label(x, y - 16, share, 1.0, class_colour(number, theme))
    rows = [(class_colour(number, theme), f"{share} of the tracks") for number, share in enumerate(shares)]
    draw_swatches(pen, "Main routes" if routes else "No route is long enough", rows)


def _clearest(points: np.ndarray, others: list[np.ndarray]) -> complex:
    """A point of the middle half, far from the other routes."""
    middle = points[len(points) // 4 : -(len(points) // 4) or None]
    if not others:
        return complex(points[len(points) // 2])
    return complex(middle[np.abs(middle[:, None] - np.concatenate(others)[::4]).min(axis=1).argmax()])


def _compass(pen: Pen, colour: Callable[[float], Colour]) -> None:
    left, top = pen.legend("Direction", 84, 84)
    centre = complex(left + 42, top + 42)
    for turn in np.arange(12) / 12:
        corners = centre + np.exp(-2j * np.pi * turn) * np.array([20 - 4.5j, 42, 20 + 4.5j])
        pen.polygon([(corner.real, corner.imag) for corner in corners], 1.0, colour(turn))


def _swatch(pen: Pen, left: float, top: float, colour: Colour, name: str) -> None:
    pen.box(left, top + 4, left + 18, top + 10, 1.0, colour, 3)
    pen.text(left + 26, top, name, SMALL_SIZE, 0.85)


def draw_swatches(pen: Pen, heading: str, rows: Sequence[tuple[Colour, str]]) -> None:
    names = [pen.shortened(name, SMALL_SIZE, 340) for _, name in rows]
    width = 26 + max((pen.measure(name, SMALL_SIZE) for name in names), default=0)
    left, top = pen.legend(heading, width, ROW * len(rows) - 5)
    for number, ((colour, _), name) in enumerate(zip(rows, names, strict=True)):
        _swatch(pen, left, top + ROW * number, colour, name)
