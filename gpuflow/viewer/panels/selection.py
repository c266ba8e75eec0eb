"""The tools that select tracks, and what they have selected."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from gpuflow.features.lenses.panel import LENS
from gpuflow.filters.queries import Like, Near
from gpuflow.model.text import pluralize
from gpuflow.render.overlays.labels import length_label
from gpuflow.viewer import widgets
from gpuflow.viewer.selection_tool import LASSO, NEAR, SKETCH, TRIP
from gpuflow.viewer.session import PAN, Session
from gpuflow.viewer.shortcuts import tip_of

TOOLS = {
    PAN: "Hover a flow, or click it for its tracks.",
    NEAR: "Click a place, or drag out a circle.",
    LASSO: "Draw round an area.",
    TRIP: "Draw round where the tracks come from.",
    SKETCH: "Draw a line the way the tracks go.",
    LENS: "Click to add. Drag a lens, or its rim.",
}


def show_selection(
    session: Session, actions: Mapping[str, Callable[[], None]], awaits_destination: bool
) -> None:
    for tool, width in zip(TOOLS, widgets.columns(len(TOOLS), 3), strict=True):
        if widgets.button(tool, tip_of(tool), width, is_on=session.tool == tool):
            session.tool = tool
    content, queries, history = session.canvas.content, session.scene.question.queries, session.history
    if awaits_destination:
        widgets.note("Now draw round where they go.")
    elif queries and content is not None and content.context is not None:
        widgets.note(f"{'About ' * content.is_draft}{pluralize(content.counts[0], 'track')} selected.")
    else:
        widgets.note(TOOLS.get(session.tool, ""))
    buttons = (
        ("Undo", "undo", history.can_undo),
        ("Redo", "redo", history.can_redo),
        ("Clear", "clear", bool(queries)),
    )
    for (label, action, enabled), width in zip(buttons, widgets.columns(3), strict=True):
        if widgets.button(label, tip_of(action), width, enabled=enabled):
            actions[action]()
    _reach(session)


def _reach(session: Session) -> None:
    """The radius or the tolerance of the last query."""
    scene = session.scene
    *earlier, last = scene.question.queries or (None,)
    if not isinstance(last, Near | Like):
        return
    steps, place = (last.radius, last.place) if isinstance(last, Near) else (last.tolerance, last.sketch[0])
    frame, widest = scene.tracks.frame, scene.area.longer_side / 4
    shown = length_label(steps * frame.ground_resolution(place.imag), frame.unit)
    share = widgets.slider("Within", steps / widest, 1e-3, 1.0, shown, "How close a track must come")
    if share != steps / widest:
        last = (
            replace(last, radius=share * widest)
            if isinstance(last, Near)
            else replace(last, tolerance=share * widest)
        )
        session.scene = scene.asked(queries=(*earlier, last))
