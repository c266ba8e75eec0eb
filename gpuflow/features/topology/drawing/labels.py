"""The names of regions and tracks, and the counts of bands, placed where they cover least."""

import numpy as np
import shapely

from gpuflow.features.topology.drawing.label_layout import TINY_SIZE, LabelLayout, MapLabel, trailing_number
from gpuflow.features.topology.drawing.painter import magnifier_of
from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle
from gpuflow.features.topology.maps.lines import banded_ways
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.model.arrays import Floats, Points
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen

MAX_NAMES = 200
_MAX_LABEL_WIDTH = 190
_AROUND = np.exp(1j * np.radians([90, 270, 0, 180, 45, 135, 315, 225]))
_CORNERS = np.sign(_AROUND.real.round(1)), np.sign(_AROUND.imag.round(1))
_ALONG_LANES = np.array([0, 0.04, 0.1, 0.25, 0.5, 0.75, 0.9, 0.96, 1])[:, None]


class DiagramLabels:
    """Those that stay still are placed once for each zoom, and slide with the map."""

    def __init__(self) -> None:
        self._still: Memo[tuple[list[MapLabel], complex]] = Memo()

    def draw(self, pen: Pen, marks: DiagramMarks, colours: Floats, look: DiagramStyle) -> None:
        diagram, camera, page = marks.diagram, pen.camera, LabelLayout(pen, look.pixel_ratio, [])
        origin = complex(page.places(np.array(complex(*diagram.box.centre))))
        screenful = round(origin.real / pen.width * 2), round(origin.imag / pen.height * 2)
        fonts = pen.measure("".join(diagram.graph.names)[:2000], SMALL_SIZE)  # changes when one is loaded
        key = marks, f"{camera.scale:.6g}", camera.lenses, screenful, look.pixel_ratio, fonts
        still, placed_at = self._still.get(key, lambda: (_static_labels(pen, marks, look), origin))
        page.labels = [label._replace(centre=label.centre + origin - placed_at) for label in still]
        _label_tracks(page, marks, colours, look)
        if loupe := magnifier_of(diagram, camera, look):
            node, radius = look.enlarged, loupe[1] / look.pixel_ratio
            centre = complex(page.places(diagram.layout.places[node]))
            page.labels = [
                each for each in page.labels if abs(each.centre - centre) > radius + each.half.real
            ]
            core = radius * diagram.sizes.cores[node] / (diagram.sizes.radii[node] + 2)
            page.add_in_disc(
                centre, core, pen.shortened(diagram.graph.names[node], SMALL_SIZE, _MAX_LABEL_WIDTH), "", 1.0
            )
        for label in page.labels:
            label.draw(pen)


def _static_labels(pen: Pen, marks: DiagramMarks, look: DiagramStyle) -> list[MapLabel]:
    page = LabelLayout(pen, look.pixel_ratio, [])
    _label_bands(page, marks)
    _label_nodes(page, marks)
    _label_rooms(page, marks)
    return page.labels


def _label_nodes(page: LabelLayout, marks: DiagramMarks) -> None:
    """In the core if it fits, and otherwise on the side with the fewest lanes."""
    diagram = marks.diagram
    graph, sizes, pitch = diagram.graph, diagram.sizes, diagram.layout.pitch * page.scale
    centres, radii = page.places(diagram.layout.places), sizes.radii * pitch
    nodes = np.flatnonzero(~graph.is_open & page.is_near(centres, radii))
    lanes = diagram.pieces.take(
        np.flatnonzero(np.isin(diagram.pieces.kind, (PieceKind.LANE, PieceKind.BAND)))[:2000]
    )
    traffic = page.places(lanes.at(_ALONG_LANES).ravel())
    for node in nodes[np.argsort(-graph.visits[nodes], kind="stable")][:MAX_NAMES]:
        name, centre = (
            page.pen.shortened(graph.names[node], SMALL_SIZE, _MAX_LABEL_WIDTH),
            complex(centres[node]),
        )
        count = f"{graph.visits[node]:,}" if sizes.is_crowded[node] else ""
        alpha = 0.95 if graph.visits[node] else 0.5
        core = (sizes.cores[node] - 0.6) * pitch
        if page.add_in_disc(centre, core, name, count, alpha):
            continue
        if count and not page.add_in_disc(centre, core, count, "", alpha):
            name += f": {count}"
        half, others = page.half_size(name), nodes[nodes != node]
        spots = centre + _AROUND * (radii[node] + 2) + _CORNERS[0] * half.real + 1j * _CORNERS[1] * half.imag
        spots = spots[(_box_distances(centres[others], spots, half) >= radii[others]).all(axis=1)]
        nearby = traffic[np.abs(traffic - centre) < radii[node] + 2 * abs(half) + 6]
        for spot in spots[np.argsort((_box_distances(nearby, spots, half) < 4).sum(axis=1), kind="stable")]:
            if page.add(MapLabel(complex(spot), half, name, alpha, has_backing=True)):
                break


