"""Markers: the discs, diamonds and arrowheads of a diagram, as rows for shaders/topology/mark.vert."""

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle
from gpuflow.features.topology.maps.marks import DiagramMarks, LinePoints
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.io.plans.geometry import as_coordinates
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.render.camera import Camera
from gpuflow.render.themes import Colour

DISC, DIAMOND, ARROW = range(3)
_MANY_MARKERS = 300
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
    """Returns a row for each place. Sizes are in pixels. Colours are RGB or RGBA, for all or for each."""
    rows = np.ones((len(places), 15))
    rows[:, :2], rows[:, 2:4] = as_coordinates(places), as_coordinates(np.asarray(headings))
    rows[:, 4], rows[:, 5], rows[:, 6] = shape, radius, rim_width
    for start, colour in ((7, np.asarray(fill)), (11, np.asarray(rim))):
        rows[:, start : start + colour.shape[-1]] = colour
    return rows


def node_markers(marks: DiagramMarks, camera: Camera, style: DiagramStyle) -> Floats:
    """Returns the markers under the lines: the discs of the nodes, and outlines round the marked ones."""
    diagram, colours, width = marks.diagram, style.colours, 2 * style.pixel_ratio
    nodes = np.flatnonzero(~diagram.graph.is_open)
    places, pitch = diagram.layout.places[nodes], diagram.layout.pitch * camera.scale
    is_marked = np.isin(nodes, list(style.marked_nodes))
    radii, cores = diagram.sizes.radii[nodes] * pitch, (diagram.sizes.cores[nodes] - 0.9) * pitch
    outlines = marker_rows(DISC, places[is_marked], radii[is_marked], TRANSPARENT, colours.accent, width)
    discs = marker_rows(DISC, places, radii, colours.floor)
    return np.vstack([outlines, discs, marker_rows(DISC, places, cores, colours.background)])


def line_markers(marks: DiagramMarks, camera: Camera, style: DiagramStyle) -> Floats:
    """Returns the markers over the lines: arrows, meetings, ends, starts and current places."""
    floor, text, ratio = style.colours.floor, style.colours.text, style.pixel_ratio
    track, is_few = marks.diagram.graph.stays.track, len(marks.diagram.analysis.tracks) <= MAX_NAMED_TRACKS

    def size(points: LinePoints, pitches: float, low: float, high: float) -> Floats:
        pixels = np.clip(pitches * points.pitches * camera.scale, low * ratio, high * ratio)
        return np.asarray(pixels * style.width**0.5)

    def faded(points: LinePoints, colour: Colour | None = None) -> Floats:
        return _faded_colours(track[points.stays], points.seconds, style, colour)

    largest = 8.5 if is_few else 5.5 if len(marks.starts.stays) < _MANY_MARKERS else 3.5
    rows = _arrows(marks, camera, style) if style.arrows else []
    if style.meetings:
        met, radii = marks.meetings, size(marks.meetings, 0.36, 1.0, 2.6)
        rows.append(marker_rows(DISC, met.places, radii, faded(met, text), faded(met), 1.5 * ratio))
    starts, ends = marks.starts, marks.ends
    rows.append(marker_rows(DISC, ends.places, size(ends, 0.7, 1.4, largest / 1.8), faded(ends)))
    start_sizes = size(starts, 1.5, largest / 1.6, largest) * (1 if style.seconds is None else 0.65)
    rows.append(marker_rows(DIAMOND, starts.places, start_sizes, faded(starts), floor, ratio))
    if style.seconds is not None:
        now = marks.at(style.seconds)
        now = now._replace(seconds=now.seconds - 1)  # rounding must not put them in the future
        if style.meetings:
            has_company = np.isin(track[now.stays], marks.tracks_in_meetings(style.seconds))
            rows.append(marker_rows(DISC, now.places[has_company], 1.9 * largest * ratio, (*text, 0.22)))
        radius, rim_width = largest * ratio, largest / 5 * ratio
        rows.append(marker_rows(DIAMOND, now.places, radius, faded(now), faded(now, text), rim_width))
    return np.vstack(rows)


def _faded_colours(tracks: Ints, seconds: Floats, style: DiagramStyle, colour: Colour | None) -> Floats:
    """Fades `colour`, or else the tracks' own, where muted or still to come, as topology/piece.frag does."""
    full = style.track_colours[tracks] if colour is None else np.array(colour)
    is_to_come = seconds > (np.inf if style.seconds is None else style.seconds)
    strength = np.select([style.emphasis(tracks) < 0, is_to_come], [0.17, 0.3], 1.0)
    return np.asarray(style.colours.floor + (full - style.colours.floor) * strength[:, None])


def _arrows(marks: DiagramMarks, camera: Camera, style: DiagramStyle) -> list[Floats]:
    """Returns an arrowhead for each lane and each band that has room for it."""
    pieces, ratio = marks.diagram.pieces, style.pixel_ratio
    pieces = pieces.take(np.isin(pieces.kind, (PieceKind.LANE, PieceKind.BAND)))
    has_room = (pieces.pitch * camera.scale > 3.5 * ratio) & (pieces.lengths * camera.scale > 22 * ratio)
    is_lane = pieces.kind == PieceKind.LANE
    lanes, bands = pieces.take(has_room & is_lane), pieces.take(has_room & ~is_lane)
    tracks = marks.diagram.graph.stays.track[lanes.stay]
    fills = _faded_colours(tracks, (lanes.start + lanes.end) / 2, style, None)
    sizes = np.minimum(0.75 * lanes.pitch * camera.scale, 6.5 * ratio)
    band_sizes = np.minimum(0.3 * bands.pitch * camera.scale, 7 * ratio)
    return [
        marker_rows(ARROW, lanes.at(0.5), sizes, fills, headings=lanes.heading(0.5)),
        marker_rows(ARROW, bands.at(0.8), band_sizes, style.colours.floor, headings=bands.heading(0.8)),
    ]
