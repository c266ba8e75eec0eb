"""The section Trips of the window: what a trip is, stops, zones, the matrix, and their export."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.features.trips.layer import TripLayer, trip_map
from gpuflow.model.text import pluralize
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.export import input_paths
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session

if TYPE_CHECKING:  # These load Shapely, which a window does without until trips are asked for.
    from gpuflow.features.trips.matrix_table import Grid
    from gpuflow.features.trips.trip_map import TripMap
    from gpuflow.features.trips.zones import Zones

_MIN_STOPS = (60.0, 120.0, 300.0, 600.0, 1800.0, 7200.0, 21_600.0, math.inf)
_TABLES = "trips", "stops", "matrix"
_NONE, _COLUMN = "", "column:"
_MIN_TABLE_EMS, _MAX_TABLE_SHARE = 18, 0.45


class TripPanel(FeaturePanel):
    def __init__(self) -> None:
        self._shows_table = False
        self._grids: Memo[Grid] = Memo()

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        if trip_map(session.canvas.content) is None:
            return False
        from gpuflow.features.trips.hover import hover

        return hover(session, pointer)

    def show_below(self, session: Session) -> None:
        layer = session.scene.layer(TripLayer)
        is_in_use = layer.stops or layer.zones is not None or session.scene.filters.trips.split is not None
        is_open = widgets.section("Trips", is_in_use, is_in_use)
        session.scene = session.scene.edited(TripLayer, is_counted=is_open)
        if not is_open:
            return
        found = trip_map(session.canvas.content)
        widgets.note("Finding the trips…" if found is None else _counts_text(found))
        _show_rules(session)
        self._show_zones(session, found)
        if widgets.button(
            "Export tables…", "The trips, the stops or the matrix", -1, enabled=found is not None
        ):
            imgui.open_popup("tables")
        if imgui.begin_popup("tables"):
            for table in _TABLES:
                is_ready = found is not None and (table != "matrix" or found.flows is not None)
                if imgui.menu_item_simple(f"The {table}", enabled=is_ready) and found is not None:
                    _ask_to_export(session, found, table)
            imgui.end_popup()

    def _show_zones(self, session: Session, found: "TripMap | None") -> None:
        zones = session.scene.layer(TripLayer).zones
        if zones is None:
            if widgets.button(
                "Flows between zones…", "Choose a file of polygons: GeoJSON, GeoPackage or Shapefile", -1
            ):
                session.tasks.dialog.ask("Choose the zones", partial(self._read_zones, session, field=None))
            return
        if zones.fields:
            fields = {_NONE: "Automatic"} | {name: name for name in zones.fields}
            field = (
                widgets.choice("Names", zones.field or _NONE, fields, "The field that names the zones")
                or None
            )
            if field != zones.field:
                self._read_zones(session, zones.source, field)
        widths = widgets.columns(2)
        if widgets.button(
            "Show matrix", "The trips from each zone to each, as a table", next(widths), self._shows_table
        ):
            self._shows_table = not self._shows_table
        if widgets.button("Remove zones", zones.name, next(widths)):
            session.scene = session.scene.edited(TripLayer, zones=None)
        if found is not None and found.flows is not None:
            matrix = found.flows.matrix
            if note := matrix.misplaced_note(session.scene.frame) or matrix.outside_note():
                widgets.note(note)

    def _read_zones(self, session: Session, source: object, field: str | None) -> None:
        from gpuflow.features.trips.zones import Zones

        def use(zones: "Zones") -> None:
            session.scene, self._shows_table = session.scene.edited(TripLayer, zones=zones), True
            if zones.notes:
                session.tasks.say(f"{zones.name}: {' '.join(zones.notes)}")

        scene, source = session.scene, str(source) if isinstance(source, Path) else source
        session.tasks.run("Reading the zones", lambda _: Zones.read(source, field, scene), use)

    def room(self, session: Session, width: float) -> float:
        if not self._shows_table or (zones := session.scene.layer(TripLayer).zones) is None:
            return 0.0
        from gpuflow.features.trips.matrix_table import table_ems

        # The width follows the zones and not the filters, so that the map stays still.
        ems = table_ems(zones)
        return min(max(ems, _MIN_TABLE_EMS) * imgui.get_font_size(), _MAX_TABLE_SHARE * width)

    def show_beside(self, session: Session) -> None:
        from gpuflow.features.trips.matrix_table import Grid, show_matrix

        found = trip_map(session.canvas.content)
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted("Trips from row to column")
        imgui.same_line(imgui.get_content_region_avail().x - 2.5 * imgui.get_font_size())
        if widgets.button("Close##matrix", "Close the matrix"):
            self._shows_table = False
        if found is not None and found.flows is not None:
            matrix = found.flows.matrix
            show_matrix(session, found, found.flows, self._grids.get(matrix, partial(Grid.of, matrix)))


def _counts_text(found: "TripMap") -> str:
    findings = found.found
    text = f"{pluralize(len(findings.trips), 'trip')} and {pluralize(len(findings.stops), 'stop')}."
    if findings.tally.partly_matching:
        text += " Some trips meet the filters only in part. Split by that column to cut them there."
    return text


def _show_rules(session: Session) -> None:
    scene, rules = session.scene, session.scene.filters.trips
    if scene.records.columns:
        columns = {_NONE: "Stops and gaps"} | {_COLUMN + name: name for name in scene.records.columns}
        current = _NONE if rules.split is None else _COLUMN + rules.split
        split = widgets.choice("Split by", current, columns, "A trip also ends wherever this column changes")
        rules = rules._replace(split=split.removeprefix(_COLUMN) if split else None)
    if scene.records.period is None:
        widgets.note("There are no times, so there are no stops.")
    else:
        durations = sorted({*_MIN_STOPS, rules.min_stop})
        texts = {repr(each): "No stops" if math.isinf(each) else duration_label(each) for each in durations}
        chosen = widgets.choice("Min stop", repr(rules.min_stop), texts, "The shortest stop that ends a trip")
        rules = rules._replace(min_stop=float(chosen))
        stops = widgets.checkbox("Stops", scene.layer(TripLayer).stops, "Show them by the time spent there")
        scene = scene.edited(TripLayer, stops=stops)
    session.scene = scene.filtered(trips=rules)


def _ask_to_export(session: Session, found: "TripMap", table: str) -> None:
    from gpuflow.features.trips.result import Trips

    assert session.canvas.content is not None
    scene, tasks = session.canvas.content.scene, session.tasks
    trips = Trips(found.found, found.flows and found.flows.matrix, scene.frame, scene.filters.clock.zone)

    def export(path: Path) -> None:
        files = (path if table == each else None for each in _TABLES)
        tasks.run(f"Writing {path.name}", lambda _: trips.save(*files), lambda _: tasks.say(f"Saved {path}"))

    formats = ".csv" if table == "matrix" else ".csv, .geojson, .gpkg or .parquet"
    tasks.dialog.ask(
        f"Export the {table} as {formats}", export, f"{table}.csv", input_paths(session), suffix=".csv"
    )
