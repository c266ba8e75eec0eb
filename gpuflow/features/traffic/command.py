"""Find speed, flow and density on each road, and draw its fundamental diagrams."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.traffic.options import TRAFFIC
from gpuflow.options import PICTURE, QUESTION, add_groups
from gpuflow.options.flags import add_table

OWN_SCENE_FLAGS = {
    "traffic": TRAFFIC
    | {"road": TRAFFIC["road"] | {"action": "append", "help": TRAFFIC["road"]["help"] + "; may be repeated"}},
    "times": {name: QUESTION[name] for name in ("period", "hours", "weekdays", "zone")}
    | {"versus": {"metavar": "TIMES", "help": "a second period to overlay, such as off-peak, dry or 16-19"}},
    "picture": {name: PICTURE[name] for name in ("view", "title", "width", "bare")}
    | {
        "size": {"metavar": "WxH", "help": "in pixels"},
        "theme": {"metavar": "NAME", "help": "dark (default for the map) or light (default for diagrams)"},
    },
}


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILES", help="files, folders or globs of probe tracks")
    outputs = parser.add_argument_group("outputs", "With none of these, a window opens.")
    outputs.add_argument("-o", "--output", type=Path, metavar="X.csv", help="each edge in each interval")
    outputs.add_argument("--diagrams", type=Path, metavar="X.png", help="the fundamental diagrams")
    outputs.add_argument("--series", action="store_true", help="add the time series to them")
    outputs.add_argument("--curves", type=Path, metavar="X.csv", help="their curves and bands")
    outputs.add_argument(
        "--values", type=Path, metavar="X.csv", help="free-flow speed, capacity, critical density"
    )
    outputs.add_argument("--speed-map", type=Path, metavar="X.png", help="the roads, coloured by speed")
    for title, flags in OWN_SCENE_FLAGS.items():
        add_table(parser.add_argument_group(title), flags)
    add_groups(parser, "input", "background")


def run(arguments: Namespace) -> None:
    from gpuflow.features.traffic.outputs import run_traffic

    run_traffic(arguments)
