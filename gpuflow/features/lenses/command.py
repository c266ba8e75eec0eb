"""List the fisheye lenses that --fisheye auto would place."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from gpuflow.options import add_files, add_groups

if TYPE_CHECKING:
    from gpuflow.features.lenses.placement import FoundLens
    from gpuflow.model.frame import Frame


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--fill", metavar="SHARE", type=float, help="how much of a lens its region fills (default 0.8)"
    )
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.commands import files
    from gpuflow.features.lenses.placement import find_lenses
    from gpuflow.features.lenses.radii import DEFAULT_FILL, require_fill

    fill = DEFAULT_FILL if arguments.fill is None else arguments.fill
    require_fill(fill)
    tracks = files.read_tracks(arguments)
    lenses = find_lenses(tracks, fill=fill)
    if arguments.json:
        print(json.dumps([lens._asdict() for lens in lenses], indent=2))
    elif lenses:
        _print_table(lenses, tracks.frame)


def _print_table(lenses: list["FoundLens"], frame: "Frame") -> None:
    def length(value: float) -> str:
        return f"{value:,.0f} {frame.unit}".strip() if value >= 100 else f"{value:.3g} {frame.unit}".strip()

    rows = [["x", "y", "radius", "core radius", "strength", "points"]]
    for x, y, radius, core_radius, strength, points in lenses:
        rows.append(
            [f"{x:.8g}", f"{y:.8g}", length(radius), length(core_radius), f"{strength:,.1f}", f"{points:,}"]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)))
