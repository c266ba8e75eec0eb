"""The open table beside the map: its buttons, its marked rows, and what those light up."""

from functools import partial
from pathlib import Path

import numpy as np
from imgui_bundle import imgui

from gpuflow.compute.cpu.threads import cancellable
from gpuflow.features.records.grid import MAX_COLUMNS, GridEvents, GridStyle, Sorting, show_grid
from gpuflow.features.records.highlight import Highlight, HighlightLayer, LitRows
from gpuflow.features.records.listing import Listing
from gpuflow.features.records.options import AUTO
from gpuflow.features.records.state import Shown, TableState, rows_with_id
from gpuflow.features.records.table import record_table, row_rules
from gpuflow.filters.options import TRACKS, TRIPS
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.box import Box
from gpuflow.model.lens import warp
from gpuflow.viewer import export, widgets
from gpuflow.viewer.selection_tool import add_query
from gpuflow.viewer.session import Session
from gpuflow.viewer.tasks import Job

FIRST_SHARE, MIN_SHARE, MAX_SHARE = 0.48, 0.2, 0.85
"""The table's share of the width that it has with the map."""
MAX_LIT_ROWS, MAX_LIT_POINTS = 2_000, 30_000
LINES_ABOVE_FOUND = 3
VIEW_MARGIN, MIN_VIEW_SHARE = 0.18, 1 / 200
"""The room around a row that the map goes to, and the least that it then shows of the first view's side."""
_ROW_HINTS = {
    TRACKS: "A row for each track, of the fixes that are selected",
    TRIPS: "A row for each whole trip",
}
_SAMPLE_NOTE = "There are too many to list. Narrow the filters, or export the table, for all of them."
_HINT = "Click a row to mark it, Ctrl or Shift for more. Double-click to go to it."


