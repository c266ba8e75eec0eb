"""The origin-destination matrix as a table beside the map."""

from typing import NamedTuple

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.trips.flow_marks import FlowMarks
from gpuflow.features.trips.hover import show_pair, show_tip
from gpuflow.features.trips.matrix import NO_ZONE, Matrix
from gpuflow.features.trips.strokes import flow_colours
from gpuflow.features.trips.trip_map import TripMap
from gpuflow.features.trips.zones import Zones
from gpuflow.model.arrays import Ints
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session

MAX_ZONES = 60
NAME_EMS, CELL_EMS = 6.5, 1.7
_MAX_LETTERS = 14
_NO_PAIR = -1
_FLAGS = imgui.TableFlags_.scroll_x | imgui.TableFlags_.scroll_y | imgui.TableFlags_.borders_inner_h


class Grid(NamedTuple):
    """The part of a matrix that the table shows: the busiest zones, in the file's order, and then no zone."""

    zones: Ints
    pairs: Ints
    """[origin, destination]: the pair of the matrix, or _NO_PAIR."""
    used: int
    """The number of zones that have trips."""

    @classmethod
    def of(cls, matrix: Matrix) -> "Grid":
        ends = np.sum(matrix.totals, axis=0)
        used = np.flatnonzero(ends[1:]) + 1
        zones = np.sort(used[np.argsort(-ends[used], kind="stable")[:MAX_ZONES]])
        zones = np.append(zones, NO_ZONE) if ends[NO_ZONE] else zones
        # Zones that are not shown land in a last row and column, which are cut off.
        place, pairs = np.full(len(ends), len(zones)), np.full((len(zones) + 1,) * 2, _NO_PAIR)
        place[zones] = np.arange(len(zones))
        pairs[place[matrix.origins], place[matrix.destinations]] = np.arange(len(matrix.counts))
        return cls(zones, pairs[:-1, :-1], len(used))


def table_ems(zones: Zones) -> float:
    """Returns the width that would show every zone, the space in none, and the totals."""
    return NAME_EMS + (CELL_EMS + 0.9) * (len(zones.plan.names) + 1) + 5


def show_matrix(session: Session, found: TripMap, flows: FlowMarks, grid: Grid) -> None:
    if grid.used > MAX_ZONES:
        widgets.note(f"These are the {MAX_ZONES} busiest of {grid.used:,} zones. The export has all.")
    em, names = imgui.get_font_size(), [_short(flows.name(zone)) for zone in grid.zones]
    leaving, arriving, within = flows.matrix.totals
    totals = [*(arriving + within)[grid.zones], flows.matrix.total]
    height = min(
        imgui.get_content_region_avail().y,
        (len(names) + 1) * imgui.get_text_line_height_with_spacing() + 10 * em,
    )
    if not imgui.begin_table("matrix", len(names) + 2, _FLAGS, imgui.ImVec2(0, height)):
        return
    imgui.table_setup_column("From \\ to", imgui.TableColumnFlags_.width_fixed, NAME_EMS * em)
    for number, name in enumerate([*names, "All"]):
        width = max(CELL_EMS * em, imgui.calc_text_size(f"{totals[number]:,}").x)
        flags = imgui.TableColumnFlags_.width_fixed | imgui.TableColumnFlags_.angled_header
        imgui.table_setup_column(f"{literal(name)}##{number}", flags, width)
    imgui.table_setup_scroll_freeze(1, 1)
    imgui.push_style_color(imgui.Col_.table_header_bg, imgui.get_style_color_vec4(imgui.Col_.window_bg))
    imgui.table_angled_headers_row()
    imgui.pop_style_color()
    for row, zone in enumerate(grid.zones):
        _start_row(names[row])
        if imgui.is_item_hovered():
            show_tip(*flows.zone_tip(zone))
        for pair in grid.pairs[row].tolist():
            if imgui.table_next_column() and pair != _NO_PAIR:
                _show_cell(session, found, flows, pair)
        _show_total(leaving[zone] + within[zone])
    _start_row("All")
    for total in totals:
        _show_total(total)
    imgui.end_table()


def _short(name: str) -> str:
    return name if len(name) <= _MAX_LETTERS else name[: _MAX_LETTERS - 1] + "…"


def _start_row(name: str) -> None:
    imgui.table_next_row()
    imgui.table_next_column()
    imgui.text_unformatted(legible(name))


def _show_cell(session: Session, found: TripMap, flows: FlowMarks, pair: int) -> None:
    count = int(flows.matrix.counts[pair])
    share = min(count / flows.top, 1.0) * (
        NO_ZONE not in (flows.matrix.origins[pair], flows.matrix.destinations[pair])
    )
    red, green, blue = flow_colours(np.array([0.25]), session.scene.style.theme)[0]
    imgui.table_set_bg_color(
        imgui.TableBgTarget_.cell_bg, widgets.packed_colour((red, green, blue), 0.7 * share**0.6)
    )
    imgui.push_style_var(imgui.StyleVar_.selectable_text_align, imgui.ImVec2(1, 0))
    was_clicked = imgui.selectable(f"{count:,}##pair {pair}", False)[0]
    imgui.pop_style_var()
    if was_clicked or imgui.is_item_hovered():
        show_pair(session, found, flows, pair, was_clicked)


def _show_total(total: int) -> None:
    if imgui.table_next_column():
        text = f"{total:,}"
        spare = imgui.get_content_region_avail().x - imgui.calc_text_size(text).x
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + max(spare, 0))
        imgui.text_disabled(text)
