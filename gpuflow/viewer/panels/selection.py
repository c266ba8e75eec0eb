"""The tools that select trips or tracks, and what they have selected."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from gpuflow.filters.options import TRACKS, TRIPS
from gpuflow.filters.queries import Like, Near
from gpuflow.model.text import pluralize
from gpuflow.render.content import Content
from gpuflow.render.overlays.labels import length_label
from gpuflow.viewer import widgets
from gpuflow.viewer.selection_tool import LASSO, NEAR, SKETCH, TRIP
from gpuflow.viewer.session import PAN, Session
from gpuflow.viewer.shortcuts import Action

_TOOLS = {
    # The key, its line in the help, and the hint under the buttons.
    PAN: ("V", "Pan, hover a flow, click it for its trips", "Hover a flow, or click it to select."),
    NEAR: ("N", "Select the trips near a point", "Click a place, or drag out a circle."),
    LASSO: ("A", "Select the trips in an area", "Draw round an area."),
    TRIP: ("T", "Select the trips from one area to another", "Draw round where they come from."),
    SKETCH: ("S", "Select the trips like a line", "Draw a line the way that they go."),
}
TOOLS = {name: hint for name, (_, _, hint) in _TOOLS.items()}


def tool_actions(session: Session) -> dict[str, Action]:
    return {
        name: Action(key, text, partial(setattr, session, "tool", name))
        for name, (key, text, _) in _TOOLS.items()
    }


def show_selection(
    session: Session, tools: Mapping[str, str], actions: Mapping[str, Action], awaits_destination: bool
) -> None:
    for tool, width in zip(tools, widgets.columns(len(tools), 4), strict=True):
        if widgets.button(tool, actions[tool].tip, width, is_on=session.tool == tool):
            session.tool = tool
    content, queries, history = session.canvas.content, session.scene.filters.queries, session.history
    if awaits_destination:
        widgets.note("Now draw round where they go.")
    elif queries and content is not None and content.scene.filters.queries:
        widgets.note(f"{'About ' * content.is_draft}{_selected_text(content)} selected.")
    else:
        widgets.note(tools.get(session.tool, ""))
    buttons = (
        ("Undo", "undo", history.can_undo),
        ("Redo", "redo", history.can_redo),
        ("Clear", "clear", bool(queries)),
    )
    for (label, action, enabled), width in zip(buttons, widgets.columns(3), strict=True):
        if widgets.button(label, actions[action].tip, width, enabled=enabled):
            actions[action].run()
    if queries or session.tool != PAN:
        _show_unit(session)
    _show_distance_slider(session)


def _selected_text(content: Content) -> str:
    tracks = pluralize(content.counts[0], "track")
    return tracks if content.trip_count is None else f"{pluralize(content.trip_count, 'trip')} of {tracks}"


def _show_unit(session: Session) -> None:
    shown = TRACKS if session.scene.filters.picks_tracks else TRIPS
    tip = "A trip runs from one stop to the next. A track is all that has one id"
    if (unit := widgets.choice("Select", shown, {TRIPS: "trips", TRACKS: "whole tracks"}, tip)) != shown:
        session.scene = session.scene.filtered(picks_tracks=unit == TRACKS)


def _show_distance_slider(session: Session) -> None:
    """Shows a slider for the radius or the tolerance of the last query."""
    scene = session.scene
    *earlier, last = scene.filters.queries or (None,)
    if not isinstance(last, Near | Like):
        return
    length, place = (last.radius, last.place) if isinstance(last, Near) else (last.tolerance, last.sketch[0])
    frame, widest = scene.frame, scene.area.longer_side / 4
    shown = length_label(length * frame.ground_resolution(place.imag), frame.unit)
    share = widgets.slider("Within", length / widest, 1e-3, 1.0, shown, "How close they must come")
    if share != length / widest:
        length = share * widest
        last = replace(last, radius=length) if isinstance(last, Near) else replace(last, tolerance=length)
        session.scene = scene.filtered(queries=(*earlier, last))
