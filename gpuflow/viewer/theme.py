"""The panel's look: greys mixed from the map's theme, so that colour is left to the map."""

from imgui_bundle import imgui

from gpuflow.render.colours import mixed
from gpuflow.render.themes import THEMES

_Col = imgui.Col_
_TEXT_SHARES = {
    0.05: (_Col.window_bg, _Col.scrollbar_bg),
    0.09: (_Col.popup_bg, _Col.table_row_bg_alt, _Col.header, _Col.title_bg, _Col.title_bg_active),
    0.14: (_Col.frame_bg, _Col.button, _Col.separator, _Col.border, _Col.checkbox_selected_bg),
    0.16: (_Col.table_header_bg, _Col.table_border_light, _Col.table_border_strong),
    0.22: (_Col.frame_bg_hovered, _Col.button_hovered, _Col.header_hovered, _Col.scrollbar_grab),
    0.30: (_Col.frame_bg_active, _Col.button_active, _Col.header_active),
    0.36: (_Col.slider_grab, _Col.slider_grab_active),
    0.45: (_Col.plot_histogram, _Col.plot_histogram_hovered),
    0.62: (_Col.text_disabled,),
    1.0: (_Col.text, _Col.check_mark, _Col.input_text_cursor),
}


def apply_theme(name: str) -> None:
    theme, style = THEMES[name], imgui.get_style()
    for share, parts in _TEXT_SHARES.items():
        for part in parts:
            style.set_color_(part, imgui.ImVec4(*mixed(theme.background, theme.text, share), 1.0))
    style.set_color_(_Col.modal_window_dim_bg, imgui.ImVec4(*theme.background, 0.6))


def apply_spacing(scale: float) -> None:
    """Sets the sizes of widgets and text for the monitor's scale."""
    style = imgui.get_style()
    style.window_padding, style.item_spacing = imgui.ImVec2(14, 12) * scale, imgui.ImVec2(8, 7) * scale
    style.frame_padding, style.separator_text_padding = imgui.ImVec2(7, 4) * scale, imgui.ImVec2(0, 6) * scale
    style.item_inner_spacing, style.cell_padding = imgui.ImVec2(5, 4) * scale, imgui.ImVec2(4, 2) * scale
    style.frame_rounding = style.grab_rounding = style.popup_rounding = 3 * scale
    style.scrollbar_size = style.grab_min_size = 11 * scale
    style.window_border_size, style.separator_text_border_size = 0, 1
    style.font_scale_dpi = scale
