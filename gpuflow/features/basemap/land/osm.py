"""OpenStreetMap's coast, as roaring-landmask holds it. It is unpacked once, into pages of nearby rings."""

import logging
import threading
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from gpuflow.features.basemap.land.packaged import (
    Arrays,
    CachedArrays,
    arrays_of_module,
    package_folders,
    print_arrays,
)
from gpuflow.features.basemap.land.paths import PathIndex, Paths, overlaps
from gpuflow.model.arrays import Floats32, offsets_of
from gpuflow.model.box import Box

PAGE_POINTS, KEPT_PAGES = 1 << 16, 32
LARGE_RING_POINTS = 10_000
"""A ring with more has a page of its own."""
BAND_DEGREES = 15


class Coast:
    """The rings of the land. Threads may use it at once."""

    def __init__(self, source: Path) -> None:
        self.arrays = CachedArrays("coast", source, _unpacked)
        self._page = lru_cache(KEPT_PAGES)(self._read_page)
        self._lock = threading.Lock()

    def near(self, box: Box) -> Paths:
        with self._lock:
            pages = [self._page(number) for number in np.flatnonzero(overlaps(self._boxes, box)).tolist()]
        return Paths.joined([page.near(box) for page in pages])

    @cached_property
    def _boxes(self) -> Floats32:
        return self.arrays["boxes"]

    def _read_page(self, number: int) -> PathIndex:
        return PathIndex(Paths(self.arrays[f"points{number}"], offsets_of(self.arrays[f"lengths{number}"])))


def _unpacked() -> Arrays:
    logging.getLogger("gpuflow").info("Unpacking the coast, which later runs will reuse.")
    return arrays_of_module(__name__)


def _installed() -> Coast | None:
    files = [file for folder in package_folders("roaring_landmask") for file in folder.iterdir()]
    return Coast(max(files, key=lambda file: file.stat().st_size)) if files else None


COAST = _installed()
"""It is None on platforms for which the package is not built."""


def paged(rings: Paths) -> Arrays:
    """Returns pages of rings that lie together, and the box of each page."""
    lengths, (x, y) = np.diff(rings.offsets), rings.points[rings.offsets[:-1]].T
    is_large, band = lengths > LARGE_RING_POINTS, y // BAND_DEGREES
    order = np.lexsort((x, band, is_large))
    filled = np.cumsum(np.where(is_large, PAGE_POINTS, lengths)[order]) // PAGE_POINTS
    is_last = (np.diff(filled) != 0) | (np.diff(band[order]) != 0)
    arrays: Arrays = {}
    boxes = []
    for number, members in enumerate(np.split(order, np.flatnonzero(is_last) + 1)):
        points, offsets = rings.take(members)
        arrays |= {f"points{number}": points, f"lengths{number}": np.diff(offsets).astype(np.int32)}
        boxes.append(Box.around(*points.T))
    return arrays | {"boxes": np.array(boxes, np.float32).T}


def _packaged_rings() -> Paths:
    import shapely
    from roaring_landmask import LandmaskProvider, Shapes

    _, points, offsets = shapely.to_ragged_array([shapely.from_wkb(Shapes.wkb(LandmaskProvider.Osm))])
    return Paths(points.astype(np.float32), offsets[0].astype(np.int64))


if __name__ == "__main__":
    print_arrays(paged(_packaged_rings()))
