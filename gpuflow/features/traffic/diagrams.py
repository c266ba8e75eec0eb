"""Fundamental diagrams: a principal curve and its band for each pair of flow, speed and density.

Near the end of a cloud, a curve's walk comes to rest, turns along the cloud's rim, or comes back. None of
that says anything about traffic, so it is cut off, in working units. No centre is moved off the walk.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.options import DiagramOptions
from gpuflow.features.traffic.principal_curves import (
    PointCloud,
    WalkSettings,
    bin_cloud,
    choose_bandwidth,
    densest_point,
    finite_rows,
    group_quantiles,
    nearest_centres,
    normals,
    walk_curve,
)
from gpuflow.model.arrays import Bools, Floats, Ints

_SPACING = 0.4
"""The spacing of a curve's centres, in bandwidths."""
_MIN_SUPPORT = 4
"""The fewest points at or beyond a curve's end, and for one width of its band."""
_HOOK_CENTRES = 4
_HOOK_COSINE = 0.75
_SMOOTHING_CENTRES = 3
_MAX_BAND_OFFSET = 0.17
_CONGESTED = 0.7
"""Traffic is congested below this share of the best speed."""
FLOW, SPEED, DENSITY = range(3)
"""The columns of a table of *states*."""
PAIRS = ((FLOW, SPEED), (DENSITY, FLOW), (DENSITY, SPEED))
"""The x and y of each diagram."""
_OUTLIER_QUANTILE, _OUTLIER_FACTOR = 0.997, 1.25
"""A state is an outlier if it lies beyond this quantile times this factor."""
_DENSITY_CLASSES = 24
_MIN_PER_CLASS = 8
_MAX_BANDWIDTHS = {20: 0.25, 200: 0.125}
"""The widest bandwidth by number of points. A wider one cuts across the top, and lowers the capacity."""
_COVERAGE_RADIUS = 1.5
"""A curve covers the points within this many bandwidths."""
_MIN_COVERAGE_GAIN, _MIN_TOP_FLOW_KEPT = 1.06, 0.83
"""Another curve replaces the first walk if it covers so much more, and keeps this share of its top flow."""
_LIGHT_TRAFFIC = 0.35
"""Traffic is light below this share of the curve's greatest flow, and of the density there."""
_MIN_LIGHT_STATES = 5
_PREFERRED_TOP_SHARE, _MIN_TOP_SHARE = 0.97, 0.9
"""The shares of the higher curve's top that a curve needs to be read first, and to be read at all."""
_NEAR_CAPACITY = 0.99
_PAST_CAPACITY = 1.2
"""The curve shows the capacity if it goes on to this many times the density at its greatest flow."""


def resample(centres: Floats, bandwidth: float) -> Floats:
    driven = np.r_[0, np.cumsum(np.hypot(*np.diff(centres, axis=0).T))]
    stations = np.linspace(0, driven[-1], 1 + round(driven[-1] / (_SPACING * bandwidth)))
    return np.column_stack([np.interp(stations, driven, axis) for axis in centres.T])


def rising_part(centres: Floats, density: Floats, cloud: PointCloud) -> Floats:
    """The best supported run of centres along which `density` grows, in that order."""
    if len(centres) < 2:
        return centres
    support = np.bincount(nearest_centres(cloud, centres)[0], cloud.weights, len(centres))
    rises = np.diff(density) > 0
    turns = np.r_[0, np.flatnonzero(np.diff(rises)) + 1, len(rises)]
    best = np.argmax(np.add.reduceat(support[:-1] + support[1:], turns[:-1]))
    return centres[turns[best] : turns[best + 1] + 1][:: 1 if rises[turns[best]] else -1]


def supported_part(centres: Floats, cloud: PointCloud) -> Floats:
    counts = np.bincount(nearest_centres(cloud, centres)[0], minlength=len(centres))
    return centres[(np.cumsum(counts) >= _MIN_SUPPORT) & (np.cumsum(counts[::-1])[::-1] >= _MIN_SUPPORT)]


def trim_hooks(centres: Floats) -> Floats:
    for _ in ("first end", "last end"):
        if len(centres) > 4 * _HOOK_CENTRES:
            headings = normals(centres)
            in_line = headings[: _HOOK_CENTRES + 1] @ headings[_HOOK_CENTRES] > _HOOK_COSINE
            centres = centres[np.flatnonzero(~in_line).max(initial=-1) + 1 :]
        centres = centres[::-1]
    return centres


