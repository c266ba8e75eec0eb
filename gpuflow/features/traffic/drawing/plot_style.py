"""What all the plots share: an ImPlot context, its style, and the periods' colours."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from imgui_bundle import imgui, implot

from gpuflow.render.themes import THEMES, Colour

PERIOD_COLOURS: dict[str, tuple[Colour, Colour]] = {
    # Orange and blue stay apart with every common kind of colour blindness.
    "light": ((0.84, 0.33, 0.0), (0.0, 0.42, 0.72)),
    "dark": ((1.0, 0.62, 0.22), (0.33, 0.69, 1.0)),
}
SELECT_BUTTON = imgui.MouseButton_.left


def rgba(colour: Colour, alpha: float = 1.0) -> imgui.ImVec4:
    return imgui.ImVec4(*colour, alpha)


def em() -> float:
    """Returns the font size. It is the unit of all sizes, so that plots scale with the text."""
    return imgui.get_font_size()


@cache
def _context() -> Any:
    """Returns ImPlot's context. It holds nothing of OpenGL or imgui, so windows and pictures share it."""
    return implot.create_context()


@contextmanager
def styled_plots(theme: str) -> Iterator[None]:
    implot.set_current_context(_context())
    style, text_colour, unit = implot.get_style(), THEMES[theme].text, em() / 15
    style.plot_padding, style.label_padding = (imgui.ImVec2(side * unit, side * unit) for side in (7, 4))
    style.plot_min_size, style.plot_border_size = imgui.ImVec2(1, 1), unit
    style.major_grid_size = style.major_tick_size = imgui.ImVec2(unit, unit)
    style.major_tick_len, style.minor_tick_len = imgui.ImVec2(4 * unit, 4 * unit), imgui.ImVec2(0, 0)
    style.minor_alpha = 1.0
    style.minor_grid_size = style.major_grid_size
    # The left button is kept for choosing periods.
    buttons = implot.get_input_map()
    buttons.select = SELECT_BUTTON
    buttons.pan = buttons.select_cancel = imgui.MouseButton_.right
    alphas = {
        implot.Col_.plot_bg: 0.0,
        implot.Col_.plot_border: 0.45,
        implot.Col_.axis_grid: 0.11,
        implot.Col_.axis_tick: 0.45,
        implot.Col_.axis_text: 0.9,
        implot.Col_.inlay_text: 0.7,
        implot.Col_.selection: 0.8,
    }
    for part, alpha in alphas.items():
        implot.push_style_color(part, rgba(text_colour, alpha))
    try:
        yield
    finally:
        implot.pop_style_color(len(alphas))
