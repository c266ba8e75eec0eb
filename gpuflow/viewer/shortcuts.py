"""The keys, and the overlay that lists them."""

from collections.abc import Callable, Collection, Iterable, Mapping

from imgui_bundle import imgui

from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.widgets import FIXED_WINDOW

_Key = imgui.Key
_CTRL, _SHIFT = _Key.mod_ctrl.value, _Key.mod_shift.value

SHORTCUTS: dict[str, tuple[str, str, tuple[int, ...]]] = {
    # action: the keys as they are shown, what they do, the key chords
    "Pan": ("V", "Pan, hover a flow, click it for its tracks", (_Key.v.value,)),
    "Near": ("N", "Select the tracks near a point", (_Key.n.value,)),
    "Lasso": ("A", "Select the tracks in an area", (_Key.a.value,)),
    "Trip": ("T", "Select the tracks from one area to another", (_Key.t.value,)),
    "Sketch": ("S", "Select the tracks like a line", (_Key.s.value,)),
    "clear": ("Esc", "Clear the selection, and go back to panning", (_Key.escape.value,)),
    "undo": ("Ctrl+Z", "Undo", (_CTRL | _Key.z.value,)),
    "redo": ("Ctrl+Y", "Redo", (_CTRL | _Key.y.value, _CTRL | _SHIFT | _Key.z.value)),
    "play": ("Space", "Play or pause", (_Key.space.value,)),
    "routes": ("R", "Show the main routes", (_Key.r.value,)),
    "lock": ("G", "Lock the grid", (_Key.g.value,)),
    "backgrounds": ("B", "Switch the backgrounds", (_Key.b.value,)),
    "fisheye": ("L", "Switch the automatic lenses", (_Key.l.value,)),
    "Lens": ("E", "Add, drag and resize lenses", (_Key.e.value,)),
    "remove": ("Del", "Remove the chosen lens", (_Key.delete.value, _Key.backspace.value)),
    "cursor lens": ("C", "A lens that follows the cursor", (_Key.c.value,)),
    "fit": ("F", "Go back to the first view", (_Key.f.value,)),
    "panel": ("P", "Hide the panels", (_Key.p.value,)),
    "open": ("Ctrl+O", "Open tracks or a saved view", (_CTRL | _Key.o.value,)),
    "save": ("Ctrl+S", "Save the view", (_CTRL | _Key.s.value,)),
    "picture": ("Ctrl+E", "Export a picture or a video", (_CTRL | _Key.e.value,)),
    "tracks": ("Ctrl+T", "Export the selected tracks", (_CTRL | _Key.t.value,)),
    "help": ("H", "Show this", (_Key.h.value, _Key.f1.value, _SHIFT | _Key.slash.value)),
    "quit": ("Q", "Quit", (_Key.q.value,)),
}
_GESTURES = {
    "Drag, arrow keys": "Pan. The right button pans with any tool",
    "Wheel, + and -": "Zoom",
    "Drop a file": "Open it. A picture or tile set becomes a background",
}


def tip_of(action: str) -> str:
    keys, text, _ = SHORTCUTS[action]
    return f"{text} ({keys})"


def run_shortcuts(actions: Mapping[str, Callable[[], None]]) -> None:
    if not imgui.get_io().want_capture_keyboard:
        for name, action in actions.items():
            if any(map(_is_pressed, SHORTCUTS[name][2])):
                action()


def _is_pressed(chord: int) -> bool:
    """A slow frame may bring a key together with the release of the Ctrl that was held for it."""
    held = imgui.get_io().key_mods | (_CTRL if imgui.is_key_released(_Key.mod_ctrl) else 0)
    modifiers = chord & _Key.mod_mask_.value
    return held == modifiers and imgui.is_key_pressed(_Key(chord - modifiers), repeat=False)


def help_rows(actions: Collection[str], panels: Iterable[FeaturePanel]) -> list[tuple[str, str]]:
    """The keys that work now, and what they do."""
    rows = list(_GESTURES.items())
    if "Lasso" in actions:
        rows.append(("Shift", "Narrow the selection instead of replacing it"))
    rows += [row for panel in panels for row in panel.KEYS]
    return rows + [(keys, text) for name, (keys, text, _) in SHORTCUTS.items() if name in actions]


def show_help(rows: Iterable[tuple[str, str]]) -> None:
    imgui.set_next_window_pos(imgui.get_io().display_size * 0.5, imgui.Cond_.always, imgui.ImVec2(0.5, 0.5))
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