def trim_second_rise(centres: Floats) -> Floats:
    """Cuts off a rise at the congested end of flow by density.

    Density is flow over speed, so the slowest points lie along a rising line, which draws the walk up.
    """
    falls = np.flatnonzero(np.diff(centres[:, 1]) < 0)
    speeds = centres[:, 1] / np.maximum(centres[:, 0], 1e-9)
    is_congested = len(falls) > 0 and speeds[falls[-1]] < _CONGESTED * speeds.max()
    return centres[: falls[-1] + 2] if is_congested else centres


def band_around(cloud: PointCloud, centres: Floats, quantile: float) -> tuple[Floats, Floats]:
    """Returns the band's edges: on each side, a quantile of the offsets of each centre's points."""
    nearest, sideways = nearest_centres(cloud, centres)[0], normals(centres)
    dx, dy = cloud.x - centres[nearest, 0], cloud.y - centres[nearest, 1]
    left_x, left_y = sideways[nearest].T
    offsets, ahead = dx * left_x + dy * left_y, dx * left_y - dy * left_x
    # What lies beyond an end, or on another branch, is not described by the curve.
    spacing = np.hypot(*(centres[1] - centres[0]))
    beside = ((nearest > 0) | (ahead > -spacing)) & ((nearest < len(centres) - 1) | (ahead < spacing))
    beside &= np.abs(offsets) < _MAX_BAND_OFFSET
    left = _widths(nearest, offsets, beside & (offsets >= 0), len(centres), quantile)
    right = _widths(nearest, -offsets, beside & (offsets <= 0), len(centres), quantile)
    return centres + sideways * left[:, None], centres - sideways * right[:, None]


def _widths(nearest: Ints, offsets: Floats, on_side: Bools, count: int, quantile: float) -> Floats:
    """Returns one side's band widths, smoothed. A centre with few points takes its neighbours' width."""
    if not on_side.any():
        return np.zeros(count)
    sizes, places = np.bincount(nearest[on_side], minlength=count), np.arange(count)
    known = sizes >= min(_MIN_SUPPORT, np.median(sizes[sizes > 0]))
    widths = group_quantiles(nearest[on_side], offsets[on_side], count, quantile)
    widths = np.pad(np.interp(places, places[known], widths[known]), _SMOOTHING_CENTRES, "reflect")
    widths = np.median(sliding_window_view(widths, 2 * _SMOOTHING_CENTRES + 1), axis=1)
    blur = np.exp(-0.5 * ((places[:, None] - places) / (_SMOOTHING_CENTRES / 2)) ** 2)
    return np.asarray(blur @ widths / blur.sum(axis=1))


@dataclass(frozen=True, eq=False)
class DiagramCurve:
    centres: Floats
    """The curve as [centre, axis], from light traffic to heavy."""
    left: Floats
    """The band's edges, beside each centre."""
    right: Floats
    bandwidth: float


class Characteristics(NamedTuple):
    """The values that are read off the curves. Each is None where the data do not reach it."""

    free_flow_speed_kmh: float | None = None
    capacity_veh_h: float | None = None
    critical_density_veh_km: float | None = None


@dataclass(frozen=True, eq=False)
class DiagramFit:
    states: Floats
    """The states that were fitted, as [interval, FLOW | SPEED | DENSITY]."""
    outliers: int
    """The number of outliers left out, because they would have squeezed the others into a corner."""
    curves: tuple[DiagramCurve | None, ...]
    """The curve of each of PAIRS."""
    values: Characteristics
    message: str = ""
    """The reason why a curve is missing."""


def axis_limits(states: Floats) -> Floats:
    """The greatest flow, speed and density among the complete states that are not outliers."""
    states = states[np.isfinite(states).all(axis=1)]
    if not len(states):
        return np.ones(3)
    inside = (states <= _OUTLIER_FACTOR * np.quantile(states, _OUTLIER_QUANTILE, axis=0)).all(axis=1)
    return np.asarray(np.maximum(states[inside].max(axis=0, initial=0), 1))


def fit_diagrams(states: Floats, limits: Floats, quantile: float = DiagramOptions.band) -> DiagramFit:
    """Fits the three curves. `limits` are those of all the road's states, so all periods share one scale."""
    states = states[np.isfinite(states).all(axis=1)]
    inside = (states <= limits).all(axis=1)
    states, outliers = states[inside], int((~inside).sum())
    try:
        finite_rows(states[:, [FLOW, SPEED]])
    except GpuflowError as error:
        return DiagramFit(states, outliers, (None,) * len(PAIRS), Characteristics(), error.message)
    weights = _balancing_weights(states[:, DENSITY] / limits[DENSITY])
    guide = _fit_curve(states, weights, limits, PAIRS[2], quantile, None)
    curves = (*(_fit_curve(states, weights, limits, pair, quantile, guide) for pair in PAIRS[:2]), guide)
    message = "" if all(curves) else "The points form no curve."
    return DiagramFit(states, outliers, curves, _characteristics(states, *curves[:2]), message)


