"""The mouse on a Geo-Topo map: hovering, picking, the lasso, dragging regions, and dragging time."""

from dataclasses import dataclass, replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.topology.controls.state import map_of, shown_marks, toggle_regions, update_map
from gpuflow.features.topology.maps.arrangement import Arrangement
from gpuflow.features.topology.maps.graph import NO_NODE
from gpuflow.features.topology.maps.marks import DiagramMarks, LineHit
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.text import pluralize
from gpuflow.model.time_filter import time_label
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.selection_tool import draw_stroke
from gpuflow.viewer.session import PAN, Session

SWITCH, MARK = "Switch", "Mark"
HIT_RADIUS_PIXELS = 6


@dataclass
class _LassoDrag:
    tool: str
    pixels: list[complex]


@dataclass
class _RegionDrag:
    regions: list[str]
    arrangement: Arrangement
    """The arrangement as it was when the drag began."""


@dataclass
class _TimeDrag:
    track: int
    seconds: float


_Drag = _LassoDrag | _RegionDrag | _TimeDrag


class DiagramMouse:
    """What the mouse hovers over, has marked, and is dragging."""

    def __init__(self) -> None:
        self.marked: frozenset[str] = frozenset()
        self.hovered_track: int | None = None
        self.hovered_region: str | None = None
        self.clicked_region: str | None = None
        """The region that was clicked in this frame."""
        self._drag: _Drag | None = None

    @property
    def is_dragging(self) -> bool:
        return self._drag is not None

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        """Follows the mouse for a frame. Returns whether a drag has taken it from the map's panning."""
        marks = shown_marks(session)
        self.hovered_track = self.hovered_region = self.clicked_region = None
        if pointer is None or marks is None:
            self._drag = None
            return False
        if pointer.was_pressed:
            self._drag = self._start_drag(session, marks, pointer)
        drag = self._drag
        if isinstance(drag, _LassoDrag):
            self._lasso(session, marks, pointer, drag)
        elif pointer.was_clicked:
            self._click(session, marks, pointer)
        elif isinstance(drag, _RegionDrag) and pointer.has_dragged:
            by = (pointer.pixel - pointer.start) / session.camera.scale / marks.diagram.layout.side
            update_map(session, arrangement=drag.arrangement.moved(drag.regions, by))
        elif isinstance(drag, _TimeDrag) and pointer.has_dragged:
            self._scrub(session, marks, pointer, drag)
        elif not pointer.has_dragged and session.tool == PAN:
            self._hover(session, marks, pointer)
        if pointer.was_released or not pointer.is_held:
            self._drag = None
        return drag is not None

    def _start_drag(self, session: Session, marks: DiagramMarks, pointer: Pointer) -> _Drag | None:
        if session.tool != PAN or pointer.shift:
            return _LassoDrag(MARK if session.tool == MARK else SWITCH, [pointer.start])
        diagram, (hit, node) = marks.diagram, _hit_test(session, marks, pointer.start)
        if hit is not None and session.scene.records.time is not None and np.isfinite(hit.seconds):
            return _TimeDrag(int(diagram.graph.stays.track[hit.stay]), hit.seconds)
        if node == NO_NODE or diagram.is_plan:
            return None
        is_marked = not self.marked.isdisjoint(diagram.regions_of(np.array([node])))
        block = np.flatnonzero(diagram.layout.blocks == diagram.layout.blocks[node])
        regions = sorted(self.marked) if is_marked else diagram.regions_of(block)
        return _RegionDrag(regions, map_of(session).arrangement)

    def _lasso(self, session: Session, marks: DiagramMarks, pointer: Pointer, lasso: _LassoDrag) -> None:
        if pointer.pixel != lasso.pixels[-1]:
            lasso.pixels.append(pointer.pixel)
        draw_stroke(session, lasso.pixels, is_closed=True)
        if not pointer.was_released:
            return
        places = session.camera.places_at(lasso.pixels)
        nodes = marks.nodes_in(places) if pointer.has_dragged else np.array([marks.node_at(places[0])])
        regions = marks.diagram.regions_of(nodes[nodes != NO_NODE])
        if lasso.tool == MARK:
            self.marked = frozenset(regions) | (self.marked if pointer.shift else frozenset())
        elif regions:
            toggle_regions(session, regions)

    def _click(self, session: Session, marks: DiagramMarks, pointer: Pointer) -> None:
        (hit, node), picked = _hit_test(session, marks, pointer.pixel), map_of(session).picked
        if hit is not None:
            update_map(session, picked=picked ^ {int(marks.diagram.graph.stays.track[hit.stay])})
        elif node != NO_NODE:
            regions = marks.diagram.regions_of(np.array([node]))
            self.marked, self.clicked_region = frozenset(regions), regions[0]
        else:
            self.marked = frozenset()
            update_map(session, picked=frozenset())

    def _scrub(self, session: Session, marks: DiagramMarks, pointer: Pointer, scrub: _TimeDrag) -> None:
        place = complex(session.camera.places_at(pointer.pixel))
        hit = marks.nearest_on_track(scrub.track, place, scrub.seconds)
        self.hovered_track = scrub.track
        if hit is not None and np.isfinite(hit.seconds):
            scrub.seconds, session.is_playing = hit.seconds, False
            session.scene = replace(session.scene, now=marks.diagram.period[0] + round(hit.seconds * MICROS))

    def _hover(self, session: Session, marks: DiagramMarks, pointer: Pointer) -> None:
        diagram, (hit, node) = marks.diagram, _hit_test(session, marks, pointer.pixel)
        stays, names = diagram.graph.stays, diagram.graph.names
        if hit is not None:
            self.hovered_track = int(stays.track[hit.stay])
            name = map_of(session).diagram_cache.track_names[self.hovered_track]
            rank, visits = diagram.graph.ranks[hit.stay] + 1, diagram.graph.visits[stays.region[hit.stay]]
            lines = [f"Arrival {rank:,} of {visits:,}"]
            enter, leave = stays.enter[hit.stay], stays.leave[hit.stay]
            if session.scene.records.time is not None and NO_TIME not in (enter, leave):
                since = time_label(enter, session.scene.filters.clock)
                lines.append(f"{since}, for {duration_label(stays.seconds[hit.stay])}")
                lines.append("Drag along the line to move time")
            _tooltip(f"{name} in {names[stays.region[hit.stay]]}", lines)
        elif node != NO_NODE:
            visitors = np.unique(stays.track[stays.region == node])
            self.hovered_region = diagram.regions_of(np.array([node]))[0]
            visits = pluralize(int(diagram.graph.visits[node]), "visit")
            _tooltip(names[node], [f"{visits} by {pluralize(len(visitors), 'track')}"])


def _hit_test(session: Session, marks: DiagramMarks, pixel: complex) -> tuple[LineHit | None, int]:
    """Returns the line and the node at a pixel. A node's core belongs to the node, however small it is."""
    camera, diagram = session.camera, marks.diagram
    place = complex(camera.places_at(pixel))
    node = marks.node_at(place)
    in_core = np.abs(place - diagram.layout.places) < diagram.sizes.cores * diagram.layout.pitch
    if node != NO_NODE and in_core[node] and not diagram.graph.is_open[node]:
        return None, node
    return marks.hit(place, HIT_RADIUS_PIXELS * session.pixel_ratio / camera.scale), node


def _tooltip(heading: str, lines: list[str]) -> None:
    if imgui.begin_tooltip():
        imgui.text_unformatted(legible(heading[:120]))
        for line in lines:
            imgui.text_disabled(line)
        imgui.end_tooltip()
