"""The legend of the diagrams, which is also the table of their characteristic values."""

from collections.abc import Sequence

from imgui_bundle import imgui

from gpuflow.features.traffic.diagrams import DiagramFit
from gpuflow.features.traffic.drawing.plot_style import PERIOD_COLOURS, em, rgba
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.render.overlays.gui import legible
from gpuflow.render.themes import Colour

_VALUES = (("Free-flow speed", "km/h"), ("Capacity", "veh/h"), ("Critical density", "veh/km"))


def draw_text(text: str, alpha: float = 1.0) -> None:
    imgui.push_style_var(imgui.StyleVar_.alpha, alpha)
    imgui.text_unformatted(legible(text))
    imgui.pop_style_var()


def draw_swatch(colour: Colour, lower_by: float = 0.0) -> None:
    at = imgui.get_cursor_screen_pos() + imgui.ImVec2(0, lower_by)
    low, high = imgui.ImVec2(at.x, at.y + 0.38 * em()), imgui.ImVec2(at.x + 1.3 * em(), at.y + 0.66 * em())
    imgui.get_window_draw_list().add_rect_filled(low, high, imgui.get_color_u32(rgba(colour)), 0.14 * em())
    imgui.dummy(imgui.ImVec2(1.3 * em(), em()))
    imgui.same_line(0, 0.5 * em())


def draw_values(periods: Sequence[TrafficPeriod], fits: Sequence[DiagramFit], theme: str) -> None:
    """Draws a table with a row of values for each period. With no `fits`, it lists only the periods."""
    if not fits:
        for period, colour in zip(periods, PERIOD_COLOURS[theme], strict=False):
            imgui.dummy(imgui.ImVec2(0, 0.3 * em()))
            _draw_period(period, colour)
        return
    if not imgui.begin_table("values", 2 + len(_VALUES)):
        return
    imgui.table_setup_column("", imgui.TableColumnFlags_.width_stretch)
    headings = ("Intervals", *(name for name, _ in _VALUES))
    for _ in headings:
        imgui.table_setup_column("", imgui.TableColumnFlags_.width_fixed, 7 * em())
    imgui.table_next_column()
    for heading in headings:
        _draw_cell(heading, 0.65)
    for period, fit, colour in zip(periods, fits, PERIOD_COLOURS[theme], strict=False):
        imgui.table_next_column()
        _draw_period(period, colour, fit.message)
        _draw_cell(f"{len(fit.states):,}")
        for value, (_, unit) in zip(fit.values, _VALUES, strict=True):
            _draw_cell(*(("not reached", 0.5) if value is None else (f"{value:,.0f} {unit}", 1.0)))
    imgui.end_table()


def draw_narrow_values(periods: Sequence[TrafficPeriod], fits: Sequence[DiagramFit], theme: str) -> None:
    """Draws the periods, and under them a table with a column for each, which suits a narrow place."""
    imgui.indent(2.5 * em())
    imgui.push_text_wrap_pos()
    for period, fit, colour in zip(periods, fits, PERIOD_COLOURS[theme], strict=False):
        draw_swatch(colour)
        draw_text(f"{period.label} ({fit.message})" if fit.message else period.label)
    imgui.pop_text_wrap_pos()
    imgui.spacing()
    if imgui.begin_table("values", 1 + len(fits)):
        for weight in (2.0, *[1.0] * len(fits)):
            imgui.table_setup_column("", imgui.TableColumnFlags_.width_stretch, weight)
        rows: list[tuple[str, list[float | None]]] = [("Intervals", [len(fit.states) for fit in fits])]
        for row, (name, unit) in enumerate(_VALUES):
            rows.append((f"{name} ({unit})", [fit.values[row] for fit in fits]))
        for heading, values in rows:
            imgui.table_next_column()
            draw_text(heading, 0.65)
            for value, colour in zip(values, PERIOD_COLOURS[theme], strict=False):
                imgui.push_style_color(imgui.Col_.text, rgba(colour))
                _draw_cell(*(("not reached", 0.6) if value is None else (f"{value:,.0f}", 1.0)))
                imgui.pop_style_color()
        imgui.end_table()
    imgui.unindent(2.5 * em())


def draw_brief_values(periods: Sequence[TrafficPeriod], fits: Sequence[DiagramFit], theme: str) -> None:
    for period, fit, colour in zip(periods, fits, PERIOD_COLOURS[theme], strict=False):
        values = zip(fit.values, _VALUES, strict=True)
        known = [f"{value:,.0f} {unit}" for value, (_, unit) in values if value]
        draw_swatch(colour)
        draw_text("  ·  ".join([period.name] * bool(period.name) + known) or fit.message, 0.8)
        imgui.set_item_tooltip("Free-flow speed, capacity and critical density, where the data reach them")


def _draw_period(period: TrafficPeriod, colour: Colour, message: str = "") -> None:
    draw_swatch(colour)
    draw_text(period.label)
    details = (period.terms * bool(period.name), message)
    imgui.same_line(0, 0.7 * em())
    draw_text("  ·  ".join(filter(None, details)), 0.65)


def _draw_cell(text: str, alpha: float = 1.0) -> None:
    imgui.table_next_column()
    right = imgui.get_cursor_pos_x() + imgui.get_content_region_avail().x
    imgui.set_cursor_pos_x(right - imgui.calc_text_size(text).x)
    draw_text(text, alpha)
