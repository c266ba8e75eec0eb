"""The mouse tool that draws and moves gates, and the tooltips of gates and their charts."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.gates.gate import Gate, checked_gates, free_name
from gpuflow.features.gates.geometry import distance_to, gate_pixels
from gpuflow.features.gates.labels import count_rows, direction_names, gate_title
from gpuflow.features.gates.layer import GateLayer, GatePainter
from gpuflow.features.gates.results import GateResults
from gpuflow.model.arrays import Points
from gpuflow.model.time_filter import time_label
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.selection_tool import draw_stroke
from gpuflow.viewer.session import Session

GATE = "Gate"
REACH_PIXELS = 8
_LABEL_EMS = 13


def gates_of(scene: Scene) -> tuple[Gate, ...]:
    return scene.layer(GateLayer).gates


def results_of(session: Session) -> GateResults | None:
    """Returns the counts, once they are those of the present gates."""
    content = session.canvas.content
    if content is None or gates_of(content.scene) != gates_of(session.scene):
        return None
    results: GateResults | None = content.results[GateLayer]
    return results


def set_gates(session: Session, gates: Iterable[Gate]) -> bool:
    """Returns whether the gates were sound. If not, the user is told."""
    try:
        gates = checked_gates(gates)
        for gate in gates:
            gate.places(session.scene.frame)
    except GpuflowError as error:
        session.tasks.fail(error.message)
        return False
    session.scene = session.scene.edited(GateLayer, gates=gates)
    return True


class GateTool:
    def __init__(self) -> None:
        self.chosen: str | None = None
        self._grabbed: tuple[Gate | None, int | None] | None = None
        """The gate that is dragged, or None for a new one, and its corner, or None for all of them."""

    def hover_chart(self, session: Session, pointer: Pointer | None) -> bool:
        """Shows the counts of the bar under the cursor. Returns whether there is one."""
        painter, results = _painter(session), results_of(session)
        painter.chosen = self.chosen
        if pointer is None or pointer.is_held or results is None or results.interval is None:
            return False
        x, y = (
            pointer.pixel.real / session.pixel_ratio,
            (session.size[1] - pointer.pixel.imag) / session.pixel_ratio,
        )
        gates = gates_of(session.scene)
        for chart in painter.charts:
            if chart.gate < len(gates) and (bar := chart.bar_at(x, y, len(results.starts))) is not None:
                start = time_label(int(results.starts[bar]), session.scene.filters.clock)
                names = direction_names(gates[chart.gate], session.scene.frame)
                rows = zip(names, results.bars[chart.gate, bar], strict=True)
                title = f"{duration_label(results.interval)} from {start}"
                _show_tooltip(title, [(name.capitalize(), f"{count:,}") for name, count in rows])
                return True
        return False

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        self._mark(session)
        if session.tool != GATE or pointer is None:
            self._grabbed = None
            return
        if pointer.was_pressed or not pointer.is_held:
            gate, corner = _gate_at(session, pointer.start)
            if pointer.was_pressed:
                self._grabbed, self.chosen = (gate, corner), None if gate is None else gate.name
            elif gate is not None and (results := results_of(session)) is not None:
                number = gates_of(session.scene).index(gate)
                _show_tooltip(gate_title(gate), count_rows(results.found, number, session.scene.frame))
        if self._grabbed is not None and pointer.has_dragged:
            self._drag(session, pointer, *self._grabbed)
        if not pointer.is_held or pointer.was_released:
            self._grabbed = None

    def _drag(self, session: Session, pointer: Pointer, gate: Gate | None, corner: int | None) -> None:
        """Only the outline follows the mouse. The gate is counted when the button is released."""
        camera, frame, gates = session.camera, session.scene.frame, gates_of(session.scene)
        places: Points = camera.places_at([pointer.start, pointer.pixel])
        if gate is not None:
            start, end, places = *places, gate.places(frame).copy()
            moved = slice(None) if corner is None else places == places[corner]  # A ring's ends go together.
            places[moved] += end - start
        name = free_name([each.name for each in gates]) if gate is None else gate.name
        with suppress(GpuflowError):  # The mouse may be back at the start, or off the Earth.
            new = Gate.at(name, places, frame)
            draw_stroke(session, gate_pixels(new, frame, camera).tolist(), is_closed=False)
            changed = [*gates, new] if gate is None else [new if each == gate else each for each in gates]
            if pointer.was_released and set_gates(session, changed):
                self.chosen = name

    def _mark(self, session: Session) -> None:
        """Marks the chosen gate, and those that are still being counted."""
        content = session.canvas.content
        drawn = set(gates_of(content.scene)) if content else set()
        for gate in gates_of(session.scene):
            if gate not in drawn or gate.name == self.chosen:
                draw_stroke(session, gate_pixels(gate, session.scene.frame, session.camera).tolist(), False)


def _painter(session: Session) -> GatePainter:
    painter = session.canvas.renderer.painter(GateLayer)
    assert isinstance(painter, GatePainter)
    return painter


def _gate_at(session: Session, pixel: complex) -> tuple[Gate | None, int | None]:
    """Returns the gate within reach of a pixel, and the number of its corner if that is within reach too."""
    gates, frame, camera = gates_of(session.scene), session.scene.frame, session.camera
    distances = [distance_to(gate_pixels(gate, frame, camera), pixel) for gate in gates]
    reach = REACH_PIXELS * session.pixel_ratio
    if not gates or min(distances) > reach:
        return None, None
    gate = gates[int(np.argmin(distances))]
    to_corners = np.abs(camera.pixels_of(gate.places(frame)) - pixel)
    return gate, int(to_corners.argmin()) if to_corners.min() <= reach else None


def _show_tooltip(title: str, rows: Iterable[tuple[str, str]]) -> None:
    if imgui.begin_tooltip():
        imgui.text_unformatted(legible(title))
        for label, value in rows:
            widgets.labelled_value(_LABEL_EMS, label, value)
        imgui.end_tooltip()