def _balancing_weights(density: Floats) -> Floats:
    """Returns weights that favour the rarer densities.

    Light traffic is far more common than a jam, and would hold the curve back from the congested branch. The
    weights depend on density alone, so they favour no speed at any given density.
    """
    classes = np.rint(density * _DENSITY_CLASSES).astype(np.int64)
    counts = np.maximum(np.bincount(classes), max(_MIN_PER_CLASS, len(density) / 200))
    return np.asarray(np.interp(density * _DENSITY_CLASSES, np.arange(len(counts)), counts) ** -0.5)


def _fit_curve(
    states: Floats,
    weights: Floats,
    limits: Floats,
    pair: tuple[int, int],
    quantile: float,
    guide: DiagramCurve | None,
) -> DiagramCurve | None:
    """Fits one curve. `guide` is that of speed by density, which has no sharp bend and so is the surest."""
    scale = limits[list(pair)]
    cloud = PointCloud(states[:, pair[0]] / scale[0], states[:, pair[1]] / scale[1], weights)
    start, coarse = densest_point(cloud), bin_cloud(cloud)
    widest = np.interp(len(states), list(_MAX_BANDWIDTHS), list(_MAX_BANDWIDTHS.values()))
    bandwidth = choose_bandwidth(cloud, start, widest=float(widest))

    def walked(start: Floats) -> Floats:
        settings = WalkSettings(bandwidth, bandwidth, bandwidth, 0.0, False)
        centres = resample(walk_curve(coarse, start, settings), bandwidth)
        x, y = (centres * scale).T
        return rising_part(centres, x if pair[0] == DENSITY else x / np.maximum(y, 1e-9), coarse)

    def top_flow(centres: Floats) -> float:
        return float((centres[:, pair.index(FLOW)] if FLOW in pair else centres.prod(axis=1)).max())

    def covered(centres: Floats) -> float:
        return float(coarse.weights[nearest_centres(coarse, centres)[1] < _COVERAGE_RADIUS * bandwidth].sum())

    # The walk may miss the congested branch. Then one from the jam's end, or the guide, covers more.
    jam = states[np.argsort(states[:, DENSITY])[-1 - len(states) // 100]]
    centres, others = walked(start), [walked(jam[list(pair)] / scale)]
    if guide is not None:
        density, speed = guide.centres.T
        guide_states = np.column_stack([density * speed, speed, density])
        others.append(resample(guide_states[:, pair] / scale, bandwidth))
    # But in a forked cloud, such as of months with road works, the branch with the greater flow is kept.
    others = [each for each in others if top_flow(each) >= _MIN_TOP_FLOW_KEPT * top_flow(centres)]
    other = max(others, key=covered, default=centres)
    centres = other if covered(other) > _MIN_COVERAGE_GAIN * covered(centres) else centres
    centres = trim_hooks(supported_part(centres, cloud))
    if pair == (DENSITY, FLOW):
        centres = trim_second_rise(centres)
    if len(centres) < 2:
        return None
    left, right = band_around(cloud, centres, quantile)
    return DiagramCurve(centres * scale, left * scale, right * scale, bandwidth)


def _characteristics(
    states: Floats, speed_by_flow: DiagramCurve | None, flow_by_density: DiagramCurve | None
) -> Characteristics:
    """Reads the top of flow by density, unless it stops short or is clearly lower than speed by flow's."""
    readings = [] if flow_by_density is None else [flow_by_density.centres.T]
    if speed_by_flow is not None:
        flow, speed = speed_by_flow.centres.T
        readings.append(np.array([flow / np.maximum(speed, 1e-9), flow]))
    values, highest = Characteristics(), max((flow.max() for _, flow in readings), default=0)
    readings.sort(key=lambda reading: reading[1].max() < _PREFERRED_TOP_SHARE * highest)
    for density, flow in readings:
        top = int(np.argmax(flow >= _NEAR_CAPACITY * flow.max()))
        light_limits = _LIGHT_TRAFFIC * np.array([highest, density[top]])
        is_light = (states[:, [FLOW, DENSITY]] < light_limits).all(axis=1)
        light = states[is_light, SPEED]
        if top > 0 and len(light) >= _MIN_LIGHT_STATES:
            values = Characteristics(float(np.median(light)))
        is_past_capacity = density[-1] >= _PAST_CAPACITY * density[top]
        if top > 0 and is_past_capacity and flow.max() >= _MIN_TOP_SHARE * highest:
            return Characteristics(values.free_flow_speed_kmh, float(flow.max()), float(density[top]))
    return values
