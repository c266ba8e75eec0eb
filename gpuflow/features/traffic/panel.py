"""The traffic's controls and exports, its plots beside the map, and pointing at roads."""

from collections.abc import Generator
from functools import partial
from pathlib import Path

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.traffic.controls.periods import PeriodControls
from gpuflow.features.traffic.controls.plots import TrafficPlots
from gpuflow.features.traffic.controls.state import traffic_view_of, update_traffic_view
from gpuflow.features.traffic.data import Moment
from gpuflow.features.traffic.drawing.figure import TrafficFigure, render_figure
from gpuflow.features.traffic.layer import circle_radii, shown_means, shown_places
from gpuflow.features.traffic.options import CITY, LEVELS, MAX_NEIGHBOURS, ROAD, ZONE
from gpuflow.features.traffic.state import TrafficResult, TrafficView
from gpuflow.features.traffic.tables import diagram_tables, state_table
from gpuflow.features.traffic.tips import road_lines
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.render.outputs.picture import require_png_name
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import export, widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session

_EXPORTS = {
    "Diagrams": (".png", "The diagrams in view, as a picture on white"),
    "Curves": (".csv", "The curves and bands in view, as CSV"),
    "Values": (".csv", "Free-flow speed, capacity and critical density of every counted road, as CSV"),
    "States": (".csv", "Speed, flow and density of every road and interval of the periods, as CSV"),
}
PLOTS_SHARE = 0.62
HIT_RADIUS_PIXELS = 7
MAX_LISTED = 200
_CLAMPED = imgui.SliderFlags_.always_clamp
_LEVEL_HINTS = {
    CITY: "The map alone",
    ROAD: "One road's three diagrams and its time series",
    ZONE: "That road and its neighbours, side by side",
}


class TrafficPanel(FeaturePanel):
    def __init__(self) -> None:
        self._plots, self._periods, self._search = TrafficPlots(), PeriodControls(), ""

    def show(self, session: Session) -> None:
        view = traffic_view_of(session)
        if widgets.section("Traffic", is_open=True):
            for level, width in zip(LEVELS, widgets.columns(len(LEVELS)), strict=True):
                if widgets.button(level.capitalize(), _LEVEL_HINTS[level], width, level == view.level):
                    update_traffic_view(session, level=level)
            if len(view.data.traffic.counted_edges):
                self._show_road_list(session, view)
                tip = "The share of the points that the band holds on each side of the curve"
                band = widgets.slider("Band", 100 * view.band, 50, 99, "%.0f%%", tip, _CLAMPED)
                if band != 100 * view.band:
                    update_traffic_view(session, band=round(band) / 100)
            if view.level == ZONE:
                limits = 1, MAX_NEIGHBOURS
                changed, count = imgui.slider_int("Nearby", view.neighbours, *limits, "%d roads", _CLAMPED)
                if changed:
                    update_traffic_view(session, neighbours=count)
            _show_exports(session)
        if widgets.section("Periods", is_open=True):
            self._periods.show(session)

    def room(self, session: Session, width: float) -> float:
        view = traffic_view_of(session)
        if not view.is_to_scale:
            return width - 1
        return 0.0 if view.level == CITY else PLOTS_SHARE * width

    def show_beside(self, session: Session) -> None:
        self._plots.show(session)

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        view, drawing = traffic_view_of(session), session.canvas.drawing
        if drawing is None:
            return False
        data, means, places = view.data, shown_means(drawing), shown_places(view, drawing)
        radii = circle_radii(drawing, means.flows) * session.pixel_ratio
        edge = self._plots.take_hovered()
        if pointer is not None and not pointer.has_dragged:
            gaps = np.abs(session.camera.pixels_of(places[data.circles]) - pointer.pixel)
            inside = np.flatnonzero(gaps <= radii[data.circles] + 2)
            if len(inside):
                edge = int(data.circles[inside[gaps[inside].argmin()]])
            else:
                place = complex(session.camera.places_at(pointer.pixel))
                reach = HIT_RADIUS_PIXELS * session.pixel_ratio / session.camera.scale
                place = place.conjugate() if view.flips(session.scene) else place
                edge = data.road_near(place, reach, means.intervals > 0)
            if edge is not None:
                result: TrafficResult = drawing.content.results[type(view)]
                _tooltip(data.traffic.label(edge), edge, result, view.moment(drawing))
                if pointer.was_clicked:
                    _choose_road(session, edge)
        if edge is not None and edge in data.circles:
            centre = session.to_screen(complex(session.camera.pixels_of(places[edge])))
            radius = (radii[edge] + 6 * session.pixel_ratio) / imgui.get_io().display_framebuffer_scale.x
            accent = widgets.packed_colour(drawing.theme.accent)
            imgui.get_background_draw_list().add_circle(centre, radius, accent, thickness=2.0)
        return False

    def _show_road_list(self, session: Session, view: TrafficView) -> None:
        traffic = view.data.traffic
        current = literal(traffic.short_label(view.edge))
        if not imgui.begin_combo("Road##list", current, imgui.ComboFlags_.height_large):
            widgets.tooltip("A counted road. Or click any road on the map")
            return
        self._search = imgui.input_text_with_hint("##search", "Search", self._search)[1]
        labels = ((traffic.label(edge), edge) for edge in traffic.counted_edges.tolist())
        found = sorted(each for each in labels if self._search.casefold() in each[0].casefold())
        for label, edge in found[:MAX_LISTED]:
            if imgui.selectable(f"{literal(label)}##{edge}", edge == view.edge)[0]:
                _choose_road(session, edge)
        imgui.end_combo()


def _choose_road(session: Session, edge: int) -> None:
    level = traffic_view_of(session).level
    update_traffic_view(session, edge=edge, level=ROAD if level == CITY else level)


def _tooltip(label: str, edge: int, result: TrafficResult, moment: Moment | None) -> None:
    if imgui.begin_tooltip():
        for line in (label, *road_lines(edge, result, moment)):
            imgui.text_unformatted(legible(line))
        imgui.end_tooltip()


def _show_exports(session: Session) -> None:
    for (kind, (suffix, tip)), width in zip(_EXPORTS.items(), widgets.columns(len(_EXPORTS), 2), strict=True):
        if widgets.button(f"{kind}\N{HORIZONTAL ELLIPSIS}", tip, width):
            done, name = partial(_export, session, kind), f"traffic-{kind.lower()}{suffix}"
            inputs = export.input_paths(session)
            session.tasks.dialog.ask(f"Export the {kind.lower()}", done, name, inputs, suffix=suffix)


def _export(session: Session, kind: str, path: Path) -> None:
    view, tasks = traffic_view_of(session), session.tasks
    traffic, periods, edges = view.data.traffic, view.periods(session.scene), view.edges or [view.edge]

    def draw() -> Generator[float, None, None]:
        require_png_name(path)
        yield 0.0
        figure = TrafficFigure(traffic, edges, periods, view.band)
        render_figure(session.canvas.renderer.gl, figure).save(path)
        tasks.say(f"Saved {path}")

    def write(_: object) -> None:
        require_csv_name(path)
        if kind == "States":
            write_csv(state_table(traffic, periods, with_conditions=True), path)
        else:
            chosen = edges if kind == "Curves" else traffic.counted_edges.tolist()
            curves, values = diagram_tables(traffic, chosen, periods, view.band)
            write_csv(curves if kind == "Curves" else values, path)

    if kind == "Diagrams":
        tasks.step_through(f"Writing {path.name}", draw())
    else:
        tasks.run(f"Writing {path.name}", write, lambda _: tasks.say(f"Saved {path}"))
