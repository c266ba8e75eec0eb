"""A whole run over a clip: survey it, then find and follow bodies in every frame."""

import math
import os
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.video.association.paths import BodyPath, PathStore, smoothed_path
from gpuflow.features.video.association.target import Observation
from gpuflow.features.video.association.tracker import Tracker
from gpuflow.features.video.clip import Clip, FrameTime, VideoDecoder
from gpuflow.features.video.detection.calibration import calibrate_scene, require_steady_start
from gpuflow.features.video.detection.camera_motion import CameraMotionDetector
from gpuflow.features.video.detection.detectors import MotionDetector, PrecomputedDetector
from gpuflow.features.video.detection.masks import Area, tracking_mask
from gpuflow.features.video.detection.mot_file import read_detections
from gpuflow.features.video.images import Image, resized
from gpuflow.features.video.interrupts import stop_request
from gpuflow.features.video.prefetch import prefetched
from gpuflow.io.footage import Footage, background_path, write_footage
from gpuflow.io.homography import Homography
from gpuflow.io.writers.csv_writer import write_csv_batches
from gpuflow.model.progress import Progress, no_progress

"""Takes the share that is done."""
_CALIBRATION_FRACTION = 0.15
_CAMERA_CHECK_SECONDS = 0.5


@dataclass(frozen=True)
class TrackingConfig:
    ignore: Sequence[Area] = ()
    detections: str | os.PathLike[str] | None = None
    confidence: float | None = None
    start: float = 0
    end: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end:
            raise GpuflowError("--start must be 0 or more seconds, and --end later than that.")
        if self.confidence is not None and self.detections is None:
            raise GpuflowError("--confidence is for --detections. Give both, or neither.")


@dataclass
class TrackingResult:
    clip: Clip
    picture: Image
    """The clean background."""
    notes: list[str]
    paths: PathStore = field(default_factory=PathStore)
    frames: range = range(0)
    """Those that were tracked."""
    was_interrupted: bool = False


def track_clip(clip: Clip, settings: TrackingConfig, progress: Progress = no_progress) -> TrackingResult:
    notes: list[str] = []
    watched = tracking_mask(settings.ignore, clip.size)
    finder: MotionDetector | PrecomputedDetector | None = None
    if settings.detections is not None:
        detections = read_detections(settings.detections, clip.size, settings.confidence, notes)
        finder = PrecomputedDetector(detections, clip.size)
    span = settings.start, settings.end
    scene = calibrate_scene(
        clip, span, watched, finder is None, lambda at: progress(_CALIBRATION_FRACTION * clip.share(at, span))
    )
    if finder is None and scene.body is not None:
        finder = MotionDetector(scene, scene.body, watched)
    run = TrackingResult(clip, scene.picture, notes)
    if finder is not None:
        _TrackingPass(run, finder, watched).go(span, progress)
    if not run.paths and run.was_interrupted:
        raise KeyboardInterrupt
    if not run.paths:
        cause = (
            "nothing moves through the picture in full view"
            if settings.detections is None
            else "no detection lasts"
        )
        check = "the video" if watched is None else "the video and --ignore"
        raise GpuflowError(
            " ".join([f"{clip.path}: {cause}, so there are no tracks. Check {check}.", *notes])
        )
    return run


