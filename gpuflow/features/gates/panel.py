"""The section Gates of the window, and the export of its counts."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from imgui_bundle import imgui

from gpuflow.commands.files import check_outputs
from gpuflow.features.gates.counts import Counts
from gpuflow.features.gates.gate import Gate
from gpuflow.features.gates.intervals import ROUND_SECONDS
from gpuflow.features.gates.labels import count_rows, gate_title
from gpuflow.features.gates.layer import GateLayer
from gpuflow.features.gates.overlay import direction_colours
from gpuflow.features.gates.reader import read_gates
from gpuflow.features.gates.results import GateResults
from gpuflow.features.gates.tool import GATE, GateTool, gates_of, results_of, set_gates
from gpuflow.filters.times import time_span
from gpuflow.model.fixes import MICROS
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.export import input_paths
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

_AUTO = "auto"
_LIST_ROWS = 8
_MAX_OFFERED_ROWS = 3_000
_COUNT_EMS = 3.6


class GatePanel(FeaturePanel):
    TOOLS: ClassVar = {GATE: "Drag a line to count what crosses it. Drag a gate, or its end, to move it."}

    def __init__(self) -> None:
        self.tool = GateTool()
        self._had_gates = False

    def actions(self, session: Session) -> dict[str, Action]:
        actions = {
            GATE: Action(
                "X", "Draw a gate, to count what crosses it", partial(setattr, session, "tool", GATE)
            )
        }
        if session.tool == GATE:  # This takes the key from the lenses.
            actions["remove"] = Action(
                "Del", "Remove the chosen gate", partial(self._replace_chosen, session)
            )
        return actions

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        return self.tool.hover_chart(session, pointer)

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        self.tool.follow(session, pointer)

    def show(self, session: Session) -> None:
        gates = gates_of(session.scene)
        if gates and not self._had_gates:
            imgui.set_next_item_open(True)
        self._had_gates = bool(gates)
        if not (gates or session.tool == GATE) or not widgets.section("Gates", True, bool(gates)):
            return
        results = results_of(session)
        if gates:
            self._show_list(session, results)
            self._show_chosen(session)
        if gates and session.scene.records.period is not None:
            _show_interval(session, results)
        widths = widgets.columns(2)
        if widgets.button(
            "From a file", "Add the lines of a GeoJSON, GeoPackage, Shapefile or CSV", next(widths)
        ):
            session.tasks.dialog.ask("Add gates", partial(_add_file, session))
        if widgets.button("Export counts", "Write them as CSV", next(widths), enabled=results is not None):
            assert results is not None
            CountExport(session, results).ask()

    def _show_list(self, session: Session, results: GateResults | None) -> None:
        gates, em, line = (
            gates_of(session.scene),
            imgui.get_font_size(),
            imgui.get_text_line_height_with_spacing(),
        )
        colours = [imgui.ImVec4(*each, 1) for each in direction_colours(session.scene.style.theme)]
        if imgui.begin_child("gates", imgui.ImVec2(0, line * min(len(gates), _LIST_ROWS))):
            width = imgui.get_content_region_avail().x
            for number in widgets.visible_rows(len(gates)):
                gate, title = gates[number], gate_title(gates[number])
                while len(title) > 2 and imgui.calc_text_size(legible(title)).x > width - 2 * _COUNT_EMS * em:
                    title = title[: min(len(title) - 2, 60)] + "…"
                if imgui.selectable(f"{literal(title)}##gate {number}", gate.name == self.tool.chosen)[0]:
                    self.tool.chosen = gate.name
                if results is None:
                    continue
                rows = count_rows(results.found, number, session.scene.frame)
                widgets.tooltip("\n".join([gate_title(gate), *map(": ".join, rows)]))
                for direction, colour in enumerate(colours):
                    text = f"{results.found[0].totals[number, direction]:,}"
                    imgui.same_line(width - (1 - direction) * _COUNT_EMS * em - imgui.calc_text_size(text).x)
                    imgui.text_colored(colour, text)
        imgui.end_child()

    def _show_chosen(self, session: Session) -> None:
        gates = gates_of(session.scene)
        if (gate := next((each for each in gates if each.name == self.tool.chosen), None)) is None:
            return
        with widgets.scope(gate.name):
            typed = imgui.input_text("Name", gate.name)[1]
            legible(typed)
            if imgui.is_item_deactivated_after_edit() and typed.strip():
                self._replace_chosen(session, replace(gate, name=typed.strip()))
        widths = widgets.columns(2)
        if widgets.button(
            "Swap sides", "Left and right are as seen from the end with the name", next(widths)
        ):
            self._replace_chosen(session, gate.reversed())
        if widgets.button("Remove gate", "Remove the chosen gate (Del, with the Gate tool)", next(widths)):
            self._replace_chosen(session)

    def _replace_chosen(self, session: Session, *new: Gate) -> None:
        gates, chosen = gates_of(session.scene), self.tool.chosen
        if set_gates(session, [each for gate in gates for each in (new if gate.name == chosen else [gate])]):
            self.tool.chosen = new[0].name if new else None


def _show_interval(session: Session, results: GateResults | None) -> None:
    interval = session.scene.layer(GateLayer).interval
    first, last = time_span(session.scene.records)
    suited = {
        float(each) for each in ROUND_SECONDS if 0.5 <= (last - first) / MICROS / each <= _MAX_OFFERED_ROWS
    }
    choices = {_AUTO: "Automatic"}
    choices |= {
        repr(each): duration_label(each) for each in sorted(suited | ({interval} if interval else set()))
    }
    chosen = widgets.choice(
        "Interval", repr(interval) if interval else _AUTO, choices, "For each bar and row"
    )
    session.scene = session.scene.edited(GateLayer, interval=None if chosen == _AUTO else float(chosen))
    if interval and results is not None and results.interval not in (None, interval):
        widgets.note("The chart has longer bars, so that they can be seen. The export keeps this interval.")


def _add_file(session: Session, path: Path) -> None:
    frame, gates = session.scene.frame, gates_of(session.scene)

    def add(found: tuple[Gate, ...]) -> None:
        set_gates(session, found)

    session.tasks.run(f"Reading {path.name}", lambda _: read_gates(path, frame, gates), add)


class CountExport:
    """The dialog that writes the counts as they are shown, with the interval of the section."""

    def __init__(self, session: Session, results: GateResults) -> None:
        self._session, self._results, self._records = session, results, session.scene.records
        self._interval = session.scene.layer(GateLayer).interval or results.interval
        self._has_crossings = False

    def ask(self) -> None:
        dialog, protected = self._session.tasks.dialog, input_paths(self._session)
        dialog.ask("Export the counts", self._start, "counts.csv", protected, self._options, ".csv")

    def _options(self) -> None:
        tip = "A second file, with the track, time and place of each"
        self._has_crossings = widgets.checkbox("Each crossing too", self._has_crossings, tip)

    def _start(self, path: Path) -> None:
        tasks, protected = self._session.tasks, input_paths(self._session)
        crossings = path.with_stem(f"{path.stem}-crossings") if self._has_crossings else None

        def work(_: object) -> None:
            if crossings is not None:
                check_outputs([crossings], protected)
            Counts.of(self._results.shown, self._records, self._interval).save(path, crossings)

        tasks.run(f"Writing {path.name}", work, lambda _: tasks.say(f"Saved {path}"))
