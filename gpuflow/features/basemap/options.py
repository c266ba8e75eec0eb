"""The options of backgrounds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gpuflow.options.declaration import BOX, File, Numbers, OptionGroup, map_paths, option

LAND, NONE = "land", "none"
"""The words of --background that name no file."""


def _map_sources(value: Any, convert: Callable[[str], str]) -> Any:
    """The PathMapper of backgrounds, which a saved view holds as mappings. An address is no path."""
    from gpuflow.features.basemap.background import is_url

    if isinstance(value, list | tuple):
        return [_map_sources(each, convert) for each in value]
    if isinstance(value, Mapping):
        return {**value, "source": _map_sources(value["source"], convert)}
    return (
        value
        if isinstance(value, str) and (is_url(value) or value in (LAND, NONE))
        else map_paths(value, convert)
    )


class BackgroundOptions(OptionGroup):
    TITLE = "background"

    background: tuple[Any, ...] = option(
        (),
        "a picture, outlines, MBTiles, PMTiles, a {z}/{x}/{y} address, osm, land (the default), or none",
        type=File | Sequence[File],
        metavar="SOURCE",
        repeated=True,
        paths=_map_sources,
        control="Backgrounds",
    )
    background_bounds: Numbers | None = option(None, "where the picture lies", metavar=BOX)
    background_homography: File | None = option(
        None, "a 3 x 3 matrix from the picture's pixels to the tracks", metavar="FILE", paths=map_paths
    )
    background_crs: str | int | None = option(
        None, "the system of the picture's bounds or world file, if not the tracks'", metavar="CODE"
    )
    background_opacity: float | None = option(None, "from 0 to 1", unit="share", control="Opacity")
    own_colours: bool = option(False, "do not mute the background to suit the theme", control="Own colours")
    attribution: str = option("", "the credit that the provider asks for", metavar="TEXT")
    land: str | None = option(
        None, "whether land and town names are shown", choices=("auto", "on", "off"), saved_only=True
    )
