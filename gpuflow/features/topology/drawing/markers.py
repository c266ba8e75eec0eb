"""Stamps: the discs, diamonds and arrowheads of a diagram, as rows for shaders/topology/mark.vert."""

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle, diagram_colours
from gpuflow.features.topology.maps.marks import DiagramMarks, LinePoints
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.render.camera import Camera
from gpuflow.render.themes import Colour

DISC, DIAMOND, ARROW = range(3)
_MANY_MARKS = 300
TRANSPARENT = (0.0, 0.0, 0.0, 0.0)


def marker_rows(
    shape: int,
    places: Points,
    radius: ArrayLike,
    fill: ArrayLike,
    rim: ArrayLike = TRANSPARENT,
    rim_width: float = 0.0,
    headings: ArrayLike = 1.0,
) -> Floats:
    """Sizes are in pixels. Inks are RGB or RGBA: one for all, or one for each."""
    rows = np.ones((len(places), 15))
    rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3] = (
        places.real,
        places.imag,
        np.real(headings),
        np.imag(headings),
    )
    rows[:, 4], rows[:, 5], rows[:, 6] = shape, radius, rim_width
    for start, ink in ((7, np.asarray(fill)), (11, np.asarray(rim))):
        rows[:, start : start + ink.shape[-1]] = ink
    return rows


def node_markers(marks: DiagramMarks, camera: Camera, look: DiagramStyle) -> Floats:
    """What lies under the lines."""
    diagram, inks = marks.diagram, diagram_colours(look.theme)
    nodes = np.flatnonzero(~diagram.graph.is_open)
    places, pitch = diagram.layout.places[nodes], diagram.layout.pitch * camera.scale
    is_marked = np.isin(nodes, list(look.marked))
    radii, cores = diagram.sizes.radii[nodes] * pitch, (diagram.sizes.cores[nodes] - 0.9) * pitch
    return np.vstack(
        [
            marker_rows(
                DISC, places[is_marked], radii[is_marked], TRANSPARENT, inks.accent, 2 * look.pixel_ratio
            ),
            marker_rows(DISC, places, radii, inks.floor),
            marker_rows(DISC, places, cores, inks.background),
        ]
    )


def line_markers(marks: DiagramMarks, colours: Floats, camera: Camera, look: DiagramStyle) -> Floats:
    """What lies over the lines."""
    diagram, inks, ratio = marks.diagram, diagram_colours(look.theme), look.pixel_ratio
    track, is_few = diagram.graph.stays.track, len(diagram.analysis.tracks) <= MAX_NAMED_TRACKS

    def size(spots: LinePoints, pitches: float, least: float, most: float) -> Floats:
        return np.asarray(
            np.clip(pitches * spots.pitches * camera.scale, least * ratio, most * ratio) * look.width**0.5
        )

    def ink(spots: LinePoints, colour: Colour | None = None) -> Floats:
        full = colours[track[spots.stays]] if colour is None else np.array(colour)
        return _fade(full, _strength(track[spots.stays], spots.seconds, look), inks.floor)

    largest = 8.5 if is_few else 5.5 if len(marks.starts.stays) < _MANY_MARKS else 3.5
    rows = [_arrows(marks, colours, camera, look)] if look.arrows else []
    if look.meetings:
        met = marks.meetings
        rows.append(
            marker_rows(
                DISC, met.places, size(met, 0.36, 1.0, 2.6), ink(met, inks.text), ink(met), 1.5 * ratio
            )
        )
    starts, ends = marks.starts, marks.ends
    rows.append(marker_rows(DISC, ends.places, size(ends, 0.7, 1.4, largest / 1.8), ink(ends)))
    start_sizes = size(starts, 1.5, largest / 1.6, largest) * (1 if look.seconds is None else 0.65)
    rows.append(marker_rows(DIAMOND, starts.places, start_sizes, ink(starts), inks.floor, ratio))
    if look.seconds is not None:
        now = marks.at(look.seconds)
        now = now._replace(seconds=now.seconds - 1)  # rounding must not put them in the future
        if look.meetings:
            has_company = np.isin(track[now.stays], marks.tracks_in_meetings(look.seconds))
            rows.append(marker_rows(DISC, now.places[has_company], 1.9 * largest * ratio, (*inks.text, 0.22)))
        rows.append(
            marker_rows(
                DIAMOND, now.places, largest * ratio, ink(now), ink(now, inks.text), largest / 5 * ratio
            )
        )
    return np.vstack(rows)


def _strength(tracks: Ints, seconds: Floats, look: DiagramStyle) -> Floats:
    """As in topology/piece.frag."""
    is_muted = look.emphasis(tracks) < 0
    is_to_come = seconds > (np.inf if look.seconds is None else look.seconds)
    return np.select([is_muted, is_to_come], [0.17, 0.3], 1.0)


def _fade(colours: Floats, strength: Floats, ground: Colour) -> Floats:
    return np.asarray(ground + (colours - ground) * strength[:, None])


def _arrows(marks: DiagramMarks, colours: Floats, camera: Camera, look: DiagramStyle) -> Floats:
    """One on each band, and on each lane that has room for it."""
    pieces, inks, ratio = marks.diagram.pieces, diagram_colours(look.theme), look.pixel_ratio
    pieces = pieces.take(np.isin(pieces.kind, (PieceKind.LANE, PieceKind.BAND)))
    pieces = pieces.take(
        (pieces.pitch * camera.scale > 3.5 * ratio) & (pieces.lengths * camera.scale > 22 * ratio)
    )
    lanes, bands = pieces.take(pieces.kind == PieceKind.LANE), pieces.take(pieces.kind == PieceKind.BAND)
    track = marks.diagram.graph.stays.track[lanes.stay]
    strength = _strength(track, (lanes.start + lanes.end) / 2, look)
    sizes = np.minimum(0.75 * lanes.pitch * camera.scale, 6.5 * ratio)
    band_sizes = np.minimum(0.3 * bands.pitch * camera.scale, 7 * ratio)
    return np.vstack(
        [
            marker_rows(
                ARROW,
                lanes.at(0.5),
                sizes,
                _fade(colours[track], strength, inks.floor),
                headings=lanes.heading(0.5),
            ),
            marker_rows(ARROW, bands.at(0.8), band_sizes, inks.floor, headings=bands.heading(0.8)),
        ]
    )
