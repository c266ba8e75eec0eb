"""The Background for a name that a user gives. Only the start of a file is read, and no server is asked."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap import background, georeference
from gpuflow.features.basemap.background import PROVIDERS, Background, check_template, host_of, is_url
from gpuflow.features.basemap.images import is_picture, open_picture
from gpuflow.io.footage import is_video
from gpuflow.model.box import Box
from gpuflow.model.crs import crs_name

_OUTLINE_SUFFIXES = {".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".zip", ".gz"}
_CHOICES = (
    "a picture, GeoJSON, GeoPackage, Shapefile, MBTiles, PMTiles, a {z}/{x}/{y} template, osm, land or none"
)


def resolve_background(
    source: str | os.PathLike[str],
    *,
    extent: str | Sequence[float] | None = None,
    homography: str | os.PathLike[str] | None = None,
    crs: str | int | None = None,
    opacity: float = background.DEFAULT_OPACITY,
    own_colours: bool = False,
    attribution: str = "",
) -> Background:
    """Returns the Background for a file, a template or a provider. Only a picture needs placing.

    extent:      X0,Y0,X1,Y1 of the picture's edges
    homography:  a file with a 3 x 3 matrix from pixels to the tracks' coordinates; FILE:inverse if it
                 maps the other way, and FILE:yx if its pixels are (row, column); or a table of point pairs
    crs:         of `extent`, `homography` or the world file, if it is not that of the tracks
    """
    text = os.fspath(source)
    if text in PROVIDERS and not Path(text).is_file():
        text = PROVIDERS[text]
    try:
        kind = _kind_of(text)
        text = text if is_url(text) else str(Path(text).absolute())
        found = Background(kind, text, opacity=opacity, own_colours=own_colours, attribution=attribution)
        if kind != background.PICTURE:
            return found
        placed = _placed(found, extent, homography)
        return placed if crs is None else replace(placed, crs=crs_name(crs))
    except GpuflowError as error:
        raise GpuflowError(f"{host_of(text) if is_url(text) else source}: {error.message}") from None


def _kind_of(source: str) -> str:
    if is_url(source) or ("{" in source and not os.path.isfile(source)):  # noqa: PTH113 (it never raises)
        check_template(source)
        return background.XYZ
    path = Path(source)
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        raise GpuflowError(f"{error.strerror}. A background is {_CHOICES}.") from None
    if head.startswith(b"PMTiles"):
        return background.PMTILES
    if head.startswith(b"SQLite format 3"):
        is_geopackage = head[68:70] == b"GP" or path.suffix.lower() == ".gpkg"
        return background.OUTLINES if is_geopackage else background.MBTILES
    if is_picture(head) or is_video(path):
        return background.PICTURE
    if path.suffix.lower() in _OUTLINE_SUFFIXES or head.lstrip().startswith(b"{"):
        return background.OUTLINES
    raise GpuflowError(f"This file cannot be a background. Give {_CHOICES}.")


def _placed(
    picture: Background, extent: str | Sequence[float] | None, homography: str | os.PathLike[str] | None
) -> Background:
    path, stated = Path(picture.source), None
    if not is_video(path):
        with open_picture(path) as image:
            stated = georeference.from_geotiff(image)
    if extent is not None and homography is not None:
        raise GpuflowError("Bounds and a homography both place the picture. Give one of them.")
    if extent is not None:
        box = Box.parse(extent, "--background-bounds")
        if box.width == 0 or box.height <= 0:
            raise GpuflowError(
                "--background-bounds must run from the lower left to the upper right: X0,Y0,X1,Y1."
            )
        return replace(picture, extent=tuple(box))
    if homography is not None:
        return replace(picture, homography=tuple(georeference.read_homography(homography).ravel()))
    if stated := georeference.from_world_file(path) or stated:
        return replace(picture, homography=tuple(stated.matrix.ravel()), crs=stated.crs)
    return picture
