"""Line breaks at the steps that are past a limit that the user gave."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.limits import Limits
from gpuflow.model.parallel import for_chunks
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

_MEAN_EARTH_RADIUS = 6_371_008.8
_GAP, _JUMP = "line broken at a gap", "line broken at a jump"
_UNUSED = "--max-gap and --max-speed were not used, as the fixes have no times."
_IGNORED_BITS = 40
"""The low bits dropped from a duration's float. Nearly four digits stay, and whole seconds up to 2 h."""


def with_limits(tracks: Tracks, limits: Limits, decider: Decider = LOCAL_DECIDER) -> Tracks:
    """Returns the tracks with other limits. Lines break where those are numbers, as `tracks.report` tells."""
    max_gap, max_speed = limits.numbers
    if limits.numbers == tracks.limits.numbers:
        return tracks if limits == tracks.limits else replace(tracks, limits=limits)
    forget_breaks(tracks.report, tracks.limits)
    own = np.setdiff1d(tracks.breaks, tracks.limit_breaks, assume_unique=True)
    tracks = replace(tracks, breaks=own, limit_breaks=own[:0], limits=limits)
    if max_gap is None and max_speed is None:
        return tracks
    if tracks.time is None:
        tracks.report.notes.append(_UNUSED)
        return tracks
    seconds = _durations(tracks)
    gaps = seconds > (math.inf if max_gap is None else max_gap)
    jumps = np.zeros_like(gaps)
    if max_speed is not None:
        jumps = (_speeds(tracks, seconds, decider) > max_speed) & ~gaps
    tracks.report.repair(_GAP, gaps.sum())
    tracks.report.repair(_JUMP, jumps.sum())
    found = np.flatnonzero(gaps | jumps) + 1
    return replace(tracks, breaks=np.union1d(own, found), limit_breaks=found)


def forget_breaks(report: Report, limits: Limits) -> None:
    """Takes out of `report` what it says of `limits`, before others are applied."""
    for reason, limit in zip((_GAP, _JUMP), limits.numbers, strict=True):
        if limit is not None:
            del report.repaired[reason]
    report.notes = [note for note in report.notes if note != _UNUSED]


def limits_shown_by(report: Report) -> Limits:
    """Returns the limits of tracks that kept only their report. One that broke lines has had its say."""
    return Limits("none" if report.repaired[_GAP] else "auto", "none" if report.repaired[_JUMP] else "auto")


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


def break_lengths(tracks: Tracks, breaks: Ints) -> Floats:
    """Returns the length of the step that leads to each of some fixes."""
    return _lengths(tracks, np.column_stack([breaks - 1, breaks]).ravel())[::2]


def _lengths(tracks: Tracks, fixes: slice | Ints) -> Floats:
    """Returns the metres over the ground, or the planar units, from each of some fixes to the next."""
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
