"""Background subtraction that follows the light, leaves out shadows, and keeps people who stand still."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from gpuflow.features.video.images import Image, max_channel_difference, median_of, size_of

_MIN_CONTRAST = 22
"""The least change, in levels of 255, that is not taken for compression, however quiet the pixel."""
_NOISE_FACTOR = 3.5
_MIN_SHADOW_RATIO = 0.5
_SHADOW_TINT = 0.12
"""The most by which the ratios differ at which a shadow dims the three channels."""
_UNIT_GAIN = 64
_LIGHT_LEVELS, _LIGHT_FRACTION = 6, 0.06
"""The change, and the fraction of samples that must show it, for the light to be measured again."""
_LIGHT_STEP = 2
_LIGHT_WINDOW = 10
"""The side, in samples, of the square over which the light is taken to be even."""
_LEARNING_SECONDS = 0.75
_MEMORY_SECONDS = 15.0
_GHOST_SECONDS = 1.5
_PARKED_SECONDS = 60.0
"""The time after which something that stays in one place becomes background."""
_NEW_SCENE = 0.3
"""The fraction of the picture that must stay changed, as with night vision, for all to be relearnt."""
_SQUARE = np.ones((3, 3), np.uint8)


class BackgroundSubtractor:
    """A model of the empty scene. Changes of light are wider than `light_span` pixels; bodies are not."""

    def __init__(self, picture: Image, noise: Image, light_span: float, mask: Image | None = None) -> None:
        self._mean, self._noise = picture.astype(np.float32), noise.astype(np.float32)
        self._mask = mask
        self._light_size = tuple(max(3, round(n * _LIGHT_WINDOW / light_span)) for n in size_of(picture))
        self._light: Image = np.full((*self._light_size[::-1], 3), _UNIT_GAIN, np.uint8)
        self._gain: Image | None = None
        self._last_thumbnail = np.zeros_like(self._light)
        self._covered_for = np.zeros(noise.shape, np.float32)
        self._learnt_at: float | None = None
        self._update_expected()

    def subtract(self, image: Image, seconds: float | None = None) -> tuple[Image, Image]:
        """Returns the foreground, as 0 and 1, and the image in the model's light. With a time, it learns."""
        self._follow_light(image)
        is_beyond = cv2.compare(cv2.absdiff(image, self._expected), self._threshold, cv2.CMP_GT)
        changed = (cv2.cvtColor(is_beyond, cv2.COLOR_BGR2GRAY) > 0).view(np.uint8)
        foreground = cv2.medianBlur(_without_shadows(changed, image, self._expected), 3)
        if self._mask is not None:
            foreground &= self._mask
        relit = image if self._gain is None else cv2.divide(image, self._gain, scale=_UNIT_GAIN)
        if seconds is not None and self._brightness > 1 / 4:  # Darkness teaches nothing.
            self._learn(image, relit, foreground, seconds)
        is_strange = cv2.countNonZero(foreground) > foreground.size / 2
        return np.zeros_like(foreground) if is_strange else foreground, relit

    def _follow_light(self, image: Image) -> None:
        thumbnail = cv2.resize(image, self._light_size)
        changed = np.count_nonzero(cv2.absdiff(thumbnail, self._last_thumbnail) > _LIGHT_LEVELS)
        if changed < _LIGHT_FRACTION * thumbnail.size:
            return
        light, self._last_thumbnail = _estimate_gain(thumbnail, self._thumbnail), thumbnail
        if cv2.norm(light, self._light, cv2.NORM_INF) > _LIGHT_STEP:
            self._light, self._gain = light, cv2.resize(light, size_of(image))
            self._update_expected()

    def _update_expected(self) -> None:
        """Works out what the empty scene looks like in the present light, and how far it may stray."""
        self._picture = self._expected = cv2.convertScaleAbs(self._mean)
        self._thumbnail = cv2.resize(self._picture, self._light_size)
        if self._gain is not None:
            self._expected = cv2.multiply(self._picture, self._gain, scale=1 / _UNIT_GAIN)
        self._brightness = float(self._light.mean()) / _UNIT_GAIN
        low = round(_MIN_CONTRAST * min(1.0, max(0.5, self._brightness)))
        noise = cv2.convertScaleAbs(self._noise, alpha=_NOISE_FACTOR)
        self._threshold = cv2.cvtColor(cv2.max(noise, low), cv2.COLOR_GRAY2BGR)

    def _learn(self, image: Image, relit: Image, foreground: Image, seconds: float) -> None:
        if self._learnt_at is None:
            self._learnt_at = seconds
        if (elapsed := seconds - self._learnt_at) < _LEARNING_SECONDS:
            return
        self._learnt_at = seconds
        rate = 1 - math.exp(-elapsed / _MEMORY_SECONDS)
        clear = 1 - cv2.dilate(foreground, _SQUARE, iterations=2)
        cv2.accumulateWeighted(relit, self._mean, rate, clear)
        cv2.accumulateWeighted(max_channel_difference(image, self._expected), self._noise, rate, clear)
        self._covered_for = (self._covered_for + np.float32(elapsed)) * foreground
        stale = (self._covered_for > _PARKED_SECONDS).view(np.uint8) | self._ghosts(relit)
        cv2.accumulateWeighted(relit, self._mean, 1, cv2.dilate(stale, _SQUARE))
        self._update_expected()

    def _ghosts(self, relit: Image) -> Image:
        """Returns a mask of where something has left: its outline is in the background, not in the image."""
        lasting = (self._covered_for > _GHOST_SECONDS).view(np.uint8)
        if cv2.countNonZero(lasting) > _NEW_SCENE * lasting.size:
            return np.ones_like(lasting)
        ghosts = np.zeros_like(lasting)
        for outline in cv2.findContours(lasting, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
            x, y = outline[:, 0].T
            if _edge_strength(self._picture, x, y) > 2 * _edge_strength(relit, x, y):
                cv2.drawContours(ghosts, [outline], 0, 1, cv2.FILLED)
        return ghosts


def _estimate_gain(thumbnail: Image, before: Image) -> Image:
    """Returns the gain in brightness around each sample, in 64ths. Medians ignore the people."""
    ratio = np.clip((thumbnail + np.float32(4)) / (before + np.float32(4)) * _UNIT_GAIN + 0.5, 1, 255)
    # Mirrored, or whoever stands at the edge would be repeated until they were the majority.
    light: Image = cv2.copyMakeBorder(ratio.astype(np.uint8), 6, 6, 6, 6, cv2.BORDER_REFLECT_101)
    for _ in range(3):  # Far quicker than one wide median.
        light = cv2.medianBlur(light, 5)
    return light[6:-6, 6:-6]


def normalise_lighting(images: Sequence[Image]) -> list[Image]:
    """Brings the images to the light of the middling one, so that their median has no patches."""
    thumbnail = np.array([image[::8, ::8].reshape(-1, 3) for image in images]) + np.float32(4)
    usual = thumbnail[np.argsort(thumbnail.mean(axis=(1, 2)))[len(thumbnail) // 2]]
    gains = np.median(usual / thumbnail, axis=1)
    return [
        image if np.abs(gain - 1).max() < 0.03 else cv2.transform(image, np.diag(gain))
        for image, gain in zip(images, gains, strict=True)
    ]


def noise_of(images: Sequence[Image], picture: Image) -> Image:
    """Returns how far each pixel usually strays: more in leaves, water and edges that shake."""
    noise: Image = cv2.blur(median_of([max_channel_difference(image, picture) for image in images]), (3, 3))
    return noise


def _without_shadows(changed: Image, image: Image, expected: Image) -> Image:
    places = np.flatnonzero(changed.view(bool))
    now, before = (each.reshape(-1, 3).take(places, axis=0) + np.float32(4) for each in (image, expected))
    blue, green, red = (now / before).T
    low, high = np.minimum(np.minimum(blue, green), red), np.maximum(np.maximum(blue, green), red)
    changed.ravel()[places[(low > _MIN_SHADOW_RATIO) & (high < 1) & (high - low < _SHADOW_TINT)]] = 0
    return changed


def _edge_strength(image: Image, x: Image, y: Image) -> float:
    right, bottom = image.shape[1] - 1, image.shape[0] - 1
    across = image[y, np.minimum(x + 2, right)].astype(int) - image[y, np.maximum(x - 2, 0)]
    down = image[np.minimum(y + 2, bottom), x].astype(int) - image[np.maximum(y - 2, 0), x]
    return float(np.abs(across).sum() + np.abs(down).sum())
