"""The command `lenses`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from gpuflow.features.lenses.options import LensOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options

if TYPE_CHECKING:
    from gpuflow.features.lenses.placement import FoundLens
    from gpuflow.model.frame import Frame


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_options(parser, LensOptions, only=["fill"])
    add_options(parser, ReadOptions)


def run(arguments: Namespace) -> None:
    import json

    from gpuflow.commands.files import InputFiles
    from gpuflow.features.lenses.placement import find_lenses

    fill = LensOptions.of(vars(arguments)).fill
    tracks = InputFiles(arguments).read()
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
        sizes = length(radius), length(core_radius)
        rows.append([f"{x:.8g}", f"{y:.8g}", *sizes, f"{strength:,.1f}", f"{points:,}"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)))


LENSES_COMMAND = Command("lenses", "List the fisheye lenses that --fisheye auto would place.", add_flags, run)
