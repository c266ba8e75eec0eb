"""A simulated video of a paved yard, with the true foot points: python -m benchmarks.street_video X.mp4

People cross, wait, cast shadows and pass behind a pillar. A flag waves, and half way the light changes.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from gpuflow.features.video.images import Image
from gpuflow.io.writers.mp4 import write_mp4
from gpuflow.model.arrays import Floats

_CLOTHES = np.array(
    [
        (40, 40, 170), (150, 70, 30), (40, 130, 40), (30, 30, 35), (235, 235, 230), (30, 180, 220),
        (130, 40, 120), (70, 45, 35), (20, 100, 215), (160, 160, 20),
    ]
)  # fmt: skip
_SKIN = (110, 140, 200)
_PILLAR = 9.0, 4.0
_YARD = 16.0, 12.0
"""In metres."""


@dataclass(frozen=True)
class Street:
    size: tuple[int, int] = (480, 270)
    rate: float = 15
    seconds: float = 24
    people: int = 10
    seed: int = 0
    is_overhead: bool = False

    @cached_property
    def times(self) -> Floats:
        return np.arange(round(self.seconds * self.rate)) / self.rate

    def pixels(self, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Of places on the ground, with the pixels in a metre there."""
        width, height = self.size
        across, away = np.asarray(x) - _YARD[0] / 2, np.asarray(y)
        if self.is_overhead:
            scale = np.full_like(away, width / _YARD[0])
            return width / 2 + across * scale, height * (1 - away / _YARD[1]), scale
        nearness = 14 / (14 + away)
        scale = width / 13 * nearness
        return width / 2 + across * scale, height * (1.45 * nearness - 0.48), scale

    @cached_property
    def ground(self) -> Floats:
        """The x and y of each person in each frame, in metres."""
        random = np.random.default_rng(self.seed)
        places = []
        for person in range(self.people):
            start = (self.seconds - 2) * person / self.people - 7
            pause_at, pause = random.uniform(6, 11), 3.0 * (person % 4 == 1)
            walked = self.times - start - np.clip(self.times - start - pause_at, 0, pause)
            share = walked * random.uniform(1.1, 1.7) / 26
            x = -5 + 26 * (share if person % 2 else 1 - share)
            y = np.interp(share, [0, 1], random.uniform(1.5, 10.5, 2)) + 0.6 * np.sin(7 * share + person)
            places.append([x, y])
        return np.array(places)

    @cached_property
    def truth(self) -> Floats:
        """Rows of frame, person, x and y in pixels, while the feet are in the picture."""
        x, y, _ = self.pixels(self.ground[:, 0], self.ground[:, 1])
        person, frame = np.nonzero((x > 0) & (x < self.size[0]))
        return np.column_stack([frame, person, x[person, frame], y[person, frame]])

    @cached_property
    def empty(self) -> Image:
        random = np.random.default_rng(1)
        stains = cv2.resize(random.normal(0, 5, (18, 32)), self.size, interpolation=cv2.INTER_CUBIC)
        image = (stains[..., None] + (135, 155, 170)).astype(np.uint8)
        for metre in range(-12, 30, 2):
            for ends in ((metre, metre), (-2, 14)), ((-12, 30), (metre + 10, metre + 10)):
                x, y, _ = self.pixels(*np.array(ends, float))
                cv2.polylines(image, [_fine(x, y)], False, (105, 120, 135), 1, cv2.LINE_AA, 4)
        if not self.is_overhead:
            wall = int(self.pixels(0, 14)[1])
            image[:wall] = 75, 95, 150
            for left in range(10, self.size[0], self.size[0] // 8):
                image[wall // 4 : 2 * wall // 3, left : left + self.size[0] // 16] = 90, 70, 55
        return np.asarray(image)

    def frames(self) -> Iterator[Image]:
        random = np.random.default_rng(self.seed)
        grain = random.normal(0, 2.5, (7, self.size[1], self.size[0], 3)).astype(np.float32)
        slant = np.linspace(0.62, 0.8, self.size[0], dtype=np.float32)[:, None] * np.array(
            [1.08, 1, 0.95], np.float32
        )
        for frame, seconds in enumerate(self.times):
            dusk = np.float32(np.clip((seconds - self.seconds / 2) / 0.3, 0, 1))
            lit = self._scene(frame).reshape(self.size[1], -1) * (1 + dusk * (slant - 1)).ravel()
            yield cv2.convertScaleAbs(lit.reshape(grain.shape[1:]) + grain[frame % len(grain)])

    def write(self, path: Path) -> Path:
        with write_mp4(path, self.rate) as video:
            for image in self.frames():
                video.add(image[..., ::-1])
        return path

    def _scene(self, frame: int) -> Image:
        places = self.ground[..., frame]
        spots = np.column_stack(self.pixels(*places.T))
        shade = np.zeros(self.empty.shape[:2], np.uint8)
        for x, y, scale in spots:
            _stroke(shade, (x, y), (x + 1.1 * scale, y - 0.2 * scale), 0.25 * scale, 255)
        image: Image = cv2.copyTo(cv2.convertScaleAbs(self.empty, alpha=0.68), shade, self.empty.copy())
        flag = np.array([0.06, 0.08]) * self.size
        _stroke(image, flag, np.add(flag, (12, 4 * np.sin(frame))), 4, (30, 220, 240))
        for person in np.argsort(-np.append(places[:, 1], _PILLAR[1])):
            if person < self.people:
                self._person(image, person, spots[person], np.sin(4 * places[person, 0]))
            elif not self.is_overhead:
                x, y, scale = map(float, self.pixels(*_PILLAR))
                image[: int(y), int(x - 0.3 * scale) : int(x + 0.3 * scale)] = 190, 200, 205
        return image

    def _person(self, image: Image, person: int, spot: Floats, swing: float) -> None:
        coat, trousers = _CLOTHES[person % 10].tolist(), _CLOTHES[(3, 7, 1)[person % 3]].tolist()
        foot, scale = spot[:2], spot[2] * (0.93 + 0.035 * (person * 3 % 5))
        if self.is_overhead:
            parts = [
                ((0.2 * swing, -0.1), (-0.2 * swing, 0.1), 0.14, trousers),
                ((0, -0.13), (0, 0.13), 0.34, coat),
            ]
            parts.append(((0, 0), (0, 0), 0.18, (30, 40, 60)))
        else:
            parts = [((side * 0.28 * swing, 0.08), (0, 0.85), 0.17, trousers) for side in (-1, 1)]
            parts += [((0, 0.95), (0, 1.3), 0.38, coat), ((0, 1.35), (0.25 * swing, 0.85), 0.1, coat)]
            parts.append(((0, 1.6), (0, 1.63), 0.2, _SKIN))
        for start, end, width, colour in parts:
            _stroke(
                image, foot - np.multiply(start, scale), foot - np.multiply(end, scale), width * scale, colour
            )


def _fine(x: Floats, y: Floats) -> Floats:
    """OpenCV draws in 16ths of a pixel, from the middle of the first."""
    return np.rint((np.column_stack([x, y]) - 0.5) * 16).astype(np.int32)


def _stroke(image: Image, start: object, end: object, width: float, colour: object) -> None:
    ends = _fine(*np.array([start, end]).T)
    cv2.line(image, *ends.tolist(), colour, max(1, round(width) - 1), cv2.LINE_AA, 4)


if __name__ == "__main__":
    Street((800, 450), 10, 70, 40).write(Path(sys.argv[1]))
