"""The names of regions and tracks, and the counts of bands, placed where they cover least."""

import re
from typing import NamedTuple

import numpy as np
import shapely

from gpuflow.features.topology.drawing.painter import magnifier_of
from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle
from gpuflow.features.topology.maps.lines import banded_ways
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.themes import Colour

TINY_SIZE = 11
_NUMBER = re.compile(r"\s(\d\w{0,3})$")
MAX_NAMES = 200
_MAX_LABEL_WIDTH = 190
_AROUND = np.exp(1j * np.radians([90, 270, 0, 180, 45, 135, 315, 225]))
_SIDES = np.sign(_AROUND.real.round(1)), np.sign(_AROUND.imag.round(1))
_ALONG_LANES = np.array([0, 0.04, 0.1, 0.25, 0.5, 0.75, 0.9, 0.96, 1])[:, None]


class MapLabel(NamedTuple):
    centre: complex
    half: complex
    """Half of the label's width and height."""
    text: str
    alpha: float
    has_backing: bool = False
    colour: Colour | None = None

    def draw(self, pen: Pen) -> None:
        start, end = self.centre - self.half, self.centre + self.half
        if self.has_backing:
            pen.backing(start.real, start.imag, end.real, end.imag, 3)
        pen.text(round(start.real), round(start.imag), self.text, 2 * self.half.imag, self.alpha, self.colour)


def trailing_number(name: str) -> list[str]:
    """Returns the number that ends a name, if there is one: `Room 12` can go by `12`."""
    return _NUMBER.findall(name)


