"""The arrows and numbers beside each gate, and its chart among the legends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuflow.features.gates.gate import Gate
from gpuflow.features.gates.geometry import gate_pixels, middle_of
from gpuflow.features.gates.labels import count_text, direction_names, gate_title, interval_label
from gpuflow.features.gates.results import GateResults
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import MICROS
from gpuflow.model.text import pluralize
from gpuflow.render.colours import class_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.overlays.legend import LENGTH, ROW
from gpuflow.render.overlays.pen import MARGIN, PADDING, SMALL_SIZE, TEXT_SIZE, Pen
from gpuflow.render.themes import Colour

CHART_HEIGHT, _NOTE_HEIGHT = 56, 14
_TOP_SPACE = 240
"""The height that is left for the title and for the other legends."""
_CLASSES = 1, 3
"""The colours of the two directions, which are unlike those of flows."""
_ARROW = np.array([16, 7 + 5.5j, 7 - 5.5j])
_MAX_LABELLED = 60


@dataclass(frozen=True)
class Chart:
    """Where a gate's bars were drawn, in overlay units."""

    gate: int
    left: float
    top: float

    def bar_at(self, x: float, y: float, bars: int) -> int | None:
        is_inside = 0 <= x - self.left < LENGTH and 0 <= y - self.top <= CHART_HEIGHT
        return int((x - self.left) / LENGTH * bars) if is_inside else None


def direction_colours(theme: str) -> list[Colour]:
    return [class_colour(number, theme) for number in _CLASSES]


def draw_counts(pen: Pen, drawing: Drawing, gates: Sequence[Gate], results: GateResults | None) -> None:
    """Draws each gate's name at its first point, and an arrow with its count on each side."""
    colours, labelled = direction_colours(drawing.scene.style.theme), 0
    for number, gate in enumerate(gates):
        pixels = gate_pixels(gate, drawing.scene.frame, pen.camera)
        line = np.array([complex(*pen.of_pixel(pixel)) for pixel in pixels.tolist()])
        middle, along = middle_of(line)
        if not (0 < middle.real < pen.width and 0 < middle.imag < pen.height) or labelled == _MAX_LABELLED:
            continue
        labelled += 1
        # The overlay's y runs down, so a turn by i is a turn to the right.
        for direction, (heading, colour) in enumerate(zip((1j * along, -1j * along), colours, strict=True)):
            pen.polygon([(each.real, each.imag) for each in middle + heading * _ARROW], 1.0, colour)
            if results is not None:
                text = _brief_count(results, number, direction)
                _label_beyond(pen, middle + 18 * heading, heading, text, colour)
        outward = line[0] - line[1]
        outward = outward / abs(outward) if outward and not gate.is_closed else -1j
        _label_beyond(
            pen, line[0] + 6 * outward, outward, pen.shortened(gate_title(gate), SMALL_SIZE, 140), None
        )


def _brief_count(results: GateResults, number: int, direction: int) -> str:
    return " / ".join(f"{each.totals[number, direction]:,}" for each in results.found)


def _label_beyond(pen: Pen, place: complex, heading: complex, text: str, colour: Colour | None) -> None:
    """Draws a label just past a place, unless it would lie on another."""
    half_width, half_height = pen.measure(text, SMALL_SIZE) / 2 + 3, SMALL_SIZE / 2 + 3
    centre = place + heading * (abs(heading.real) * half_width + abs(heading.imag) * half_height)
    x, y = centre.real, centre.imag
    if not any(
        x0 + 2 < x + half_width
        and x - half_width < x1 - 2
        and y0 + 2 < y + half_height
        and y - half_height < y1 - 2
        for x0, y0, x1, y1 in pen.covered
    ):
        pen.label(x, y, text, 1.0, colour)


