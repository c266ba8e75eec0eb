"""What lies outside the view: its share for the caption, and the locator map, which shows where it is."""

from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpuflow.datasets.dataset import of_tracks
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.box import Box
from gpuflow.model.lens import Lens, warp
from gpuflow.model.movement import Movement
from gpuflow.model.selection import Selection
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.locator_image import LocatorImages
from gpuflow.render.overlays.pen import MARGIN, Pen
from gpuflow.render.renderer import Renderer

MIN_NOTED_SHARE = 0.005
MIN_WIDENING = 1.5
"""The locator has something to show if the data reaches so many times as far as the view."""
MAX_SIZE, MAX_SHARE_OF_SIDE, MIN_SIDE = (200, 150), 0.24, 64
MAX_HIDDEN_SHARE = 0.01
"""The share of the movement in view that the locator may hide."""
FEED_NOISE_SHARE = 0.005
"""In a feed, corners that hide less are all alike, or the locator would hop with every update."""
GAP, CORNER_REACH = 6, 0.3
"""It keeps a gap from other overlays, and moves up to this share of the height to make room for them."""
MIN_MARKER, SNAP_RADIUS = 9, 6

_movements: WeakKeyDictionary[Selection, Movement] = WeakKeyDictionary()


def outside_note(drawing: Drawing) -> str:
    """Returns the part of the caption that says what the view leaves out."""
    share = _outside_share(drawing, drawing.whole_camera)
    if share < MIN_NOTED_SHARE:
        return ""
    amount = "over 99%" if share >= 1 - MIN_NOTED_SHARE else f"{max(share, 0.01):.0%}"
    is_of_sample = drawing.content.is_draft or not drawing.content.scene.dataset.is_complete
    about = "about " if is_of_sample and share < 1 - MIN_NOTED_SHARE else ""
    return f"{about}{amount} of the movement is outside the view"


class Locator(NamedTuple):
    """A locator map, as it was drawn."""

    box: Box
    """Where it is, in the units of the Pen."""
    camera: Camera
    """It has no lenses, and its pixels are the units of the Pen."""
    movement: Movement
    view_side: float
    """The shorter side of the view, in fixed-point units."""

    def place_at(self, x: float, y: float) -> complex | None:
        """Returns the place at a point of the overlay, or None if that is off the locator.

        While the view is too small to be aimed by eye, it is the busiest place near that point.
        """
        if not self.box.contains(Box(x, y, x, y)):
            return None
        place = complex(*self.camera.to_fixed(x - self.box.x0, self.box.y1 - y))
        is_near = np.abs(self.movement.places - place) <= SNAP_RADIUS / self.camera.scale
        if self.view_side * self.camera.scale > 2 * SNAP_RADIUS or not is_near.any():
            return place
        near, shares = self.movement.places[is_near], self.movement.shares[is_near]
        _, cell = np.unique(np.round(near / self.view_side), return_inverse=True)
        busiest = near[cell == np.bincount(cell, shares).argmax()].mean()
        in_view = np.abs(near - busiest) <= self.view_side
        return complex(np.average(near[in_view], weights=shares[in_view]))


def draw_locator(pen: Pen, drawing: Drawing, renderer: Renderer) -> Locator | None:
    """Draws all the tracks with the view marked on them, if much lies outside it and a corner is free."""
    scene, images = drawing.content.scene, renderer.resources.shared(LocatorImages)
    if not scene.shows_tracks or _outside_share(drawing, pen.camera) < MIN_NOTED_SHARE:
        return None
    whole, view = images.area_of(scene.dataset), _ground_in_view(pen.camera)
    both = Box.union_of([whole, view])
    size = _size_for(whole, pen)
    if max(both.width / view.width, both.height / view.height) < MIN_WIDENING or min(size) < MIN_SIDE:
        return None
    selection = of_tracks(drawing.content.selection)
    movement = _movement_of(selection)
    if (box := _free_corner(pen, size, drawing, movement)) is None:
        return None
    camera = Camera.fitting(whole, *size)
    pen.covered.append(box)
    pen.image(*box, images.raster(drawing, renderer.painters(drawing.scene), camera, movement))
    pen.outline(*box, 0.3, None)
    _draw_marker(pen, box, camera, view)
    return Locator(box, camera, movement, min(view.width, view.height))


def _movement_of(selection: Selection) -> Movement:
    if selection not in _movements:
        _movements[selection] = Movement.of(selection)
    return _movements[selection]


