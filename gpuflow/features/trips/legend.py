"""The legends of stops and of flows between zones, and the names of the zones."""

import math

import numpy as np

from gpuflow.features.trips.flow_marks import FlowMarks, width_of
from gpuflow.features.trips.stop_marks import MAX_RADIUS, StopMarks, radius_of, time_label
from gpuflow.features.trips.strokes import STOP_OPACITY, flow_colours, flow_scale
from gpuflow.model.text import pluralize
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import round_below
from gpuflow.render.overlays.legend import LENGTH, ROW, Ramp, draw_ramp
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.themes import Colour

MAX_NAMES = 30
_NAME_WIDTH, _NAME_RISE, _NAME_GAP = 150, 28, 20


def draw_stop_legend(pen: Pen, drawing: Drawing, marks: StopMarks) -> None:
    if not len(marks.seconds):
        has_times = drawing.scene.records.period is not None
        pen.legend("No stop is in view" if has_times else "No stops, as there are no times", 0, -8)
        return
    unit = next((size for size in (3600, 60) if marks.top >= 2 * size), 1)
    sizes = (
        unit * np.unique([round_below(max(marks.top / unit / share, 1 / 2)) for share in (1, 5, 25)])[::-1]
    )
    remarks = [f"Not drawn: {pluralize(marks.hidden, 'stop')} at minor places"] * bool(marks.hidden)
    left, top = pen.legend(
        f"Time spent at stops{_of_first(drawing)}",
        _width(pen, remarks),
        2 * MAX_RADIUS + 18 + ROW * len(remarks),
    )
    for number, (seconds, radius) in enumerate(zip(sizes, radius_of(sizes, marks.top), strict=True)):
        x, label = left + LENGTH * (2 * number + 1) / 6, time_label(seconds)
        pen.disc(x, top + MAX_RADIUS, radius, STOP_OPACITY, pen.theme.accent)
        pen.text(x - pen.measure(label, SMALL_SIZE) / 2, top + 2 * MAX_RADIUS + 4, label, SMALL_SIZE, 0.85)
    _draw_remarks(pen, left, top + 2 * MAX_RADIUS + 18, remarks)


def draw_flow_legend(pen: Pen, drawing: Drawing, marks: FlowMarks) -> None:
    remarks, heading = marks.remarks(), f"Trips between zones{_of_first(drawing)}"
    if not len(marks.pairs):
        left, top = pen.legend("No trip is between zones", _width(pen, remarks), ROW * len(remarks) - 8)
        _draw_remarks(pen, left, top - 6, remarks)
        return

    def colour(share: float) -> Colour:
        red, green, blue = flow_colours(np.array([share]), drawing.scene.style.theme)[0].tolist()
        return red, green, blue

    step = max(round_below(marks.top / 3), 1)
    counts = [marks.top, *(round(step * each) for each in range(math.ceil(marks.top / step) - 1, 0, -1))]
    ticks = [(count / marks.top, f"{count:,}") for count in counts]
    ramp = Ramp(
        heading, colour, lambda share: float(width_of(np.array(share))) * drawing.scene.style.width, ticks
    )
    _draw_remarks(pen, *draw_ramp(pen, ramp, ROW * len(remarks)), remarks)


def draw_zone_names(pen: Pen, drawing: Drawing, marks: FlowMarks) -> None:
    """Names the busiest zones, each on the side of its centre where it hides the least."""
    ends = np.sum(marks.matrix.totals, axis=0)
    busiest = np.argsort(-ends[1:], kind="stable")[:MAX_NAMES] + 1
    lines, _, widths = marks.shapes(pen.camera, flow_scale(drawing))
    across, down = lines.real / drawing.pixel_ratio, pen.height - lines.imag / drawing.pixel_ratio
    for zone in busiest[ends[busiest] > 0].tolist():
        name = pen.shortened(marks.name(zone), SMALL_SIZE, _NAME_WIDTH)
        (x, y), half = pen.place(marks.zones.centres[zone]), pen.measure(name, SMALL_SIZE) / 2 + 3
        sides = (x, y - _NAME_RISE), (x, y + _NAME_RISE), (x + half + _NAME_GAP, y), (x - half - _NAME_GAP, y)
        free = [side for side in sides if _is_free(pen, *side, half)]
        under = ((np.abs(across - x) < half + 6) & (np.abs(down - y) < SMALL_SIZE + 3) for x, y in free)
        if free:
            pen.label(*free[int(np.argmin([widths**2 @ each.any(axis=1) for each in under]))], name)


def _is_free(pen: Pen, x: float, y: float, half_width: float) -> bool:
    left, top, right, bottom = x - half_width, y - SMALL_SIZE, x + half_width, y + SMALL_SIZE
    is_inside = left >= 0 and top >= 0 and right <= pen.width and bottom <= pen.height
    return is_inside and not any(
        x0 < right and left < x1 and y0 < bottom and top < y1 for x0, y0, x1, y1 in pen.covered
    )


def _of_first(drawing: Drawing) -> str:
    return "" if drawing.content.scene.filters.versus is None else ", in the first time only"


def _width(pen: Pen, remarks: list[str]) -> float:
    return max([LENGTH, *(pen.measure(each, SMALL_SIZE) for each in remarks)])


def _draw_remarks(pen: Pen, left: float, top: float, remarks: list[str]) -> None:
    for number, remark in enumerate(remarks):
        pen.text(left, top + 5 + ROW * number, remark, SMALL_SIZE, 0.72)
