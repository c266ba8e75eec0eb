"""Stamps: the discs, diamonds and arrowheads of a diagram, as rows for shaders/topology/mark.vert."""

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.render.camera import Camera
from gpuflow.render.colours import Colour
from gpuflow.render.topology.look import FEW_TRACKS, Look, inks_of
from gpuflow.topology.maps.marks import Marks, Spots
from gpuflow.topology.maps.pieces import Kind

DISC, DIAMOND, ARROW = range(3)
_MANY_MARKS = 300
CLEAR = (0.0, 0.0, 0.0, 0.0)


def stamps(
    shape: int,
    places: Points,
    radius: ArrayLike,
    fill: ArrayLike,
    rim: ArrayLike = CLEAR,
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


def node_stamps(marks: Marks, camera: Camera, look: Look) -> Floats:
    """What lies under the lines."""
    diagram, inks = marks.diagram, inks_of(look.theme)
    nodes = np.flatnonzero(~diagram.graph.is_open)
    places, pitch = diagram.layout.places[nodes], diagram.layout.pitch * camera.scale
    is_marked = np.isin(nodes, list(look.marked))
    radii, cores = diagram.sizes.radii[nodes] * pitch, (diagram.sizes.cores[nodes] - 0.9) * pitch
    return np.vstack(
        [
            stamps(DISC, places[is_marked], radii[is_marked], CLEAR, inks.accent, 2 * look.pixel_ratio),
            stamps(DISC, places, radii, inks.floor),
            stamps(DISC, places, cores, inks.background),
        ]
    )


def line_stamps(marks: Marks, colours: Floats, camera: Camera, look: Look) -> Floats:
    """What lies over the lines."""
    diagram, inks, ratio = marks.diagram, inks_of(look.theme), look.pixel_ratio
    track, is_few = diagram.graph.stays.track, len(diagram.survey.tracks) <= FEW_TRACKS

    def size(spots: Spots, pitches: float, least: float, most: float) -> Floats:
        return np.asarray(
            np.clip(pitches * spots.pitches * camera.scale, least * ratio, most * ratio) * look.width**0.5
        )

    def ink(spots: Spots, colour: Colour | None = None) -> Floats:
        full = colours[track[spots.stays]] if colour is None else np.array(colour)
        return _shown(full, _strength(track[spots.stays], spots.seconds, look), inks.floor)

    largest = 8.5 if is_few else 5.5 if len(marks.starts.stays) < _MANY_MARKS else 3.5
    rows = [_arrows(marks, colours, camera, look)] if look.arrows else []
    if look.meetings:
        met = marks.meetings
        rows.append(
            stamps(DISC, met.places, size(met, 0.36, 1.0, 2.6), ink(met, inks.text), ink(met), 1.5 * ratio)
        )
    starts, ends = marks.starts, marks.ends
    rows.append(stamps(DISC, ends.places, size(ends, 0.7, 1.4, largest / 1.8), ink(ends)))
    start_sizes = size(starts, 1.5, largest / 1.6, largest) * (1 if look.seconds is None else 0.65)
    rows.append(stamps(DIAMOND, starts.places, start_sizes, ink(starts), inks.floor, ratio))
    if look.seconds is not None:
        now = marks.at(look.seconds)
        now = now._replace(seconds=now.seconds - 1)  # rounding must not put them in the future
        if look.meetings:
            has_company = np.isin(track[now.stays], marks.in_company(look.seconds))
            rows.append(stamps(DISC, now.places[has_company], 1.9 * largest * ratio, (*inks.text, 0.22)))
        rows.append(
            stamps(DIAMOND, now.places, largest * ratio, ink(now), ink(now, inks.text), largest / 5 * ratio)
        )
    return np.vstack(rows)


def _strength(tracks: Ints, seconds: Floats, look: Look) -> Floats:
    """As in topology/piece.frag."""
    is_muted = look.emphasis(tracks) < 0
    is_to_come = seconds > (np.inf if look.seconds is None else look.seconds)
    return np.select([is_muted, is_to_come], [0.17, 0.3], 1.0)


def _shown(colours: Floats, strength: Floats, ground: Colour) -> Floats:
    return np.asarray(ground + (colours - ground) * strength[:, None])


def _arrows(marks: Marks, colours: Floats, camera: Camera, look: Look) -> Floats:
    """One on each band, and on each lane that has room for it."""
    pieces, inks, ratio = marks.diagram.pieces, inks_of(look.theme), look.pixel_ratio
    pieces = pieces.take(np.isin(pieces.kind, (Kind.LANE, Kind.BAND)))
    pieces = pieces.take(
        (pieces.pitch * camera.scale > 3.5 * ratio) & (pieces.lengths * camera.scale > 22 * ratio)
    )
    lanes, bands = pieces.take(pieces.kind == Kind.LANE), pieces.take(pieces.kind == Kind.BAND)
    track = marks.diagram.graph.stays.track[lanes.stay]
    strength = _strength(track, (lanes.start + lanes.end) / 2, look)
    sizes = np.minimum(0.75 * lanes.pitch * camera.scale, 6.5 * ratio)
    band_sizes = np.minimum(0.3 * bands.pitch * camera.scale, 7 * ratio)
    return np.vstack(
        [
            stamps(
                ARROW,
                lanes.at(0.5),
                sizes,
                _shown(colours[track], strength, inks.floor),
                headings=lanes.heading(0.5),
            ),
            stamps(ARROW, bands.at(0.8), band_sizes, inks.floor, headings=bands.heading(0.8)),
        ]
    )