def _box_distances(places: Points, boxes: Points, half: complex) -> Floats:
    """From each box, a row for each, to each place."""
    apart = places - boxes[:, None]
    across, down = np.abs(apart.real) - half.real, np.abs(apart.imag) - half.imag
    return np.asarray(np.hypot(np.maximum(across, 0), np.maximum(down, 0)))


def _label_rooms(page: LabelLayout, marks: DiagramMarks) -> None:
    diagram, graph = marks.diagram, marks.diagram.graph
    centres = page.places(marks.name_places)
    breadths = np.sqrt(shapely.area(diagram.outlines)) * diagram.layout.zooms * page.scale
    nodes = np.flatnonzero((breadths > 14) & page.is_near(centres))
    for node in nodes[np.lexsort((-breadths[nodes], graph.visits[nodes] == 0))][:MAX_NAMES]:
        name, is_visited = (
            page.pen.shortened(graph.names[node], SMALL_SIZE, _MAX_LABEL_WIDTH),
            bool(graph.visits[node]),
        )
        room = breadths[node] * (0.35 if diagram.is_plan else 1.0)
        for text in (name, *trailing_number(name)):
            half = page.half_size(text, SMALL_SIZE if is_visited and breadths[node] > 60 else TINY_SIZE)
            if half.real <= room:
                page.add(
                    MapLabel(complex(centres[node]), half, text, 0.9 if is_visited else 0.45, is_visited)
                )
                break


def _label_bands(page: LabelLayout, marks: DiagramMarks) -> None:
    diagram = marks.diagram
    passes = diagram.graph.passes[banded_ways(diagram.graph, diagram.sizes, diagram.layout)]
    bands = diagram.pieces.take(diagram.pieces.kind == PieceKind.BAND)
    middles, rightward = page.places(bands.at(0.4)), np.conj(-1j * bands.heading(0.4))
    rows = np.flatnonzero(page.is_near(middles) & (bands.lengths * page.scale > 20))
    for row in rows[np.argsort(-passes[rows], kind="stable")][:MAX_NAMES]:
        count, width = f"{passes[row]:,}", bands.pitch[row] * page.scale
        half = page.half_size(count)
        aside = abs(half.real * rightward[row].real) + abs(half.imag * rightward[row].imag)
        spot = middles[row] + rightward[row] * (0 if width > 2 * aside + 6 else width / 2 + aside + 3)
        page.add(MapLabel(complex(spot), half, count, 1.0, has_backing=True))


def _label_tracks(page: LabelLayout, marks: DiagramMarks, colours: Floats, look: DiagramStyle) -> None:
    """Beside the diamonds of the time slider, for a few tracks or for those that are picked."""
    ids = marks.diagram.analysis.tracks.ids
    if look.seconds is None or (len(ids) > MAX_NAMED_TRACKS and not look.picked):
        return
    now = marks.at(look.seconds)
    tracks = marks.diagram.graph.stays.track[now.stays]
    for row in np.flatnonzero(look.emphasis(tracks) >= 0)[:MAX_NAMED_TRACKS]:
        name, place = (
            page.pen.shortened(str(ids[tracks[row]]), SMALL_SIZE, 110),
            complex(page.places(now.places[row])),
        )
        half = page.half_size(name)
        for shift in (half.real + 16, -half.real - 16, -22j, 22j):
            if page.add(MapLabel(place + shift, half, name, 1.0, True, tuple(colours[tracks[row]]))):
                break
