"""The tiles that cover a view: a grid, with each split in four for as long as a lens shows finer detail."""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gpuflow.features.basemap.tiles import WORLD_UNITS, Tile, TileSource
from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.model.box import Box
from gpuflow.render.camera import Camera

PROBE_SPACING_PIXELS = 24
MAX_PROBES_ACROSS = 96
_LATTICE = (np.linspace(0, 1, 7) - 1j * np.linspace(0, 1, 7)[:, None]).ravel()


@dataclass(frozen=True)
class TileCover:
    """The quadtrees of tiles over a view."""

    roots: tuple[Tile, ...] = ()
    """A rectangle of tiles, row by row."""
    split: frozenset[Tile] = frozenset()
    shown: tuple[Tile, ...] = ()
    """The tiles in view that are not split, from the middle of the view outward."""


def unwarped_view(camera: Camera) -> Box:
    """Returns the box around all that is in view, in fixed-point units before the lenses warp it."""
    if not camera.lenses:
        return camera.visible
    corners = np.array([0, camera.width, complex(camera.width, camera.height), 1j * camera.height, 0])
    rim = camera.places_at(np.interp(np.linspace(0, 4, 2049), np.arange(5), corners))
    return Box.around(rim.real, rim.imag)


def cover_view(source: TileSource, camera: Camera, tile_pixels: float) -> TileCover:
    """Covers the view with tiles that are shown about `tile_pixels` wide, or wider if too many."""
    view = unwarped_view(camera)
    box = Box(*np.maximum(view[:2], source.box[:2]), *np.minimum(view[2:], source.box[2:]))
    if box.width <= 0 or box.height <= 0:
        return TileCover()
    places, magnifications = _sample_magnifications(camera)
    levels = np.log2(WORLD_UNITS * camera.scale * magnifications / tile_pixels)
    # The roots may be no finer than if the whole box were in view with no lens.
    root_level = math.log2(WORLD_UNITS * max(camera.width, camera.height) / box.longer_side / tile_pixels)
    root_level = min(root_level, float(np.median(levels)))
    while True:
        root = min(max(round(root_level), source.coarsest), source.finest)
        found = _subdivide(source, camera, box, root, places, np.minimum(np.rint(levels), source.finest))
        if len(found.shown) <= source.max_tiles or levels.max() < source.coarsest:
            return found
        levels, root_level = levels - 1, root_level - 1


def cover_part(source: TileSource, camera: Camera, whole: Camera, tile_pixels: float) -> TileCover:
    """Covers a part of a picture with the very tiles of the whole, so that the parts of a wall agree."""
    if not camera.lenses or camera == whole:
        return cover_view(source, camera, tile_pixels)
    cover = cover_view(source, whole, tile_pixels)
    corners = np.array([tile.side * complex(tile.column, -tile.row) for tile in cover.shown])
    sides = np.array([tile.side for tile in cover.shown])
    pixels = camera.pixels_of(source.corner + corners[:, None] + sides[:, None] * _LATTICE)
    return replace(cover, shown=tuple(compress(cover.shown, _touches_the_view(pixels, camera))))


def _sample_magnifications(camera: Camera) -> tuple[Points, Floats]:
    """Returns places all over the view, and each one's magnification: the root of the ratio of areas."""
    if not camera.lenses:
        return np.array([complex(camera.x, camera.y)]), np.ones(1)
    x, y = (
        np.linspace(0, size, min(size // PROBE_SPACING_PIXELS, MAX_PROBES_ACROSS) + 2)
        for size in (camera.width, camera.height)
    )
    pixels = (x + 1j * y[:, None]).ravel()
    places = camera.places_at(pixels)
    right, up = (camera.places_at(pixels + nudge) - places for nudge in (0.01, 0.01j))
    areas = np.abs((right.conj() * up).imag) * (100 * camera.scale) ** 2
    return places, np.clip(1 / np.sqrt(areas + 1e-12), 1, max(lens.strength for lens in camera.lenses))


def _subdivide(
    source: TileSource, camera: Camera, box: Box, root: int, places: Points, levels: Floats
) -> TileCover:
    """Covers `box` with tiles of level `root`, and splits them until each of `places` has its level."""
    side, corner = WORLD_UNITS / 2.0**root, source.corner
    columns = range(math.floor((box.x0 - corner.real) / side), math.ceil((box.x1 - corner.real) / side))
    rows = range(math.floor((corner.imag - box.y1) / side), math.ceil((corner.imag - box.y0) / side))
    roots = [Tile(root, column, row) for row in rows for column in columns]
    split: set[Tile] = set()
    shown: list[tuple[float, Tile]] = []
    tiles = roots
    while tiles:
        level, side = tiles[0].level, tiles[0].side
        probed = np.floor((places - corner).conj().view(np.float64) / side).view(np.complex128)
        addresses = np.array([complex(tile.column, tile.row) for tile in tiles])
        is_split = np.isin(addresses, probed[levels > level])
        pixels = camera.pixels_of(corner + side * (addresses.conj()[:, None] + _LATTICE))
        is_shown = ~is_split & (np.isin(addresses, probed) | _touches_the_view(pixels, camera))
        distances = np.abs(pixels.mean(axis=1) - complex(camera.width, camera.height) / 2)
        shown += [(distances[k], tiles[k]) for k in np.flatnonzero(is_shown)]
        parents = [tiles[k] for k in np.flatnonzero(is_split)]
        split.update(parents)
        tiles = [child for parent in parents for child in parent.children]
    return TileCover(tuple(roots), frozenset(split), tuple(tile for _, tile in sorted(shown)))


def _touches_the_view(pixels: Points, camera: Camera) -> Bools:
    """Whether each tile, given as a row of points, is in view. A lens bends its edges a little past them."""
    touches = np.ones(len(pixels), bool)
    slack = 0.02 * (np.ptp(pixels.real, axis=1) + np.ptp(pixels.imag, axis=1)) if camera.lenses else 0
    for axis, size in ((pixels.real, camera.width), (pixels.imag, camera.height)):
        touches &= (axis.max(axis=1) + slack > 0) & (axis.min(axis=1) - slack < size)
    return touches