class LabelLayout:
    """Labels that keep off each other. Places and sizes are x + iy, in the pen's units."""

    def __init__(self, pen: Pen, pixel_ratio: float, labels: list[MapLabel]) -> None:
        self.pen, self.labels, self._ratio = pen, labels, pixel_ratio
        self.scale = pen.camera.scale / pixel_ratio
        """The pen's units per fixed-point unit."""

    def places(self, points: Points) -> Points:
        return np.asarray(np.conj(self.pen.camera.pixels_of(points)) / self._ratio + 1j * self.pen.height)

    def is_near(self, places: Points, reach: Floats | float = 0.0) -> Bools:
        """Marks the places that are within half a picture of the picture."""
        width, height = self.pen.width, self.pen.height
        apart = places - complex(width, height) / 2
        return np.asarray((np.abs(apart.real) < width + reach) & (np.abs(apart.imag) < height + reach))

    def shortened(self, name: str, width: float = _MAX_LABEL_WIDTH) -> str:
        return self.pen.shortened(name, SMALL_SIZE, width)

    def half_size(self, text: str, size: float = SMALL_SIZE) -> complex:
        return complex(self.pen.measure(text, size), size) / 2

    def add(self, label: MapLabel) -> bool:
        """Adds a label unless it would cover another. Returns whether it did."""
        centre, width, height = label.centre, label.half.real + 3, label.half.imag + 1
        for other in self.labels:
            apart = other.centre - centre
            if abs(apart.imag) < height + other.half.imag and abs(apart.real) < width + other.half.real:
                return False
        self.labels.append(label)
        return True

    def add_in_disc(self, centre: complex, radius: float, name: str, count: str, alpha: float) -> bool:
        """Adds a name on one line or two, or as just its number. Returns whether any of those fitted."""
        words = name.split(" ")
        halves = [" ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])]
        for choice in filter(None, ([name], halves * (len(words) > 1), trailing_number(name))):
            lines = [*choice, *filter(None, [count])]
            shapes = [self.half_size(line) / SMALL_SIZE for line in lines]
            reach = abs(complex(max(shape.real for shape in shapes), 0.4 * len(lines)))
            fitting = (size for size in (SMALL_SIZE + 2, SMALL_SIZE, TINY_SIZE) if size * reach <= radius)
            if size := next(fitting, 0):
                for row, line in enumerate(lines):
                    place = centre + 1j * size * (row - (len(lines) - 1) / 2)
                    self.labels.append(MapLabel(place, self.half_size(line, size), line, alpha))
                return True
        return False


class DiagramLabels:
    """Draws a diagram's labels. The static ones are placed once for each zoom, and slide with the map."""

    def __init__(self) -> None:
        self._static: Memo[tuple[list[MapLabel], complex]] = Memo()

    def draw(self, pen: Pen, marks: DiagramMarks, style: DiagramStyle) -> None:
        diagram, camera, layout = marks.diagram, pen.camera, LabelLayout(pen, style.pixel_ratio, [])
        origin = complex(layout.places(np.array(complex(*diagram.box.centre))))

        def place_static() -> tuple[list[MapLabel], complex]:
            for add_labels in (_label_bands, _label_nodes, _label_rooms):
                add_labels(layout, marks)
            return layout.labels, origin

        screenful = round(origin.real / pen.width * 2), round(origin.imag / pen.height * 2)
        fonts = pen.measure("".join(diagram.graph.names)[:2000], SMALL_SIZE)  # changes when one is loaded
        key = marks, f"{camera.scale:.6g}", camera.lenses, screenful, style.pixel_ratio, fonts
        static, placed_at = self._static.get(key, place_static)
        layout.labels = [label._replace(centre=label.centre + origin - placed_at) for label in static]
        _label_tracks(layout, marks, style)
        if magnifier := magnifier_of(diagram, camera, style):
            node, radius = style.magnified_node, magnifier[1] / style.pixel_ratio
            centre = complex(layout.places(diagram.layout.places[node]))
            clear = (each for each in layout.labels if abs(each.centre - centre) > radius + each.half.real)
            layout.labels = list(clear)
            core = radius * diagram.sizes.cores[node] / (diagram.sizes.radii[node] + 2)
            layout.add_in_disc(centre, core, layout.shortened(diagram.graph.names[node]), "", 1.0)
        for label in layout.labels:
            label.draw(pen)


def _label_nodes(layout: LabelLayout, marks: DiagramMarks) -> None:
    """Puts each node's name in its core if it fits, and otherwise on the side with the fewest lanes."""
    diagram = marks.diagram
    graph, sizes, pitch = diagram.graph, diagram.sizes, diagram.layout.pitch * layout.scale
    centres, radii = layout.places(diagram.layout.places), sizes.radii * pitch
    nodes = np.flatnonzero(~graph.is_open & layout.is_near(centres, radii))
    lanes = np.flatnonzero(np.isin(diagram.pieces.kind, (PieceKind.LANE, PieceKind.BAND)))[:2000]
    on_lanes = layout.places(diagram.pieces.take(lanes).at(_ALONG_LANES).ravel())
    for node in nodes[np.argsort(-graph.visits[nodes], kind="stable")][:MAX_NAMES]:
        name, centre = layout.shortened(graph.names[node]), complex(centres[node])
        count = f"{graph.visits[node]:,}" if sizes.is_crowded[node] else ""
        alpha = 0.95 if graph.visits[node] else 0.5
        core = (sizes.cores[node] - 0.6) * pitch
        if layout.add_in_disc(centre, core, name, count, alpha):
            continue
        if count and not layout.add_in_disc(centre, core, count, "", alpha):
            name += f": {count}"
        half, others = layout.half_size(name), nodes[nodes != node]
        spots = centre + _AROUND * (radii[node] + 2) + _SIDES[0] * half.real + 1j * _SIDES[1] * half.imag
        spots = spots[(_box_distances(centres[others], spots, half) >= radii[others]).all(axis=1)]
        nearby = on_lanes[np.abs(on_lanes - centre) < radii[node] + 2 * abs(half) + 6]
        for spot in spots[np.argsort((_box_distances(nearby, spots, half) < 4).sum(axis=1), kind="stable")]:
            if layout.add(MapLabel(complex(spot), half, name, alpha, has_backing=True)):
                break


def _box_distances(places: Points, boxes: Points, half: complex) -> Floats:
    """Returns the distance from each box to each place, as [box, place]."""
    apart = places - boxes[:, None]
    across, down = np.abs(apart.real) - half.real, np.abs(apart.imag) - half.imag
    return np.asarray(np.hypot(np.maximum(across, 0), np.maximum(down, 0)))


def _label_rooms(layout: LabelLayout, marks: DiagramMarks) -> None:
    diagram, graph = marks.diagram, marks.diagram.graph
    centres = layout.places(marks.name_places)
    breadths = np.sqrt(shapely.area(diagram.outlines)) * diagram.layout.zooms * layout.scale
    nodes = np.flatnonzero((breadths > 14) & layout.is_near(centres))
    for node in nodes[np.lexsort((-breadths[nodes], graph.visits[nodes] == 0))][:MAX_NAMES]:
        name, is_visited = layout.shortened(graph.names[node]), bool(graph.visits[node])
        alpha = 0.9 if is_visited else 0.45
        room = breadths[node] * (0.35 if diagram.is_plan else 1.0)
        for text in (name, *trailing_number(name)):
            half = layout.half_size(text, SMALL_SIZE if is_visited and breadths[node] > 60 else TINY_SIZE)
            if half.real <= room:
                layout.add(MapLabel(complex(centres[node]), half, text, alpha, is_visited))
                break


def _label_bands(layout: LabelLayout, marks: DiagramMarks) -> None:
    diagram = marks.diagram
    passes = diagram.graph.passes[banded_ways(diagram.graph, diagram.sizes, diagram.layout)]
    bands = diagram.pieces.take(diagram.pieces.kind == PieceKind.BAND)
    middles, rightward = layout.places(bands.at(0.4)), np.conj(-1j * bands.heading(0.4))
    rows = np.flatnonzero(layout.is_near(middles) & (bands.lengths * layout.scale > 20))
    for row in rows[np.argsort(-passes[rows], kind="stable")][:MAX_NAMES]:
        count, width = f"{passes[row]:,}", bands.pitch[row] * layout.scale
        half = layout.half_size(count)
        aside = abs(half.real * rightward[row].real) + abs(half.imag * rightward[row].imag)
        spot = middles[row] + rightward[row] * (0 if width > 2 * aside + 6 else width / 2 + aside + 3)
        layout.add(MapLabel(complex(spot), half, count, 1.0, has_backing=True))


def _label_tracks(layout: LabelLayout, marks: DiagramMarks, style: DiagramStyle) -> None:
    """Puts names beside the tracks' current places, for a few tracks or for those that are picked."""
    ids = marks.diagram.analysis.tracks.ids
    if style.seconds is None or (len(ids) > MAX_NAMED_TRACKS and not style.picked):
        return
    now = marks.at(style.seconds)
    tracks = marks.diagram.graph.stays.track[now.stays]
    for row in np.flatnonzero(style.emphasis(tracks) >= 0)[:MAX_NAMED_TRACKS]:
        name, place = layout.shortened(str(ids[tracks[row]]), 110), complex(layout.places(now.places[row]))
        half, colour = layout.half_size(name), tuple(style.track_colours[tracks[row]])
        for shift in (half.real + 16, -half.real - 16, -22j, 22j):
            if layout.add(MapLabel(place + shift, half, name, 1.0, True, colour)):
                break
