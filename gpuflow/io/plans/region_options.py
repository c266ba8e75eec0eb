"""The options of a file of regions, as flags and keywords. It loads nothing heavy."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from gpuflow.options.declaration import BOX, Numbers, OptionGroup, map_paths, option

ZONES_SECTION = "Zones"
_option = partial(option, None, section=ZONES_SECTION)
_file = partial(_option, metavar="FILE", paths=map_paths)


def fields_of(name: str, given: Mapping[str, Any]) -> Mapping[str, str]:
    """Returns the fields of the file that the option `name` gives."""
    from gpuflow.io.plans.candidates import field_names

    return field_names(given[name]) if name in given else {}


def _levels(given: Mapping[str, Any]) -> Mapping[str, str]:
    from gpuflow.io.plans.candidates import level_names

    return level_names(given["regions"]) if "regions" in given else {}


class RegionOptions(OptionGroup):
    """The options of a plan. In Python, each file may also be a GeoDataFrame or Shapely geometries."""

    TITLE = "regions"

    regions: Any = _file(
        "polygons (GeoJSON, GeoPackage, Shapefile), IMDF, or a picture or grid of walls",
        control="Map of regions",
    )
    name_field: str | None = _option(
        "the field that names the regions",
        metavar="FIELD",
        control="Name field",
        candidates=partial(fields_of, "regions"),
    )
    doors: Any = _file("doors as lines or points, if not among the regions", control="Doors")
    level: str | None = _option("the floor, by name or id", control="Level", candidates=_levels)
    wall_width: float | str | None = _option(
        "gaps between regions up to this wide are walls; auto finds the width",
        metavar="WIDTH",
        control="Wall width",
    )
    plan_bounds: Numbers | None = _option(
        "where a picture or grid of walls lies", metavar=BOX, control="Plan's corners"
    )
    furniture: Any = _file("polygons to draw in floor plans", control="Furniture")
