"""The road and zone views, and the time series under them."""

import math
from dataclasses import replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.traffic.controls.state import traffic_view_of, update_traffic_view
from gpuflow.features.traffic.diagrams import FLOW, PAIRS, SPEED
from gpuflow.features.traffic.drawing.figure import coverage_text
from gpuflow.features.traffic.drawing.plot_style import em, styled_plots
from gpuflow.features.traffic.drawing.plots import (
    AxisRanges,
    Span,
    TimeSeries,
    VisibleRange,
    draw_day,
    draw_diagram,
    draw_series,
    full_range,
)
from gpuflow.features.traffic.drawing.values import (
    draw_brief_values,
    draw_narrow_values,
    draw_text,
    draw_values,
)
from gpuflow.features.traffic.options import ROAD, ZONE
from gpuflow.features.traffic.state import TrafficResult, TrafficView
from gpuflow.features.traffic.states import Traffic
from gpuflow.model.fixes import MICROS
from gpuflow.model.time_filter import ALL_HOURS, DAY, HOUR
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.gui import literal
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.times import edited_clock, set_clock
from gpuflow.viewer.session import Session

MAX_POINTS = 12_000
"""The most dots of one period, in all the diagrams in view together."""
SERIES_EMS = 12
_NO_SCROLLBAR = imgui.WindowFlags_.no_scrollbar
_PAIR_NAMES = ("Speed by flow", "Flow by density", "Speed by density")
_COLUMN_NAMES = {SPEED: "Speed", FLOW: "Flow"}


class TrafficPlots:
    def __init__(self) -> None:
        self._pair, self._column = 0, SPEED
        self._hovered: int | None = None
        self._ranges: Memo[AxisRanges] = Memo()
        self._series: Memo[TimeSeries] = Memo()
        self._shown: Memo[VisibleRange] = Memo()

    def take_hovered(self) -> int | None:
        """Returns the edge whose diagram is under the mouse, and forgets it."""
        edge, self._hovered = self._hovered, None
        return edge

    def show(self, session: Session) -> None:
        """Shows what has been fitted so far, which may trail the controls."""
        content = session.canvas.content
        if content is None or (view := content.scene.find_layer(TrafficView)) is None:
            return
        result: TrafficResult = content.results[type(view)]
        traffic, theme = view.data.traffic, session.scene.style.theme
        if not result.fits:
            widgets.note("Choose Road or Zone." if view.level == traffic_view_of(session).level else "")
            return
        edges = list(result.fits)
        ranges = self._ranges.get(edges, lambda: AxisRanges.of(traffic, edges))
        with styled_plots(theme):
            if view.level == ZONE:
                self._show_zone(session, traffic, result, ranges)
            else:
                _show_road(traffic, view.edge, result, ranges, theme)
            self._show_time_series(session, traffic, view.edge, result)

    def _show_zone(
        self, session: Session, traffic: Traffic, result: TrafficResult, ranges: AxisRanges
    ) -> None:
        for number, width in enumerate(widgets.columns(len(PAIRS))):
            tip = "All the roads are shown on the same axes"
            if widgets.button(_PAIR_NAMES[number], tip, width, number == self._pair):
                self._pair = number
        count, theme = len(result.fits), session.scene.style.theme
        rows = 1 if count <= 2 else 2
        across, line = math.ceil(count / rows), imgui.get_text_line_height_with_spacing()
        room = imgui.get_content_region_avail().y - (SERIES_EMS + 3) * em()
        height = max(room / rows - imgui.get_style().item_spacing.y, 8 * em())
        for (edge, fits), width in zip(result.fits.items(), widgets.columns(count, across, 8), strict=True):
            if imgui.begin_child(f"road {edge}", imgui.ImVec2(width, height), 0, _NO_SCROLLBAR):
                if imgui.selectable(f"{literal(traffic.short_label(edge))}##open", False)[0]:
                    update_traffic_view(session, edge=edge, level=ROAD)
                widgets.tooltip("Show this road's three diagrams")
                size = imgui.get_content_region_avail() - imgui.ImVec2(0, len(result.periods) * line)
                draw_diagram(fits, self._pair, ranges, size, theme, MAX_POINTS // count)
                draw_brief_values(result.periods, fits, theme)
                if imgui.is_window_hovered():
                    self._hovered = edge
            imgui.end_child()

    def _show_time_series(self, session: Session, traffic: Traffic, edge: int, result: TrafficResult) -> None:
        states = traffic.states[traffic.rows_of(edge)]
        columns = [column for column in _COLUMN_NAMES if not np.isnan(states[:, column]).all()] or [SPEED]
        shown = self._column if self._column in columns else columns[0]
        for column in columns:
            if imgui.radio_button(_COLUMN_NAMES[column], column == shown):
                self._column = column
            imgui.same_line()
        draw_text("Drag to choose dates or hours. The wheel zooms, and the right button pans.", 0.55)
        key = edge, shown, result.periods
        series = self._series.get(key, lambda: TimeSeries.of(traffic, *key))
        room, theme = imgui.get_content_region_avail(), session.scene.style.theme
        height = min(max(room.y, 7 * em()), 22 * em())
        zoom = self._shown.get(series.span, lambda: full_range(series))
        now, clock = session.scene.now, session.scene.filters.clock
        local = None if now is None else clock.local(np.array([now]))[0] / MICROS
        if span := draw_series(series, zoom, imgui.ImVec2(0.64 * room.x, height), theme, local):
            _choose_dates(session, span, traffic)
        imgui.same_line()
        if span := draw_day(series, imgui.ImVec2(-1, height), theme):
            hours = ALL_HOURS & set(range(round(span[0]), max(round(span[1]), round(span[0]) + 1)))
            set_clock(session, replace(edited_clock(session), hours=hours or ALL_HOURS))


def _show_road(traffic: Traffic, edge: int, result: TrafficResult, ranges: AxisRanges, theme: str) -> None:
    imgui.push_font(None, 1.25 * imgui.get_style().font_size_base)
    draw_text(traffic.label(edge))
    imgui.pop_font()
    widgets.note(coverage_text(traffic, edge, result.periods[0].clock))
    fits, room = result.fits[edge], imgui.get_content_region_avail()
    if not fits:
        widgets.note("Diagrams need both a flow and a speed, and this road lacks one of them.")
        draw_values(result.periods, fits, theme)
        return
    # Two by two, with the values in the fourth place, gives larger diagrams than a row of three.
    gap = imgui.get_style().item_spacing
    size = imgui.ImVec2((room.x - gap.x) / 2, max((room.y - (SERIES_EMS + 3) * em()) / 2 - gap.y, 8 * em()))
    for which in range(len(PAIRS)):
        draw_diagram(fits, which, ranges, size, theme, MAX_POINTS // len(PAIRS))
        if which != 1:
            imgui.same_line()
    if imgui.begin_child("values", size):
        draw_narrow_values(result.periods, fits, theme)
    imgui.end_child()


def _choose_dates(session: Session, span: Span, traffic: Traffic) -> None:
    """Filters by a span of the local clock, grown to whole intervals or, if it is long, to whole days."""
    clock, local = edited_clock(session), np.array([round(seconds * MICROS) for seconds in span])
    step = DAY if local[1] - local[0] > 4 * DAY else min(traffic.intervals.length, HOUR)
    local = (local // step + np.arange(2)) * step
    start, stop = (2 * local - clock.local(local)).tolist()
    set_clock(session, replace(clock, period=(start, max(stop, start + 1))))
