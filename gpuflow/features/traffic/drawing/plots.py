"""The plots of one edge: its fundamental diagrams, its time series, and its average day."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from imgui_bundle import imgui, implot

from gpuflow.features.traffic.diagrams import DENSITY, FLOW, PAIRS, SPEED, DiagramCurve, DiagramFit
from gpuflow.features.traffic.drawing.plot_style import PERIOD_COLOURS, SELECT_BUTTON, em, rgba
from gpuflow.features.traffic.intervals import group_means
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import Traffic
from gpuflow.model.arrays import Bools, Floats
from gpuflow.model.fixes import MICROS
from gpuflow.model.time_filter import DAY, HOUR
from gpuflow.render.colours import mixed
from gpuflow.render.themes import THEMES, Colour

Span = tuple[float, float]
VisibleRange = tuple[implot.BoxedValue, implot.BoxedValue]
AXIS_LABELS = {FLOW: "Flow (veh/h)", SPEED: "Speed (km/h)", DENSITY: "Density (veh/km)"}
X, Y = implot.ImAxis_.x1, implot.ImAxis_.y1
_MIN_ROUND_DOT_PIXELS = 2.2
"""Smaller dots look the same as squares, which have a quarter of the triangles."""
_DAY_S = 86_400
_TIME_SPACINGS = (
    *((60 * minutes, "m", minutes, "%H:%M") for minutes in (5, 15, 30, 60, 180, 360, 720)),
    *((_DAY_S * days, "D", days, "%a %d") for days in (1, 2)),
    *((_DAY_S * 7 * weeks, "W", weeks, "%d %b") for weeks in (1, 2)),
    *((_DAY_S * 30 * months, "M", months, "%b %Y") for months in (1, 2, 3, 6)),
    *((_DAY_S * 365 * years, "Y", years, "%Y") for years in (1, 5, 20, 1000)),
)
"""The spacings of time ticks: seconds, NumPy's unit, how many of those, and the label's format."""
_HEADROOM = 1.05
_PLOT_FLAGS = implot.Flags_.no_title | implot.Flags_.no_legend | implot.Flags_.no_menus
_PLOT_FLAGS |= implot.Flags_.no_frame | implot.Flags_.no_mouse_text
_LINKED_AXIS = implot.AxisFlags_.no_highlight | implot.AxisFlags_.no_initial_fit
_MIN_SPAN_S = 3600
_FIXED_AXIS = implot.AxisFlags_.lock | implot.AxisFlags_.no_highlight
_MAX_LINE_POINTS = 2000
"""A line through more points is a solid block."""


class AxisRanges(NamedTuple):
    """The visible ranges of flow, speed and density. Plots that share them zoom and pan together."""

    lows: tuple[implot.BoxedValue, ...]
    highs: tuple[implot.BoxedValue, ...]
    limits: Floats

    @classmethod
    def of(cls, traffic: Traffic, edges: Sequence[int]) -> "AxisRanges":
        limits = np.max([traffic.limits(edge) for edge in edges], axis=0)
        highs = tuple(implot.BoxedValue(_HEADROOM * limit) for limit in limits)
        return cls(tuple(implot.BoxedValue(0.0) for _ in limits), highs, limits)

    def set_up(self, axis: int, column: int, length: float) -> None:
        implot.setup_axis(axis, AXIS_LABELS[column], _LINKED_AXIS)
        implot.setup_axis_links(axis, self.lows[column], self.highs[column])
        implot.setup_axis_limits_constraints(axis, 0, _HEADROOM * self.limits[column])
        _set_round_ticks(axis, self.lows[column].value, self.highs[column].value, length)


def draw_diagram(
    fits: Sequence[DiagramFit],
    which: int,
    ranges: AxisRanges,
    size: imgui.ImVec2,
    theme: str,
    max_points: int | None,
) -> None:
    """Draws each period's cloud, curve and band for PAIRS[which]. Over `max_points`, a cloud is sampled."""
    if not implot.begin_plot(f"##diagram {which}", size, _PLOT_FLAGS):
        return
    pair = PAIRS[which]
    ranges.set_up(X, pair[0], size.x - 4 * em())
    ranges.set_up(Y, pair[1], size.y - 3 * em())
    # The smaller cloud lies on top, or it would be lost.
    coloured = sorted(zip(fits, PERIOD_COLOURS[theme], strict=False), key=lambda each: -len(each[0].states))
    for fit, colour in coloured:
        states = fit.states[_sample(len(fit.states), max_points)]
        crowding = max(len(states), 1) / 100
        alpha = np.clip(0.7 * crowding**-0.45, 0.08, 0.75)
        radius = np.clip(0.19 * crowding**-0.15, 0.1, 0.19)
        _plot_dots(states[:, pair[0]], states[:, pair[1]], rgba(colour, alpha), radius * em())

    implot.push_plot_clip_rect()
    curves = [(curve, colour) for fit, colour in coloured if (curve := fit.curves[which]) is not None]
    for curve, colour in curves:
        _draw_band(curve, colour)
    for curve, _ in curves:
        _draw_polyline(curve.centres, rgba(THEMES[theme].background, 0.85), 0.36)
    for curve, colour in curves:
        _draw_polyline(curve.centres, rgba(mixed(colour, THEMES[theme].text, 0.18)), 0.19)
    if not curves:
        _draw_centred_text("No curve" if any(len(fit.states) for fit in fits) else "No points", theme)
    implot.pop_plot_clip_rect()
    if implot.is_plot_hovered():
        mouse = implot.get_plot_mouse_pos()
        imgui.set_tooltip(f"{AXIS_LABELS[pair[0]]}: {mouse.x:,.0f}\n{AXIS_LABELS[pair[1]]}: {mouse.y:,.0f}")
    implot.end_plot()


