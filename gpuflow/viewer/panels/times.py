"""The section Time: hours, weekdays, the zone, and the comparison of two sets of times."""

from dataclasses import replace

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.filters.parsing import zone_named
from gpuflow.filters.times import duration
from gpuflow.io.times.local_zones import local_zones
from gpuflow.model.time_filter import ALL_HOURS, ALL_WEEKDAYS, WEEKDAYS, TimeFilter, time_filter_label
from gpuflow.render.memo import Memo
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session


def edited_clock(session: Session) -> TimeFilter:
    """Returns the time filter that the panel and the timeline change."""
    return session.scene.filters.clocks[-1 if session.edits_versus else 0]


def set_clock(session: Session, clock: TimeFilter) -> None:
    edits_versus = session.edits_versus and session.scene.filters.versus is not None
    session.scene = session.scene.filtered(**{"versus" if edits_versus else "clock": clock})


class TimeFilterPanel:
    def __init__(self) -> None:
        self._dragged_to: tuple[str, bool] | None = None
        """While the mouse is dragged over toggles: their group, and what it turns them to."""
        self._zones: Memo[list[tuple[str, float]]] = Memo()

    def show(self, session: Session) -> None:
        filters = session.scene.filters
        if not widgets.section("Time", is_in_use=filters.versus is not None or not filters.clock.accepts_all):
            return
        comparing, tip = filters.versus is not None, "Show the difference between two sets of times"
        if widgets.checkbox("Compare", comparing, tip) != comparing:
            (end_comparison if comparing else start_comparison)(session)
        if comparing := session.scene.filters.versus is not None:
            _show_sides(session)
        clock = edited_clock(session)
        hours = self._toggles("hours", [str(hour) for hour in range(24)], 8, clock.hours)
        weekdays = self._toggles("weekdays", [name[:2] for name in WEEKDAYS], 7, clock.weekdays)
        if (hours, weekdays) != (clock.hours, clock.weekdays):
            set_clock(session, replace(clock, hours=hours, weekdays=weekdays))
        if comparing:
            _describe_comparison(session)
        _show_zone(session)
        dataset = session.scene.dataset
        if dataset.records.crs is not None:
            _offer_zones(session, self._zones.get(dataset.identity, lambda: local_zones(dataset.located())))
        if not clock.accepts_all:
            if not comparing:
                widgets.note(time_filter_label(clock))
            if widgets.button("All times", "Take these filters off", -1):
                set_clock(session, TimeFilter(zone=clock.zone))

    def _toggles(
        self, group: str, labels: list[str], per_row: int, members: frozenset[int]
    ) -> frozenset[int]:
        """Shows a grid of toggles, and returns the new members. With none marked, all count."""
        everything = ALL_HOURS if group == "hours" else ALL_WEEKDAYS
        marked = set() if members == everything else set(members)
        before = marked.copy()
        imgui.push_style_var(imgui.StyleVar_.frame_padding, imgui.ImVec2(0, 0.2 * imgui.get_font_size()))
        imgui.push_style_var(imgui.StyleVar_.item_spacing, imgui.ImVec2(0, 0.14 * imgui.get_font_size()))
        tip = f"Click or drag to keep only some {group}"
        for number, width in enumerate(widgets.columns(len(labels), per_row, gap=2)):
            widgets.button(f"{labels[number]}##{group}", tip, width, number in marked)
            if imgui.is_item_activated():
                self._dragged_to = group, number not in marked
            is_under = imgui.is_item_hovered(imgui.HoveredFlags_.allow_when_blocked_by_active_item)
            if is_under and self._dragged_to is not None and self._dragged_to[0] == group:
                (marked.add if self._dragged_to[1] else marked.discard)(number)
        imgui.pop_style_var(2)
        imgui.spacing()
        if not imgui.is_mouse_down(0):
            self._dragged_to = None
        return members if marked == before else frozenset(marked) or everything


