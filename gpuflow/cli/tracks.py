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
    from gpuflow.model.tracks import Tracks

_ONLY_IN_JSON = "y_down", "max_gap", "max_speed"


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

    columns = tracks.report.columns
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
        "max_gap": tracks.limits.max_gap,
        "max_speed": tracks.limits.max_speed,
        **_left_out_facts(tracks),
        "notes": tracks.report.notes,
    }


def _left_out_facts(tracks: "Tracks") -> dict[str, Any]:
    """Returns the count and the share of the distance for each thing that is left out, or None."""
    from gpuflow.compute.observation.observe import observe, observed
    from gpuflow.model.assembly.breaks import break_lengths
    from gpuflow.model.fixes import MICROS

    found, names = observe(tracks), ("gaps", "jumps", "wild_fixes", "stops")
    facts: dict[str, Any] = {
        name: {"count": count, "share": round(share, 6)} if count else None
        for name, count, share in zip(names, found.left_out.counts, found.left_out.shares, strict=True)
    }
    if facts["gaps"] and tracks.time is not None:
        seconds = (tracks.time[found.gaps] - tracks.time[found.gaps - 1]) / MICROS
        facts["gaps"] |= {"over_seconds": float(seconds.min()), "most_seconds": float(seconds.max())}
    if facts["jumps"] and tracks.time is not None:
        seconds = (tracks.time[found.jumps] - tracks.time[found.jumps - 1]) / MICROS
        speeds = break_lengths(observed(tracks), found.jumps) / (seconds + (seconds == 0))
        facts["jumps"] |= {"over_speed": round(speeds.min(), 3), "most_speed": round(speeds.max(), 3)}
    return facts | {"left_out": round(sum(found.left_out.shares), 6)}


def _in_words(facts: dict[str, Any]) -> dict[str, Any]:
    from gpuflow.io.units import duration_text
    from gpuflow.model.limits import share_text

    words = facts | {"kept": ", ".join(facts["kept"])}
    words["crs"] = facts["crs"] or f"none (planar{', y down' if words['y_down'] else ''})"
    for name in ("gaps", "jumps", "wild_fixes", "stops"):
        if found := facts[name]:
            what = {"stops": " with jitter"}.get(name, "")
            if name == "gaps":
                what = f" of up to {duration_text(found['most_seconds'])}"
            words[name] = f"{found['count']:,}{what}: {share_text(found['share'])} of the distance"
    if any(facts[name] for name in ("gaps", "jumps", "wild_fixes", "stops")):
        words["left_out"] = (
            f"{share_text(facts['left_out'])} of the distance. To keep it: --max-gap none --max-speed none"
        )
    names = {"wild_fixes": "wild", "left_out": "left out"}
    return {names.get(name, name): value for name, value in words.items() if name not in _ONLY_IN_JSON}


def _iso(to_the_microsecond: str) -> str:
    return to_the_microsecond.removesuffix("000").removesuffix(".000") + "Z"


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {_as_text(item)}" for key, item in value.items()]
    if isinstance(value, list) and value:
        return (", " if isinstance(value[0], float) else "\n" + " " * 10).join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else str(value or "none")


INFO = Command(
    "info", "Say what the files hold, and what was dropped, repaired or left out.", _info_flags, _info
)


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
    from gpuflow.commands.files import InputFiles, check_outputs, log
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
        inputs = InputFiles(arguments)
        check_outputs([Path(to)] if address is None and to != "-" else [], inputs.listing.places)
        tracks = inputs.read()
    else:
        arguments.features.check_demo(arguments.demo)
        tracks = arguments.features.demos[arguments.demo](OptionSet()).dataset.as_read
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
