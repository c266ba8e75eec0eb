"""The options of tracking a video."""

from collections.abc import Sequence
from typing import Any

from gpuflow.options.declaration import File, OptionGroup, map_paths, option


class VideoOptions(OptionGroup):
    TITLE = "video"

    homography: File | None = option(
        None,
        "four or more rows of pixel_x,pixel_y,x,y, which turn pixels into metres",
        metavar="PAIRS.csv",
        paths=map_paths,
        control="Point pairs",
        section="Video",
    )
    ignore: tuple[str, ...] = option(
        (),
        "a box X0,Y0,X1,Y1, a polygon X0,Y0,X1,Y1,X2,Y2,... or a picture that is white there",
        type=str | Sequence[str],
        metavar="AREA",
        repeated=True,
        control="Areas to ignore",
        section="Video",
    )
    detections: File | None = option(
        None,
        "MOTChallenge boxes, in place of background subtraction",
        metavar="DET.txt",
        paths=map_paths,
        control="Detections",
        section="Video",
    )
    confidence: float | None = option(
        None, "leave out detections below this", metavar="LEAST", control="Confidence", section="Video"
    )
    masks: tuple[str, ...] = option(
        (), "the pictures among `ignore`", repeated=True, paths=map_paths, saved_only=True
    )
    video: dict[str, Any] | None = option(None, "the edits that were made in the window", saved_only=True)


class SpanOptions(OptionGroup):
    TITLE = "video"

    start: float | None = option(None, "track from here", unit="seconds")
    end: float | None = option(None, "track up to here", unit="seconds")
