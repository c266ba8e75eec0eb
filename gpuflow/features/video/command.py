"""The command `track`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.video.options import SpanOptions, VideoOptions
from gpuflow.options.flags import Command, add_options, add_output

_INTERRUPTED = 130


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("video", type=Path, metavar="VIDEO")
    add_output(parser, "X.csv", "for track,frame,time,x,y; the empty scene goes to X.background.png")
    parser.add_argument(
        "--annotated", type=Path, metavar="Y.mp4", help="for the video with the tracks drawn in"
    )
    parser.add_argument("--fps", type=float, metavar="RATE", help="in place of the video's own times")
    add_options(parser, VideoOptions, SpanOptions)


def run(arguments: Namespace) -> int:
    import cv2

    from gpuflow.commands.files import check_outputs, log
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.features.video.annotation import write_annotated
    from gpuflow.features.video.clip import Clip
    from gpuflow.features.video.pipeline import TrackingConfig, save_result, track_clip
    from gpuflow.io.footage import background_path
    from gpuflow.io.homography import read_homography
    from gpuflow.io.writers.csv_writer import require_csv_name
    from gpuflow.io.writers.mp4 import check_mp4
    from gpuflow.model.text import pluralize

    video, table, annotated = arguments.video, arguments.output, arguments.annotated
    asked, span = VideoOptions.of(vars(arguments) | {"video": None}), SpanOptions.of(vars(arguments))
    require_csv_name(table)
    inputs = map(Path, filter(None, (video, asked.homography, asked.detections, *asked.ignore)))
    check_outputs([table, background_path(table), *filter(None, [annotated])], list(inputs))
    if annotated:
        check_mp4(annotated)
    cv2.setNumThreads(1)  # Its threads gain nothing on small frames, and take the decoder's core.
    homography = None if asked.homography is None else read_homography(asked.homography)
    clip = Clip(video, arguments.fps)
    if homography is not None:
        homography.require_within(clip.size)
        if len(homography.pairs) > 4:
            log.info(homography.verdict)
    with terminal_progress(f"Tracking {video.name}") as bar:
        config = TrackingConfig(asked.ignore, asked.detections, asked.confidence, **span.given)
        result = track_clip(clip, config, bar)
    save_result(result, homography, table)
    for note in result.notes:
        log.warning("%s: %s", video.name, note)
    tracks, frames = pluralize(len(result.paths), "track"), pluralize(len(result.frames), "frame")
    log.info("%s: %s in %s, in %s.", video.name, tracks, frames, "pixels" if homography is None else "metres")
    log.info("Wrote %s and %s.", table, background_path(table))
    if annotated:
        result.notes.clear()
        with terminal_progress(f"Drawing {annotated.name}") as bar:
            write_annotated(result, annotated, bar)
        log.info(" ".join([*result.notes, f"Wrote {annotated}."]))
    return _INTERRUPTED if result.was_interrupted else 0


TRACK = Command(
    "track", "Follow the people in a fixed camera's video, and write their tracks as CSV.", add_flags, run
)
