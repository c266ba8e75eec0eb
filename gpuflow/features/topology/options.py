"""The flags of regions and of their maps."""

from argparse import BooleanOptionalAction

from gpuflow.options.flags import BOX, Flags

# Each is the field of the same name in topology.plans.options.PlanOptions.
PLAN: Flags = {
    "regions": {
        "metavar": "FILE",
        "help": "polygons (GeoJSON, GeoPackage, Shapefile), IMDF, or a picture or grid of walls",
    },
    "name_field": {"metavar": "FIELD", "help": "the field that names the regions"},
    "doors": {"metavar": "FILE", "help": "doors as lines or points, if they are not among the regions"},
    "level": {"metavar": "NAME", "help": "the floor, by name or id"},
    "wall_width": {
        "metavar": "WIDTH",
        "help": "gaps between regions up to this wide are walls; auto finds the width",
    },
    "plan_bounds": {"metavar": BOX, "help": "where a picture or grid of walls lies"},
}
STAYS: Flags = {
    "room": {"metavar": "COLUMN", "help": "the input is a log with room names in this column, not positions"},
    "min_stay": {
        "metavar": "DURATION",
        "help": "shorter visits go to the one before: 10 (seconds), 2m",
    },
}
TOPOLOGY: Flags = {
    "map": {"metavar": "NAME", "help": "of the regions: topology (default), plan or hybrid"},
    **PLAN,
    "furniture": {"metavar": "FILE", "help": "polygons to draw in floor plans"},
    **STAYS,
    "open": {
        "metavar": "REGION",
        "action": "append",
        "help": "a floor plan in the hybrid map; may be repeated",
    },
    "group": {"metavar": "A,B", "action": "append", "help": "regions that make one node; may be repeated"},
    "pick": {"metavar": "ID", "action": "append", "help": "a track that stands out; may be repeated"},
    "mark_meetings": {"action": BooleanOptionalAction, "help": "by default, for up to 8 tracks"},
}
