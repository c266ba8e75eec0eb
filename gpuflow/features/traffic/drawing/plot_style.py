"""What all the plots share: an ImPlot context, colours, and axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from imgui_bundle import imgui, implot

from gpuflow.features.traffic.diagrams import DENSITY, FLOW, SPEED
from gpuflow.model.arrays import Floats
from gpuflow.render.themes import THEMES, Colour

AXIS_LABELS = {FLOW: "Flow (veh/h)", SPEED: "Speed (km/h)", DENSITY: "Density (veh/km)"}
PERIOD_COLOURS: dict[str, tuple[Colour, Colour]] = {
    # Orange and blue stay apart with every common kind of colour blindness.
    "light": ((0.84, 0.33, 0.0), (0.0, 0.42, 0.72)),
    "dark": ((1.0, 0.62, 0.22), (0.33, 0.69, 1.0)),
}
X, Y = implot.ImAxis_.x1, implot.ImAxis_.y1
BARE_PLOT_FLAGS = (
    implot.Flags_.no_title | implot.Flags_.no_legend | implot.Flags_.no_menus | implot.Flags_.no_frame
)
_ROUND_PIXELS = 2.2
"""Smaller dots look the same as squares, which have a quarter of the triangles."""
_DAY_S = 86_400
_TIME_STEPS = (
    *((60 * minutes, "m", minutes, "%H:%M") for minutes in (5, 15, 30, 60, 180, 360, 720)),
    *((_DAY_S * days, "D", days, "%a %d") for days in (1, 2)),
    *((_DAY_S * 7 * weeks, "W", weeks, "%d %b") for weeks in (1, 2)),
    *((_DAY_S * 30 * months, "M", months, "%b %Y") for months in (1, 2, 3, 6)),
    *((_DAY_S * 365 * years, "Y", years, "%Y") for years in (1, 5, 20, 1000)),
)
"""Seconds, NumPy's unit, how many of those, and the label."""


def rgba(colour: Colour, alpha: float = 1.0) -> imgui.ImVec4:
    return imgui.ImVec4(*colour, alpha)


def em() -> float:
    """The unit of all sizes, so that plots scale with the text."""
    return imgui.get_font_size()


@cache
def _context() -> Any:
    """It holds nothing of OpenGL or of imgui, so one serves all windows and pictures."""
    return implot.create_context()


@contextmanager
def styled_plots(theme: str) -> Iterator[None]:
    implot.set_current_context(_context())
    style, ink, unit = implot.get_style(), THEMES[theme].text, em() / 15
    style.plot_padding, style.label_padding = (imgui.ImVec2(side * unit, side * unit) for side in (7, 4))
    style.plot_min_size, style.plot_border_size = imgui.ImVec2(1, 1), unit
    style.major_grid_size = style.major_tick_size = imgui.ImVec2(unit, unit)
    style.major_tick_len, style.minor_tick_len = imgui.ImVec2(4 * unit, 4 * unit), imgui.ImVec2(0, 0)
    style.minor_alpha = 1.0
    style.minor_grid_size = style.major_grid_size
    # The left button is kept for choosing periods.
    implot.get_input_map().pan, implot.get_input_map().select = (
        imgui.MouseButton_.right,
        imgui.MouseButton_.left,
    )
    implot.get_input_map().select_cancel = imgui.MouseButton_.right
    shares = {
        implot.Col_.plot_bg: 0.0,
        implot.Col_.plot_border: 0.45,
        implot.Col_.axis_grid: 0.11,
        implot.Col_.axis_tick: 0.45,
        implot.Col_.axis_text: 0.9,
        implot.Col_.inlay_text: 0.7,
        implot.Col_.selection: 0.8,
    }
    for part, share in shares.items():
        implot.push_style_color(part, rgba(ink, share))
    try:
        yield
    finally:
        implot.pop_style_color(len(shares))


def round_ticks(axis: int, low: float, high: float, length: float) -> None:
    """ImPlot spaces its own by pixels, whatever the size of the text."""
    rough = (high - low) * (3.6 if axis == X else 1.7) * em() / max(length, 1)
    power = 10 ** np.floor(np.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    ticks = np.arange(np.ceil(low / step), high / step + 1e-9) * step
    if len(ticks) > 1:
        implot.setup_axis_ticks(axis, ticks.tolist(), [f"{tick + 0:,.6g}" for tick in ticks])


def time_ticks(low: float, high: float, length: float) -> None:
    """For an x axis of seconds since 1970."""
    rough = (high - low) * 4.5 * em() / max(length, 1)
    _, unit, step, form = next((each for each in _TIME_STEPS if each[0] >= rough), _TIME_STEPS[-1])
    first, last = (
        np.datetime64(int(each), "s").astype(f"datetime64[{unit}]").astype(np.int64) for each in (low, high)
    )
    ticks = (
        np.arange(first - first % step, last + 1, step).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    )
    if unit == "W":  # NumPy's weeks start on Thursday
        ticks += np.timedelta64(4, "D")
    ticks = ticks[ticks.astype(np.int64) >= low]
    midnight = "%a %d" if form == "%H:%M" else form
    labels = [each.strftime(form if each.hour or each.minute else midnight) for each in ticks.tolist()]
    if labels:
        implot.setup_axis_ticks(X, ticks.astype(np.int64).astype(float).tolist(), labels)


def scatter(x: Floats, y: Floats, colour: imgui.ImVec4, radius: float) -> None:
    marker = implot.Marker_.circle if radius > _ROUND_PIXELS else implot.Marker_.square
    spec = implot.Spec(marker=marker, marker_size=radius, marker_fill_color=colour)
    spec.marker_line_color, spec.line_weight = imgui.ImVec4(0, 0, 0, 0), 0
    implot.plot_scatter("##points", np.ascontiguousarray(x), np.ascontiguousarray(y), spec)


def line(x: Floats, y: Floats, colour: imgui.ImVec4, weight: float) -> None:
    """Broken at NaN."""
    spec = implot.Spec(line_color=colour, line_weight=weight)
    implot.plot_line("##line", np.ascontiguousarray(x), np.ascontiguousarray(y), spec)


def pixels_of(points: Floats) -> list[imgui.ImVec2Like]:
    return [implot.plot_to_pixels(x, y) for x, y in points.tolist()]