@lru_cache(32)
def _sample(count: int, limit: int | None) -> slice | list[int]:
    """Picks up to `limit` rows at random, since every nth hour would be the same few hours of the day."""
    if limit is None or count <= limit:
        return slice(None)
    return list(np.random.default_rng(0).choice(count, limit, replace=False))


@lru_cache(64)
def _outlines(curve: DiagramCurve) -> list[Floats]:
    """Returns a curve's band as simple polygons. Its inner edge crosses itself in a tight bend."""
    corners = np.stack([curve.left[:-1], curve.left[1:], curve.right[1:], curve.right[:-1]], axis=1)
    area = shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)))
    parts = [part for part in shapely.get_parts(area) if part.geom_type == "Polygon"]
    rings = shapely.get_exterior_ring(shapely.orient_polygons(parts, exterior_cw=True))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def _pixels_of(points: Floats) -> list[imgui.ImVec2Like]:
    return [implot.plot_to_pixels(x, y) for x, y in points.tolist()]


def _draw_band(curve: DiagramCurve, colour: Colour) -> None:
    for outline in _outlines(curve):
        fill = imgui.get_color_u32(rgba(colour, 0.13))
        implot.get_plot_draw_list().add_concave_poly_filled(_pixels_of(outline), fill)
        _draw_polyline(np.vstack([outline, outline[:1]]), rgba(colour, 0.6), 0.055)


def _draw_polyline(points: Floats, colour: imgui.ImVec4, weight: float) -> None:
    packed, thickness = imgui.get_color_u32(colour), max(weight * em(), 1.0)
    implot.get_plot_draw_list().add_polyline(_pixels_of(points), packed, thickness=thickness, flags=0)


def _draw_centred_text(text: str, theme: str) -> None:
    corner, size, extent = implot.get_plot_pos(), implot.get_plot_size(), imgui.calc_text_size(text)
    at = imgui.ImVec2(corner.x + (size.x - extent.x) / 2, corner.y + (size.y - extent.y) / 2)
    implot.get_plot_draw_list().add_text(at, imgui.get_color_u32(rgba(THEMES[theme].text, 0.6)), text)