class TableControls:
    def __init__(self) -> None:
        self.layer = HighlightLayer(Highlight())
        self.shown: Shown | None = None
        self._state, self._rows, self._sorting, self._typed = TableState(), AUTO, Sorting(), ""
        self._share, self._width = FIRST_SHARE, 1.0
        self._marked: Bools = np.zeros(0, np.bool_)
        self._marked_count = 0
        self._last_marked: int | None = None
        """The row from which Shift marks a range, and from which the search goes on."""
        self._hovered: int | None = None
        self._is_pointed_at = False
        self._first_line = 0

    def is_busy(self, session: Session) -> bool:
        return self._state.is_busy or self._state.is_behind(session.canvas.content)

    def room(self, width: float) -> float:
        self._width = width
        return self._share * width

    def close(self) -> None:
        self._state.close()

    def show(self, session: Session) -> bool:
        """Fills the current window. Returns whether the table stays open."""
        is_held = session.feed is not None and (self._marked_count > 0 or self._is_pointed_at)
        self._take(session, self._state.update(session, self._rows, self._sorting, is_held))
        self._show_edge()
        stays_open = self._show_top(session)
        if (shown := self.shown) is None:
            is_working = self._state.is_busy or session.canvas.is_busy
            widgets.note("Listing\N{HORIZONTAL ELLIPSIS}" if is_working else "The table could not be made.")
            return stays_open
        self._show_row_buttons(session, shown)
        # This text is not wrapped, so that the rows hold still under the mouse as it changes.
        imgui.text_unformatted(self._summary(shown, is_held))
        widgets.note(_SAMPLE_NOTE if shown.listing.is_sample else _HINT)
        style = GridStyle(session.scene.filters.clock, session.scene.frame.unit, session.scene.theme.accent)
        events = show_grid(
            shown.table.fields, shown.order, self._marked, self._sorting, style, self._first_line
        )
        self._first_line = events.first_line if events.sorting == self._sorting else 0
        self._sorting = events.sorting
        self._follow(session, shown, events)
        return stays_open

    def _take(self, session: Session, shown: Shown | None) -> None:
        is_new = shown is not None and (self.shown is None or shown.listing is not self.shown.listing)
        if shown is not None and (self.shown is None or _asked(shown.listing) != _asked(self.shown.listing)):
            self._first_line = 0
        self.shown = shown
        if shown is not None and is_new:
            self._hovered = self.layer.highlight.hovered = None
            self._mark(session, shown.listing, np.zeros(len(shown.table), np.bool_), None)

    def _show_edge(self) -> None:
        """Lets the left edge be dragged."""
        back, corner = imgui.get_cursor_screen_pos(), imgui.get_window_pos()
        imgui.set_cursor_screen_pos(corner)
        imgui.invisible_button("edge", (back.x - corner.x, imgui.get_content_region_avail().y))
        if imgui.is_item_hovered() or imgui.is_item_active():
            imgui.set_mouse_cursor(imgui.MouseCursor_.resize_ew)
        if imgui.is_item_active():
            self._share = min(
                max(self._share - imgui.get_io().mouse_delta.x / self._width, MIN_SHARE), MAX_SHARE
            )
        imgui.set_cursor_screen_pos(back)

    def _show_top(self, session: Session) -> bool:
        widths, shown = widgets.columns(4), self.shown
        current = TRACKS if row_rules(self._rows, session.scene.filters) is None else TRIPS
        for rows, hint in _ROW_HINTS.items():
            if widgets.button(f"{rows.capitalize()}##rows", hint, next(widths), rows == current):
                self._rows = rows
        tip = "Write all the rows as CSV, in this order"
        if widgets.button(
            "Export\N{HORIZONTAL ELLIPSIS}##table", tip, next(widths), enabled=shown is not None
        ):
            assert shown is not None
            write = partial(_export, session, shown.listing, self._sorting)
            name, inputs = f"table-{current}.csv", export.input_paths(session)
            session.tasks.dialog.ask("Export the table", write, name, inputs, suffix=".csv")
        return not widgets.button("Close##table", "Close the table", next(widths))

    def _show_row_buttons(self, session: Session, shown: Shown) -> None:
        widths, listing = widgets.columns(4), shown.listing
        # Until the table has followed another dataset, its rows would name the wrong tracks.
        has_marks = self._marked_count > 0 and listing.dataset.identity == session.scene.dataset.identity
        imgui.set_next_item_width(next(widths))
        self._typed = imgui.input_text_with_hint("##find", "Find an id", self._typed)[1]
        if widgets.was_entered() and (typed := self._typed.strip()):
            imgui.set_keyboard_focus_here(-1)
            found = partial(self._go_to_next, session, listing, typed)
            session.tasks.run("Searching", lambda _: rows_with_id(shown.table, typed), found)
        widgets.tooltip("Any part of an id, or a pattern such as AB*. Enter marks the next row that has it")
        if widgets.button("Go to##rows", "Move the map to the marked rows", next(widths), enabled=has_marks):
            self._go_to_marked(session)
        if widgets.button(
            "Keep only", "Narrow the selection to the marked rows", next(widths), enabled=has_marks
        ):
            _narrow(session, listing, np.flatnonzero(self._marked))
        if widgets.button("Unmark", "Mark no row", next(widths), enabled=has_marks):
            self._mark(session, listing, np.zeros_like(self._marked), None)

    def _summary(self, shown: Shown, is_held: bool) -> str:
        listing, table = shown.listing, shown.table
        text = f"{'A sample of ' * listing.is_sample}{table.count_label()}."
        if table.has_times:
            text += f" Times in {listing.filters.clock.zone}."
        if len(table.fields) > MAX_COLUMNS:
            text += f" The export has all {len(table.fields):,} columns."
        if self._marked_count:
            text += (
                f" {self._marked_count:,} marked"
                + f", {MAX_LIT_ROWS:,} lit" * (self._marked_count > MAX_LIT_ROWS)
                + "."
            )
        if listing.dataset.window is not None:
            return text + " Held still." * is_held
        return text + " Updating\N{HORIZONTAL ELLIPSIS}" * self._state.is_busy

    def _follow(self, session: Session, shown: Shown, events: GridEvents) -> None:
        listing, io = shown.listing, imgui.get_io()
        hovered = None if events.hovered is None else int(shown.order[events.hovered])
        self._is_pointed_at = hovered is not None
        if self._marked_count == 1 and hovered is not None and self._marked[hovered]:
            hovered = None  # It is lit already, in the colour that shows that it is marked.
        if hovered != self._hovered:
            lit = None if hovered is None else _lit(listing, np.array([hovered]))
            self._hovered, self.layer.highlight.hovered = hovered, lit
            session.canvas.redraw(moving_only=True)
        if events.clicked is None:
            return
        row, is_double = int(shown.order[events.clicked]), imgui.is_mouse_double_clicked(0)
        marked = self._marked.copy() if io.key_ctrl or io.key_shift else np.zeros_like(self._marked)
        if io.key_shift and self._last_marked is not None:
            first, last = sorted((self._line_of_last(shown), events.clicked))
            marked[shown.order[first : last + 1]] = True
        else:
            marked[row] = is_double or not marked[row]
        self._mark(session, listing, marked, row)
        if is_double:
            self._go_to_marked(session)

    def _mark(self, session: Session, listing: Listing, marked: Bools, last: int | None) -> None:
        rows = np.flatnonzero(marked)
        self._marked, self._marked_count, self._last_marked = marked, len(rows), last
        self.layer.highlight.marked = _lit(listing, rows) if len(rows) else None
        session.canvas.redraw(moving_only=True)

    def _line_of_last(self, shown: Shown) -> int:
        return -1 if self._last_marked is None else int(np.argmax(shown.order == self._last_marked))

    def _go_to_next(self, session: Session, listing: Listing, typed: str, found: Bools) -> None:
        if (shown := self.shown) is None or shown.listing is not listing:
            return
        if not len(lines := np.flatnonzero(found[shown.order])):
            session.tasks.say(f"No row has an id like {typed!r}.")
            return
        line = int(lines[np.searchsorted(lines, self._line_of_last(shown), "right") % len(lines)])
        self._first_line, row = line - LINES_ABOVE_FOUND, int(shown.order[line])
        self._mark(session, listing, np.arange(len(found)) == row, row)

    def _go_to_marked(self, session: Session) -> None:
        scene, lit = session.scene, self.layer.highlight.marked
        assert lit is not None
        places = warp(lit.lines.points, scene.lenses)
        box = Box.around(places.real, places.imag)
        margin = max(
            VIEW_MARGIN * box.longer_side, (MIN_VIEW_SHARE * scene.home.longer_side - box.longer_side) / 2
        )
        session.scene = session.history.jump(scene, box.grown(margin))


