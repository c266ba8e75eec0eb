"""The bar under the map: the playback's controls, and a histogram of times with a range brush."""

import math
from dataclasses import dataclass, replace
from functools import partial
from weakref import ref

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.times import time_span
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import DAY, HOUR, TimeFilter, time_label
from gpuflow.model.tracks import Records
from gpuflow.render.colours import palette_colours
from gpuflow.render.content import Content
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.playback import NOTHING_TO_PLAY, Playback, playback_of
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.times import edited_clock, set_clock
from gpuflow.viewer.pointer import left_has_dragged
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

SAMPLE_POINTS = 100_000
BAR_EMS, EDGE_EMS = 0.4, 0.4
_MINUTE = 60 * MICROS
_ROUND_SPACINGS = [
    *(count * unit for unit in (1000, 100_000) for count in (1, 5)),
    *(count * unit for unit in (MICROS, _MINUTE) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(count * DAY for count in (1, 2, 7, 14, 28, 91, 182, 364, 1820, 3640, 36400, 364000)),
]
MAX_FRAME_SECONDS = 0.25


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
        """Returns a round length of time that is about so many of imgui's points long."""
        wanted = (self.stop - self.start) * points / self.width
        if at_least:
            return next((spacing for spacing in _ROUND_SPACINGS if spacing >= wanted), _ROUND_SPACINGS[-1])
        return max((spacing for spacing in _ROUND_SPACINGS if spacing <= min(wanted, HOUR)), default=1)


def _sampled_times(selection: Selection[Records]) -> tuple[Ints, float]:
    """Returns a sorted sample of the times, and how many fixes each stands for."""
    assert selection.tracks.time is not None
    points = selection.sampled_points(SAMPLE_POINTS)
    times = selection.tracks.time[points]
    return np.sort(times[times != NO_TIME]), selection.points / max(len(points), 1)


class Timeline:
    def __init__(self) -> None:
        self._zoomed: tuple[float, float] | None = None
        self._samples: Memo[tuple[Ints, float]] = Memo(2)
        self._whole: Memo[Selection[Records]] = Memo()
        self._held: tuple[float, tuple[int, int] | None] = (0.0, None)
        """The time that a drag holds still, or where it took the period that it moves. An edge is an int."""

    def show(self, session: Session) -> None:
        """Shows the timeline in what is left of the current window."""
        corner, space = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        em = imgui.get_font_size()
        first, last = time_span(session.scene.records)
        axis = _Axis(corner.x, max(space.x, 1), *(self._zoomed or (first, last + 1)))
        top, bottom = corner.y, corner.y + max(space.y - 1.5 * em, 1)
        imgui.invisible_button("brush", (axis.width, bottom - top))
        widgets.tooltip("Drag to choose a period; click to clear it. The wheel zooms")
        self._brush(session, axis)
        self._zoom(axis, first, last + 1)
        imgui.set_cursor_screen_pos((corner.x, bottom))
        imgui.invisible_button("slider", (axis.width, 1.5 * em))
        widgets.tooltip("Drag to see where everyone is at that time")
        if imgui.is_item_active() or imgui.is_item_deactivated():
            session.scene = replace(session.scene, now=round(axis.time_at(imgui.get_io().mouse_pos.x)))
        self._draw_bars(session, axis, top, bottom)
        _draw_periods(session, axis, top, bottom)
        _draw_ticks(session.scene.filters.clock, axis, bottom)
        if session.scene.now is not None:
            x, colour = axis.x_of(session.scene.now), imgui.get_color_u32(imgui.Col_.text)
            imgui.get_window_draw_list().add_line((x, top), (x, bottom), colour, 0.12 * em)
            imgui.get_window_draw_list().add_circle_filled((x, bottom), 0.33 * em, colour)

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
            stop = spacing * math.ceil(high / spacing)
            if isinstance(held, int):  # The edge that is not dragged stays exactly where it was.
                start, stop = (held, stop) if held == low else (start, held)
            set_clock(session, replace(clock, period=(start, stop if stop > start else start + spacing)))

    def _zoom(self, axis: _Axis, first: int, stop: int) -> None:
        io = imgui.get_io()
        if imgui.is_item_hovered() and io.mouse_wheel:
            at, length = axis.time_at(io.mouse_pos.x), axis.stop - axis.start
            factor = max(0.7**io.mouse_wheel, min(MICROS / length, 1))
            before, after = (at - axis.start) * factor, (axis.stop - at) * factor
            self._zoomed = max(first, at - before), min(stop, at + after)

    def _draw_bars(self, session: Session, axis: _Axis, top: float, bottom: float) -> None:
        """Draws bars for all the fixes, and over them for those that the map shows."""
        tracks, content, theme = session.scene.records, session.canvas.content, session.scene.theme
        whole = self._whole.get(tracks, lambda: Selection.whole(tracks))
        spacing = axis.round_spacing(BAR_EMS * imgui.get_font_size(), at_least=True)
        edges = _round_times(session.scene.filters.clock, axis, spacing)

        def counts(selection: Selection[Records]) -> Floats:
            times, weight = self._samples.get(selection, lambda: _sampled_times(selection))
            return np.diff(np.searchsorted(times, edges)) * weight

        everything = counts(whole)
        layers = [(everything, theme.context, 0.75)]
        if content is not None and content.selection.points < content.selection.tracks.points:
            selection = content.selection
            shown = np.minimum(counts(selection) * tracks.points / selection.tracks.points, everything)
            layers = [(everything, theme.context, 0.35), (shown, theme.accent, 0.85)]
        shapes, sides = imgui.get_window_draw_list(), [axis.x_of(edge) for edge in edges.tolist()]
        for values, colour, alpha in layers:
            packed = widgets.packed_colour(colour, alpha)
            heights = np.maximum(values * (bottom - top) / max(everything.max(initial=1), 1), 1).tolist()
            for bar in np.flatnonzero(values).tolist():
                right = max(sides[bar + 1] - 1, sides[bar] + 1)
                shapes.add_rect_filled((sides[bar], bottom - heights[bar]), (right, bottom), packed)


def _round_times(clock: TimeFilter, axis: _Axis, spacing: int) -> Ints:
    """Returns round times from before the axis's start to after its end."""
    start = int(axis.start)
    shown = int(clock.local(np.array([start]))[0])
    return np.arange(start - shown % spacing, int(axis.stop) + spacing, spacing)


def _draw_periods(session: Session, axis: _Axis, top: float, bottom: float) -> None:
    filters, name, shapes = session.scene.filters, session.scene.style.theme, imgui.get_window_draw_list()
    ramp = palette_colours("difference", name)
    colours = [session.scene.theme.accent] if filters.versus is None else [tuple(ramp[k]) for k in (230, 25)]
    for clock, colour, label in zip(filters.clocks, colours, "AB", strict=False):
        if clock.period is not None:
            left, right = map(axis.x_of, clock.period)
            shapes.add_rect_filled((left, top), (right, bottom), widgets.packed_colour(colour, 0.14))
            for x in (left, right):
                shapes.add_line((x, top), (x, bottom), widgets.packed_colour(colour), 1.5)
            if filters.versus is not None:
                shapes.add_text((left + 4, top), widgets.packed_colour(colour), label)


def _draw_ticks(clock: TimeFilter, axis: _Axis, bottom: float) -> None:
    shapes, em = imgui.get_window_draw_list(), imgui.get_font_size()
    colour = imgui.get_color_u32(imgui.Col_.text_disabled)
    shapes.add_line((axis.left, bottom), (axis.left + axis.width, bottom), colour)
    spacing, last_day = axis.round_spacing(9.5 * em, at_least=True), ""
    for time in _round_times(clock, axis, spacing).tolist():
        shown = time_label(time + HOUR * (spacing >= DAY), clock)  # Clocks change by an hour.
        day, _, clock_time = shown.rpartition(" ")
        clock_time = "" if spacing >= DAY else clock_time[:5] if spacing >= _MINUTE else clock_time
        label, x = f"{day if day != last_day else ''} {clock_time}".strip(), axis.x_of(time)
        if axis.start <= time and x + imgui.calc_text_size(label).x + 4 <= axis.left + axis.width:
            shapes.add_line((x, bottom), (x, bottom + 0.5 * em), colour)
            shapes.add_text((x + 4, bottom + 0.3 * em), colour, label)
            last_day = day


class PlaybackControls:
    def __init__(self) -> None:
        self._speed: float | None = None
        """The seconds of data that are played in a second, once the user has set that."""
        self._playbacks: Memo[Playback] = Memo()

    def toggle(self, session: Session) -> None:
        if session.scene.records.period is not None:
            session.is_playing = not session.is_playing

    def action(self, session: Session) -> Action:
        return Action("Space", "Play or pause", partial(self.toggle, session))

    def show(self, session: Session, width: float) -> None:
        scene, drawing = session.scene, session.canvas.drawing
        half = (width - imgui.get_style().item_spacing.x) / 2
        imgui.begin_group()
        if widgets.button("Pause" if session.is_playing else "Play", self.action(session).tip, half):
            self.toggle(session)
        imgui.same_line()
        if widgets.button("Stop", "Show the whole time again", half, enabled=scene.now is not None):
            session.scene, session.is_playing = replace(scene, now=None), False
        if session.scene.now is not None and drawing is not None:
            first, last = time_span(scene.records)
            whole = max((last - first) / MICROS, 1.0)
            speed = self._speed or self._playback(drawing.content).speed
            imgui.set_next_item_width(half)
            shown = f"{duration_label(speed)}/s"
            if (moved := widgets.slider("##speed", speed, 0.1, max(whole / 2, 10), shown, "Speed")) != speed:
                self._speed = moved
            if scene.shows_tracks:
                imgui.same_line()
                imgui.set_next_item_width(half)
                trail = (scene.trail or drawing.trail) / MICROS
                shown = duration_label(trail)
                moved = widgets.slider("##trail", trail, 0.1, whole, shown, "Length of the trails")
                session.scene = scene if moved == trail else replace(scene, trail=round(moved * MICROS))
        imgui.end_group()

    def advance(self, session: Session) -> None:
        """Moves the time on, past what is not played, and from the end back to the start."""
        scene, content = session.scene, session.canvas.content
        if not session.is_playing or content is None:
            return
        if scene.now is None:
            # What is played is known only from content for the playback, and that needs some time.
            edges = self._playback(content).edges
            session.scene = replace(scene, now=int(edges[0]) if len(edges) else time_span(scene.records)[0])
        elif content.scene.now is None:
            return
        elif len((playback := self._playback(content)).edges):
            seconds = min(imgui.get_io().delta_time, MAX_FRAME_SECONDS)
            micros = round(seconds * (self._speed or playback.speed) * MICROS)
            session.scene = replace(scene, now=playback.after(scene.now, micros))
        elif session.feed is None:
            session.scene, session.is_playing = replace(scene, now=None), False
            session.tasks.say(NOTHING_TO_PLAY)

    def _playback(self, content: Content) -> Playback:
        return self._playbacks.get(ref(content), lambda: playback_of(content))
