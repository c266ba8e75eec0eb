"""The table's widget. Only the cells in view are formatted, so its cost does not grow with the rows."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.records.fields import DISTINCT, MAX, MIN, Field, Kind
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.time_filter import TimeFilter, time_label
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.render.overlays.labels import length_label
from gpuflow.render.themes import Colour
from gpuflow.viewer import widgets

MAX_COLUMNS, MAX_CHARACTERS, MAX_COLUMN_EMS = 200, 120, 22
_MEASURED_ROWS, _LINES_PER_NOTCH = 40, 3
_FLAGS = (
    imgui.TableFlags_.scroll_x
    | imgui.TableFlags_.resizable
    | imgui.TableFlags_.row_bg
    | imgui.TableFlags_.pad_outer_x
    | imgui.TableFlags_.no_saved_settings
)
_ROW_FLAGS = imgui.SelectableFlags_.span_all_columns | imgui.SelectableFlags_.allow_double_click
_HINTS = {
    "": "Click to sort",
    "mean": "It varies within a row: the mean of the fixes, then the least and the greatest. Click to sort",
    "commonest": "It varies within a row: the commonest value, then how many others. Click to sort",
}


class Sorting(NamedTuple):
    name: str | None = None
    descending: bool = False


@dataclass
class GridEvents:
    """What the mouse did in one frame. Lines are counted as they are shown."""

    sorting: Sorting
    first_line: int
    hovered: int | None = None
    clicked: int | None = None


class GridStyle(NamedTuple):
    clock: TimeFilter
    length: str
    mark: Colour


def show_grid(
    fields: tuple[Field, ...], order: Ints, marked: Bools, sorting: Sorting, style: GridStyle, first_line: int
) -> GridEvents:
    """Shows the rows in `order` from `first_line` on, in what is left of the window."""
    room, sizes = imgui.get_content_region_avail(), imgui.get_style()
    height = imgui.get_text_line_height() + 2 * sizes.cell_padding.y
    count = max(int((room.y - sizes.scrollbar_size) / height) - 1, 1)
    first_line = _scrolled(first_line, count, len(order))
    fields, events = fields[:MAX_COLUMNS], GridEvents(sorting, first_line)
    headings = [literal(f"{each.name} ({each.summary})" if each.spread else each.name) for each in fields]
    size = imgui.ImVec2(room.x - sizes.scrollbar_size - sizes.item_inner_spacing.x, room.y)
    # Another name makes imgui take the widths anew.
    if not imgui.begin_table(f"records {hash((*headings, len(order) > 0))}", len(fields), _FLAGS, size):
        return events
    is_new = not imgui.get_state_storage().get_bool(imgui.get_id("measured"))
    imgui.get_state_storage().set_bool(imgui.get_id("measured"), True)
    for number, heading in enumerate(headings):
        width = _width(fields, number, heading, order, style) if is_new else 0.0
        imgui.table_setup_column(f"##{number}", imgui.TableColumnFlags_.width_fixed, width)
    imgui.table_setup_scroll_freeze(1, 0)
    imgui.table_next_row(imgui.TableRowFlags_.headers)
    for number, (field, heading) in enumerate(zip(fields, headings, strict=True)):
        if imgui.table_set_column_index(number):
            _show_heading(field, f"{heading}##heading {number}", events)
    # A selectable reaches into the spacing around it. With the usual one, two rows would be under the mouse.
    imgui.push_style_var_y(imgui.StyleVar_.item_spacing, 2 * sizes.cell_padding.y)
    for line in range(first_line, min(first_line + count, len(order))):
        row = int(order[line])
        imgui.table_next_row()
        if marked[row]:
            imgui.table_set_bg_color(imgui.TableBgTarget_.row_bg1, widgets.packed_colour(style.mark, 0.25))
        imgui.table_set_column_index(0)
        label = f"{literal(_cell_text(fields, 0, row, style)[0])}##{line}"
        if imgui.selectable(label, False, _ROW_FLAGS)[0]:
            events.clicked = line
        if imgui.is_item_hovered():
            events.hovered = line
        for number, field in enumerate(fields[1:], 1):
            if imgui.table_set_column_index(number):
                _show_cell(field, *_cell_text(fields, number, row, style))
    imgui.pop_style_var()
    imgui.end_table()
    return events


def _scrolled(first_line: int, count: int, lines: int) -> int:
    """Shows a scroll bar at the right, and follows it and the wheel.

    It counts lines, since imgui's own counts pixels in float32, which a million rows are too many for.
    """
    corner, room, io = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail(), imgui.get_io()
    last, width = max(lines - count, 0), imgui.get_style().scrollbar_size
    if imgui.is_window_hovered(imgui.HoveredFlags_.child_windows) and not io.key_shift:
        first_line -= int(math.copysign(math.ceil(abs(_LINES_PER_NOTCH * io.mouse_wheel)), io.mouse_wheel))
    first_line = min(max(first_line, 0), last)
    if last:
        imgui.set_cursor_screen_pos(corner + imgui.ImVec2(room.x - width, 0))
        imgui.push_style_var(imgui.StyleVar_.grab_min_size, max(room.y * count / lines, 2 * width))
        flags = imgui.SliderFlags_.no_input
        first_line = imgui.v_slider_int("##lines", (width, room.y), first_line, last, 0, "", flags)[1]
        imgui.pop_style_var()
        imgui.set_cursor_screen_pos(corner)
    return first_line


def _cell_text(fields: tuple[Field, ...], number: int, row: int, style: GridStyle) -> tuple[str, str]:
    """Returns a cell's value, and how it varies within the row."""
    field = fields[number]
    value, labels = field.values.values[row], field.values.labels
    if labels is not None:
        others = field.spread[DISTINCT].values[row] - 1 if field.spread else 0
        text = "" if value < 0 else " ".join(str(labels[value])[:MAX_CHARACTERS].splitlines())
        return text, f"+{others:,}" if others > 0 else ""
    if value != value or (field.kind == Kind.TIME and value == NO_TIME):
        return "", ""
    if field.kind == Kind.TIME:
        before = fields[number - 1]  # An end that is on the day of its start needs no date.
        day = time_label(before.values.values[row], style.clock)[:11] if before.kind == Kind.TIME else ""
        return time_label(value, style.clock).removeprefix(day if day.endswith(" ") else ""), ""
    if field.kind == Kind.DURATION:
        minutes, seconds = divmod(round(value), 60)
        return (
            f"{value:.3g} s"
            if value < 10 and value % 1
            else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}",
            "",
        )
    if field.kind == Kind.LENGTH:
        return length_label(value, style.length) if value else "0", ""
    low, high = (field.spread[end].values[row] if field.spread else value for end in (MIN, MAX))
    if low == high:
        return _number_text(low, 15), ""
    return _number_text(value, 4), f"{_number_text(low, 4)} to {_number_text(high, 4)}"


