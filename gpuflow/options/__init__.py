"""Flags that several commands share. Nothing heavy is imported here, so that --help is quick."""

from argparse import ArgumentParser, BooleanOptionalAction

from gpuflow.features.topology.options import TOPOLOGY
from gpuflow.features.traffic.options import TRAFFIC
from gpuflow.features.video.options import VIDEO
from gpuflow.options.flags import BOX, SWITCH, Flags, add_table
from gpuflow.options.reading import INPUT
from gpuflow.viewer.options import FEED, KIOSK, WALL

# Each flag is the keyword of the same name in gpuflow.summarize, gpuflow.scan or gpuflow.plot.
SUMMARY: Flags = {
    "grid": {"metavar": "N", "help": "N square cells along the longer side, or NxM rectangles"},
    "cell": {"metavar": "SIZE", "type": float, "help": "a cell's side, in metres or planar units"},
    "bounds": {"metavar": BOX, "help": "the grid's area, in the input's coordinates"},
    "directed": SWITCH | {"help": "keep the two directions apart"},
    "backend": {"metavar": "NAME", "help": "auto (default), cpu or cuda"},
}
SCALE: Flags = {
    "memory": {"metavar": "SIZE", "help": "work in parts, and take no more memory than this, such as 4G"},
    "scheduler": {"metavar": "ADDRESS", "help": "work on this Dask cluster; FILES may then be URLs"},
}
PICTURE: Flags = {
    "size": {"metavar": "WxH", "help": "of the map, in pixels"},
    "view": {"metavar": BOX, "help": "what to show, in the input's coordinates"},
    "title": {"metavar": "TEXT", "help": "in place of the file's name"},
    "fisheye": {"metavar": "auto", "help": "magnify the dense regions with lenses; or off"},
    "fill": {"metavar": "SHARE", "type": float, "help": "how much of its lens a region fills (default 0.8)"},
    "layer": {
        "metavar": "NAME",
        "action": "append",
        "help": "raw, quantized, bundles, curves or routes; may be repeated (default raw and curves)",
    },
    "weight": {"metavar": "NAME", "help": "the count that width shows: tracks (default) or passes"},
    "colour": {"metavar": "NAME", "help": "count (default), direction, speed, or a column"},
    "width": {"metavar": "FACTOR", "type": float, "help": "a factor on the widths of flows"},
    "arrows": {
        "action": BooleanOptionalAction,
        "help": "arrowheads on flows that have a direction (default on)",
    },
    "palette": {
        "metavar": "NAME",
        "help": "ember (default), lagoon, ice, grey, or rare to stress rare flows",
    },
    "theme": {"metavar": "NAME", "help": "dark (default) or light"},
    "bare": SWITCH | {"help": "no legend and no text"},
}
QUESTION: Flags = {
    "period": {"metavar": "FROM/TO", "help": "such as 2026-03-01T08:00/2026-03-01T10:00"},
    "hours": {"metavar": "HOURS", "help": "of the day, such as 7-10,16-19"},
    "weekdays": {"metavar": "DAYS", "help": "such as mon-fri"},
    "zone": {"metavar": "ZONE", "help": "in which times are given and shown (default --tz, or UTC)"},
    "versus": {
        "metavar": "TIMES",
        "help": "compare with another period, other hours or other weekdays; for traffic, any --when",
    },
    "where": {
        "metavar": "FILTER",
        "action": "append",
        "help": "on a column: NAME=A,B, NAME!=A, NAME=LOW..HIGH or NAME>LOW; may be repeated",
    },
    "select": {
        "metavar": "QUERY",
        "action": "append",
        "help": "near:RADIUS:X,Y, inside:POLYGON, trip:POLYGON:POLYGON, like:TOLERANCE:LINE or ids:A,B",
    },
    "at": {"metavar": "TIME", "help": "show where everyone is at this time"},
    "trail": {"metavar": "DURATION", "help": "how far back their trails reach, such as 5m"},
}
BACKGROUND: Flags = {
    "background": {
        "metavar": "SOURCE",
        "action": "append",
        "help": "a picture, outlines, MBTiles, PMTiles, a {z}/{x}/{y} address, or osm; may be repeated",
    },
    "background_bounds": {"metavar": BOX, "help": "where the picture lies"},
    "background_homography": {
        "metavar": "FILE",
        "help": "a 3 x 3 matrix from the picture's pixels to the tracks",
    },
    "background_crs": {
        "metavar": "CODE",
        "help": "of the picture's bounds or world file, if not the tracks'",
    },
    "background_opacity": {"metavar": "SHARE", "type": float, "help": "from 0 to 1"},
    "own_colours": SWITCH | {"help": "do not mute the background to suit the theme"},
    "attribution": {"metavar": "TEXT", "help": "the credit that the provider asks for"},
}
SCENE_GROUPS = {
    "summary": SUMMARY,
    "picture": PICTURE,
    "question": QUESTION,
    "background": BACKGROUND,
    "topology": TOPOLOGY,
    "traffic": TRAFFIC,
    "video": VIDEO,
    "scale": SCALE,
}
"""Their flags are the settings of a Scene."""
GROUPS = {"input": INPUT, **SCENE_GROUPS, "live feed": FEED, "wall": WALL, "kiosk": KIOSK}


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILES", help="files, folders or globs of tracks")


def add_groups(parser: ArgumentParser, *titles: str) -> None:
    for title in titles:
        add_table(parser.add_argument_group(title), GROUPS[title])


def add_scene_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--online", action="store_true", help="let a saved view fetch its map tiles and its feed"
    )
    add_groups(parser, "input", *SCENE_GROUPS)


def add_duration(parser: ArgumentParser) -> None:
    parser.add_argument("--duration", metavar="DURATION", help="of an MP4 file (default 20s)")
