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
from gpuflow.viewer.session import Session

_PRESETS = {
    "Peak": ("peak", "off-peak"),
    "Week": ("Weekdays: weekdays", "Weekend: weekend"),
    "Rain": ("rain", "dry"),
}
_MAX_LABELS = 200


def show_periods(session: Session) -> None:
    view = traffic_view_of(session)
    pairs: dict[str, tuple[TrafficPeriod, TrafficPeriod | None]] = {"All": (TrafficPeriod(), None)}
    for name, texts in _PRESETS.items():
        with suppress(GpuflowError):  # there may be no rain among the conditions
            first, second = (parse_period(text, view.data.traffic.conditions) for text in texts)
            pairs[name] = first, second
    for (name, (when, against)), width in zip(pairs.items(), widgets.columns(len(pairs)), strict=True):
        tip = f"{when.label} against {against.label.lower()}" if against else "One period, with all times"
        if widgets.button(f"{name}##pair", tip, width, (when, against) == (view.when, view.against)):
            update_traffic_view(session, when=when, against=against, maps_against=False)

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
                imgui.same_line(imgui.get_content_region_avail().x - 4.6 * imgui.get_font_size())
                if imgui.radio_button(f"On map##{field}", view.maps_against == bool(side)):
                    update_traffic_view(session, maps_against=bool(side))
            if (edited := _edit_period(session, period)) != period:
                update_traffic_view(session, **{field: edited})
    if widgets.checkbox("Overlay a second", is_two, "Compare two periods in the same diagrams") != is_two:
        update_traffic_view(session, against=None if is_two else TrafficPeriod(), maps_against=False)
        if is_two:
            session.scene, session.edits_versus = session.scene.filtered(versus=None), False
    widgets.note("Hours, weekdays and dates under Time narrow these.")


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
