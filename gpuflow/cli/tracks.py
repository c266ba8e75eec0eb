"""The commands that work on tracks without drawing them: `info`, `convert` and `replay`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuflow.datasets.options import ScaleOptions
from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.options.flags import Command, add_files, add_options, add_output

if TYPE_CHECKING:
    from gpuflow.model.assembly.breaks import StepOutliers
    from gpuflow.model.tracks import Tracks


def _info_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_options(parser, ReadOptions)


def _info(arguments: Namespace) -> None:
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
        "gaps": None if gaps is None else _outlier_facts(gaps, "seconds"),
        "jumps": None if jumps is None else _outlier_facts(jumps, "speed"),
        "notes": tracks.report.notes,
    }


def _outlier_facts(found: "StepOutliers", measure: str) -> dict[str, float]:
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
        limit, worst = jumps["over_speed"], jumps["most_speed"]
        unit = f"m/s ({limit * 3.6:,g} km/h)" if facts["crs"] else "units a second"
        words["jumps"] = (
            f"{jumps['count']:,} faster than {limit:g} {unit}, up to {worst / limit:,.1f} times that. "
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


INFO = Command("info", "Say what the files hold, and what was dropped or repaired.", _info_flags, _info)


def _convert_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.parquet", "or X.csv")
    add_options(parser, ReadOptions, ScaleOptions)


def _convert(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, check_outputs, log
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.datasets.export import require_tracks_name, write_tracks

    check_outputs([arguments.output])
    require_tracks_name(arguments.output)
    tracks = InputFiles(arguments).open([arguments.output])
    with terminal_progress(f"Writing {arguments.output.name}") as progress:
        write_tracks(tracks, arguments.output, progress=progress)
    log.info("Tracks written: %s, with %s points in all.", *(f"{count:,}" for count in tracks.counts))
    print(arguments.output)


CONVERT = Command(
    "convert",
    "Write the cleaned tracks as Parquet, which reopens quickly, or as CSV.",
    _convert_flags,
    _convert,
)


def _replay_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*")
    parser.add_argument("--demo", metavar="NAME", help="a simulated scene, in place of files")
    parser.add_argument(
        "--to", default="-", metavar="WHERE", help="- (default), a new X.csv or X.jsonl, or mqtt://HOST/TOPIC"
    )
    parser.add_argument("--speed", default="1", metavar="FACTOR", help="1 (default) is real time; or max")
    parser.add_argument("--loop", action="store_true", help="go on for ever, with times that keep rising")
    parser.add_argument("--per-message", type=int, default=1, metavar="N", help="fixes in an MQTT message")
    add_options(parser, ReadOptions)


def _replay(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, log
    from gpuflow.datasets.live import replay
    from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
    from gpuflow.io.units import duration_text

    speed, to = replay.parse_replay_speed(arguments.speed), arguments.to
    if bool(arguments.files) == (arguments.demo is not None):
        raise GpuflowError("Give the files to play, or else --demo city.")
    if not 1 <= arguments.per_message <= replay.MAX_FIXES_PER_MESSAGE:
        raise GpuflowError(f"--per-message must be from 1 to {replay.MAX_FIXES_PER_MESSAGE:,}.")
    address = MqttAddress.parse(to).to_publish() if is_mqtt_address(to) else None
    if address is None and to != "-":
        replay.check_new_log(Path(to))
    if arguments.demo is None:
        tracks = InputFiles(arguments).read()
    else:
        arguments.features.check_demo(arguments.demo)
        tracks = arguments.features.demos[arguments.demo](OptionSet()).dataset.tracks
    player = replay.Replay(tracks)
    log.info("Playing %s fixes, recorded over %s.", f"{tracks.points:,}", duration_text(player.seconds))
    batches = player.batches(speed, arguments.loop)
    if address is None:
        replay.write_lines(batches, None if to == "-" else Path(to))
    else:
        replay.publish(batches, address, arguments.per_message)


REPLAY = Command(
    "replay",
    "Play recorded tracks as a live feed: to standard output, a growing file, or an MQTT topic.",
    _replay_flags,
    _replay,
)