@lru_cache(2)
def _shown_places(movement: Movement, lenses: tuple[Lens, ...]) -> Points:
    return warp(movement.places, lenses)


def _share_in(box: Box, places: Points, shares: Floats) -> float:
    return float(shares[box.holds(places.real, places.imag)].sum())


def _outside_share(drawing: Drawing, camera: Camera) -> float:
    """Returns the share of the movement that the filters leave and `camera` does not show."""
    selection = of_tracks(drawing.content.selection)
    if not selection.points or (not camera.lenses and camera.visible.contains(selection.tracks.extent)):
        return 0.0
    movement = _movement_of(selection)
    return 1 - _share_in(camera.visible, _shown_places(movement, camera.lenses), movement.shares)


def _ground_in_view(camera: Camera) -> Box:
    """Returns the box around the places that the camera shows through its lenses."""
    across, up = np.linspace(0, camera.width, 9), np.linspace(0, camera.height, 9)
    places = camera.places_at(across[:, None] + 1j * up)
    return Box.around(places.real, places.imag)


def _size_for(whole: Box, pen: Pen) -> tuple[int, int]:
    """Returns a size that has the shape of `whole`, but is no mere strip."""
    width, height = (
        min(most, MAX_SHARE_OF_SIDE * side)
        for most, side in zip(MAX_SIZE, (pen.width, pen.height), strict=True)
    )
    scale = min(width / whole.width, height / whole.height)
    return round(max(scale * whole.width, 0.6 * width)), round(max(scale * whole.height, 0.7 * height))


def _free_corner(pen: Pen, size: tuple[int, int], drawing: Drawing, movement: Movement) -> Box | None:
    """Returns the box that hides least movement. It goes by `scene.detail`, so it stays put during a drag."""
    camera = Camera.fitting(drawing.scene.detail, pen.camera.width, pen.camera.height)
    places, scale = _shown_places(movement, drawing.scene.lenses), camera.width / pen.width
    in_view = _share_in(camera.visible, places, movement.shares)
    noise = 0.0 if drawing.scene.dataset.window is None else FEED_NOISE_SHARE

    def hidden(box: Box) -> float:
        x0, y0, x1, y1 = box.grown(GAP).scaled(scale)
        under = Box(*camera.to_fixed(x0, camera.height - y1), *camera.to_fixed(x1, camera.height - y0))
        return max(_share_in(under, places, movement.shares) / (in_view or 1.0), noise)

    corners = ((is_right, is_low) for is_right in (True, False) for is_low in (False, True))
    boxes = filter(None, (_in_corner(pen, size, *corner) for corner in corners))
    share, box = min(((hidden(box), box) for box in boxes), key=lambda each: each[0], default=(1.0, None))
    return box if share <= MAX_HIDDEN_SHARE else None


def _in_corner(pen: Pen, size: tuple[int, int], is_right: bool, is_low: bool) -> Box | None:
    """Returns the box nearest a corner, along the picture's side, that is clear of the other overlays."""
    width, height = size
    left = round(pen.width) - MARGIN - width if is_right else MARGIN
    in_column = [box for box in pen.covered if box[0] - GAP < left + width and box[2] + GAP > left]
    spans = sorted((pen.height - y1, pen.height - y0) if is_low else (y0, y1) for _, y0, _, y1 in in_column)
    start = float(MARGIN)
    for near, far in spans:
        if near - GAP < start + height:
            start = max(start, far + GAP)
    top = round(pen.height - start - height if is_low else start)
    return Box(left, top, left + width, top + height) if start <= CORNER_REACH * pen.height else None


def _draw_marker(pen: Pen, box: Box, camera: Camera, view: Box) -> None:
    """Outlines the view. It is never too small to see, and keeps to the rim when the view is further out."""
    (left, bottom), (right, top) = camera.to_pixels(view.x0, view.y0), camera.to_pixels(view.x1, view.y1)
    sides = []
    for low, high, length in ((left, right, box.width), (box.height - top, box.height - bottom, box.height)):
        middle = min(max((low + high) / 2, MIN_MARKER / 2), length - MIN_MARKER / 2)
        low, high = min(low, middle - MIN_MARKER / 2), max(high, middle + MIN_MARKER / 2)
        sides.append((max(round(low), 0), min(round(high), length)))
    (x0, x1), (y0, y1) = sides
    pen.outline(box.x0 + x0, box.y0 + y0, box.x0 + x1, box.y0 + y1, 1.0, pen.theme.accent)
