"""The traffic's controls, its plots beside the map, and pointing at roads."""

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.traffic.controls.exports import show_exports
from gpuflow.features.traffic.controls.periods import show_periods
from gpuflow.features.traffic.controls.plots import TrafficPlots
from gpuflow.features.traffic.controls.state import traffic_view_of, update_traffic_view
from gpuflow.features.traffic.layer import SpeedMapPainter, circle_radii, shown_places
from gpuflow.features.traffic.options import CITY, LEVELS, MAX_NEIGHBOURS, ROAD, ZONE
from gpuflow.features.traffic.state import TrafficView
from gpuflow.model.text import pluralize
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session

PLOTS_SHARE = 0.62
HIT_RADIUS_PIXELS = 7
MAX_LISTED = 200
_LEVEL_HINTS = {
    CITY: "The map alone",
    ROAD: "One road's three diagrams and its time series",
    ZONE: "That road and its neighbours, side by side",
}


class TrafficPanel(FeaturePanel):
    def __init__(self) -> None:
        self._plots, self._search = TrafficPlots(), ""

    def show(self, session: Session) -> None:
        view = traffic_view_of(session)
        if widgets.section("Traffic", is_open=True):
            for level, width in zip(LEVELS, widgets.columns(len(LEVELS)), strict=True):
                if widgets.button(level.capitalize(), _LEVEL_HINTS[level], width, level == view.level):
                    update_traffic_view(session, level=level)
            if len(view.data.traffic.counted_edges):
                self._road_list(session, view)
                band = widgets.slider(
                    "Band",
                    100 * view.band,
                    50,
                    99,
                    "%.0f%%",
                    "The share of the points that the band holds on each side of the curve",
                    imgui.SliderFlags_.always_clamp,
                )
                if band != 100 * view.band:
                    update_traffic_view(session, band=round(band) / 100)
            if view.level == ZONE:
                changed, count = imgui.slider_int(
                    "Nearby",
                    view.neighbours,
                    1,
                    MAX_NEIGHBOURS,
                    "%d roads",
                    imgui.SliderFlags_.always_clamp,
                )
                if changed:
                    update_traffic_view(session, neighbours=count)
            show_exports(session)
        if widgets.section("Periods", is_open=True):
            show_periods(session)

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
        painter = session.canvas.renderer.painter(type(view))
        assert isinstance(painter, SpeedMapPainter)
        data, means, places = view.data, painter.means(drawing), shown_places(view, drawing)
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
                edge = data.road_near(
                    place.conjugate() if view.flips(session.scene) else place, reach, means.intervals > 0
                )
            if edge is not None:
                _tooltip(
                    data.traffic.label(edge), means.speeds[edge], means.flows[edge], means.intervals[edge]
                )
                if pointer.was_clicked:
                    update_traffic_view(session, edge=edge, level=ROAD if view.level == CITY else view.level)
        if edge is not None and edge in data.circles:
            centre = session.to_screen(complex(session.camera.pixels_of(places[edge])))
            radius = (radii[edge] + 6 * session.pixel_ratio) / imgui.get_io().display_framebuffer_scale.x
            imgui.get_background_draw_list().add_circle(
                centre, radius, widgets.packed_colour(drawing.theme.accent), thickness=2.0
            )
        return False

    def _road_list(self, session: Session, view: TrafficView) -> None:
        traffic = view.data.traffic
        if not imgui.begin_combo(
            "Road##list", literal(traffic.short_label(view.edge)), imgui.ComboFlags_.height_large
        ):
            widgets.tooltip("A counted road. Or click any road on the map")
            return
        self._search = imgui.input_text_with_hint("##search", "Search", self._search)[1]
        labels = ((traffic.label(edge), edge) for edge in traffic.counted_edges.tolist())
        for label, edge in sorted(each for each in labels if self._search.casefold() in each[0].casefold())[
            :MAX_LISTED
        ]:
            if imgui.selectable(f"{literal(label)}##{edge}", edge == view.edge)[0]:
                update_traffic_view(session, edge=edge, level=ROAD if view.level == CITY else view.level)
        imgui.end_combo()


def _tooltip(label: str, speed: float, flow: float, intervals: int) -> None:
    lines = [label]
    if not np.isnan(speed):
        lines.append(f"{speed:.0f} km/h, from {pluralize(int(intervals), 'interval')}")
    if not np.isnan(flow):
        lines.append(f"{flow:,.0f} veh/h")
    if imgui.begin_tooltip():
        imgui.text_unformatted(legible("\n".join(lines)))
        imgui.end_tooltip()