def start_comparison(session: Session) -> None:
    """Leaves the filter as it is, as A. B is that without its finest part, or the last A and B come back."""
    session.plain_clock = clock = session.scene.filters.clock
    if session.last_comparison[:1] == (clock,) and _are_in_data(session, session.last_comparison[1:]):
        clock, versus = session.last_comparison[1:]
    elif clock.hours != ALL_HOURS:
        versus = replace(clock, hours=ALL_HOURS)
    elif clock.weekdays != ALL_WEEKDAYS:
        versus = replace(clock, weekdays=ALL_WEEKDAYS)
    else:
        versus = replace(clock, period=None)
    session.scene, session.edits_versus = session.scene.filtered(clock=clock, versus=versus), False


def end_comparison(session: Session) -> None:
    """Puts back the filter from before the comparison. One that was opened with the file leaves its A."""
    filters = session.scene.filters
    if filters.versus is not None:
        clock = replace(session.plain_clock or filters.clock, zone=filters.clock.zone)
        session.last_comparison, session.edits_versus = (clock, *filters.clocks), False
        session.scene = session.scene.filtered(clock=clock, versus=None)


def _are_in_data(session: Session, clocks: tuple[TimeFilter, ...]) -> bool:
    """A feed's window may have moved past them."""
    return all(duration(clock, session.scene.records) for clock in clocks)


def _show_sides(session: Session) -> None:
    for label, is_versus in (("A", False), ("B", True)):
        imgui.same_line()
        if imgui.radio_button(label, session.edits_versus == is_versus):
            session.edits_versus = is_versus
        widgets.tooltip("Which of the two the hours, weekdays and timeline change")


def _describe_comparison(session: Session) -> None:
    a, b = session.scene.filters.clocks
    for name, clock in (("A", a), ("B", b)):
        widgets.note(f"{name}: {time_filter_label(clock) or 'all times'}")
    if a == b:
        widgets.note("Choose hours, weekdays or a period for A, and then for B.")
    elif a.period != b.period and (a.hours, a.weekdays) != (b.hours, b.weekdays):
        widgets.note("A and B differ in their dates too.", widgets.PROBLEM_COLOUR)
        period, name = edited_clock(session).period, "AB"[session.edits_versus]
        if widgets.button(f"Give both the dates of {name}", "Only the hours or weekdays then differ", -1):
            session.scene = session.scene.filtered(
                clock=replace(a, period=period), versus=replace(b, period=period)
            )


def _show_zone(session: Session) -> None:
    on_enter = imgui.InputTextFlags_.enter_returns_true
    entered, name = imgui.input_text("Zone", str(session.scene.filters.clock.zone), on_enter)
    widgets.tooltip("A name such as Europe/Lisbon, or an offset such as +01:00. Press Enter")
    if entered:
        _set_zone(session, name.strip())


def _offer_zones(session: Session, zones: list[tuple[str, float]]) -> None:
    """Shows a button for each local zone that is not in use."""
    in_use = str(session.scene.filters.clock.zone)
    offered = [
        (name, share) for name, share in zones if in_use not in (name, f"UTC{name}".removesuffix("+00:00"))
    ]
    for name, share in offered:
        if widgets.button(f"Use {name}", f"The local time of {share:.0%} of the fixes", -1):
            _set_zone(session, name)
    if offered and any("no zone were read as UTC" in note for note in session.scene.records.report.notes):
        widgets.note(
            "The input's times state no zone, and were read as UTC. If they are local already, keep UTC."
        )


def _set_zone(session: Session, name: str) -> None:
    try:
        zone, filters = zone_named(name), session.scene.filters
    except GpuflowError as error:
        session.tasks.fail(error.message)
        return
    versus = filters.versus and replace(filters.versus, zone=zone)
    session.scene = session.scene.filtered(clock=replace(filters.clock, zone=zone), versus=versus)
