"""MOTA (Bernardin and Stiefelhagen, 2008) and IDF1 (Ristani and others, 2016) for points."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from gpuflow.model.arrays import Floats


class Scores(NamedTuple):
    mota: float
    idf1: float
    misses: int
    false_positives: int
    switches: int


def score(truth: Floats, found: Floats, radius: float) -> Scores:
    """Both have rows of frame, id, x and y. Points match within `radius`."""
    last_match: dict[float, float] = {}
    together: Counter[tuple[float, float]] = Counter()
    matches = switches = 0
    for frame in np.unique(truth[:, 0]):
        real, ours = truth[truth[:, 0] == frame], found[found[:, 0] == frame]
        distances = np.linalg.norm(real[:, None, 2:] - ours[:, 2:], axis=2)
        is_near = distances <= radius
        together.update((real[row, 1], ours[column, 1]) for row, column in np.argwhere(is_near))
        for row, person in enumerate(real[:, 1]):  # A match stands for as long as it is near enough.
            kept = is_near[row] & (ours[:, 1] == last_match.get(person, np.nan))
            if kept.any():
                is_near[row], is_near[:, kept] = False, False
                matches += 1
        for row, column in zip(*linear_sum_assignment(np.where(is_near, distances, 1e9)), strict=True):
            if is_near[row, column]:
                person, track = real[row, 1], ours[column, 1]
                switches += int(last_match.get(person, track) != track)
                last_match[person] = track
                matches += 1
    misses, false_positives = len(truth) - matches, len(found) - matches
    mota = 1 - (misses + false_positives + switches) / len(truth)
    return Scores(
        mota, 2 * _best_pairing(together) / (len(truth) + len(found)), misses, false_positives, switches
    )


def _best_pairing(together: Counter[tuple[float, float]]) -> int:
    """The most frames that agree if each person has one track, and each track one person."""
    if not together:
        return 0
    people, tracks = (np.unique(ids, return_inverse=True)[1] for ids in zip(*together, strict=True))
    frames = np.zeros((people.max() + 1, tracks.max() + 1), int)
    frames[people, tracks] = list(together.values())
    return int(frames[linear_sum_assignment(frames, maximize=True)].sum())
