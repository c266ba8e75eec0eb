"""The bar under the map: a histogram of times with a range brush, and the playback's slider."""

import math
from dataclasses import dataclass, replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.time_format import time_label
from gpuflow.filters.times import time_span
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.records import Records
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import DAY, HOUR, TimeFilter
from gpuflow.render.colours import palette_colours
from gpuflow.render.memo import Memo
from gpuflow.render.themes import THEMES, Colour
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.times import edited_clock, set_clock
from gpuflow.viewer.pointer import left_has_dragged
from gpuflow.viewer.session import Session

SAMPLE = 100_000
BAR_EMS, EDGE_EMS = 0.4, 0.4
_MINUTE = 60 * MICROS
_ROUND_SPACINGS = [
    *(count * unit for unit in (1000, 100_000) for count in (1, 5)),
    *(count * unit for unit in (MICROS, _MINUTE) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(count * DAY for count in (1, 2, 7, 14, 28, 91, 182, 364, 1820, 3640, 36400, 364000)),
]


@dataclass(frozen=True)
class _Axis:
    left: float
    width: float
    start: float
    stop: float

    def x_of(self, time: float) -> float:
        return self.left + self.width * min(max((time - self.start) / (self.stop - self.start), 0), 1)

    def time_at(self, x: float) -> float:
        return self.start + (self.stop - self.start) * min(max((x - self.left) / self.width, 0), 1)

    def round_spacing(self, points: float, at_least: bool) -> int:
        """A round length of time that is about so many of imgui's points long."""
        wanted = (self.stop - self.start) * points / self.width
        if at_least:
            return next((spacing for spacing in _ROUND_SPACINGS if spacing >= wanted), _ROUND_SPACINGS[-1])
        return max((spacing for spacing in _ROUND_SPACINGS if spacing <= min(wanted, HOUR)), default=1)


def _sampled_times(selection: Selection[Records]) -> tuple[Ints, float]:
    """Returns a sorted sample of the times, and how many fixes each stands for."""
    assert selection.tracks.time is not None
    points = selection.sampled_points(SAMPLE)
    times = selection.tracks.time[points]
    return np.sort(times[times != NO_TIME]), selection.points / max(len(points), 1)


class Timeline:
    def __init__(self) -> None:
        self._zoomed: tuple[float, float] | None = None
        self._samples: Memo[tuple[Ints, float]] = Memo(2)
        self._whole: Memo[Selection[Records]] = Memo()
        self._held: tuple[float, tuple[int, int] | None] = (0.0, None)
        """The time that a drag holds still, or where it took the period that it moves."""

    def show(self, session: Session) -> None:
        """Fills what is left of the current window."""
        corner, room, em = (
            imgui.get_cursor_screen_pos(),
            imgui.get_content_region_avail(),
            imgui.get_font_size(),
        )
        first, last = time_span(session.scene.records)
        axis = _Axis(corner.x, max(room.x, 1), *(self._zoomed or (first, last + 1)))
        top, bottom = corner.y, corner.y + max(room.y - 1.5 * em, 1)
        imgui.invisible_button("brush", imgui.ImVec2(axis.width, bottom - top))
        widgets.tooltip("Drag to choose a period; click to clear it. The wheel zooms")
        self._brush(session, axis)
        self._zoom(axis, first, last + 1)
        imgui.set_cursor_screen_pos(imgui.ImVec2(corner.x, bottom))
        imgui.invisible_button("slider", imgui.ImVec2(axis.width, 1.5 * em))
        widgets.tooltip("Drag to see where everyone is at that time")
        if imgui.is_item_active() or imgui.is_item_deactivated():
            session.scene = replace(session.scene, now=round(axis.time_at(imgui.get_io().mouse_pos.x)))
        self._bars(session, axis, top, bottom)
        _periods(session, axis, top, bottom)
        _ticks(session.scene.filters.clock, axis, bottom)
        if session.scene.now is not None:
            x, colour = axis.x_of(session.scene.now), imgui.get_color_u32(imgui.Col_.text)
            imgui.get_window_draw_list().add_line(
                imgui.ImVec2(x, top), imgui.ImVec2(x, bottom), colour, 0.12 * em
            )
            imgui.get_window_draw_list().add_circle_filled(imgui.ImVec2(x, bottom), 0.33 * em, colour)

    def _brush(self, session: Session, axis: _Axis) -> None:
        clock, x = edited_clock(session), imgui.get_io().mouse_pos.x
        if imgui.is_item_activated():
            self._held = axis.time_at(x), None
            if clock.period is not None:
                (left, right), edge = map(axis.x_of, clock.period), EDGE_EMS * imgui.get_font_size()
                if min(abs(x - left), abs(x - right)) <= edge:
                    self._held = clock.period[abs(x - left) < abs(x - right)], None
                elif left < x < right:
                    self._held = axis.time_at(x), clock.period
        if not (imgui.is_item_active() or imgui.is_item_deactivated()):
            return
        (held, moved), spacing = self._held, axis.round_spacing(2, at_least=False)
        if not left_has_dragged():
            if imgui.is_item_deactivated():
                set_clock(session, replace(clock, period=None))
        elif moved is not None:
            shift = spacing * round((axis.time_at(x) - held) / spacing)
            set_clock(session, replace(clock, period=(moved[0] + shift, moved[1] + shift)))
        else:
            low, high = sorted((held, axis.time_at(x)))
            start = spacing * math.floor(low / spacing)
            set_clock(
                session,
                replace(clock, period=(start, max(spacing * math.ceil(high / spacing), start + spacing))),
            )

    def _zoom(self, axis: _Axis, first: int, stop: int) -> None:
        io = imgui.get_io()
        if imgui.is_item_hovered() and io.mouse_wheel:
            at, length = axis.time_at(io.mouse_pos.x), axis.stop - axis.start
            factor = max(0.7**io.mouse_wheel, min(MICROS / length, 1))
            self._zoomed = (
                max(first, at - (at - axis.start) * factor),
                min(stop, at + (axis.stop - at) * factor),
            )

    def _bars(self, session: Session, axis: _Axis, top: float, bottom: float) -> None:
        """Draws bars for all the fixes, and over them for those that the map shows."""
        tracks, content, theme = (
            session.scene.records,
            session.canvas.content,
            THEMES[session.scene.style.theme],
        )
        whole = self._whole.get(tracks, lambda: Selection.whole(tracks))
        spacing = axis.round_spacing(BAR_EMS * imgui.get_font_size(), at_least=True)
        edges = _round_times(session.scene.filters.clock, axis, spacing)

        def counts(selection: Selection[Records]) -> Floats:
            times, weight = self._samples.get(selection, lambda: _sampled_times(selection))
            return np.diff(np.searchsorted(times, edges)) * weight

        everything = counts(whole)
        layers = [(everything, widgets.packed_colour(theme.context, 0.75))]
        if content is not None and content.selection.points < content.selection.tracks.points:
            selection = content.selection
            shown = np.minimum(counts(selection) * tracks.points / selection.tracks.points, everything)
            layers = [
                (everything, widgets.packed_colour(theme.context, 0.35)),
                (shown, widgets.packed_colour(theme.accent, 0.85)),
            ]
        shapes, sides = imgui.get_window_draw_list(), [axis.x_of(edge) for edge in edges.tolist()]
        for values, colour in layers:
            heights = np.maximum(values * (bottom - top) / max(everything.max(initial=1), 1), 1).tolist()
            for bar in np.flatnonzero(values).tolist():
                right = max(sides[bar + 1] - 1, sides[bar] + 1)
                shapes.add_rect_filled(
                    imgui.ImVec2(sides[bar], bottom - heights[bar]), imgui.ImVec2(right, bottom), colour
                )


def _round_times(clock: TimeFilter, axis: _Axis, spacing: int) -> Ints:
    """Returns round times from before the axis's start to after its end."""
    start = int(axis.start)
    shown = int(clock.local(np.array([start]))[0])
    return np.arange(start - shown % spacing, int(axis.stop) + spacing, spacing)


def _periods(session: Session, axis: _Axis, top: float, bottom: float) -> None:
    filters, name, shapes = session.scene.filters, session.scene.style.theme, imgui.get_window_draw_list()
    ramp = palette_colours("difference", name)
    colours: list[Colour] = (
        [THEMES[name].accent] if filters.versus is None else [tuple(ramp[k]) for k in (230, 25)]
    )
    for clock, colour, label in zip(filters.clocks, colours, "AB", strict=False):
        if clock.period is not None:
            left, right = map(axis.x_of, clock.period)
            shapes.add_rect_filled(
                imgui.ImVec2(left, top), imgui.ImVec2(right, bottom), widgets.packed_colour(colour, 0.14)
            )
            for x in (left, right):
                shapes.add_line(
                    imgui.ImVec2(x, top), imgui.ImVec2(x, bottom), widgets.packed_colour(colour), 1.5
                )
            if filters.versus is not None:
                shapes.add_text(imgui.ImVec2(left + 4, top), widgets.packed_colour(colour), label)


def _ticks(clock: TimeFilter, axis: _Axis, bottom: float) -> None:
    shapes, em, colour = (
        imgui.get_window_draw_list(),
        imgui.get_font_size(),
        imgui.get_color_u32(imgui.Col_.text_disabled),
    )
    shapes.add_line(imgui.ImVec2(axis.left, bottom), imgui.ImVec2(axis.left + axis.width, bottom), colour)
    spacing, last_day = axis.round_spacing(9.5 * em, at_least=True), ""
    for time in _round_times(clock, axis, spacing).tolist():
        shown = time_label(time + HOUR * (spacing >= DAY), clock)  # Clocks change by an hour.
        day, _, clock_time = shown.rpartition(" ")
        clock_time = "" if spacing >= DAY else clock_time[:5] if spacing >= _MINUTE else clock_time
        label, x = f"{day if day != last_day else ''} {clock_time}".strip(), axis.x_of(time)
        if axis.start <= time and x + imgui.calc_text_size(label).x + 4 <= axis.left + axis.width:
            shapes.add_line(imgui.ImVec2(x, bottom), imgui.ImVec2(x, bottom + 0.5 * em), colour)
            shapes.add_text(imgui.ImVec2(x + 4, bottom + 0.3 * em), colour, label)
            last_day = day
