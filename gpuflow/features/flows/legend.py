"""The legends of the widths and the colours of flows."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from gpuflow.features.flows.arrows import MIN_DIRECTION_SHARE
from gpuflow.features.flows.colour_map import ColourMap, ColourMode
from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.trails import A_SHADE, B_SHADE
from gpuflow.filters.times import accepted_edges, duration_ratio, shared_edges
from gpuflow.model.time_filter import time_filter_label
from gpuflow.render.colours import class_colour, palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import number_label, round_below
from gpuflow.render.overlays.legend import ROW, Ramp, draw_ramp, draw_swatch, draw_swatches
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.themes import Colour


def palette_function(name: str, drawing: Drawing) -> Callable[[float], Colour]:
    colours = palette_colours(name, drawing.scene.style.theme)
    return lambda shade: tuple(colours[round(255 * shade)].tolist())


def round_counts(top: float) -> Iterable[float]:
    count = float(math.floor(top))
    while count >= 1:
        yield count
        count = round_below(count * 0.99)


def draw_flow_legends(pen: Pen, drawing: Drawing, data: LayerData) -> None:
    scale, flows, style = data.scale, data.flows, data.options
    assert scale is not None and flows is not None
    colour_map = flows.colours
    directed, colour = flows.summary.directed, palette_function(colour_map.ramp or style.palette, drawing)
    is_difference = colour_map.mode == ColourMode.DIFFERENCE
    mode = None if data.is_dimmed else colour_map.mode
    heading = f"Difference in {flows.weight}" if is_difference else flows.weight.capitalize()
    is_played = data.trail_colours is not None

    def count_colour(place: float) -> Colour:
        return colour(scale.shade(scale.count_at(place))) if mode == ColourMode.COUNT else pen.theme.context

    ramp = Ramp(
        heading + (" in each direction" if directed else "") + ", over the whole time" * is_played,
        count_colour,
        lambda place: scale.width(scale.count_at(place)) / drawing.pixel_ratio,
        ((scale.place(count), f"{count:,.0f}") for count in round_counts(scale.top_count)),
    )
    explains_arrows = drawing.content.scene.style.arrows and not directed and mode is not None
    left, bottom = draw_ramp(pen, ramp, ROW * explains_arrows)
    if explains_arrows:
        y = bottom + ROW - SMALL_SIZE / 2
        pen.polygon([(left, y - 4.5), (left + 8, y), (left, y + 4.5)], 0.72)
        rule = f"{MIN_DIRECTION_SHARE:.0%} or more go this way"
        pen.text(left + 14, y - SMALL_SIZE / 2, rule, SMALL_SIZE, 0.72)

    if mode == ColourMode.DIFFERENCE:
        _difference_legend(pen, drawing, colour)
    elif mode is not None:
        _colour_legend(pen, drawing, colour_map)


def draw_trail_legend(pen: Pen, drawing: Drawing, colour_map: ColourMap) -> None:
    if colour_map.mode != ColourMode.DIFFERENCE:
        _colour_legend(pen, drawing, colour_map, marks_ends=True)
        return
    scene, colour = drawing.content.scene, palette_function(colour_map.ramp, drawing)
    names = [time_filter_label(clock) or "all times" for clock in scene.filters.clocks]
    rows = list(zip((colour(A_SHADE), colour(B_SHADE)), names, strict=True))
    if len(shared_edges(*(accepted_edges(scene.records, clock) for clock in scene.filters.clocks))):
        rows.append((pen.theme.context, "both"))
    draw_swatches(pen, "Under way during", rows)


def _colour_legend(pen: Pen, drawing: Drawing, colour_map: ColourMap, marks_ends: bool = False) -> None:
    if colour_map.mode == ColourMode.VALUE:
        _value_legend(pen, colour_map, palette_function(colour_map.ramp, drawing), marks_ends)
    elif colour_map.mode == ColourMode.CLASS:
        theme = drawing.scene.style.theme
        rows = [(class_colour(number, theme), name) for number, name in enumerate(colour_map.classes)]
        if colour_map.has_others:
            rows.append((pen.theme.context, "other or none"))
        draw_swatches(pen, colour_map.heading, rows)
    elif colour_map.mode == ColourMode.DIRECTION:
        _compass(pen, palette_function(colour_map.ramp, drawing))


def _value_legend(
    pen: Pen, colour_map: ColourMap, colour: Callable[[float], Colour], marks_ends: bool
) -> None:
    """`marks_ends` says that the ends stand for all beyond them, where single fixes often are."""
    low, high = colour_map.limits
    signs = {1.0: "≥ " * marks_ends, 0.5: "", 0.0: "≤ " * marks_ends}
    ticks = [(at, sign + number_label(low + at * (high - low), high - low)) for at, sign in signs.items()]
    ramp = Ramp(colour_map.heading, colour, lambda _: 8.0, ticks)
    left, bottom = draw_ramp(pen, ramp, ROW * colour_map.has_others)
    if colour_map.has_others:
        draw_swatch(pen, left, bottom + ROW - SMALL_SIZE, pen.theme.context, "no value")


def _difference_legend(pen: Pen, drawing: Drawing, colour: Callable[[float], Colour]) -> None:
    scene = drawing.content.scene
    first, second = scene.filters.clocks
    ratio = duration_ratio(first, second, scene.records)
    scaled = "" if abs(ratio - 1) < 0.005 else f", scaled by {ratio:.3g}"
    names = time_filter_label(first) or "all times", (time_filter_label(second) or "all times") + scaled
    draw_swatches(pen, "More during", list(zip((colour(A_SHADE), colour(B_SHADE)), names, strict=True)))


def _compass(pen: Pen, colour: Callable[[float], Colour]) -> None:
    left, top = pen.legend("Direction", 84, 84)
    centre = complex(left + 42, top + 42)
    for turn in np.arange(12) / 12:
        corners = centre + np.exp(-2j * np.pi * turn) * np.array([20 - 4.5j, 42, 20 + 4.5j])
        pen.polygon([(corner.real, corner.imag) for corner in corners], 1.0, colour(turn))
