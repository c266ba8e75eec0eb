"""The tracking of a clip: calibration, then detection and association, and the table that results."""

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
from gpuflow.features.video.detection.detectors import MotionDetector, PrecomputedDetector, read_detections
from gpuflow.features.video.detection.masks import Area, tracking_mask
from gpuflow.features.video.frame_loop import prefetched, stop_request
from gpuflow.features.video.images import Image, resized
from gpuflow.io.footage import Footage, background_path, write_footage
from gpuflow.io.homography import Homography
from gpuflow.io.writers.csv_writer import write_csv_batches
from gpuflow.model.progress import Progress, no_progress, sub_progress

_CALIBRATION_FRACTION = 0.15
_CAMERA_CHECK_SECONDS = 0.5
COLUMNS = ["track", "frame", "time", "x", "y"]
TrackColumns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class TrackingConfig:
    """What to track in a clip. The fields are the keywords of `track_video`."""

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
    """The paths found in a clip, and its clean background as `picture`."""

    clip: Clip
    picture: Image
    notes: list[str]
    paths: PathStore = field(default_factory=PathStore)
    frames: range = range(0)
    """The numbers of the frames that were tracked."""
    was_interrupted: bool = False


def track_clip(clip: Clip, config: TrackingConfig, progress: Progress = no_progress) -> TrackingResult:
    """Tracks what moves in a clip, and raises if nothing does."""
    notes: list[str] = []
    mask = tracking_mask(config.ignore, clip.size)
    detector: MotionDetector | PrecomputedDetector | None = None
    if config.detections is not None:
        frames, boxes = read_detections(config.detections, clip.size, config.confidence, notes)
        detector = PrecomputedDetector(frames, boxes, clip.size)
    span = config.start, config.end
    calibrating = sub_progress(progress, 0, _CALIBRATION_FRACTION)
    scene = calibrate_scene(
        clip, span, mask, detector is None, lambda at: calibrating(clip.fraction_done(at, span))
    )
    if detector is None and scene.body is not None:
        detector = MotionDetector(scene, scene.body, mask)
    result = TrackingResult(clip, scene.picture, notes)
    if detector is not None:
        _TrackingPass(result, detector, mask).run(span, sub_progress(progress, _CALIBRATION_FRACTION, 1))
    if not result.paths and result.was_interrupted:
        raise KeyboardInterrupt
    if not result.paths:
        cause = "no detection lasts"
        if config.detections is None:
            cause = "nothing moves through the picture in full view"
        check = "the video" if mask is None else "the video and --ignore"
        problem = f"{clip.path}: {cause}, so there are no tracks. Check {check}."
        raise GpuflowError(" ".join([problem, *notes]))
    return result


class _TrackingPass:
    def __init__(
        self, result: TrackingResult, detector: MotionDetector | PrecomputedDetector, mask: Image | None
    ) -> None:
        self._result, self._detector, self._mask = result, detector, mask
        self._scale = np.tile(np.divide(result.clip.size, detector.size), 2)
        self._seconds = array("d")
        self._moved_at = math.inf

    def run(self, span: tuple[float, float], progress: Progress) -> None:
        tracker = Tracker(self._detector.size, self._detector.min_travel)
        with stop_request() as stop, prefetched(self._frames(span)) as frames:
            for moment, image in frames:
                self._seconds.append(moment.seconds)
                self._result.frames = range(moment.frame + 1 - len(self._seconds), moment.frame + 1)
                self._store_paths(tracker.step(moment, *self._detector.find(moment, image)))
                progress(self._result.clip.fraction_done(moment, span))
                if stop.is_set():
                    self._result.was_interrupted = True
                    note = f"Interrupted at {moment.seconds:.1f} s. The tracks so far are kept."
                    self._result.notes.append(note)
                    break
            self._store_paths(tracker.finish())

    def _frames(self, span: tuple[float, float]) -> Iterator[tuple[FrameTime, Image]]:
        """Yields the frames at the working size, for as long as the camera stays still."""
        decoder, camera, checked_at = VideoDecoder(self._result.clip), CameraMotionDetector(), -math.inf
        for moment in decoder.moments(*span):
            image = resized(decoder.image(), self._detector.size)
            if moment.seconds - checked_at >= _CAMERA_CHECK_SECONDS:
                checked_at = moment.seconds
                if (moved_at := camera.moved_at(image, moment.seconds)) is not None:
                    self._note_move(moved_at, span[0])
                    return
            yield moment, image
        if truncation_warning := decoder.truncation_warning():
            self._result.notes.append(truncation_warning)

    def _note_move(self, moved_at: float, start: float) -> None:
        require_steady_start(self._result.clip, moved_at, start)
        self._moved_at = moved_at - _CAMERA_CHECK_SECONDS
        self._result.notes.append(
            f"The camera moves at {moved_at:.1f} s, so tracking stopped there. If it comes to rest, track "
            "the remainder with --start, or cut the remainder into a video of its own."
        )

    def _store_paths(self, ended: list[list[Observation]]) -> None:
        for observations in ended:
            steady = [each for each in observations if each.seconds <= self._moved_at]
            if (path := smoothed_path(steady, self._seconds, self._result.frames.start)) is None:
                continue
            boxes = path.boxes * self._scale
            boxes[:, :2] = np.clip(boxes[:, :2], 0, self._result.clip.size)
            # Feet below the picture would otherwise make a false path along its edge.
            keep = path.boxes[:, 1] < self._detector.size[1] - 1.5
            if self._mask is not None:
                x, y = np.minimum(boxes[:, :2], np.subtract(self._result.clip.size, 1)).astype(int).T
                keep &= self._mask[y, x] > 0
            if keep.any():
                self._result.paths.add(BodyPath(path.frames[keep], path.seconds[keep], boxes[keep]))


def rows_of(result: TrackingResult, homography: Homography | None) -> Iterator[TrackColumns]:
    """Yields the columns of each track. Tracks are numbered from 1 in the order in which they appear."""
    kept = beyond = 0
    for number, path in enumerate(result.paths, 1):
        feet = path.boxes[:, :2]
        x, y = (feet.round(2) if homography is None else homography.to_ground(feet).round(3)).T
        is_known = np.isfinite(x)
        kept, beyond = kept + is_known.sum(), beyond + (~is_known).sum()
        columns = np.full(len(x), number), path.frames, path.seconds.round(3), x, y
        yield {name: column[is_known] for name, column in zip(COLUMNS, columns, strict=True)}
    if not kept:
        raise GpuflowError(
            f"{result.clip.path}: the point pairs put every track above the horizon. Check them."
        )
    if beyond:
        result.notes.append(f"Points at or above the homography's horizon were dropped: {beyond:,}.")


def save_result(result: TrackingResult, homography: Homography | None, table: Path) -> None:
    """Writes the table `track,frame,time,x,y`, with the scene's picture beside it."""
    footage = Footage(result.clip.path, background_path(table), result.clip.fps, homography)
    write_csv_batches(rows_of(result, homography), table)
    write_footage(footage, result.picture[..., ::-1])
