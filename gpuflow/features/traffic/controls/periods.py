"""Choosing the one or two periods that the map and the diagrams show."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.controls.state import traffic_view_of, update_traffic_view
from gpuflow.features.traffic.drawing.plot_style import PERIOD_COLOURS
from gpuflow.features.traffic.drawing.values import draw_swatch
from gpuflow.features.traffic.periods import COMPARISONS, Comparison, TrafficPeriod, parse_period
from gpuflow.model.column import Column
from gpuflow.render.overlays.gui import legible
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.times import end_comparison, start_comparison
from gpuflow.viewer.session import Session

_PRESETS = {
    "Peak": ("peak", "off-peak"),
    "Week": ("Weekdays: weekdays", "Weekend: weekend"),
    "Rain": ("rain", "dry"),
}
_MAX_LABELS = 200
_Pair = tuple[TrafficPeriod, TrafficPeriod | None]


class PeriodControls:
    """The section Periods. A button or a box that is switched off puts back what it replaced."""

    def __init__(self) -> None:
        self._before_preset: _Pair = TrafficPeriod(), None
        self._switched_off: tuple[TrafficPeriod | None, bool] = TrafficPeriod(), False
        """The second period that was last overlaid, and whether two sets of times were compared."""

    def show(self, session: Session) -> None:
        self._show_presets(session)
        view, colours = traffic_view_of(session), PERIOD_COLOURS[session.scene.style.theme]
        is_two = len(view.periods(session.scene)) > 1
        periods = [("when", view.when), ("against", view.against or TrafficPeriod())]
        for side, (field, period) in enumerate(periods[: 1 + is_two]):
            with widgets.scope(field):
                imgui.spacing()
                imgui.align_text_to_frame_padding()
                draw_swatch(colours[side], imgui.get_style().frame_padding.y)
                imgui.text_unformatted("AB"[side] + (f": {legible(period.name)}" if period.name else ""))
                if is_two and view.is_to_scale:
                    _show_on_map(session, field, bool(side))
                if (edited := _edit_period(session, period)) != period:
                    update_traffic_view(session, **{field: edited})
        if widgets.checkbox("Overlay a second", is_two, "Compare two periods in the same diagrams") != is_two:
            self._switch_second(session, not is_two)
        widgets.note("Hours, weekdays and dates under Time narrow these.")

    def _show_presets(self, session: Session) -> None:
        view = traffic_view_of(session)
        pairs: dict[str, _Pair] = {"All": (TrafficPeriod(), None)}
        for name, texts in _PRESETS.items():
            with suppress(GpuflowError):  # there may be no rain among the conditions
                first, second = (parse_period(text, view.data.traffic.conditions) for text in texts)
                pairs[name] = first, second
        current = view.when, view.against
        for (name, pair), width in zip(pairs.items(), widgets.columns(len(pairs)), strict=True):
            when, against = pair
            tip = f"{when.label} against {against.label.lower()}" if against else "One period, with all times"
            if widgets.button(f"{name}##pair", tip, width, pair == current):
                if pair == current:
                    when, against = self._before_preset
                self._before_preset = current
                update_traffic_view(session, when=when, against=against, maps_against=False)

    def _switch_second(self, session: Session, is_on: bool) -> None:
        if is_on:
            against, compared_times = self._switched_off
            update_traffic_view(session, against=against)
            if compared_times:
                start_comparison(session)
        else:
            self._switched_off = traffic_view_of(session).against, session.scene.filters.versus is not None
            update_traffic_view(session, against=None, maps_against=False)
            end_comparison(session)


def _show_on_map(session: Session, field: str, is_second: bool) -> None:
    """During the playback the map shows one interval, and the mark goes with the period that this is in."""
    view, drawing = traffic_view_of(session), session.canvas.drawing
    moment = None if drawing is None else view.moment(drawing)
    is_on = view.maps_against == is_second if moment is None else int(is_second) in moment.periods
    imgui.same_line(imgui.get_content_region_avail().x - 4.6 * imgui.get_font_size())
    imgui.begin_disabled(moment is not None)
    if imgui.radio_button(f"On map##{field}", is_on):
        update_traffic_view(session, maps_against=is_second)
    imgui.end_disabled()


def _edit_period(session: Session, period: TrafficPeriod) -> TrafficPeriod:
    conditions = traffic_view_of(session).data.traffic.conditions
    times = replace(period, name="", comparisons=())
    imgui.set_next_item_width(-1)
    on_enter = imgui.InputTextFlags_.enter_returns_true
    entered, text = imgui.input_text_with_hint("##terms", "All times", times.terms, on_enter)
    widgets.tooltip("Such as: mon-fri, 7-10h, 2019-03-01..2019-06-30, or off-peak. Press Enter")
    if entered:
        try:
            typed = parse_period(text, conditions)
            name = "" if period.comparisons else typed.name
            return replace(typed, comparisons=period.comparisons + typed.comparisons, name=name)
        except GpuflowError as error:
            session.tasks.fail(error.message)

    comparisons: list[Comparison] = []
    for number, comparison in enumerate(period.comparisons):
        with widgets.scope(str(number)):
            comparisons += filter(None, [_edit_comparison(comparison, conditions[comparison.column])])
    if conditions:
        imgui.set_next_item_width(-1)
        name = widgets.choice("##add", "Add a condition\N{HORIZONTAL ELLIPSIS}", list(conditions))
        if name in conditions:
            comparisons.append(_first_comparison(name, conditions[name]))
    edited = tuple(comparisons)
    return period if edited == period.comparisons else replace(period, name="", comparisons=edited)


def _first_comparison(name: str, column: Column) -> Comparison:
    if column.labels is not None:
        return Comparison(name, "=", str(column.labels[0]) if len(column.labels) else "")
    known = column.values[~np.isnan(column.values)]
    return Comparison(name, ">", float(f"{np.median(known):.3g}") if len(known) else 0.0)


def _edit_comparison(comparison: Comparison, column: Column) -> Comparison | None:
    """Shows a comparison's controls. Returns it as edited, or None if the user takes it off."""
    em, value = imgui.get_font_size(), comparison.value
    widgets.note(comparison.column)
    imgui.set_next_item_width(3.8 * em)
    signs = list(COMPARISONS) if column.labels is None else ["=", "!="]
    sign = widgets.choice("##sign", comparison.sign, signs)
    imgui.same_line(0, 0.3 * em)
    imgui.set_next_item_width(-2 * em)
    if column.labels is None:
        value = imgui.input_double("##value", float(value), format="%g")[1]
    else:
        value = widgets.choice("##value", str(value), sorted(map(str, column.labels[:_MAX_LABELS])))
    imgui.same_line(0, 0.3 * em)
    is_removed = widgets.button("\N{MULTIPLICATION SIGN}", "Take this condition off", -1)
    return None if is_removed else Comparison(comparison.column, sign, value)