def _number_text(number: Any, digits: int) -> str:
    """Whole numbers are often codes, so they keep all their digits and get no commas."""
    if not isinstance(number, np.floating):
        return str(number)
    if digits < 15 and 10**digits <= abs(number) < 1e15:
        return f"{number:.0f}"
    return f"{number + 0.0:.{min(digits, np.finfo(number.dtype).precision)}g}"


def _width(fields: tuple[Field, ...], number: int, heading: str, order: Ints, style: GridStyle) -> float:
    rows = order[np.linspace(0, len(order) - 1, min(len(order), _MEASURED_ROWS)).astype(np.int64)]
    if len(order) and fields[number].kind in (Kind.TIME, Kind.DURATION):  # The longest row has the widest.
        seconds = next(each.values.values for each in fields if each.kind == Kind.DURATION)
        rows = np.append(rows, np.nan_to_num(seconds).argmax())
    texts = (
        legible("  ".join(filter(None, _cell_text(fields, number, row, style)))) for row in rows.tolist()
    )
    em = imgui.get_font_size()
    widest = max([imgui.calc_text_size(heading).x + em, *(imgui.calc_text_size(text).x for text in texts)])
    return min(widest + 0.5 * em, MAX_COLUMN_EMS * em)


def _show_heading(field: Field, label: str, events: GridEvents) -> None:
    is_sorted, em = events.sorting.name == field.name, imgui.get_font_size()
    corner = imgui.get_cursor_screen_pos() + imgui.ImVec2(
        imgui.get_content_region_avail().x - 0.4 * em, em / 2
    )
    if imgui.selectable(label, False)[0]:
        events.sorting = Sorting(field.name, is_sorted and not events.sorting.descending)
    widgets.tooltip(_HINTS[field.summary])
    if is_sorted:
        down = 0.2 * em * (1 if events.sorting.descending else -1)
        a, b, c = (
            corner + imgui.ImVec2(*each) for each in ((-0.3 * em, -down), (0.3 * em, -down), (0, down))
        )
        imgui.get_window_draw_list().add_triangle_filled(a, b, c, imgui.get_color_u32(imgui.Col_.text))


def _show_cell(field: Field, text: str, spread: str) -> None:
    if field.values.labels is None and not field.spread:  # Numbers stand at the right, to be compared.
        spare = imgui.get_content_region_avail().x - imgui.calc_text_size(text).x
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + max(spare, 0))
    imgui.text_unformatted(legible(text))
    if spread:
        imgui.same_line()
        imgui.text_disabled(spread)