class TimeSeries(NamedTuple):
    """One column of an edge's states, ready for plotting."""

    column: int
    seconds: Floats
    """The times on the local clock, counted as if it were UTC."""
    values: Floats
    """The values, with a NaN in each gap."""
    held: list[Bools]
    """For each period, whether it holds each value."""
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
        profiles = [group_means(slots, values, count, weights)]
        profiles += [group_means(slots, values, count, weights * each) for each in held]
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
    """Returns the greatest value to show. A few spikes may run off the plot."""
    return max(min(values.max(), 1.3 * float(np.quantile(values, 0.997))), 1.0) if len(values) else 1.0


def full_range(series: TimeSeries) -> VisibleRange:
    return implot.BoxedValue(series.span[0]), implot.BoxedValue(series.span[1])


def draw_series(
    series: TimeSeries, shown: VisibleRange, size: imgui.ImVec2, theme: str, now: float | None = None
) -> Span | None:
    """Plots a series over time, with a line at `now`. Returns the seconds just dragged across, if any.

    `shown` follows the zoom.
    """
    if not _begin_series_plot(f"##series {series.column}", series, size):
        return None
    implot.setup_axis(X, "Local time", _LINKED_AXIS)
    implot.setup_axis_links(X, *shown)
    implot.setup_axis_limits_constraints(X, *series.span)
    implot.setup_axis_zoom_constraints(X, min(_MIN_SPAN_S, series.span[1] - series.span[0]), math.inf)
    _set_time_ticks(shown[0].value, shown[1].value, size.x - 4 * em())
    first, last = np.searchsorted(series.seconds, [shown[0].value, shown[1].value])
    inside = slice(max(first - 1, 0), last + 1)
    seconds, values = series.seconds[inside], series.values[inside]
    is_crowded, text_colour = len(seconds) > _MAX_LINE_POINTS, THEMES[theme].text
    radius, alpha = (0.075 * em(), 0.55) if is_crowded else (0.15 * em(), 0.9)
    if not is_crowded:
        _plot_line(seconds, values, rgba(text_colour, 0.3), 0.07 * em())
    rest = ~np.any(series.held, axis=0)[inside]
    _plot_dots(seconds[rest], values[rest], rgba(text_colour, 0.25), radius)
    coloured = zip(series.held, PERIOD_COLOURS[theme], strict=False)
    for held, colour in sorted(coloured, key=lambda each: -each[0].sum()):
        _plot_dots(seconds[held[inside]], values[held[inside]], rgba(colour, alpha), radius)
    if now is not None:
        _plot_line(np.full(2, now), np.array([0, series.top]), rgba(text_colour), 0.1 * em())
    return _end_series_plot()


def draw_day(series: TimeSeries, size: imgui.ImVec2, theme: str) -> Span | None:
    """Plots a series over an average day. Returns the hours just dragged across, if any."""
    if not _begin_series_plot(f"##day {series.column}", series, size):
        return None
    implot.setup_axis(X, "Hour of the day (mean)", _FIXED_AXIS)
    implot.setup_axis_limits(X, 0, 24, imgui.Cond_.always)
    implot.setup_axis_ticks(X, 0, 24, 9)
    _plot_line(series.hours, series.profiles[0], rgba(THEMES[theme].text, 0.3), 0.07 * em())
    for means, colour in zip(series.profiles[1:], PERIOD_COLOURS[theme], strict=False):
        _plot_line(series.hours, means, rgba(colour), 0.13 * em())
        _plot_dots(series.hours, means, rgba(colour), 0.13 * em())
    return _end_series_plot()


def _begin_series_plot(name: str, series: TimeSeries, size: imgui.ImVec2) -> bool:
    if not implot.begin_plot(name, size, _PLOT_FLAGS | implot.Flags_.no_box_select):
        return False
    implot.setup_axis(Y, AXIS_LABELS[series.column], _FIXED_AXIS)
    implot.setup_axis_limits(Y, 0, series.top, imgui.Cond_.always)
    _set_round_ticks(Y, 0, series.top, size.y - 3 * em())
    return True


