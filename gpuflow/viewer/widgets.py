"""Small widgets that the panels share. Each has a tooltip, and shows users' text as it is."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from imgui_bundle import imgui

from gpuflow.render.overlays.gui import legible, literal
from gpuflow.render.themes import Colour

LOGARITHMIC = imgui.SliderFlags_.logarithmic | imgui.SliderFlags_.always_clamp
FIXED_WINDOW = (
    imgui.WindowFlags_.no_title_bar
    | imgui.WindowFlags_.no_resize
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_focus_on_appearing
)
_ENTER_KEYS = imgui.Key.enter, imgui.Key.keypad_enter
PROBLEM_COLOUR = imgui.ImVec4(0.95, 0.42, 0.32, 1)


def packed_colour(colour: Colour, alpha: float = 1.0) -> int:
    return imgui.color_convert_float4_to_u32(imgui.ImVec4(*colour, alpha))


def tooltip(text: str) -> None:
    """Gives the last widget a tooltip."""
    if text and imgui.begin_item_tooltip():
        imgui.push_text_wrap_pos(24 * imgui.get_font_size())
        imgui.text_unformatted(legible(text))
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def note(text: str, colour: imgui.ImVec4 | None = None) -> None:
    """Shows wrapped text, which is dimmed unless it has a colour."""
    imgui.push_style_color(imgui.Col_.text, colour or imgui.get_style_color_vec4(imgui.Col_.text_disabled))
    imgui.push_text_wrap_pos()
    imgui.text_unformatted(legible(text))
    imgui.pop_text_wrap_pos()
    imgui.pop_style_color()


def labelled_value(label_ems: float, label: str, value: str) -> None:
    """Shows a dimmed label, and its value in a column that starts `label_ems` from the left."""
    imgui.text_disabled(label)
    imgui.same_line(label_ems * imgui.get_font_size())
    imgui.text_unformatted(legible(value))


def centre_next_window() -> None:
    imgui.set_next_window_pos(imgui.get_io().display_size * 0.5, imgui.Cond_.always, (0.5, 0.5))


def visible_rows(count: int, height: float = -1.0) -> Iterator[int]:
    """Yields the rows of a long list that are scrolled into view, and leaves space for the others.

    Give the `height` of a row if there may be a great many, since imgui measures it badly far down.
    """
    clipper = imgui.ListClipper()
    clipper.begin(count, height)
    while clipper.step():
        yield from range(clipper.display_start, clipper.display_end)


def was_entered() -> bool:
    """Whether Enter has just ended the typing in the last text box."""
    return imgui.is_item_deactivated() and any(map(imgui.is_key_down, _ENTER_KEYS))


def checkbox(label: str, ticked: bool, tip: str) -> bool:
    ticked = imgui.checkbox(label, ticked)[1]
    tooltip(tip)
    return ticked


def slider(
    label: str, value: float, low: float, high: float, shown: str, tip: str, flags: int = LOGARITHMIC
) -> float:
    flags |= imgui.SliderFlags_.no_round_to_format
    changed, moved = imgui.slider_float(label, value, low, high, shown, flags)
    tooltip(tip)
    return moved if changed else value


def choice(label: str, current: str, choices: Sequence[str] | Mapping[str, str], tip: str = "") -> str:
    """Shows a drop-down list, and returns the choice. `choices` may map each value to its text."""
    shown = choices if isinstance(choices, Mapping) else {each: each for each in choices}
    if imgui.begin_combo(label, literal(shown.get(current, current))):
        for number, (value, text) in enumerate(shown.items()):
            if imgui.selectable(f"{literal(text)}##{number}", value == current)[0]:
                current = value
        imgui.end_combo()
    else:
        tooltip(tip)
    return current


def button(label: str, tip: str, width: float = 0, is_on: bool = False, enabled: bool = True) -> bool:
    imgui.begin_disabled(not enabled)
    if is_on:
        for part in (imgui.Col_.button, imgui.Col_.button_hovered):
            imgui.push_style_color(part, imgui.get_style_color_vec4(imgui.Col_.slider_grab))
    pressed = imgui.button(label, imgui.ImVec2(width, 0))
    imgui.pop_style_color(2 * is_on)
    imgui.end_disabled()
    tooltip(tip)
    return pressed


def columns(count: int, per_row: int | None = None, gap: float = 4.0) -> Iterator[float]:
    """Lays out so many widgets side by side, and yields the width of each."""
    per_row, gap = per_row or count, gap * imgui.get_style().font_scale_dpi
    width = (imgui.get_content_region_avail().x - gap * (per_row - 1)) / per_row
    for number in range(count):
        if number % per_row:
            imgui.same_line(0, gap)
        yield width


def section(title: str, is_open: bool = False, is_in_use: bool = False) -> bool:
    """Shows a heading that folds, and returns whether it is open. A dot marks a section in use."""
    flags = imgui.TreeNodeFlags_.default_open if is_open else imgui.TreeNodeFlags_.none
    return imgui.collapsing_header(f"{title}{'  •' * is_in_use}###{title}", flags)


@contextmanager
def scope(name: str) -> Iterator[None]:
    imgui.push_id(name)
    try:
        yield
    finally:
        imgui.pop_id()
