"""The city view: roads coloured by speed, and for each counted road a circle whose area is its flow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from gpuflow.features.traffic.data import TrafficData
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.features.traffic.options import CITY
from gpuflow.features.traffic.state import TrafficResult, TrafficView
from gpuflow.features.traffic.states import EdgeMeans
from gpuflow.features.traffic.tips import road_tips
from gpuflow.model.arrays import Floats, Ints, Points, offsets_of, ranges_from
from gpuflow.model.box import Box
from gpuflow.render.colours import mixed, palette_colours
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Painter
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.labels import round_below
from gpuflow.render.overlays.legend import ROW, Ramp, draw_ramp
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.page_parts import PagePart, Polylines
from gpuflow.render.themes import THEMES

MAX_RADIUS, MIN_RADIUS = 19.0, 3.0
_RED_TO_GREEN = 0.73
"""The share of the palette `speed` that runs from red to green."""
_WIDTHS = 0.8, 2.3
"""The widths of roads with the fewest and the most measurements, in pixels."""
_USUAL_M_PER_PIXEL = 9.0
_USUAL_SIDE = 1100
_STOP_PLACES = 0, 0.58, 1
"""The places of `TrafficData.speed_stops` along the colours. The usual speed is yellow."""
_MAX_LABELS = 12


class _SpeedMapStyle(NamedTuple):
    """All that the lines depend on, beside the means."""

    data: TrafficData
    theme: str
    flips: bool
    pixel_ratio: float


def _ramp_colours(places: Floats | float, theme: str) -> Floats:
    return palette_colours("speed", theme)[np.rint(255 * _RED_TO_GREEN * places).astype(np.int64)]


def speed_colours(data: TrafficData, speeds: Floats, theme: str) -> Floats:
    """Returns the RGBA colour of each speed. What has no speed is grey."""
    places = np.interp(np.nan_to_num(speeds), data.speed_stops, _STOP_PLACES)
    colours = _ramp_colours(places, theme)
    colours[np.isnan(speeds)] = THEMES[theme].context
    return np.column_stack([colours, np.ones(len(colours))])


def circle_radii(drawing: Drawing, flows: Floats) -> Floats:
    """Returns the radius of each flow's circle, in the overlay's units. A small map has smaller circles."""
    side = math.sqrt(math.prod(drawing.content.size)) / drawing.pixel_ratio
    largest = MAX_RADIUS * min(max(side / _USUAL_SIDE, 0.55), 1)
    radii = largest * np.sqrt(np.nan_to_num(flows) / _view(drawing).data.top_flow)
    return np.clip(radii, MIN_RADIUS, MAX_RADIUS * 1.5)


def shown_places(view: TrafficView, drawing: Drawing) -> Points:
    places = view.data.traffic.places
    return places.conj() if view.flips(drawing.scene) else places


def shown_means(drawing: Drawing) -> EdgeMeans:
    """Returns the means of the period, or during playback those of one interval."""
    result: TrafficResult = drawing.content.results[TrafficLayer]
    moment = _view(drawing).moment(drawing)
    return result.means if moment is None else moment.means


class _SpeedMapLines:
    """The roads and the circles. It keeps the lines that the next picture is likely to have too."""

    def __init__(self) -> None:
        self._network: Memo[Lines] = Memo()
        self._roads: Memo[Lines] = Memo()

    def at(self, drawing: Drawing) -> Iterator[tuple[Lines, float]]:
        """Yields them from the bottom up, each with a factor on its widths."""
        view, means, camera = _view(drawing), shown_means(drawing), drawing.camera
        data, theme, ratio = view.data, drawing.theme, drawing.pixel_ratio
        style = _SpeedMapStyle(data, drawing.scene.style.theme, view.flips(drawing.scene), ratio)
        if (roads := data.traffic.roads) is not None:
            # In half octaves, so that the lines are not made anew at each step of a zoom.
            units_per_pixel = 2 ** (round(-2 * math.log2(camera.scale)) / 2)
            metres = units_per_pixel * ratio * roads.frame.ground_resolution(data.area.centre[1])
            zoom_factor = float(np.clip((_USUAL_M_PER_PIXEL / metres) ** 0.45, 0.7, 3.5))
            width = ratio * drawing.scene.style.width * zoom_factor
            points = roads.points.conj() if style.flips else roads.points
            grey = *mixed(theme.background, theme.context, 0.4), 1.0
            yield self._network.get(style, lambda: Lines(points, roads.offsets, grey)), 0.8 * ratio
            key = style, means, units_per_pixel, width
            yield self._roads.get(key, lambda: _measured_roads(roads, *key)), 1.0
            if view.level != CITY and view.edge not in data.circles and view.edge < len(roads.edges):
                rows, offsets = _rows_of(roads, np.flatnonzero(roads.edge == view.edge))
                yield Lines(points[rows], offsets, (*theme.text, 1.0)), 3.5 * width
        if len(data.circles):
            yield _circles(view, drawing, means), ratio


class SpeedMapPainter(Painter):
    follows_time = True

    def __init__(self, resources: GlResources) -> None:
        self._painter, self._lines = LinePainter(resources.gl, kept=6), _SpeedMapLines()

    def draw(self, drawing: Drawing) -> None:
        for lines, width_factor in self._lines.at(drawing):
            self._painter.draw(lines, drawing.camera, width_factor)

    def overlay(self, pen: Pen, drawing: Drawing) -> None:
        view = _view(drawing)
        data, theme = view.data, drawing.scene.style.theme
        if not data.placed.any():
            pen.label(pen.width / 2, pen.height / 2, "The detectors have no positions")
            return
        _draw_names(pen, view, drawing, shown_means(drawing))
        if len(data.circles):
            _draw_flow_legend(pen, drawing)
        low, _, high = data.speed_stops
        step = round_below((high - low) / 3)
        speeds = [high, *np.arange(math.ceil(high / step) * step - step, low, -step), low]
        ticks = [(float(np.interp(speed, data.speed_stops, _STOP_PLACES)), f"{speed:g}") for speed in speeds]
        ramp = Ramp("Mean speed (km/h)", lambda at: tuple(_ramp_colours(at, theme)), lambda _: 8.0, ticks)
        # This goes by the whole period, so that the legend holds still during the playback.
        result: TrafficResult = drawing.content.results[TrafficLayer]
        has_probes = bool(np.count_nonzero(result.means.intervals) > len(data.circles))
        left, bottom = draw_ramp(pen, ramp, ROW * has_probes)
        if has_probes:
            pen.text(left, bottom + ROW - SMALL_SIZE, "Thin, faint roads have few trips", SMALL_SIZE, 0.72)


@dataclass(frozen=True)
class TrafficLayer(TrafficView):
    PAINTER = SpeedMapPainter

    def page_parts(self, drawing: Drawing) -> Iterator[PagePart]:
        for lines, width_factor in _SpeedMapLines().at(drawing):
            yield Polylines.of(lines, drawing.camera, width_factor)
        means = shown_means(drawing)
        yield from road_tips(self, drawing, means, circle_radii(drawing, means.flows))


def _draw_names(pen: Pen, view: TrafficView, drawing: Drawing, means: EdgeMeans) -> None:
    """Names the roads whose diagrams are in view, and all circles if few. No name hides a circle."""
    data, places, radii = view.data, shown_places(view, drawing), circle_radii(drawing, means.flows)
    names_all = data.traffic.roads is None and len(data.circles) <= _MAX_LABELS
    edges = view.edges + data.circles.tolist() * names_all
    centres = {edge: pen.place(places[edge]) for edge in edges if data.placed[edge]}
    picture = Box(0, 0, pen.width, pen.height)
    taken = [Box(x, y, x, y).grown(radii[edge]) for edge, (x, y) in centres.items()]
    for edge, (x, y) in centres.items():
        names = data.traffic.short_label(edge), data.traffic.code(edge)
        for name, side in product(names, (-1j, 1j, 1, -1)):
            name = pen.shortened(name, SMALL_SIZE, 220)
            half_width, half_height = pen.measure(name, SMALL_SIZE) / 2 + 3, SMALL_SIZE / 2 + 3
            mid_x = x + side.real * (radii[edge] + 5 + half_width)
            mid_y = y + side.imag * (radii[edge] + 5 + half_height)
            box = Box(mid_x - half_width, mid_y - half_height, mid_x + half_width, mid_y + half_height)
            if picture.contains(box) and not any(_overlap(box, each) for each in taken):
                pen.label(mid_x, mid_y, name)
                taken.append(box)
                break


def _overlap(a: Box, b: Box) -> bool:
    return a.x0 < b.x1 and b.x0 < a.x1 and a.y0 < b.y1 and b.y0 < a.y1


def _view(drawing: Drawing) -> TrafficView:
    return drawing.scene.layer(TrafficView)


def _rows_of(roads: Roads, arcs: Ints) -> tuple[Ints, Ints]:
    sizes = np.diff(roads.offsets)[arcs]
    return ranges_from(roads.offsets[arcs], sizes), offsets_of(sizes)


def _measured_roads(
    roads: Roads, style: _SpeedMapStyle, means: EdgeMeans, units_per_pixel: float, width: float
) -> Lines:
    """Returns the roads with speeds. Better measured ones are wider and on top. Directions keep right."""
    arcs = np.flatnonzero(means.intervals[roads.edge])
    arcs = arcs[np.argsort(means.intervals[roads.edge[arcs]], kind="stable")]
    (rows, offsets), edges = _rows_of(roads, arcs), roads.edge[arcs]
    probed = means.intervals[edges[~np.isin(edges, style.data.circles)]]
    evidence = np.minimum(np.log1p(means.intervals[edges]) / np.log1p(probed.max(initial=1)), 1)
    widths = width * np.interp(evidence**1.5, [0, 1], _WIDTHS)
    points, sizes = roads.points[rows].conj() if style.flips else roads.points[rows], np.diff(offsets)

    junctions = max(roads.tail.max(), roads.head.max()) + 1
    is_two_way = np.isin(roads.head[arcs] * junctions + roads.tail[arcs], roads.tail * junctions + roads.head)
    spans = np.diff(points, append=0)
    spans[offsets[1:] - 1] = 0
    headings = _unit(_unit(spans) + _unit(np.roll(spans, 1)))
    points = points - 1j * headings * np.repeat(is_two_way * 0.55 * widths * units_per_pixel, sizes)
    colours = speed_colours(style.data, means.speeds[edges], style.theme)
    # One trip says little, unless there is no more anywhere.
    fading = np.interp(evidence, [0.15, 0.45], [0.5, 0])
    colours[:, :3] += (THEMES[style.theme].background - colours[:, :3]) * fading[:, None]
    return Lines(points, offsets, np.repeat(colours, sizes, axis=0), np.repeat(widths, sizes))


def _unit(vectors: Points) -> Points:
    return vectors / np.maximum(np.abs(vectors), 1e-9)


def _circles(view: TrafficView, drawing: Drawing, means: EdgeMeans) -> Lines:
    """Returns the circles, small ones on top. Each is three discs: a ring if in view, a rim and the fill."""
    data, theme = view.data, drawing.theme
    radii = circle_radii(drawing, means.flows[data.circles])
    edges, radii = data.circles[np.argsort(-radii)], -np.sort(-radii)
    colours = np.empty((len(edges), 3, 4))
    colours[:, 0], colours[:, 1] = (*theme.text, 1.0), (*theme.background, 1.0)
    colours[:, 0, 3] = np.isin(edges, view.edges)
    colours[:, 2] = speed_colours(data, means.speeds[edges], drawing.scene.style.theme)
    widths = 2 * (radii[:, None] + [4.0, 1.8, 0.0])
    return Lines.dots(shown_places(view, drawing)[edges].repeat(3), colours.reshape(-1, 4), widths.ravel())


def _draw_flow_legend(pen: Pen, drawing: Drawing) -> None:
    flows = [round_below(_view(drawing).data.top_flow)]
    flows += [round_below(flows[0] / 2), round_below(flows[0] / 8)]
    left, top = pen.legend("Mean flow (veh/h)", 214, 2 * MAX_RADIUS)
    for flow, radius in zip(flows[::-1], circle_radii(drawing, np.array(flows[::-1])).tolist(), strict=True):
        pen.disc(left + radius, top + MAX_RADIUS, radius, 1.0, pen.theme.context)
        pen.text(left + 2 * radius + 5, top + MAX_RADIUS - SMALL_SIZE / 2, f"{flow:,g}", SMALL_SIZE, 0.85)
        left += 2 * radius + 17 + pen.measure(f"{flow:,g}", SMALL_SIZE)
