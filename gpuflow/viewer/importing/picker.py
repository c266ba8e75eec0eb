"""A drop-down list that can be searched, and that also takes a value as it is typed."""

from collections.abc import Callable, Mapping

from imgui_bundle import imgui

from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import widgets

_ROWS, _MIN_EMS = 12, 24


class Picker:
    """The state of whichever list is open. There is only ever one."""

    def __init__(self) -> None:
        self._typed = ""
        self._searched: tuple[str, Mapping[str, str]] | None = None
        self._found: list[str] = []

    def show(
        self, label: str, shown: str, entries: Callable[[], Mapping[str, str]], tip: str, takes_typed: bool
    ) -> str | None:
        """Returns the value that was picked just now, or None. `entries` maps values to their texts."""
        em, most = imgui.get_font_size(), imgui.get_io().display_size
        imgui.set_next_window_size_constraints((min(_MIN_EMS * em, most.x), 0), most)
        is_narrow = imgui.calc_item_width() < 4 * em
        flags = imgui.ComboFlags_.height_largest.value | imgui.ComboFlags_.no_arrow_button.value * is_narrow
        if not imgui.begin_combo(label, literal(shown), flags):
            widgets.tooltip(tip)
            return None
        picked = self._show_list(entries(), takes_typed)
        if picked is not None or imgui.is_key_pressed(imgui.Key.escape):
            imgui.close_current_popup()
        imgui.end_combo()
        return picked

    def _show_list(self, entries: Mapping[str, str], takes_typed: bool) -> str | None:
        if imgui.is_window_appearing():
            self._typed = ""
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-1)
        hint = "Search, or type a value" if takes_typed else "Search"
        self._typed = imgui.input_text_with_hint("##search", hint, self._typed)[1]
        is_entered, typed = widgets.was_entered(), legible(self._typed) and self._typed.strip()
        found = self._search(typed, entries)
        rows = [*found, typed] if takes_typed and typed and typed not in entries else found
        if not rows:
            widgets.note("Nothing matches.")
            return None
        picked = rows[0] if is_entered and typed else None
        imgui.begin_child("entries", (0, min(len(rows), _ROWS) * imgui.get_text_line_height_with_spacing()))
        for row in widgets.visible_rows(len(rows)):
            text = entries.get(rows[row], f"Use “{typed}”")
            if imgui.selectable(f"{literal(text)}##{row}", False)[0]:
                picked = rows[row]
        imgui.end_child()
        return picked

    def _search(self, typed: str, entries: Mapping[str, str]) -> list[str]:
        """Returns the values that have every word that was typed. One that is just that comes first."""
        if self._searched != (typed, entries):
            self._searched, words = (typed, entries), typed.casefold().split()
            texts = ((value, f"{text} {value}".casefold()) for value, text in entries.items())
            self._found = [value for value, text in texts if all(word in text for word in words)]
            if typed:
                self._found.sort(
                    key=lambda value: typed.casefold() not in (value.casefold(), value.rpartition(":")[2])
                )
        return self._found
