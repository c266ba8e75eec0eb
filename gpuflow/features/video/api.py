"""`gpuflow.track_video`: the tracks of a video, as Tracks."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.datasets.tracks import Tracks
from gpuflow.features.video.clip import Clip
from gpuflow.features.video.detection.masks import Area
from gpuflow.features.video.pipeline import COLUMNS, TrackingConfig, rows_of, track_clip
from gpuflow.features.video.recording import with_unit
from gpuflow.io import arrow
from gpuflow.io.homography import read_homography
from gpuflow.io.reader import read
from gpuflow.model.progress import Progress, no_progress
from gpuflow.model.report import Report


def track_video(
    path: str | os.PathLike[str],
    *,
    homography: Any = None,
    ignore: Sequence[Area] | str | os.PathLike[str] = (),
    detections: str | os.PathLike[str] | None = None,
    confidence: float | None = None,
    start: float = 0,
    end: float = math.inf,
    fps: float | None = None,
    progress: Progress | None = None,
) -> Tracks:
    """The foot points of what moves in a fixed camera's video, in pixels, with the column `frame`.

    homography:  four or more rows of pixel_x, pixel_y, x, y, or a table or file of them; gives metres
    ignore:      areas: boxes (x0, y0, x1, y1), polygons, or pictures that are white there
    detections:  a MOTChallenge text file, in place of background subtraction
    confidence:  the least that a detection needs
    start, end:  the part to track, in seconds
    fps:         in place of the video's own times
    progress:    is called with the share that is done

    Times count from the video's start. After Ctrl-C the tracks so far are returned. That, a cut-off
    file and a camera that moves late are told in `Tracks.report.notes`.
    """
    ground = None if homography is None else read_homography(homography)
    areas = [ignore] if isinstance(ignore, str | os.PathLike) else ignore
    config = TrackingConfig(areas, detections, confidence, start, end)
    clip = Clip(path, fps)
    if ground is not None:
        ground.require_within(clip.size)
    result = track_clip(clip, config, progress or no_progress)
    rows = list(rows_of(result, ground))
    columns = [arrow.from_values(np.concatenate([each[name] for each in rows])) for name in COLUMNS]
    table = pa.Table.from_arrays(columns, COLUMNS)
    tracks = read(table, id="track", time="time:s", y_down=ground is None or ground.y_down)
    return Tracks.of(replace(with_unit(tracks, ground), report=Report(notes=result.notes)))
