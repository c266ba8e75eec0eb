"""Follow the people in a fixed camera's video, and write their tracks as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags.tables import add_table
from gpuflow.cli.flags.video import SPAN, VIDEO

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

    from gpuflow.cli import steps
    from gpuflow.cli.steps import video as video_steps
    from gpuflow.cli.steps.progress import terminal_progress
    from gpuflow.io.footage import picture_beside
    from gpuflow.io.writers.csv_writer import require_csv_name
    from gpuflow.io.writers.mp4 import check_mp4
    from gpuflow.video.annotating import write_annotated

    video, table, annotated = arguments.video, arguments.output, arguments.annotated
    require_csv_name(table)
    outputs = [table, picture_beside(table), *filter(None, [annotated])]
    steps.check_outputs(outputs, [video, *video_steps.files_in_flags(arguments)])
    if annotated:
        check_mp4(annotated)
    cv2.setNumThreads(1)  # Its threads gain nothing on small frames, and take the decoder's core.
    result = video_steps.track_to(table, video, arguments)
    steps.log.info("Wrote %s and %s.", table, picture_beside(table))
    if annotated:
        result.notes.clear()
        with terminal_progress(f"Drawing {annotated.name}") as bar:
            write_annotated(result, annotated, bar)
        steps.log.info(" ".join([*result.notes, f"Wrote {annotated}."]))
    return _INTERRUPTED if result.was_interrupted else 0
