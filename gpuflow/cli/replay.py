"""The command `replay`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.options.flags import Command, add_files, add_options


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*")
    parser.add_argument("--demo", metavar="NAME", help="a simulated scene, in place of files")
    parser.add_argument(
        "--to", default="-", metavar="WHERE", help="- (default), a new X.csv or X.jsonl, or mqtt://HOST/TOPIC"
    )
    parser.add_argument("--speed", default="1", metavar="FACTOR", help="1 (default) is real time; or max")
    parser.add_argument("--loop", action="store_true", help="go on for ever, with times that keep rising")
    parser.add_argument("--per-message", type=int, default=1, metavar="N", help="fixes in an MQTT message")
    add_options(parser, ReadOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, log
    from gpuflow.datasets.live import replay as outlets
    from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
    from gpuflow.datasets.live.replay import Replay, parse_replay_speed
    from gpuflow.io.units import duration_text

    speed, to = parse_replay_speed(arguments.speed), arguments.to
    if bool(arguments.files) == (arguments.demo is not None):
        raise GpuflowError("Give the files to play, or else --demo city.")
    if not 1 <= arguments.per_message <= outlets.MAX_FIXES_PER_MESSAGE:
        raise GpuflowError(f"--per-message must be from 1 to {outlets.MAX_FIXES_PER_MESSAGE:,}.")
    address = MqttAddress.parse(to).to_publish() if is_mqtt_address(to) else None
    if address is None and to != "-":
        outlets.check_new_log(Path(to))
    if arguments.demo is None:
        tracks = InputFiles(arguments).read()
    else:
        arguments.features.check_demo(arguments.demo)
        tracks = arguments.features.demos[arguments.demo](OptionSet()).dataset.tracks
    replay = Replay(tracks)
    log.info("Playing %s fixes, recorded over %s.", f"{tracks.points:,}", duration_text(replay.seconds))
    batches = replay.batches(speed, arguments.loop)
    if address is None:
        outlets.write_lines(batches, None if to == "-" else Path(to))
    else:
        outlets.publish(batches, address, arguments.per_message)


REPLAY = Command(
    "replay",
    "Play recorded tracks as a live feed: to standard output, a growing file, or an MQTT topic.",
    add_flags,
    run,
)
