"""Line breaks at long gaps and impossible jumps, and the detection of steps that look like them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.parallel import for_chunks
from gpuflow.model.tracks import Tracks

_MEAN_EARTH_RADIUS = 6_371_008.8
_GAP_INTERVALS = 10
"""The least duration of a likely gap, as a multiple of the 90th percentile of durations."""
_JUMP_SPEEDS = 3
"""The least speed of a likely jump, as a multiple of the 90th percentile of speeds."""
_ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400)
_SAMPLE = 200_000
_IGNORED_BITS = 40
"""The low bits dropped from a duration's float. Nearly four digits stay, and whole seconds up to 2 h."""


@dataclass(frozen=True)
class StepOutliers:
    """Steps that lie far beyond the rest."""

    count: int
    limit: float
    """A round number that sets the outliers apart: seconds, or metres or planar units per second."""
    worst: float


def with_breaks(
    tracks: Tracks, max_gap: float | None, max_speed: float | None, decider: Decider = LOCAL_DECIDER
) -> Tracks:
    """Breaks lines at steps over `max_gap` seconds, or `max_speed` metres or planar units per second."""
    if max_gap is None and max_speed is None:
        return tracks
    if tracks.time is None:
        tracks.report.notes.append("--max-gap and --max-speed were not used, as the fixes have no times.")
        return tracks
    seconds = _durations(tracks)
    gaps = seconds > (math.inf if max_gap is None else max_gap)
    jumps = np.zeros_like(gaps)
    if max_speed is not None:
        jumps = (_speeds(tracks, seconds, decider) > max_speed) & ~gaps
    tracks.report.repair("line broken at a gap", gaps.sum())
    tracks.report.repair("line broken at a jump", jumps.sum())
    return replace(tracks, breaks=np.union1d(tracks.breaks, np.flatnonzero(gaps | jumps) + 1))


def likely_gaps_and_jumps(tracks: Tracks) -> tuple[StepOutliers | None, StepOutliers | None]:
    """Finds the steps that look like gaps, and like jumps, where lines do not break already."""
    if tracks.time is None:
        return None, None
    seconds = _durations(tracks)
    speeds = _speeds(tracks, seconds, LOCAL_DECIDER)
    long, fast = _GAP_INTERVALS * _percentile_90(seconds), _JUMP_SPEEDS * _percentile_90(speeds)
    whole_days = _rounded_up(long / 86_400) * 86_400
    round_seconds = next((each for each in _ROUND_SECONDS if each >= long), whole_days)
    return _outliers(seconds, round_seconds), _outliers(speeds, _rounded_up(fast))


def _durations(tracks: Tracks) -> Floats:
    """Returns the seconds from each fix to the next: NaN where that is no step of a line, or has no times."""
    assert tracks.time is not None
    seconds: Floats = np.diff(tracks.time) / MICROS
    untimed = tracks.time == NO_TIME
    seconds[untimed[1:] | untimed[:-1]] = np.nan
    seconds[tracks.line_offsets[1:-1] - 1] = np.nan
    return seconds


def _speeds(tracks: Tracks, seconds: Floats, decider: Decider) -> Floats:
    """Returns each step's speed. Fixes with one time count as the usual interval apart: clocks are coarse."""
    speeds = np.empty(len(seconds))
    usual = math.inf
    if decider.is_live or decider.any((seconds == 0).any()):
        histogram = np.unique(seconds[seconds > 0].view(np.int64) >> _IGNORED_BITS, return_counts=True)
        usual = decider.decide_so_far("interval", _median, _merged, histogram)

    def measure(part: slice) -> None:
        lengths = _lengths(tracks, slice(part.start, part.stop + 1))
        speeds[part] = lengths / np.where(seconds[part] == 0, usual, seconds[part])

    for_chunks(measure, len(seconds))
    return speeds


def _lengths(tracks: Tracks, fixes: slice) -> Floats:
    x, y = tracks.x[fixes].astype(np.float64), tracks.y[fixes].astype(np.float64)
    if tracks.crs is None:
        lengths: Floats = np.hypot(np.diff(x), np.diff(y)) * tracks.frame.resolution
        return lengths
    longitude, latitude = map(np.radians, tracks.frame.fixed_to_degrees(x, y))
    widths = np.cos(latitude)
    across, along = np.sin(np.diff(longitude) / 2) ** 2, np.sin(np.diff(latitude) / 2) ** 2
    haversine = np.minimum(along + widths[1:] * widths[:-1] * across, 1)
    metres: Floats = 2 * _MEAN_EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
    return metres


def _merged(histograms: Sequence[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    bins, counts = map(np.concatenate, zip(*histograms, strict=True))
    bins, inverse = np.unique(bins, return_inverse=True)
    return bins, np.bincount(inverse, counts).astype(np.int64)


def _median(histograms: Sequence[tuple[Ints, Ints]]) -> float:
    bins, counts = _merged(histograms)
    if not len(bins):
        return math.inf
    middle = np.searchsorted(np.cumsum(counts), (counts.sum() + 1) // 2)
    return float((bins[middle] << _IGNORED_BITS).view(np.float64))


def _percentile_90(values: Floats) -> float:
    """Returns the 90th percentile of the values above 0, or infinity if there are none."""
    positive = values[values > 0]
    sample = np.sort(positive[:: len(positive) // _SAMPLE + 1])
    return float(sample[int((len(sample) - 1) * 0.9)]) if len(sample) else math.inf


def _rounded_up(value: float) -> float:
    """Rounds up to 1, 2, 3, 5 or 7 times a power of ten."""
    if not 1e-300 < value < 1e300:
        return math.inf
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 3, 5, 7, 10, 20) if factor * power >= value)


def _outliers(values: Floats, limit: float) -> StepOutliers | None:
    found = values[values > limit]
    return StepOutliers(len(found), limit, float(found.max())) if len(found) else None
