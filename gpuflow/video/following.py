"""A whole run over a clip: survey it, then find and follow bodies in every frame."""

import math
import os
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.progress import Progress, unheeded
from gpuflow.video.ahead import ahead
from gpuflow.video.clip import Clip, Decoder, Moment
from gpuflow.video.detecting.detections import read_detections
from gpuflow.video.detecting.finders import BySubtraction, FromDetections
from gpuflow.video.detecting.masks import Area, watched_pixels
from gpuflow.video.detecting.steadiness import CameraWatch
from gpuflow.video.detecting.survey import require_steady_start, survey
from gpuflow.video.images import Image, resized
from gpuflow.video.interruption import stop_request
from gpuflow.video.linking.paths import BodyPath, PathStore, finished
from gpuflow.video.linking.target import Sighting
from gpuflow.video.linking.tracker import Tracker

"""Takes the share that is done."""
_SURVEY_SHARE = 0.15
_WATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Settings:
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
class Run:
    clip: Clip
    picture: Image
    """The clean background."""
    notes: list[str]
    paths: PathStore = field(default_factory=PathStore)
    frames: range = range(0)
    """Those that were tracked."""
    was_interrupted: bool = False


def follow(clip: Clip, settings: Settings, progress: Progress = unheeded) -> Run:
    notes: list[str] = []
    watched = watched_pixels(settings.ignore, clip.size)
    finder: BySubtraction | FromDetections | None = None
    if settings.detections is not None:
        detections = read_detections(settings.detections, clip.size, settings.confidence, notes)
        finder = FromDetections(detections, clip.size)
    span = settings.start, settings.end
    scene = survey(
        clip, span, watched, finder is None, lambda at: progress(_SURVEY_SHARE * clip.share(at, span))
    )
    if finder is None and scene.body is not None:
        finder = BySubtraction(scene, scene.body, watched)
    run = Run(clip, scene.picture, notes)
    if finder is not None:
        _Pass(run, finder, watched).go(span, progress)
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


class _Pass:
    def __init__(self, run: Run, finder: BySubtraction | FromDetections, watched: Image | None) -> None:
        self._run, self._finder, self._watched = run, finder, watched
        self._scale = np.tile(np.divide(run.clip.size, finder.size), 2)
        self._seconds = array("d")
        self._moved_at = math.inf

    def go(self, span: tuple[float, float], progress: Progress) -> None:
        tracker = Tracker(self._finder.size, self._finder.least_travel)
        with stop_request() as stop, ahead(self._frames(span)) as frames:
            for moment, image in frames:
                self._count(moment)
                self._keep(tracker.step(moment, *self._finder.find(moment, image)))
                progress(_SURVEY_SHARE + (1 - _SURVEY_SHARE) * self._run.clip.share(moment, span))
                if stop.is_set():
                    self._run.was_interrupted = True
                    self._run.notes.append(
                        f"Interrupted at {moment.seconds:.1f} s. The tracks so far are kept."
                    )
                    break
            self._keep(tracker.finish())

    def _frames(self, span: tuple[float, float]) -> Iterator[tuple[Moment, Image]]:
        """At the working size, for as long as the camera stays."""
        decoder, watch, looked_at = Decoder(self._run.clip), CameraWatch(), -math.inf
        for moment in decoder.moments(*span):
            image = resized(decoder.image(), self._finder.size)
            if moment.seconds - looked_at >= _WATCH_SECONDS:
                looked_at = moment.seconds
                if (moved_at := watch.moved_at(image, moment.seconds)) is not None:
                    self._note_move(moved_at, span[0])
                    return
            yield moment, image
        if shortfall := decoder.shortfall():
            self._run.notes.append(shortfall)

    def _count(self, moment: Moment) -> None:
        self._seconds.append(moment.seconds)
        self._run.frames = range(moment.frame + 1 - len(self._seconds), moment.frame + 1)

    def _note_move(self, moved_at: float, start: float) -> None:
        require_steady_start(self._run.clip, moved_at, start)
        self._moved_at = moved_at - _WATCH_SECONDS
        self._run.notes.append(
            f"The camera moves at {moved_at:.1f} s, so tracking stopped there. If it comes to rest, track "
            "the remainder with --start."
        )

    def _keep(self, ended: list[list[Sighting]]) -> None:
        for sightings in ended:
            steady = [each for each in sightings if each.seconds <= self._moved_at]
            if (path := finished(steady, self._seconds, self._run.frames.start)) is None:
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
