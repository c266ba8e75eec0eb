"""From a walk through a cloud to a curve that can be read as a fundamental diagram. All in working units.

Near the end of a cloud, a walk comes to rest, turns along the cloud's rim, or comes back. None of that says
anything about traffic, so it is cut off. No centre is moved off the walk.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.traffic.fitting.curve_walk import Cloud, nearest_centres
from gpuflow.traffic.fitting.curves import group_quantiles, normals

_SPACING = 0.4
"""Of centres, in bandwidths."""
_FEWEST_POINTS = 4
"""At or beyond an end, and for a width of the band."""
_HOOK_CENTRES = 4
_HOOK_COSINE = 0.75
_SMOOTHING_CENTRES = 3
_ANOTHER_BRANCH = 0.17
_CONGESTED = 0.7
"""Below this share of the best speed."""


def spaced(centres: Floats, bandwidth: float) -> Floats:
    driven = np.r_[0, np.cumsum(np.hypot(*np.diff(centres, axis=0).T))]
    stations = np.linspace(0, driven[-1], 1 + round(driven[-1] / (_SPACING * bandwidth)))
    return np.column_stack([np.interp(stations, driven, axis) for axis in centres.T])


def rising_part(centres: Floats, density: Floats, cloud: Cloud) -> Floats:
    """The best supported run of centres along which `density` grows, in that order."""
    if len(centres) < 2:
        return centres
    support = np.bincount(nearest_centres(cloud, centres)[0], cloud.weights, len(centres))
    rises = np.diff(density) > 0
    turns = np.r_[0, np.flatnonzero(np.diff(rises)) + 1, len(rises)]
    best = np.argmax(np.add.reduceat(support[:-1] + support[1:], turns[:-1]))
    return centres[turns[best] : turns[best + 1] + 1][:: 1 if rises[turns[best]] else -1]


def supported_part(centres: Floats, cloud: Cloud) -> Floats:
    counts = np.bincount(nearest_centres(cloud, centres)[0], minlength=len(centres))
    return centres[(np.cumsum(counts) >= _FEWEST_POINTS) & (np.cumsum(counts[::-1])[::-1] >= _FEWEST_POINTS)]


def without_hooks(centres: Floats) -> Floats:
    for _ in ("first end", "last end"):
        if len(centres) > 4 * _HOOK_CENTRES:
            headings = normals(centres)
            in_line = headings[: _HOOK_CENTRES + 1] @ headings[_HOOK_CENTRES] > _HOOK_COSINE
            centres = centres[np.flatnonzero(~in_line).max(initial=-1) + 1 :]
        centres = centres[::-1]
    return centres


def without_second_rise(centres: Floats) -> Floats:
    """Density is flow over speed, so the slowest points lie along a rising line, which draws the walk up."""
    falls = np.flatnonzero(np.diff(centres[:, 1]) < 0)
    speeds = centres[:, 1] / np.maximum(centres[:, 0], 1e-9)
    is_congested = len(falls) > 0 and speeds[falls[-1]] < _CONGESTED * speeds.max()
    return centres[: falls[-1] + 2] if is_congested else centres


def band_around(cloud: Cloud, centres: Floats, quantile: float) -> tuple[Floats, Floats]:
    """On each side, a quantile of how far each centre's points lie from the curve."""
    nearest, sideways = nearest_centres(cloud, centres)[0], normals(centres)
    dx, dy = cloud.x - centres[nearest, 0], cloud.y - centres[nearest, 1]
    left_x, left_y = sideways[nearest].T
    offsets, ahead = dx * left_x + dy * left_y, dx * left_y - dy * left_x
    # What lies beyond an end, or on another branch, is not described by the curve.
    spacing = np.hypot(*(centres[1] - centres[0]))
    beside = ((nearest > 0) | (ahead > -spacing)) & ((nearest < len(centres) - 1) | (ahead < spacing))
    beside &= np.abs(offsets) < _ANOTHER_BRANCH
    left, right = (
        _widths(nearest, side * offsets, beside & (side * offsets >= 0), len(centres), quantile)
        for side in (1, -1)
    )
    return centres + sideways * left[:, None], centres - sideways * right[:, None]


def _widths(nearest: Ints, offsets: Floats, on_side: Bools, count: int, quantile: float) -> Floats:
    """Smoothed along the curve. A centre with few points takes its width from its neighbours."""
    if not on_side.any():
        return np.zeros(count)
    sizes, places = np.bincount(nearest[on_side], minlength=count), np.arange(count)
    known = sizes >= min(_FEWEST_POINTS, np.median(sizes[sizes > 0]))
    widths = group_quantiles(nearest[on_side], offsets[on_side], count, quantile)
    widths = np.pad(np.interp(places, places[known], widths[known]), _SMOOTHING_CENTRES, "reflect")
    widths = np.median(sliding_window_view(widths, 2 * _SMOOTHING_CENTRES + 1), axis=1)
    blur = np.exp(-0.5 * ((places[:, None] - places) / (_SMOOTHING_CENTRES / 2)) ** 2)
    return np.asarray(blur @ widths / blur.sum(axis=1))
