"""The video with the tracks drawn in. It is a second pass, since identities can change until the end."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from gpuflow.features.video.association.paths import BodyPath
from gpuflow.features.video.clip import FrameTime, VideoDecoder
from gpuflow.features.video.frame_loop import prefetched, stop_request
from gpuflow.features.video.images import Image
from gpuflow.features.video.pipeline import TrackingResult
from gpuflow.io.writers.mp4 import write_mp4
from gpuflow.model.progress import Progress

_COLOURS = [
    (60, 200, 255), (255, 190, 70), (120, 235, 120), (200, 120, 255),
    (80, 130, 255), (235, 235, 90), (255, 150, 180), (130, 255, 235),
]  # fmt: skip
_TRAIL_SECONDS = 3


def write_annotated(result: TrackingResult, path: Path, progress: Progress) -> None:
    with (
        stop_request() as stop,
        write_mp4(path, result.clip.rate) as video,
        prefetched(_annotated_frames(result)) as frames,
    ):
        start = None
        for moment, image in frames:
            start = moment.seconds if start is None else start
            video.add(cv2.cvtColor(image, cv2.COLOR_BGR2RGB), moment.seconds - start)
            progress(video.frames / len(result.frames))
            if stop.is_set():
                result.was_interrupted = True
                result.notes.append(f"Interrupted, so {path.name} ends at {moment.seconds:.1f} s.")
                break


def _annotated_frames(result: TrackingResult) -> Iterator[tuple[FrameTime, Image]]:
    decoder, paths = VideoDecoder(result.clip), enumerate(result.paths, 1)
    shown: dict[int, BodyPath] = {}
    upcoming = next(paths, None)
    for moment in islice(decoder.moments(), result.frames.start, result.frames.stop):
        while upcoming is not None and upcoming[1].frames[0] <= moment.frame:
            shown[upcoming[0]], upcoming = upcoming[1], next(paths, None)
        shown = {number: path for number, path in shown.items() if path.frames[-1] >= moment.frame}
        image = decoder.image()
        for number, path in shown.items():
            _draw(image, number, path, moment)
        yield moment, image


def _draw(image: Image, number: int, path: BodyPath, moment: FrameTime) -> None:
    now = np.searchsorted(path.frames, moment.frame)
    if path.frames[now] != moment.frame:
        return
    colour, scale = _COLOURS[number % len(_COLOURS)], max(1.0, len(image) / 600)
    trail = path.boxes[np.searchsorted(path.seconds, moment.seconds - _TRAIL_SECONDS) : now + 1, :2]
    points = np.rint(trail * 16).astype(np.int32)
    cv2.polylines(image, [points], False, colour, round(2 * scale), cv2.LINE_AA, 4)
    x, y, width, height = path.boxes[now]
    left, top = round(x - width / 2), round(y - height)
    cv2.rectangle(image, (left, top), (round(x + width / 2), round(y)), colour, round(scale))
    font = cv2.FONT_HERSHEY_SIMPLEX, 0.45 * scale
    (across, up), _ = cv2.getTextSize(str(number), *font, 1)
    cv2.rectangle(image, (left, top - up - 4), (left + across + 3, top), colour, cv2.FILLED)
    cv2.putText(image, str(number), (left + 2, top - 2), *font, (0, 0, 0), 1, cv2.LINE_AA)
