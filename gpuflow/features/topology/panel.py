"""The sections of the side panel for a Geo-Topo map."""

from dataclasses import replace
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.features.topology.controls.mouse import MARK, SWITCH, DiagramMouse
from gpuflow.features.topology.controls.questions import VisitQuestions
from gpuflow.features.topology.controls.state import map_of, shown_marks, toggle_regions, update_map
from gpuflow.features.topology.layer import GeoTopoLayer, busiest_regions
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN, TOPOLOGY
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.model.text import pluralize
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import export, widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import PAN, Session

_VIEWS = {
    PLAN: ("Plan", "The true paths on the floor plan (1)", imgui.Key._1),
    TOPOLOGY: ("Topology", "A node for each region, and an arc for each visit (2)", imgui.Key._2),
    HYBRID: ("Hybrid", "Some regions as floor plans, among nodes (3)", imgui.Key._3),
}
_TOOLS = {PAN: ("Move", imgui.Key.v), SWITCH: (SWITCH, imgui.Key.s), MARK: (MARK, imgui.Key.a)}
_TOOL_TIPS = {
    PAN: "Drag a region to move it, or a line to move time. Click a line to pick its track (V)",
    SWITCH: "Lasso or click regions to switch between node and floor plan (S, or hold Shift)",
    MARK: "Lasso regions, to drag them together or to group them (A)",
}
_MIN_STAY_SLIDER_S = 3600.0