def _end_series_plot() -> Span | None:
    """Shades the span that is being dragged across, and returns it when the button is released."""
    span, storage = None, imgui.get_state_storage()
    key, start = imgui.get_id("dragging"), imgui.get_id("from")
    if implot.is_plot_hovered() and imgui.is_mouse_clicked(SELECT_BUTTON):
        storage.set_bool(key, True)
        storage.set_float(start, imgui.get_mouse_pos().x)
    if storage.get_bool(key):
        top, height = implot.get_plot_pos().y, implot.get_plot_size().y
        left, right = sorted((storage.get_float(start), imgui.get_mouse_pos().x))
        implot.push_plot_clip_rect()
        corners = imgui.ImVec2(left, top), imgui.ImVec2(right, top + height)
        implot.get_plot_draw_list().add_rect_filled(*corners, imgui.get_color_u32(imgui.Col_.text, 0.2))
        implot.pop_plot_clip_rect()
        if not imgui.is_mouse_down(SELECT_BUTTON):
            storage.set_bool(key, False)
            if right - left > 0.3 * em():
                span = implot.pixels_to_plot(left, top).x, implot.pixels_to_plot(right, top).x
    implot.end_plot()
    return span


def _set_round_ticks(axis: int, low: float, high: float, length: float) -> None:
    """Sets ticks at round numbers. ImPlot spaces its own by pixels, whatever the size of the text."""
    rough = (high - low) * (3.6 if axis == X else 1.7) * em() / max(length, 1)
    power = 10 ** np.floor(np.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    ticks = np.arange(np.ceil(low / step), high / step + 1e-9) * step
    if len(ticks) > 1:
        implot.setup_axis_ticks(axis, ticks.tolist(), [f"{tick + 0:,.6g}" for tick in ticks])


def _set_time_ticks(low: float, high: float, length: float) -> None:
    """Sets ticks at round times, on an x axis of seconds since 1970."""
    rough = (high - low) * 4.5 * em() / max(length, 1)
    _, unit, step, form = next((each for each in _TIME_SPACINGS if each[0] >= rough), _TIME_SPACINGS[-1])
    dtype = f"datetime64[{unit}]"
    first, last = np.array([int(low), int(high)], "datetime64[s]").astype(dtype).astype(np.int64)
    ticks = np.arange(first - first % step, last + 1, step).astype(dtype).astype("datetime64[s]")
    if unit == "W":  # NumPy's weeks start on Thursday
        ticks += np.timedelta64(4, "D")
    ticks = ticks[ticks.astype(np.int64) >= low]
    midnight = "%a %d" if form == "%H:%M" else form
    labels = [each.strftime(form if each.hour or each.minute else midnight) for each in ticks.tolist()]
    if labels:
        implot.setup_axis_ticks(X, ticks.astype(np.int64).astype(float).tolist(), labels)


def _plot_dots(x: Floats, y: Floats, colour: imgui.ImVec4, radius: float) -> None:
    marker = implot.Marker_.circle if radius > _MIN_ROUND_DOT_PIXELS else implot.Marker_.square
    spec = implot.Spec(marker=marker, marker_size=radius, marker_fill_color=colour)
    spec.marker_line_color, spec.line_weight = imgui.ImVec4(0, 0, 0, 0), 0
    implot.plot_scatter("##points", np.ascontiguousarray(x), np.ascontiguousarray(y), spec)


def _plot_line(x: Floats, y: Floats, colour: imgui.ImVec4, weight: float) -> None:
    """Plots a line, which breaks at NaN."""
    spec = implot.Spec(line_color=colour, line_weight=weight)
    implot.plot_line("##line", np.ascontiguousarray(x), np.ascontiguousarray(y), spec)
