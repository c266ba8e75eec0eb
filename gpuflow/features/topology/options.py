"""The options of regions and of their maps."""

from collections.abc import Sequence
from typing import Any

from gpuflow.options.declaration import BOX, Numbers, OptionGroup, map_paths, option


class RegionOptions(OptionGroup):
    """The options of a plan. In Python, each file may also be a GeoDataFrame or Shapely geometries."""

    TITLE = "regions"

    regions: Any = option(
        None,
        "polygons (GeoJSON, GeoPackage, Shapefile), IMDF, or a picture or grid of walls",
        metavar="FILE",
        paths=map_paths,
    )
    name_field: str | None = option(None, "the field that names the regions", metavar="FIELD")
    doors: Any = option(
        None, "doors as lines or points, if not among the regions", metavar="FILE", paths=map_paths
    )
    level: str | None = option(None, "the floor, by name or id")
    wall_width: float | str | None = option(
        None, "gaps between regions up to this wide are walls; auto finds the width", metavar="WIDTH"
    )
    plan_bounds: Numbers | None = option(None, "where a picture or grid of walls lies", metavar=BOX)
    furniture: Any = option(None, "polygons to draw in floor plans", metavar="FILE", paths=map_paths)


class VisitOptions(OptionGroup):
    TITLE = "regions"

    room: str | None = option(None, "the input is a log with room names in this column", metavar="COLUMN")
    min_stay: float | str = option(
        0.0, "shorter visits go to the one before: 10 (seconds), 2m", metavar="DURATION", control="Min stay"
    )


class GeoTopoOptions(OptionGroup):
    TITLE = "regions"

    map: str | None = option(None, "the map of the regions: topology (default), plan or hybrid")
    open: tuple[Any, ...] | None = option(
        None,
        "a floor plan in the hybrid map",
        type=str | Sequence[str] | None,
        metavar="REGION",
        repeated=True,
    )
    group: tuple[Any, ...] = option(
        (),
        "regions that make one node",
        type=str | Sequence[str | Sequence[str]],
        metavar="A,B",
        repeated=True,
    )
    pick: tuple[Any, ...] = option(
        (), "a track that stands out", type=str | int | Sequence[str | int], metavar="ID", repeated=True
    )
    mark_meetings: bool | None = option(None, "mark meetings; by default, for up to 8 tracks")
    arrangement: dict[str, Any] | None = option(
        None, "the map as it was arranged in the window", saved_only=True
    )
