"""Say what the files hold, and what was dropped or repaired."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from gpuflow.cli.flags import add_files, add_groups, given
from gpuflow.cli.input_flags import INPUT

if TYPE_CHECKING:
    from gpuflow.model.tracks import Tracks


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.io.reading import read

    facts = _facts(read(arguments.files, **given(arguments, INPUT)))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    for name, value in (facts | {"crs": facts["crs"] or "none (planar)"}).items():
        print(f"{name:<10}{_as_text(value)}")


def _facts(tracks: "Tracks") -> dict[str, Any]:
    from gpuflow.io.summary_csv import position_decimals

    start, end = [_iso(str(time)) for time in tracks.period] if tracks.period else [None, None]
    decimals = 7 if tracks.crs else position_decimals(tracks.frame)
    return {
        "tracks": len(tracks),
        "points": tracks.points,
        "bounds": [round(value, decimals) + 0.0 for value in tracks.bounds],
        "start": start,
        "end": end,
        "crs": tracks.crs,
        "columns": tracks.report.columns,
        "dropped": dict(tracks.report.dropped),
        "repaired": dict(tracks.report.repaired),
        "notes": tracks.report.notes,
    }


def _iso(to_the_microsecond: str) -> str:
    return to_the_microsecond.removesuffix("000").removesuffix(".000") + "Z"


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {_as_text(item)}" for key, item in value.items()]
    if isinstance(value, list) and value:
        return (", " if isinstance(value[0], float) else "\n" + " " * 10).join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else str(value or "none")
