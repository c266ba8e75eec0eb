"""The keys, and the overlay that lists them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from imgui_bundle import imgui

from gpuflow.viewer.widgets import FIXED_WINDOW, centre_next_window

_Key = imgui.Key
_CTRL, _SHIFT = _Key.mod_ctrl.value, _Key.mod_shift.value
_CHORDS = {
    "Esc": (_Key.escape.value,),
    "Del": (_Key.delete.value, _Key.backspace.value),
    "Ctrl+Y": (_CTRL | _Key.y.value, _CTRL | _SHIFT | _Key.z.value),
    "H": (_Key.h.value, _Key.f1.value, _SHIFT | _Key.slash.value),
}
"""The keys that imgui calls otherwise, or that other keys can stand in for."""
_GESTURES = {
    "Drag, arrow keys": "Pan. The right button pans with any tool",
    "Wheel, + and -": "Zoom",
    "Drop a file": "Open it. A picture or tile set becomes a background",
}


class Action(NamedTuple):
    """Something that a shortcut does."""

    keys: str
    """The keys as they are shown, such as `G`, `Space` or `Ctrl+Z`."""
    text: str
    run: Callable[[], object]

    @property
    def tip(self) -> str:
        return f"{self.text} ({self.keys})"


def run_shortcuts(actions: Iterable[Action]) -> None:
    for action in () if imgui.get_io().want_capture_keyboard else actions:
        ctrl, _, key = action.keys.rpartition("+")
        chords = _CHORDS.get(action.keys) or (_CTRL * bool(ctrl) | getattr(_Key, key.lower()).value,)
        if any(map(_is_pressed, chords)):
            action.run()


def _is_pressed(chord: int) -> bool:
    """Whether a chord was pressed. A slow frame may bring its key together with the release of Ctrl."""
    held = imgui.get_io().key_mods | (_CTRL if imgui.is_key_released(_Key.mod_ctrl) else 0)
    modifiers = chord & _Key.mod_mask_.value
    return held == modifiers and imgui.is_key_pressed(_Key(chord - modifiers), repeat=False)


def help_rows(actions: Iterable[Action], others: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Returns the gestures and the keys that work now, with what they do."""
    return [*_GESTURES.items(), *others, *((action.keys, action.text) for action in actions)]


def show_help(rows: Iterable[tuple[str, str]]) -> None:
    centre_next_window()
    imgui.set_next_window_size_constraints(imgui.ImVec2(0, 0), imgui.get_io().display_size)
    imgui.set_next_window_focus()
    imgui.begin("help", flags=FIXED_WINDOW | imgui.WindowFlags_.always_auto_resize)
    imgui.push_style_var(imgui.StyleVar_.item_spacing, imgui.ImVec2(0, 0.3 * imgui.get_font_size()))
    for keys, text in rows:
        imgui.text_unformatted(keys)
        imgui.same_line(9.5 * imgui.get_font_size())
        imgui.text_disabled(text)
    imgui.pop_style_var()
    imgui.end()
