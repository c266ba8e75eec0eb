"""The mouse on a Geo-Topo map: hovering, picking, the lasso, dragging regions, and dragging time."""

from dataclasses import dataclass, replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.words import counted
from gpuflow.queries.clock_text import moment_label
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.topology.maps.arrangement import Arrangement
from gpuflow.topology.maps.graph import NO_NODE
from gpuflow.topology.maps.marks import Marks, Touch
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import PAN, Session
from gpuflow.viewer.tools.selecting import draw_stroke
from gpuflow.viewer.topology.state import change, map_of, shown_marks, switch

SWITCH, MARK = "Switch", "Mark"
REACH_PIXELS = 6


@dataclass
class _Lasso:
    tool: str
    pixels: list[complex]


@dataclass
class _Carry:
    regions: list[str]
    arrangement: Arrangement
    """As it was when the drag began."""


@dataclass
class _Scrub:
    track: int
    seconds: float


class Mouse:
    def __init__(self) -> None:
        self.marked: frozenset[str] = frozenset()
        self.hovered_track: int | None = None
        self.hovered_region: str | None = None
        self.clicked_region: str | None = None
        """In this frame."""
        self._drag: _Lasso | _Carry | _Scrub | None = None

    @property
    def is_dragging(self) -> bool:
        return self._drag is not None

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        """Returns whether it has the mouse."""
        marks = shown_marks(session)
        self.hovered_track = self.hovered_region = self.clicked_region = None
        if pointer is None or marks is None:
            self._drag = None
            return False
        if pointer.was_pressed:
            self._drag = self._grab(session, marks, pointer)
        drag = self._drag
        if isinstance(drag, _Lasso):
            self._lasso(session, marks, pointer, drag)
        elif pointer.was_clicked:
            self._click(session, marks, pointer)
        elif isinstance(drag, _Carry) and pointer.has_dragged:
            by = (pointer.pixel - pointer.start) / session.camera.scale / marks.diagram.layout.side
            change(session, arrangement=drag.arrangement.moved(drag.regions, by))
        elif isinstance(drag, _Scrub) and pointer.has_dragged:
            self._scrub(session, marks, pointer, drag)
        elif not pointer.has_dragged and session.tool == PAN:
            self._hover(session, marks, pointer)
        if pointer.was_released or not pointer.is_held:
            self._drag = None
        return drag is not None

    def _grab(self, session: Session, marks: Marks, pointer: Pointer) -> _Lasso | _Carry | _Scrub | None:
        if session.tool != PAN or pointer.shift:
            return _Lasso(MARK if session.tool == MARK else SWITCH, [pointer.start])
        diagram, (touch, node) = marks.diagram, _under(session, marks, pointer.start)
        if touch is not None and session.scene.tracks.time is not None and np.isfinite(touch.seconds):
            return _Scrub(int(diagram.graph.stays.track[touch.stay]), touch.seconds)
        if node == NO_NODE or diagram.is_plan:
            return None
        is_marked = not self.marked.isdisjoint(diagram.regions_of(np.array([node])))
        block = np.flatnonzero(diagram.layout.blocks == diagram.layout.blocks[node])
        return _Carry(
            sorted(self.marked) if is_marked else diagram.regions_of(block), map_of(session).arrangement
        )

    def _lasso(self, session: Session, marks: Marks, pointer: Pointer, lasso: _Lasso) -> None:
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
            switch(session, regions)

    def _click(self, session: Session, marks: Marks, pointer: Pointer) -> None:
        (touch, node), picked = _under(session, marks, pointer.pixel), map_of(session).picked
        if touch is not None:
            change(session, picked=picked ^ {int(marks.diagram.graph.stays.track[touch.stay])})
        elif node != NO_NODE:
            regions = marks.diagram.regions_of(np.array([node]))
            self.marked, self.clicked_region = frozenset(regions), regions[0]
        else:
            self.marked = frozenset()
            change(session, picked=frozenset())

    def _scrub(self, session: Session, marks: Marks, pointer: Pointer, scrub: _Scrub) -> None:
        touch = marks.follow(scrub.track, complex(session.camera.places_at(pointer.pixel)), scrub.seconds)
        self.hovered_track = scrub.track
        if touch is not None and np.isfinite(touch.seconds):
            scrub.seconds, session.is_playing = touch.seconds, False
            session.scene = replace(
                session.scene, now=marks.diagram.period[0] + round(touch.seconds * MICROS)
            )

    def _hover(self, session: Session, marks: Marks, pointer: Pointer) -> None:
        diagram, (touch, node) = marks.diagram, _under(session, marks, pointer.pixel)
        stays, names = diagram.graph.stays, diagram.graph.names
        if touch is not None:
            self.hovered_track = int(stays.track[touch.stay])
            name = map_of(session).charts.track_names[self.hovered_track]
            rank, visits = diagram.graph.ranks[touch.stay] + 1, diagram.graph.visits[stays.region[touch.stay]]
            lines = [f"Arrival {rank:,} of {visits:,}"]
            if session.scene.tracks.time is not None and NO_TIME not in (
                stays.enter[touch.stay],
                stays.leave[touch.stay],
            ):
                since = moment_label(stays.enter[touch.stay], session.scene.question.clock)
                lines += [
                    f"{since}, for {duration_label(stays.seconds[touch.stay])}",
                    "Drag along the line to move time",
                ]
            _tooltip(f"{name} in {names[stays.region[touch.stay]]}", lines)
        elif node != NO_NODE:
            visitors = np.unique(stays.track[stays.region == node])
            self.hovered_region = diagram.regions_of(np.array([node]))[0]
            _tooltip(
                names[node],
                [f"{counted(int(diagram.graph.visits[node]), 'visit')} by {counted(len(visitors), 'track')}"],
            )


def _under(session: Session, marks: Marks, pixel: complex) -> tuple[Touch | None, int]:
    """The line and the node at a pixel. A node's core belongs to the node, however small it is."""
    camera, diagram = session.camera, marks.diagram
    place = complex(camera.places_at(pixel))
    node = marks.node_at(place)
    if (
        node != NO_NODE
        and not diagram.graph.is_open[node]
        and abs(place - diagram.layout.places[node]) < diagram.sizes.cores[node] * diagram.layout.pitch
    ):
        return None, node
    return marks.touch(place, REACH_PIXELS * session.pixel_ratio / camera.scale), node


def _tooltip(heading: str, lines: list[str]) -> None:
    if imgui.begin_tooltip():
        imgui.text_unformatted(legible(heading[:120]))
        for line in lines:
            imgui.text_disabled(line)
        imgui.end_tooltip()
