"""The command `info`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options

if TYPE_CHECKING:
    from gpuflow.model.assembly.breaks import StepOutliers
    from gpuflow.model.tracks import Tracks


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_options(parser, ReadOptions)


def run(arguments: Namespace) -> None:
    import json

    from gpuflow.commands.files import InputFiles

    facts = _facts(InputFiles(arguments).read(quietly=True))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    for name, value in _in_words(facts).items():
        print(f"{name:<10}{_as_text(value)}")


def _facts(tracks: "Tracks") -> dict[str, Any]:
    from gpuflow.io.writers.csv_writer import position_decimals
    from gpuflow.model.assembly.breaks import likely_gaps_and_jumps

    columns = tracks.report.columns
    gaps, jumps = likely_gaps_and_jumps(tracks)
    start, end = [_iso(str(time)) for time in tracks.period] if tracks.period else [None, None]
    decimals = 7 if tracks.crs else position_decimals(tracks.frame)
    return {
        "tracks": len(tracks),
        "points": tracks.points,
        "bounds": [round(value, decimals) + 0.0 for value in tracks.bounds],
        "start": start,
        "end": end,
        "crs": tracks.crs,
        "columns": {role: columns[role] for role in ("id", "time", "x", "y") if role in columns} | columns,
        "kept": list(tracks.columns),
        "y_down": tracks.y_down,
        "breaks": len(tracks.breaks),
        "dropped": dict(tracks.report.dropped),
        "repaired": dict(tracks.report.repaired),
        "gaps": None if gaps is None else _suspects(gaps, "seconds"),
        "jumps": None if jumps is None else _suspects(jumps, "speed"),
        "notes": tracks.report.notes,
    }


def _suspects(found: "StepOutliers", measure: str) -> dict[str, float]:
    return {
        "count": found.count,
        f"over_{measure}": found.limit,
        f"most_{measure}": float(f"{found.worst:.6g}"),
    }


def _in_words(facts: dict[str, Any]) -> dict[str, Any]:
    from gpuflow.io.units import duration_text

    words = facts | {"kept": ", ".join(facts["kept"])}
    words["crs"] = facts["crs"] or f"none (planar{', y down' if words['y_down'] else ''})"
    del words["y_down"]
    if gaps := facts["gaps"]:
        limit = duration_text(gaps["over_seconds"])
        words["gaps"] = (
            f"{gaps['count']:,} longer than {limit}, up to {duration_text(gaps['most_seconds'])}. "
            f"To break lines there: --max-gap {limit}"
        )
    if jumps := facts["jumps"]:
        limit, most = jumps["over_speed"], jumps["most_speed"]
        unit = f"m/s ({limit * 3.6:,g} km/h)" if facts["crs"] else "units a second"
        words["jumps"] = (
            f"{jumps['count']:,} faster than {limit:g} {unit}, up to {most / limit:,.1f} times that. "
            f"To break lines there: --max-speed {limit:g}"
        )
    return words


def _iso(to_the_microsecond: str) -> str:
    return to_the_microsecond.removesuffix("000").removesuffix(".000") + "Z"


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {_as_text(item)}" for key, item in value.items()]
    if isinstance(value, list) and value:
        return (", " if isinstance(value[0], float) else "\n" + " " * 10).join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else str(value or "none")


INFO = Command("info", "Say what the files hold, and what was dropped or repaired.", add_flags, run)
