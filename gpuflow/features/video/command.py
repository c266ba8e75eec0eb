"""Follow the people in a fixed camera's video, and write their tracks as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.commands.files import log
from gpuflow.commands.progress import terminal_progress
from gpuflow.features.video.clip import Clip
from gpuflow.features.video.options import SPAN, VIDEO
from gpuflow.features.video.pipeline import TrackingConfig, TrackingResult, save_result, track_clip
from gpuflow.io.homography import read_homography
from gpuflow.model.text import pluralize
from gpuflow.options.flags import add_table, given

_INTERRUPTED = 130


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("video", type=Path, metavar="VIDEO")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="X.csv",
        help="for track,frame,time,x,y; the empty scene goes to X.background.png",
    )
    parser.add_argument(
        "--annotated", type=Path, metavar="Y.mp4", help="for the video with the tracks drawn in"
    )
    parser.add_argument("--fps", type=float, metavar="RATE", help="in place of the video's own times")
    add_table(parser, VIDEO | SPAN)


def run(arguments: Namespace) -> int:
    import cv2

    from gpuflow.commands import files
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.features.video import command as video_steps
    from gpuflow.features.video.annotation import write_annotated
    from gpuflow.io.footage import background_path
    from gpuflow.io.writers.csv_writer import require_csv_name
    from gpuflow.io.writers.mp4 import check_mp4

    video, table, annotated = arguments.video, arguments.output, arguments.annotated
    require_csv_name(table)
    outputs = [table, background_path(table), *filter(None, [annotated])]
    files.check_outputs(outputs, [video, *video_steps.files_in_flags(arguments)])
    if annotated:
        check_mp4(annotated)
    cv2.setNumThreads(1)  # Its threads gain nothing on small frames, and take the decoder's core.
    result = video_steps.track_to(table, video, arguments)
    files.log.info("Wrote %s and %s.", table, background_path(table))
    if annotated:
        result.notes.clear()
        with terminal_progress(f"Drawing {annotated.name}") as bar:
            write_annotated(result, annotated, bar)
        files.log.info(" ".join([*result.notes, f"Wrote {annotated}."]))
    return _INTERRUPTED if result.was_interrupted else 0


def files_in_flags(arguments: Namespace) -> list[Path]:
    names = [arguments.homography, arguments.detections, *(arguments.ignore or ())]
    return [Path(name) for name in names if name]


def track_to(table: Path, video: Path, arguments: Namespace) -> TrackingResult:
    """Writes the table and its picture, and tells what happened."""
    flags = given(arguments, VIDEO | SPAN)
    homography = read_homography(flags.pop("homography")) if "homography" in flags else None
    clip = Clip(video, arguments.fps)
    if homography is not None:
        homography.require_within(clip.size)
        if len(homography.pairs) > 4:
            log.info(homography.verdict)
    with terminal_progress(f"Tracking {video.name}") as bar:
        run = track_clip(clip, TrackingConfig(**flags), bar)
    save_result(run, homography, table)
    for note in run.notes:
        log.warning("%s: %s", video.name, note)
    unit = "pixels" if homography is None else "metres"
    log.info(
        "%s: %s in %s, in %s.",
        video.name,
        pluralize(len(run.paths), "track"),
        pluralize(len(run.frames), "frame"),
        unit,
    )
    return run
