"""One edge over time, and over an average day. They help to choose periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from imgui_bundle import imgui, implot

from gpuflow.features.traffic.diagrams import SPEED
from gpuflow.features.traffic.drawing.plot_style import (
    AXIS_LABELS,
    BARE_PLOT_FLAGS,
    PERIOD_COLOURS,
    X,
    Y,
    em,
    line,
    rgba,
    round_ticks,
    scatter,
    time_ticks,
)
from gpuflow.features.traffic.intervals import group_means
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import Traffic
from gpuflow.model.arrays import Bools, Floats
from gpuflow.model.fixes import MICROS
from gpuflow.model.time_filter import DAY, HOUR
from gpuflow.render.themes import THEMES

Span = tuple[float, float]
VisibleRange = tuple[implot.BoxedValue, implot.BoxedValue]
_MIN_SPAN_S = 3600
_FIXED = implot.AxisFlags_.lock | implot.AxisFlags_.no_highlight
_SELECT_BUTTON = imgui.MouseButton_.left
_MAX_LINE_POINTS = 2000
"""A line through more points is a solid block."""


class TimeSeries(NamedTuple):
    column: int
    seconds: Floats
    """On the local clock, counted as if it were UTC."""
    values: Floats
    """With a NaN in each gap."""
    held: list[Bools]
    """By each period."""
    span: Span
    top: float
    hours: Floats
    profiles: list[Floats]
    """The mean at each of `hours`: of all intervals, and then of each period's."""

    @classmethod
    def of(cls, traffic: Traffic, edge: int, column: int, periods: Sequence[TrafficPeriod]) -> "TimeSeries":
        rows, length = traffic.rows_of(edge), traffic.intervals.length
        time, values = periods[0].clock.local(traffic.time[rows]), traffic.states[rows, column]
        held = [traffic.within(period, rows) for period in periods]
        slot_length = min(length, HOUR)
        slots, count = time % DAY // slot_length, -(-DAY // slot_length)
        weights = traffic.weights[rows] if column == SPEED else np.ones(len(time))
        profiles = [
            group_means(slots, values, count, weights * each) for each in (np.ones(len(time), bool), *held)
        ]
        gaps = np.flatnonzero(np.diff(traffic.time[rows]) > length) + 1
        first, last = (time.min(), time.max()) if len(time) else (0, 0)
        return cls(
            column,
            np.insert(time, gaps, time[gaps]) / MICROS,
            np.insert(values, gaps, np.nan),
            [np.insert(each, gaps, False) for each in held],
            ((first - length) / MICROS, (last + length) / MICROS),
            1.08 * _top_of(values[~np.isnan(values)]),
            (np.arange(count) + 0.5) * slot_length / HOUR,
            profiles,
        )


def _top_of(values: Floats) -> float:
    """A few spikes may run off the plot."""
    return max(min(values.max(), 1.3 * float(np.quantile(values, 0.997))), 1.0) if len(values) else 1.0


def full_range(series: TimeSeries) -> VisibleRange:
    return implot.BoxedValue(series.span[0]), implot.BoxedValue(series.span[1])


def draw_series(series: TimeSeries, shown: VisibleRange, size: imgui.ImVec2, theme: str) -> Span | None:
    """`shown` follows the user's zoom. Returns the seconds that the user has just dragged across."""
    if not _begin(f"##series {series.column}", series, size):
        return None
    implot.setup_axis(X, "Local time", implot.AxisFlags_.no_highlight | implot.AxisFlags_.no_initial_fit)
    implot.setup_axis_links(X, *shown)
    implot.setup_axis_limits_constraints(X, *series.span)
    implot.setup_axis_zoom_constraints(X, min(_MIN_SPAN_S, series.span[1] - series.span[0]), math.inf)
    time_ticks(shown[0].value, shown[1].value, size.x - 4 * em())
    first, last = np.searchsorted(series.seconds, [shown[0].value, shown[1].value])
    inside = slice(max(first - 1, 0), last + 1)
    seconds, values = series.seconds[inside], series.values[inside]
    is_crowded, ink = len(seconds) > _MAX_LINE_POINTS, THEMES[theme].text
    radius, alpha = (0.075 * em(), 0.55) if is_crowded else (0.15 * em(), 0.9)
    if not is_crowded:
        line(seconds, values, rgba(ink, 0.3), 0.07 * em())
    rest = ~np.any(series.held, axis=0)[inside]
    scatter(seconds[rest], values[rest], rgba(ink, 0.25), radius)
    for held, colour in sorted(
        zip(series.held, PERIOD_COLOURS[theme], strict=False), key=lambda each: -each[0].sum()
    ):
        scatter(seconds[held[inside]], values[held[inside]], rgba(colour, alpha), radius)
    return _end()


def draw_day(series: TimeSeries, size: imgui.ImVec2, theme: str) -> Span | None:
    """Returns the hours that the user has just dragged across."""
    if not _begin(f"##day {series.column}", series, size):
        return None
    implot.setup_axis(X, "Hour of the day (mean)", _FIXED)
    implot.setup_axis_limits(X, 0, 24, imgui.Cond_.always)
    implot.setup_axis_ticks(X, 0, 24, 9)
    line(series.hours, series.profiles[0], rgba(THEMES[theme].text, 0.3), 0.07 * em())
    for means, colour in zip(series.profiles[1:], PERIOD_COLOURS[theme], strict=False):
        line(series.hours, means, rgba(colour), 0.13 * em())
        scatter(series.hours, means, rgba(colour), 0.13 * em())
    return _end()


def _begin(name: str, series: TimeSeries, size: imgui.ImVec2) -> bool:
    if not implot.begin_plot(
        name, size, BARE_PLOT_FLAGS | implot.Flags_.no_mouse_text | implot.Flags_.no_box_select
    ):
        return False
    implot.setup_axis(Y, AXIS_LABELS[series.column], _FIXED)
    implot.setup_axis_limits(Y, 0, series.top, imgui.Cond_.always)
    round_ticks(Y, 0, series.top, size.y - 3 * em())
    return True


def _end() -> Span | None:
    span, storage = None, imgui.get_state_storage()
    key, start = imgui.get_id("dragging"), imgui.get_id("from")
    if implot.is_plot_hovered() and imgui.is_mouse_clicked(_SELECT_BUTTON):
        storage.set_bool(key, True)
        storage.set_float(start, imgui.get_mouse_pos().x)
    if storage.get_bool(key):
        top, height = implot.get_plot_pos().y, implot.get_plot_size().y
        left, right = sorted((storage.get_float(start), imgui.get_mouse_pos().x))
        implot.push_plot_clip_rect()
        ink = imgui.get_color_u32(imgui.Col_.text, 0.2)
        implot.get_plot_draw_list().add_rect_filled(
            imgui.ImVec2(left, top), imgui.ImVec2(right, top + height), ink
        )
        implot.pop_plot_clip_rect()
        if not imgui.is_mouse_down(_SELECT_BUTTON):
            storage.set_bool(key, False)
            if right - left > 0.3 * em():
                span = implot.pixels_to_plot(left, top).x, implot.pixels_to_plot(right, top).x
    implot.end_plot()
    return span