class _TrackingPass:
    def __init__(
        self, run: TrackingResult, finder: MotionDetector | PrecomputedDetector, watched: Image | None
    ) -> None:
        self._run, self._finder, self._watched = run, finder, watched
        self._scale = np.tile(np.divide(run.clip.size, finder.size), 2)
        self._seconds = array("d")
        self._moved_at = math.inf

    def go(self, span: tuple[float, float], progress: Progress) -> None:
        tracker = Tracker(self._finder.size, self._finder.least_travel)
        with stop_request() as stop, prefetched(self._frames(span)) as frames:
            for moment, image in frames:
                self._count(moment)
                self._keep(tracker.step(moment, *self._finder.find(moment, image)))
                progress(
                    _CALIBRATION_FRACTION + (1 - _CALIBRATION_FRACTION) * self._run.clip.share(moment, span)
                )
                if stop.is_set():
                    self._run.was_interrupted = True
                    self._run.notes.append(
                        f"Interrupted at {moment.seconds:.1f} s. The tracks so far are kept."
                    )
                    break
            self._keep(tracker.finish())

    def _frames(self, span: tuple[float, float]) -> Iterator[tuple[FrameTime, Image]]:
        """At the working size, for as long as the camera stays."""
        decoder, watch, looked_at = VideoDecoder(self._run.clip), CameraMotionDetector(), -math.inf
        for moment in decoder.moments(*span):
            image = resized(decoder.image(), self._finder.size)
            if moment.seconds - looked_at >= _CAMERA_CHECK_SECONDS:
                looked_at = moment.seconds
                if (moved_at := watch.moved_at(image, moment.seconds)) is not None:
                    self._note_move(moved_at, span[0])
                    return
            yield moment, image
        if shortfall := decoder.shortfall():
            self._run.notes.append(shortfall)

    def _count(self, moment: FrameTime) -> None:
        self._seconds.append(moment.seconds)
        self._run.frames = range(moment.frame + 1 - len(self._seconds), moment.frame + 1)

    def _note_move(self, moved_at: float, start: float) -> None:
        require_steady_start(self._run.clip, moved_at, start)
        self._moved_at = moved_at - _CAMERA_CHECK_SECONDS
        self._run.notes.append(
            f"The camera moves at {moved_at:.1f} s, so tracking stopped there. If it comes to rest, track "
            "the remainder with --start."
        )

    def _keep(self, ended: list[list[Observation]]) -> None:
        for sightings in ended:
            steady = [each for each in sightings if each.seconds <= self._moved_at]
            if (path := smoothed_path(steady, self._seconds, self._run.frames.start)) is None:
                continue
            boxes = path.boxes * self._scale
            boxes[:, :2] = np.clip(boxes[:, :2], 0, self._run.clip.size)
            # Feet below the picture would otherwise make a false path along its edge.
            is_wanted = path.boxes[:, 1] < self._finder.size[1] - 1.5
            if self._watched is not None:
                x, y = np.minimum(boxes[:, :2], np.subtract(self._run.clip.size, 1)).astype(int).T
                is_wanted &= self._watched[y, x] > 0
            if is_wanted.any():
                self._run.paths.add(
                    BodyPath(path.frames[is_wanted], path.seconds[is_wanted], boxes[is_wanted])
                )


COLUMNS = ["track", "frame", "time", "x", "y"]
TrackColumns = dict[str, NDArray[Any]]


def rows_of(run: TrackingResult, homography: Homography | None) -> Iterator[TrackColumns]:
    """Track by track, numbered from 1 in the order in which they appear."""
    kept = beyond = 0
    for number, path in enumerate(run.paths, 1):
        feet = path.boxes[:, :2]
        x, y = (feet.round(2) if homography is None else homography.to_ground(feet).round(3)).T
        is_known = np.isfinite(x)
        kept, beyond = kept + is_known.sum(), beyond + (~is_known).sum()
        columns = np.full(len(x), number), path.frames, path.seconds.round(3), x, y
        yield {name: column[is_known] for name, column in zip(COLUMNS, columns, strict=True)}
    if not kept:
        raise GpuflowError(f"{run.clip.path}: the point pairs put every track above the horizon. Check them.")
    if beyond:
        run.notes.append(f"Points at or above the homography's horizon were dropped: {beyond:,}.")


def save_result(run: TrackingResult, homography: Homography | None, table: Path) -> None:
    footage = Footage(run.clip.path, background_path(table), run.clip.fps, homography)
    write_csv_batches(rows_of(run, homography), table)
    write_footage(footage, run.picture[..., ::-1])