class GeoTopoPanel(FeaturePanel):
    KEYS = (
        ("1, 2, 3", "Show the plan, the topology or the hybrid"),
        ("V", "Move regions, or time along a line"),
        ("S, or Shift", "Switch regions between node and floor plan"),
        ("A", "Mark regions"),
    )

    def __init__(self) -> None:
        self.mouse = DiagramMouse()
        self.questions: VisitQuestions | None = None
        self._framed: DiagramMarks | None = None
        self._picked: frozenset[int] = frozenset()

    def show(self, session: Session) -> None:
        marks = shown_marks(session)
        if widgets.section("Regions", is_open=True):
            self._show_map_controls(session)
            self._show_arranging(session)
            self._show_visits(session, marks)
        has_visits = marks is not None and len(marks.diagram.analysis.stays) > 0
        if marks and has_visits and self.questions and widgets.section("Questions", is_open=True):
            self.questions.show(marks.diagram.analysis)

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        self._follow_keys(session)
        is_taken, marks = self.mouse.point(session, pointer), shown_marks(session)
        if marks is not None:
            self._keep_in_view(session, marks)
            self._follow_clicks(session)
        self._show_highlight(session)
        return is_taken

    def _show_map_controls(self, session: Session) -> None:
        layer = map_of(session)
        for (view, (label, tip, _)), width in zip(_VIEWS.items(), widgets.columns(3), strict=True):
            is_possible = view == TOPOLOGY or layer.diagram_cache.analysis.has_paths
            if widgets.button(label, tip, width, layer.arrangement.view == view, is_possible):
                _set_view(session, view)
        for (tool, (label, _)), width in zip(_TOOLS.items(), widgets.columns(3), strict=True):
            if widgets.button(label, _TOOL_TIPS[tool], width, session.tool == tool):
                session.tool = tool

    def _show_arranging(self, session: Session) -> None:
        arrangement, marked, widths = map_of(session).arrangement, self.mouse.marked, widgets.columns(3)
        is_graph = arrangement.view != PLAN
        if marked in arrangement.groups:
            tip = "Show the marked group's regions again"
            if widgets.button("Ungroup", tip, next(widths), enabled=is_graph):
                update_map(session, arrangement=arrangement.ungrouped(marked))
        else:
            tip = "Collapse the marked regions into one node"
            if widgets.button("Group", tip, next(widths), enabled=is_graph and len(marked) > 1):
                update_map(session, arrangement=arrangement.grouped(marked))
        tip = "Switch the marked regions between node and floor plan"
        if widgets.button("Open", tip, next(widths), enabled=bool(marked)):
            toggle_regions(session, marked)
        if widgets.button("Reset", "Put dragged regions back", next(widths), enabled=bool(arrangement.moves)):
            update_map(session, arrangement=replace(arrangement, moves=frozenset()))

    def _show_visits(self, session: Session, marks: DiagramMarks | None) -> None:
        layer = map_of(session)
        shown = duration_label(layer.min_stay) if layer.min_stay else "none"
        longest = max(_MIN_STAY_SLIDER_S, layer.min_stay)
        tip = "A shorter visit goes to the one before, which absorbs flicker along a wall"
        min_stay = widgets.slider("Min stay", layer.min_stay, 0, longest, shown, tip)
        tip = "Two tracks in one region at one time"
        mark_meetings = widgets.checkbox("Mark meetings", layer.mark_meetings, tip)
        if (min_stay, mark_meetings) != (layer.min_stay, layer.mark_meetings):
            update_map(session, min_stay=min_stay, mark_meetings=mark_meetings)
        if marks is None:
            return
        analysis = marks.diagram.analysis
        imgui.same_line()
        tip = f"Write the {pluralize(len(analysis.stays), 'visit')} as CSV"
        if widgets.button("Export\N{HORIZONTAL ELLIPSIS}", tip, -1):
            _ask_to_export(session, analysis)

    def _follow_keys(self, session: Session) -> None:
        if imgui.get_io().want_capture_keyboard:
            return
        for view, (_, _, key) in _VIEWS.items():
            if imgui.is_key_chord_pressed(key.value) and map_of(session).diagram_cache.analysis.has_paths:
                _set_view(session, view)
        for tool, (_, key) in _TOOLS.items():
            if imgui.is_key_chord_pressed(key.value):
                session.tool = tool
        if imgui.is_key_chord_pressed(imgui.Key.escape.value):
            self.mouse.marked = frozenset()
            update_map(session, picked=frozenset())

    def _keep_in_view(self, session: Session, marks: DiagramMarks) -> None:
        """Moves the camera to the first view of a new layout, unless the user has moved it."""
        last, scene, content = self._framed, session.scene, session.canvas.content
        if content is None or marks is last or self.mouse.is_dragging:
            return
        drawn = content.scene.filters, content.scene.layer(GeoTopoLayer).content_key
        if drawn != (scene.filters, map_of(session).content_key):
            return
        self._framed = marks
        if last is None:
            return
        framed = scene.framed(session.size)
        is_new_kind = marks.diagram.arrangement.view != last.diagram.arrangement.view
        follows = is_new_kind or (marks.diagram.graph is not last.diagram.graph and scene.view == scene.home)
        session.scene = framed if follows else replace(framed, view=scene.view, detail=scene.detail)

    def _follow_clicks(self, session: Session) -> None:
        layer, cache = map_of(session), map_of(session).diagram_cache
        self.questions = self.questions or VisitQuestions(cache.analysis, cache.track_names)
        if newly := layer.picked - self._picked:
            self.questions.track = cache.track_names[min(newly)]
        self._picked = layer.picked
        if self.mouse.clicked_region is not None:
            self.questions.ask_about(self.mouse.clicked_region)

    def _show_highlight(self, session: Session) -> None:
        highlight, mouse, marked = map_of(session).highlight, self.mouse, self.mouse.marked
        if self.questions is not None:
            marked, self.questions.pointed_at = self.questions.pointed_at or marked, frozenset()
        wanted = mouse.hovered_track, mouse.hovered_region, marked
        if (highlight.track, highlight.region, highlight.marked) != wanted:
            session.canvas.redraw(moving_only=highlight.marked == marked)
            highlight.track, highlight.region, highlight.marked = wanted


def _set_view(session: Session, view: str) -> None:
    layer = map_of(session)
    arrangement = replace(layer.arrangement, view=view)
    if view == HYBRID and not arrangement.opened:
        arrangement = replace(arrangement, opened=busiest_regions(layer.diagram_cache.analysis))
    update_map(session, arrangement=arrangement)


def _ask_to_export(session: Session, analysis: VisitAnalysis) -> None:
    tasks = session.tasks

    def write(path: Path) -> None:
        def work(_: object) -> None:
            require_csv_name(path)
            write_csv(analysis.visits().table, path)

        tasks.run(f"Writing {path.name}", work, lambda _: tasks.say(f"Saved {path}"))

    tasks.dialog.ask("Export the visits", write, "visits.csv", export.input_paths(session), suffix=".csv")
