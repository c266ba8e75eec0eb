"""The names of regions and tracks, and the counts of bands, placed where they cover least."""

import re

import numpy as np
import shapely

from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.render.colours import Colour
from gpuflow.render.pen import SMALL_SIZE, Pen
from gpuflow.render.topology.look import FEW_TRACKS, Look, inks_of
from gpuflow.render.topology.painter import loupe_of
from gpuflow.topology.maps.marks import Marks
from gpuflow.topology.maps.pieces import Kind

MOST_NAMES = 160
_LONGEST, _TINY_SIZE = 190, 11
_AROUND = np.exp(1j * np.radians([90, 270, 0, 180, 45, 135, 315, 225]))
_NUMBER = re.compile(r"\s(\d\w{0,3})$")


class _Page:
    """Keeps labels off each other, and off the loupe. Places are x + iy, in the pen's units."""

    def __init__(self, pen: Pen, look: Look) -> None:
        self.pen, self.ratio = pen, look.pixel_ratio
        self._taken: list[tuple[complex, complex]] = []

    def places(self, steps: Points) -> Points:
        return np.asarray(np.conj(self.pen.camera.pixels_of(steps)) / self.ratio + 1j * self.pen.height)

    def shows(self, places: Points, reach: Floats | float = 0.0) -> Bools:
        half = complex(self.pen.width, self.pen.height) / 2
        return np.asarray(
            (np.abs((places - half).real) < half.real + reach)
            & (np.abs((places - half).imag) < half.imag + reach)
        )

    def half_size(self, text: str, size: float = SMALL_SIZE) -> complex:
        return complex(self.pen.measure(text, size), size) / 2

    def claim(self, centre: complex, half: complex) -> bool:
        for other, reach in self._taken:
            if (
                abs((centre - other).real) < (half + reach).real + 3
                and abs((centre - other).imag) < (half + reach).imag + 1
            ):
                return False
        self._taken.append((centre, half))
        return True

    def write(
        self, centre: complex, text: str, size: float, alpha: float, colour: Colour | None = None
    ) -> None:
        corner = centre - self.half_size(text, size)
        self.pen.text(round(corner.real), round(corner.imag), text, size, alpha, colour)

    def write_in_disc(self, centre: complex, radius: float, name: str, count: str, alpha: float) -> bool:
        """On one line or two, or as just its number. False if none of those fits."""
        number, words = _NUMBER.search(name), name.split(" ")
        halves = [" ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])]
        for choice in ([name], *[halves] * (len(words) > 1), *([[number[1]]] if number else [])):
            lines = [*choice, *filter(None, [count])]
            for size in (SMALL_SIZE + 2, SMALL_SIZE, _TINY_SIZE):
                width = max(self.half_size(line, size).real for line in lines)
                if abs(complex(width, 0.4 * size * len(lines))) <= radius:
                    self._taken.append((centre, complex(width, size * len(lines) / 2)))
                    for row, line in enumerate(lines):
                        self.write(centre + 1j * size * (row - (len(lines) - 1) / 2), line, size, alpha)
                    return True
        return False


def draw_names(pen: Pen, marks: Marks, colours: Floats, look: Look) -> None:
    page, diagram = _Page(pen, look), marks.diagram
    if loupe := loupe_of(diagram, pen.camera, look):
        centre, radius = (
            complex(page.places(diagram.layout.places[look.enlarged])),
            loupe[1] / look.pixel_ratio,
        )
        page.claim(centre, radius * (1 + 1j))
        core = radius * diagram.sizes.cores[look.enlarged] / (diagram.sizes.radii[look.enlarged] + 2)
        page.write_in_disc(
            centre, core, pen.shortened(diagram.graph.names[look.enlarged], SMALL_SIZE, _LONGEST), "", 1.0
        )
    _band_counts(page, marks)
    _node_names(page, marks, look)
    _track_names(page, marks, colours, look)
    _room_names(page, marks, look)


def _node_names(page: _Page, marks: Marks, look: Look) -> None:
    graph, sizes, layout = marks.diagram.graph, marks.diagram.sizes, marks.diagram.layout
    pitch, centres = layout.pitch * page.pen.camera.scale / page.ratio, page.places(layout.places)
    nodes = np.flatnonzero(~graph.is_open & page.shows(centres, sizes.radii * pitch))
    nodes = nodes[np.lexsort((-graph.visits[nodes], ~np.isin(nodes, list(look.marked))))]
    pieces = marks.diagram.pieces
    lanes = pieces.take(np.flatnonzero(np.isin(pieces.kind, (Kind.LANE, Kind.LINK, Kind.BAND)))[:2000])
    traffic = page.places(
        np.concatenate([lanes.at(share) for share in (0, 0.04, 0.1, 0.25, 0.5, 0.75, 0.9, 0.96, 1)])
    )
    for node in nodes[:MOST_NAMES]:
        name, centre = page.pen.shortened(graph.names[node], SMALL_SIZE, _LONGEST), complex(centres[node])
        count, alpha = (
            f"{graph.visits[node]:,}" * bool(sizes.is_crowded[node]),
            0.95 if graph.visits[node] else 0.5,
        )
        core = (sizes.cores[node] - 0.6) * pitch
        if not page.claim(centre, 1 + 1j) or page.write_in_disc(centre, core, name, count, alpha):
            continue
        if count and not page.write_in_disc(centre, core, count, "", alpha):
            name += f": {count}"
        half = page.half_size(name)
        spots = (
            centre
            + _AROUND * (sizes.radii[node] * pitch + 2)
            + np.sign(_AROUND.real.round(1)) * half.real
            + 1j * np.sign(_AROUND.imag.round(1)) * half.imag
        )
        others = nodes[nodes != node]
        covers_node = (_distances(centres[others], spots, half) < sizes.radii[others] * pitch).any(axis=1)
        cost = (_distances(traffic, spots, half) < 4).sum(axis=1)
        for spot in spots[np.argsort(cost, kind="stable")][
            ~covers_node[np.argsort(cost, kind="stable")]
        ].tolist():
            if page.claim(spot, half):
                page.pen.label(spot.real, spot.imag, name, alpha)
                break


def _distances(places: Points, boxes: Points, half: complex) -> Floats:
    """From each box, a row for each, to each place."""
    apart = places - boxes[:, None]
    return np.asarray(
        np.hypot(np.maximum(np.abs(apart.real) - half.real, 0), np.maximum(np.abs(apart.imag) - half.imag, 0))
    )


def _room_names(page: _Page, marks: Marks, look: Look) -> None:
    diagram, graph = marks.diagram, marks.diagram.graph
    centres, scale = (
        page.places(marks.name_places),
        diagram.layout.zooms * page.pen.camera.scale / page.ratio,
    )
    breadths = np.sqrt(shapely.area(diagram.outlines)) * scale
    nodes = np.flatnonzero((breadths > 14) & page.shows(centres))
    for node in nodes[np.lexsort((-breadths[nodes], graph.visits[nodes] == 0))][:MOST_NAMES]:
        name, centre = page.pen.shortened(graph.names[node], SMALL_SIZE, _LONGEST), complex(centres[node])
        room = breadths[node] * (0.35 if diagram.is_plan else 1.0)
        choices = [name, *(number[1] for number in [_NUMBER.search(name)] if number)]
        name = next((choice for choice in choices if page.half_size(choice).real <= room), "")
        if name and page.claim(centre, page.half_size(name)):
            colour = inks_of(look.theme).accent if node in look.marked else None
            if graph.visits[node]:
                page.pen.label(centre.real, centre.imag, name, 0.9, colour)
            else:
                page.write(centre, name, _TINY_SIZE, 0.45, colour)


def _band_counts(page: _Page, marks: Marks) -> None:
    diagram = marks.diagram
    ways = np.flatnonzero(
        diagram.sizes.is_banded
        & diagram.layout.is_drawn(diagram.graph).repeat(2)
        & (diagram.graph.passes > 0)
    )
    bands = diagram.pieces.take(diagram.pieces.kind == Kind.BAND)
    middles, rightward = page.places(bands.at(0.4)), np.conj(-1j * bands.heading(0.4))
    widths = bands.pitch * page.pen.camera.scale / page.ratio
    for row in np.argsort(-diagram.graph.passes[ways], kind="stable")[:MOST_NAMES]:
        count = f"{diagram.graph.passes[ways[row]]:,}"
        half = page.half_size(count)
        aside = abs(half.real * rightward[row].real) + abs(half.imag * rightward[row].imag)
        spot = complex(
            middles[row]
            + rightward[row] * (0 if widths[row] > 2 * aside + 6 else widths[row] / 2 + aside + 3)
        )
        if page.claim(spot, half):
            page.pen.label(spot.real, spot.imag, count, 1.0)


def _track_names(page: _Page, marks: Marks, colours: Floats, look: Look) -> None:
    """Beside the diamonds of the time slider, for a few tracks or for those that are picked."""
    if look.seconds is None:
        return
    now, ids = marks.at(look.seconds), marks.diagram.survey.tracks.ids
    tracks = marks.diagram.graph.stays.track[now.stays]
    named = (
        np.isin(tracks, list(look.picked)) if look.picked else np.full(len(tracks), len(ids) <= FEW_TRACKS)
    )
    for track, place in list(zip(tracks[named], page.places(now.places[named]).tolist(), strict=True))[
        :FEW_TRACKS
    ]:
        name = page.pen.shortened(str(ids[track]), SMALL_SIZE, 110)
        half = page.half_size(name)
        for spot in (place + half.real + 16, place - half.real - 16, place - 22j, place + 22j):
            if page.claim(spot, half):
                page.pen.label(spot.real, spot.imag, name, 1.0, tuple(colours[track]))
                break