def draw_charts(pen: Pen, drawing: Drawing, results: GateResults, chosen: str | None) -> list[Chart]:
    """Draws a legend for as many gates as fit. With too many for charts, each gets a row of one table."""
    gates, has_bars = results.found[0].gates, len(results.starts) > 1
    height = 2 * ROW - 5 + (CHART_HEIGHT + ROW + 18) * has_bars
    gaps = results.shown.unobserved
    room = pen.legend_bottom - _TOP_SPACE
    fitting = max(int(room // (height + _NOTE_HEIGHT * gaps.any() + 23 + 2 * PADDING + 4)), 1)
    if len(gates) <= fitting:
        numbers = list(range(len(gates)))
    else:
        numbers = [number for number, gate in enumerate(gates) if gate.name == chosen]
    charts = []
    for number in numbers[::-1]:
        title = pen.shortened(gate_title(gates[number]), TEXT_SIZE, LENGTH)
        left, top = pen.legend(title, LENGTH, height + _NOTE_HEIGHT * bool(gaps[number]))
        if gaps[number]:
            note = f"Not counted: {pluralize(gaps[number], 'gap')} over it"
            pen.text(left, top + height + 2, note, SMALL_SIZE - 2, 0.65)
        _draw_totals(pen, drawing, results, number, left, top)
        if has_bars:
            charts.append(Chart(number, left, top + 2 * ROW + 4))
            _draw_bars(pen, drawing, results, charts[-1])
    if len(gates) > fitting:
        _draw_table(pen, drawing, results)
    return charts


def _right_aligned(
    pen: Pen, right: float, top: float, text: str, alpha: float, colour: Colour | None
) -> None:
    pen.text(right - pen.measure(text, SMALL_SIZE), top, text, SMALL_SIZE, alpha, colour)


def _draw_totals(
    pen: Pen, drawing: Drawing, results: GateResults, number: int, left: float, top: float
) -> None:
    names = direction_names(results.found[0].gates[number], drawing.scene.frame)
    for direction, colour in enumerate(direction_colours(drawing.scene.style.theme)):
        y, counts = top + ROW * direction, [each.totals[number, direction] for each in results.found]
        pen.box(left, y + 2, left + 9, y + 11, 1.0, colour, 2)
        pen.text(left + 15, y, names[direction].capitalize(), SMALL_SIZE, 0.85)
        _right_aligned(pen, left + LENGTH, y, count_text(counts), 1.0, colour)


def _draw_bars(pen: Pen, drawing: Drawing, results: GateResults, chart: Chart) -> None:
    """Draws one direction upward and the other downward, on one scale."""
    assert results.interval is not None
    bars: Ints = results.bars[chart.gate]
    peaks, width = bars.max(axis=0), LENGTH / len(bars)
    scale = CHART_HEIGHT / max(int(peaks.sum()), 1)
    axis = chart.top + (scale * peaks[0] if peaks.any() else CHART_HEIGHT / 2)
    gap, colours = (1.0 if width > 3 else 0.0), direction_colours(drawing.scene.style.theme)
    for bar, direction in np.argwhere(bars).tolist():
        x, length = chart.left + bar * width, max(scale * bars[bar, direction], 1.0)
        ends = (axis, axis + length) if direction else (axis - length, axis)
        pen.box(x, ends[0], x + width - gap, ends[1], 0.95, colours[direction])
    pen.box(chart.left, axis - 0.25, chart.left + LENGTH, axis + 0.25, 0.5)
    now, length = drawing.scene.now, results.interval * MICROS
    if now is not None and now >= results.starts[0]:
        bar = int(np.searchsorted(results.starts, now, "right")) - 1
        x = chart.left + (bar + min((now - results.starts[bar]) / length, 1)) * width
        pen.box(x - 0.5, chart.top, x + 0.5, chart.top + CHART_HEIGHT, 0.9)
    top, clock = chart.top + CHART_HEIGHT + 5, results.found[0].clock
    first, last = (
        interval_label(time, results.starts, results.interval, clock) for time in results.starts[[0, -1]]
    )
    pen.text(chart.left, top, first, SMALL_SIZE - 2, 0.65)
    pen.text(chart.left + LENGTH - pen.measure(last, SMALL_SIZE - 2), top, last, SMALL_SIZE - 2, 0.65)
    scale_text = f"Up to {peaks.max():,} in {duration_label(results.interval)}  ·  {clock.zone}"
    pen.text(chart.left, top + 14, pen.shortened(scale_text, SMALL_SIZE - 2, LENGTH), SMALL_SIZE - 2, 0.65)


def _draw_table(pen: Pen, drawing: Drawing, results: GateResults) -> None:
    """Lists the totals of the busiest gates."""
    gates, colours = results.found[0].gates, direction_colours(drawing.scene.style.theme)
    fitting = max(int((pen.legend_bottom - _TOP_SPACE - MARGIN) // ROW) - 1, 1)
    numbers = np.sort(np.argsort(-results.found[0].totals.sum(axis=1), kind="stable")[:fitting]).tolist()
    heading = "Gates" if len(numbers) == len(gates) else f"The busiest of {pluralize(len(gates), 'gate')}"
    cells = [[_brief_count(results, number, direction) for direction in range(2)] for number in numbers]
    column = max(pen.measure(text, SMALL_SIZE) for row in cells for text in row) + 12
    width = max(LENGTH, 2 * column + 90)
    left, top = pen.legend(heading, width, ROW * len(numbers) - 5)
    for row, (number, texts) in enumerate(zip(numbers, cells, strict=True)):
        name = pen.shortened(gate_title(gates[number]), SMALL_SIZE, width - 2 * column)
        pen.text(left, top + ROW * row, name, SMALL_SIZE, 0.85)
        for right, text, colour in zip((width - column, width), texts, colours, strict=True):
            _right_aligned(pen, left + right, top + ROW * row, text, 1.0, colour)
