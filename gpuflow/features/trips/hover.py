"""The tooltips of stops and of flows between zones, and the selection of a flow's trips by a click."""

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.trips.flow_marks import FlowMarks
from gpuflow.features.trips.layer import trip_map
from gpuflow.features.trips.stop_marks import StopMarks
from gpuflow.features.trips.strokes import flow_scale
from gpuflow.features.trips.trip_map import TripMap
from gpuflow.filters.moments import ByMoment
from gpuflow.model.arrays import Bools, dot
from gpuflow.render.overlays.gui import legible
from gpuflow.viewer import widgets
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.selection_tool import add_query, draw_stroke
from gpuflow.viewer.session import PAN, Session

REACH_PIXELS = 3
_LABEL_EMS = 7.5


def hover(session: Session, pointer: Pointer | None) -> bool:
    """Shows the tooltip of what is under the cursor, and follows a click. Returns whether anything is."""
    found = trip_map(session.canvas.content)
    if found is None or pointer is None or pointer.has_dragged or session.tool != PAN:
        return False
    if found.flows is not None and _hover_flows(session, pointer, found, found.flows):
        return True
    return found.stops is not None and _hover_stops(session, pointer, found.stops)


def _hover_stops(session: Session, pointer: Pointer, stops: StopMarks) -> bool:
    pixels, radii = session.camera.pixels_of(stops.places), stops.radii * session.pixel_ratio
    under = np.flatnonzero(
        np.abs(pixels - pointer.pixel) <= np.maximum(radii, REACH_PIXELS * session.pixel_ratio)
    )
    if not len(under):
        return False
    disc = int(under[-1])
    draw_stroke(
        session, (pixels[disc] + radii[disc] * np.exp(np.pi / 16 * 1j * np.arange(32))).tolist(), True
    )
    show_tip(*stops.tip(disc))
    return True


def _hover_flows(session: Session, pointer: Pointer, found: TripMap, flows: FlowMarks) -> bool:
    if session.canvas.drawing is None:
        return False
    lines, heads, widths = flows.shapes(session.camera, flow_scale(session.canvas.drawing))
    lines = np.column_stack([lines, heads[:, 0]])
    steps, offsets = np.diff(lines), pointer.pixel - lines[:, :-1]
    shares = np.clip(dot(offsets, steps) / np.maximum(dot(steps, steps), 1e-12), 0, 1)
    outside = np.abs(offsets - shares * steps).min(axis=1) - widths / 2
    if not (outside <= REACH_PIXELS * session.pixel_ratio).any():
        return False
    flow = int(np.flatnonzero(outside <= max(outside.min(), 0))[-1])
    draw_stroke(session, lines[flow].tolist(), is_closed=False)
    show_pair(session, found, flows, int(flows.pairs[flow]), pointer.was_clicked)
    return True


def show_pair(session: Session, found: TripMap, flows: FlowMarks, pair: int, was_clicked: bool) -> None:
    """Shows the tooltip of a pair of zones. A click selects its trips, unless only a sample is at hand."""
    can_select = session.scene.dataset.is_complete
    show_tip(*flows.pair_tip(pair), "Click for these trips" * can_select)
    if was_clicked and can_select:
        _select(session, found, flows.matrix.pair_of_trip == pair)


def _select(session: Session, found: TripMap, chosen: Bools) -> None:
    assert session.canvas.content is not None
    tracks = session.canvas.content.scene.tracks
    query = ByMoment.at(tracks, found.found.trips.first[chosen])
    add_query(session, query if session.feed is None else query.by_id(tracks), narrows=False)


def show_tip(heading: str, rows: list[tuple[str, str]], hint: str = "") -> None:
    if imgui.begin_tooltip():
        imgui.text_unformatted(legible(heading))
        imgui.separator()
        for label, value in rows:
            widgets.labelled_value(_LABEL_EMS, label, value)
        if hint:
            imgui.text_disabled(hint)
        imgui.end_tooltip()