def _asked(listing: Listing) -> object:
    return listing.filters, listing.rules


def _lit(listing: Listing, rows: Ints) -> LitRows:
    spread = np.linspace(0, len(rows) - 1, min(len(rows), MAX_LIT_ROWS)).round().astype(np.int64)
    return LitRows.of(listing.shapes.copied(rows[spread], MAX_LIT_POINTS))


def _narrow(session: Session, listing: Listing, rows: Ints) -> None:
    if listing.rules is not None and session.scene.filters.picks_tracks:
        # The earlier queries would pick other things as trips, and the rows are among what they picked.
        session.scene = session.scene.filtered(queries=(), picks_tracks=False)
    add_query(session, listing.query(rows), narrows=True)


def _export(session: Session, listing: Listing, sorting: Sorting, path: Path) -> None:
    zone, tasks = session.scene.filters.clock.zone, session.tasks

    def write(job: Job[None]) -> None:
        require_csv_name(path)
        with cancellable(job.check):
            table = record_table(listing.dataset, listing.filters, listing.rules)
        is_sorted = any(each.name == sorting.name for each in table.fields)
        write_csv(table.result(zone, *(sorting if is_sorted else Sorting())), path)

    tasks.run(f"Writing {path.name}", write, lambda _: tasks.say(f"Saved {path}"))
