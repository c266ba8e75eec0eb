"""The preview's table of first rows, and its sketch of the tracks."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from imgui_bundle import imgui

from gpuflow.io.preview.preview import Cells
from gpuflow.model.arrays import Points
from gpuflow.model.text import pluralize
from gpuflow.model.tracks import Tracks
from gpuflow.render.colours import CLASSES, class_colour
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.themes import THEMES
from gpuflow.viewer import widgets

MAX_COLUMNS = 200
_MAX_LINES, _MAX_POINTS = 400, 12_000
_FIRST_DATE = np.datetime64("1973")
"""Earlier times count from the start of a recording."""


def show_cells(cells: Cells, roles: Mapping[int, list[str]], height: float, theme: str) -> None:
    flags, accent = imgui.TableFlags_, THEMES[theme].accent
    style = (
        flags.scroll_x | flags.scroll_y | flags.borders_inner_v | flags.sizing_fixed_fit | flags.pad_outer_x
    )
    count = min(len(cells.names), MAX_COLUMNS)
    if not count or not imgui.begin_table(f"cells {count}", count, style, (0, height)):
        return
    imgui.table_setup_scroll_freeze(0, 2)
    marks = [", ".join(roles.get(at, ())) for at in range(count)]
    titles = cells.names if cells.has_header else [f"Column {name}" for name in cells.names]
    for number, row in enumerate([marks, titles, *zip(*cells.columns[:count], strict=True)]):
        imgui.table_next_row(imgui.TableRowFlags_.none)
        for at in range(count):
            imgui.table_next_column()
            if number < 2:
                imgui.table_set_bg_color(
                    imgui.TableBgTarget_.cell_bg, imgui.get_color_u32(imgui.Col_.frame_bg)
                )
            elif at in roles:
                imgui.table_set_bg_color(imgui.TableBgTarget_.cell_bg, widgets.packed_colour(accent, 0.09))
            if number == 0:
                imgui.text_colored(imgui.ImVec4(*accent, 1), row[at])
            else:
                imgui.text_unformatted(legible(row[at]))
    imgui.end_table()


class Sketch:
    """Some of the tracks, each in a colour, with every step as it was read."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        spans = list(pairwise(tracks.line_offsets.tolist()))
        picked = range(0, len(spans), -(-len(spans) // _MAX_LINES))
        stride = -(-sum(spans[at][1] - spans[at][0] for at in picked) // _MAX_POINTS)
        lines = [tracks.places(np.append(np.arange(*spans[at], stride), spans[at][1] - 1)) for at in picked]
        every = np.concatenate(lines)
        # A wild fix must not shrink the rest to a dot.
        low, high = (complex(*np.quantile([every.real, every.imag], at, axis=1)) for at in (0.002, 0.998))
        self._extent = max(high.real - low.real, 1e-9), max(high.imag - low.imag, 1e-9)
        centred = (line - (low + high) / 2 for line in lines)
        self._lines: list[Points] = [line if tracks.y_down else line.conj() for line in centred]
        self._colours = (tracks.line_tracks[list(picked)] % len(CLASSES)).tolist()
        self._placed: tuple[object, list[list[imgui.ImVec2Like]]] = None, []

    def show(self, width: float, height: float, theme: str) -> None:
        corner, shapes = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        far = corner + imgui.ImVec2(width, height)
        imgui.dummy((width, height))
        shapes.add_rect_filled(corner, far, widgets.packed_colour(THEMES[theme].background), 3)
        if self._placed[0] != (key := (corner.x, corner.y, width, height)):
            scale = 0.9 * min(width / self._extent[0], height / self._extent[1])
            middle = complex(corner.x + width / 2, corner.y + height / 2)
            placed = (
                (line * scale + middle).view(np.float64).clip(-1e5, 1e5).reshape(-1, 2)
                for line in self._lines
            )
            self._placed = key, [[imgui.ImVec2(*point) for point in line.tolist()] for line in placed]
        unit = imgui.get_style().font_scale_dpi
        colours = [widgets.packed_colour(class_colour(at, theme), 0.75) for at in range(len(CLASSES))]
        shapes.push_clip_rect(corner, far, True)
        for line, colour in zip(self._placed[1], self._colours, strict=True):
            shapes.add_polyline(line, colours[colour], thickness=unit, flags=0)
            shapes.add_circle_filled(line[0], 1.6 * unit, colours[colour], 6)
        shapes.pop_clip_rect()


def facts_of(tracks: Tracks, has_period: bool) -> dict[str, str]:
    facts = {"Tracks": f"{len(tracks):,}, with {pluralize(tracks.points, 'point')}"}
    if tracks.period is None:
        facts["Times"] = "none"
    elif has_period and tracks.period[1] < _FIRST_DATE:
        seconds = (tracks.period[1] - tracks.period[0]) / np.timedelta64(1, "s")
        facts["Times"] = f"{duration_label(float(seconds))}, with no date"
    elif has_period:
        start, end = (str(each)[:19].replace("T", " ") for each in tracks.period)
        facts |= {"From": f"{start} UTC", "To": f"{end} UTC"}
    x0, y0, x1, y1 = tracks.bounds
    if tracks.crs is None:
        return facts | {"X": f"{x0:,.6g} to {x1:,.6g}", "Y": f"{y0:,.6g} to {y1:,.6g}"}
    middle = (np.sort(each[:: tracks.points // 1000 + 1]) for each in (tracks.x, tracks.y))
    longitude, latitude = map(
        float, tracks.frame.fixed_to_degrees(*(each[len(each) // 2] for each in middle))
    )
    longitude = (longitude + 180) % 360 - 180
    place = f"{abs(latitude):.3f}° {'NS'[latitude < 0]}, {abs(longitude):.3f}° {'EW'[longitude < 0]}"
    return facts | {"Around": place}
