"""The diagrams of some roads as one picture, made without a window."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import moderngl
import numpy as np
from imgui_bundle import imgui, implot
from PIL import Image

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.diagrams import FLOW, PAIRS, SPEED, DiagramFit
from gpuflow.features.traffic.drawing.plot_style import em, rgba, styled_plots
from gpuflow.features.traffic.drawing.plots import (
    AxisRanges,
    TimeSeries,
    draw_day,
    draw_diagram,
    draw_series,
    full_range,
)
from gpuflow.features.traffic.drawing.values import draw_text, draw_values
from gpuflow.features.traffic.intervals import MINUTE
from gpuflow.features.traffic.options import DiagramOptions
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import Traffic
from gpuflow.model.time_filter import TimeFilter
from gpuflow.render.outputs.picture import Picture, read_picture
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.themes import THEMES

MAX_ROADS = 8
WIDTH = 1800
_EMS_ACROSS, _MARGIN = 84.0, 1.4
# Heights, in ems.
_TITLE, _HEADING, _DIAGRAMS, _ROW, _SERIES, _FOOTER = 2.4, 2.0, 22.0, 1.4, 11.0, 1.6
_FRAMES = 3
"""The first frames load fonts and lay out tables."""
_MAX_SUPERSAMPLED = 60_000_000
"""The most pixels when a picture is drawn twice as large, as ImPlot does not smooth its markers."""


@dataclass(frozen=True)
class TrafficFigure:
    traffic: Traffic
    edges: Sequence[int]
    periods: Sequence[TrafficPeriod]
    band: float = DiagramOptions.band
    theme: str = "light"
    title: str = ""
    series: bool = False
    """Whether to add the time series, which an edge with no diagrams has anyway."""


class _RoadSection:
    def __init__(self, figure: TrafficFigure, edge: int) -> None:
        traffic = figure.traffic
        self.edge, self.fits, self.series = edge, list[DiagramFit](), list[TimeSeries]()
        known = ~np.isnan(traffic.states[traffic.rows_of(edge)])
        if known.all(axis=1).any():
            self.fits = [traffic.diagrams(edge, period, figure.band) for period in figure.periods]
        if figure.series or not self.fits:
            columns = [column for column in (SPEED, FLOW) if known[:, column].any()]
            self.series = [TimeSeries.of(traffic, edge, column, figure.periods) for column in columns]
        self.plot_ems = _DIAGRAMS * bool(self.fits) + _SERIES * len(self.series)
        self.height = _HEADING + self.plot_ems + _ROW * (len(figure.periods) + 2.2)


def coverage_text(traffic: Traffic, edge: int, clock: TimeFilter) -> str:
    time = traffic.time[traffic.rows_of(edge)]
    if not len(time):
        return "nothing was measured here"
    days = " to ".join(dict.fromkeys(f"{clock.shown(each):%Y-%m-%d}" for each in (time[0], time[-1])))
    return f"{days}  ·  intervals of {traffic.intervals.length / MINUTE:g} min  ·  times in {clock.zone}"


def render_figure(
    gl: moderngl.Context, figure: TrafficFigure, size: tuple[int, int] | None = None
) -> Picture:
    """Draws a figure. With no `size`, it is as high as its roads need."""
    if len(figure.edges) > MAX_ROADS:
        raise GpuflowError(
            f"A picture holds the diagrams of at most {MAX_ROADS} roads. Choose fewer, or write CSV."
        )
    roads = [_RoadSection(figure, edge) for edge in figure.edges]
    ems_down = 2 * _MARGIN + _TITLE * bool(figure.title) + sum(road.height for road in roads) + _FOOTER
    width, height = size or (WIDTH, round(WIDTH * ems_down / _EMS_ACROSS))
    with gui_context():
        largest = gl.info["GL_MAX_TEXTURE_SIZE"]
        if max(width, height) > largest:
            raise GpuflowError(f"This OpenGL draws at most {largest:,} pixels a side. Use a smaller --size.")
        factor = 2 if 2 * max(width, height) <= largest and 4 * width * height <= _MAX_SUPERSAMPLED else 1
        target = gl.framebuffer(gl.texture((factor * width, factor * height), 4))
        target.use()
        imgui.get_io().display_size = imgui.ImVec2(*target.size)
        unit = max(factor * min(width / _EMS_ACROSS, height / ems_down), 2.0)
        plot_ems = sum(road.plot_ems for road in roads)
        stretch = 1 + max(factor * height / unit - ems_down, 0) / max(plot_ems, 1)
        _set_style(unit, figure.theme)
        for frame in range(_FRAMES):
            target.clear(*THEMES[figure.theme].background, 1.0)
            with gui_frame(), styled_plots(figure.theme):
                _draw_figure(figure, roads, stretch, max_points=None if frame == _FRAMES - 1 else 1)
        pixels = read_picture(target).pixels
        for part in (*target.color_attachments, target):
            part.release()
    return Picture(np.array(Image.fromarray(pixels).reduce(factor)))


def _set_style(unit: float, theme: str) -> None:
    style = imgui.get_style()
    style.font_size_base, style.window_border_size = unit, 0
    style.window_padding = imgui.ImVec2(_MARGIN * unit, _MARGIN * unit)
    style.item_spacing, style.cell_padding = imgui.ImVec2(0.6 * unit, 0), imgui.ImVec2(0.3 * unit, 0.2 * unit)
    style.set_color_(imgui.Col_.text, rgba(THEMES[theme].text))


def _draw_figure(
    figure: TrafficFigure, roads: list[_RoadSection], stretch: float, max_points: int | None
) -> None:
    imgui.set_next_window_pos(imgui.ImVec2(0, 0))
    imgui.set_next_window_size(imgui.get_io().display_size)
    imgui.begin("figure", None, imgui.WindowFlags_.no_decoration | imgui.WindowFlags_.no_background)
    if figure.title:
        _draw_heading(figure.title, "", 1.5, _TITLE)
    width = imgui.get_content_region_avail().x
    for road in roads:
        imgui.push_id(str(road.edge))
        coverage = coverage_text(figure.traffic, road.edge, figure.periods[0].clock)
        _draw_heading(figure.traffic.label(road.edge), coverage, 1.25, _HEADING)
        if road.fits:
            ranges = AxisRanges.of(figure.traffic, [road.edge])
            size = imgui.ImVec2((width - 1.2 * em()) / len(PAIRS), _DIAGRAMS * stretch * em())
            for which in range(len(PAIRS)):
                draw_diagram(road.fits, which, ranges, size, figure.theme, max_points)
                if which < len(PAIRS) - 1:
                    imgui.same_line()
        if road.series:
            _draw_time_series(road.series, width, _SERIES * stretch * em(), figure.theme)
        draw_values(figure.periods, road.fits, figure.theme)
        imgui.dummy(imgui.ImVec2(0, 1.2 * _ROW * em()))
        imgui.pop_id()
    if any(road.fits for road in roads):
        outliers = sum(fit.outliers for road in roads for fit in road.fits)
        footer = "Each dot is one interval. Lines are local principal curves; a band holds "
        footer += f"{figure.band:.0%} of the nearby dots on each side."
        if outliers:
            footer += f" Far outside the axes and not fitted: {outliers:,}."
        draw_text(footer, 0.65)
    imgui.end()


def _draw_time_series(columns: list[TimeSeries], width: float, height: float, theme: str) -> None:
    with _stacked("over time"):
        for series in columns:
            draw_series(series, full_range(series), imgui.ImVec2(2 * (width - 0.3 * em()) / 3, height), theme)
    imgui.same_line()
    with _stacked("over a day"):
        for series in columns:
            draw_day(series, imgui.ImVec2(-1, height), theme)


@contextmanager
def _stacked(name: str) -> Iterator[None]:
    imgui.begin_group()
    implot.begin_aligned_plots(name)
    yield
    implot.end_aligned_plots()
    imgui.end_group()


def _draw_heading(text: str, aside: str, size: float, height: float) -> None:
    top = imgui.get_cursor_pos_y()
    imgui.push_font(None, size * em())
    draw_text(text)
    imgui.pop_font()
    imgui.same_line(0, em())
    imgui.set_cursor_pos_y(top + 0.8 * (size - 1) * em())
    draw_text(aside, 0.65)
    imgui.set_cursor_pos_y(top + height * em())
