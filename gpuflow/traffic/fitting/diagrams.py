"""Fundamental diagrams: a principal curve and its band for each pair of flow, speed and density."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats
from gpuflow.traffic.fitting.curve_finish import (
    band_around,
    rising_part,
    spaced,
    supported_part,
    without_hooks,
    without_second_rise,
)
from gpuflow.traffic.fitting.curve_walk import Cloud, Stride, nearest_centres, walk
from gpuflow.traffic.fitting.curves import binned, choose_bandwidth, densest, finite_rows

FLOW, SPEED, DENSITY = range(3)
"""The columns of a table of *states*."""
PAIRS = ((FLOW, SPEED), (DENSITY, FLOW), (DENSITY, SPEED))
"""The x and y of each diagram."""
BAND_QUANTILE = 0.8
_BULK, _HEADROOM = 0.997, 1.25
"""A state is stray if it lies beyond this quantile times this factor."""
_DENSITY_CLASSES = 24
_FEWEST_IN_A_CLASS = 8
_WIDEST_BANDWIDTHS = {20: 0.25, 200: 0.125}
"""By the number of points. A wider one cuts across the top, and makes the capacity too low."""
_NEAR = 1.5
"""Bandwidths."""
_CLEARLY_MORE, _SAME_BRANCH = 1.06, 0.83
"""Another curve replaces the first walk if it covers so much more, and keeps this share of its top flow."""
_LIGHT_TRAFFIC = 0.35
"""Below this share of the curve's greatest flow, and of the density there."""
_FEWEST_IN_LIGHT_TRAFFIC = 5
_EQUAL_TOP, _SAME_TOP = 0.97, 0.9
"""Shares of the higher curve's top, for a curve to be read first, and to be read at all."""
_NEAR_CAPACITY = 0.99
_PAST_CAPACITY = 1.2
"""The curve shows the capacity if it goes on to this many times the density at its greatest flow."""


@dataclass(frozen=True, eq=False)
class Curve:
    centres: Floats
    """[centre, axis], from light traffic to heavy."""
    left: Floats
    """The band's edges, beside each centre."""
    right: Floats
    bandwidth: float


class Characteristics(NamedTuple):
    """None where the data do not reach the value."""

    free_flow_speed_kmh: float | None = None
    capacity_veh_h: float | None = None
    critical_density_veh_km: float | None = None


@dataclass(frozen=True, eq=False)
class Diagrams:
    states: Floats
    """[interval, FLOW | SPEED | DENSITY]."""
    strays: int
    """States that were left out, because they would have squeezed the others into a corner."""
    curves: tuple[Curve | None, ...]
    """For each of PAIRS."""
    values: Characteristics
    message: str = ""
    """Why a curve is missing."""


def limits_of(states: Floats) -> Floats:
    """The greatest flow, speed and density among the complete states that are not stray."""
    states = states[np.isfinite(states).all(axis=1)]
    if not len(states):
        return np.ones(3)
    inside = (states <= _HEADROOM * np.quantile(states, _BULK, axis=0)).all(axis=1)
    return np.asarray(np.maximum(states[inside].max(axis=0, initial=0), 1))


def fit_diagrams(states: Floats, limits: Floats, quantile: float = BAND_QUANTILE) -> Diagrams:
    """`limits` are those of all the road's states, so that each part of them is fitted on the same scale."""
    states = states[np.isfinite(states).all(axis=1)]
    inside = (states <= limits).all(axis=1)
    states, strays = states[inside], int((~inside).sum())
    try:
        finite_rows(states[:, [FLOW, SPEED]])
    except GpuflowError as problem:
        return Diagrams(states, strays, (None,) * len(PAIRS), Characteristics(), str(problem))
    weights = _balancing_weights(states[:, DENSITY] / limits[DENSITY])
    guide = _curve(states, weights, limits, PAIRS[2], quantile, None)
    curves = (*(_curve(states, weights, limits, pair, quantile, guide) for pair in PAIRS[:2]), guide)
    message = "" if all(curves) else "The points form no curve."
    return Diagrams(states, strays, curves, _characteristics(states, *curves[:2]), message)


def _balancing_weights(density: Floats) -> Floats:
    """Light traffic is far more common than a jam, and would hold the curve back from the congested branch.

    The weights depend on density alone, so they favour no speed at any given density.
    """
    classes = np.rint(density * _DENSITY_CLASSES).astype(np.int64)
    counts = np.maximum(np.bincount(classes), max(_FEWEST_IN_A_CLASS, len(density) / 200))
    return np.asarray(np.interp(density * _DENSITY_CLASSES, np.arange(len(counts)), counts) ** -0.5)


def _curve(
    states: Floats,
    weights: Floats,
    limits: Floats,
    pair: tuple[int, int],
    quantile: float,
    guide: Curve | None,
) -> Curve | None:
    """`guide` is the curve of speed by density, which has no sharp bend and so is the surest."""
    scale = limits[list(pair)]
    cloud = Cloud(states[:, pair[0]] / scale[0], states[:, pair[1]] / scale[1], weights)
    start, coarse = densest(cloud), binned(cloud)
    widest = np.interp(len(states), list(_WIDEST_BANDWIDTHS), list(_WIDEST_BANDWIDTHS.values()))
    bandwidth = choose_bandwidth(cloud, start, widest=float(widest))

    def walked(start: Floats) -> Floats:
        centres = spaced(walk(coarse, start, Stride(bandwidth, bandwidth, bandwidth, 0.0, False)), bandwidth)
        x, y = (centres * scale).T
        return rising_part(centres, x if pair[0] == DENSITY else x / np.maximum(y, 1e-9), coarse)

    def top_flow(centres: Floats) -> float:
        return float((centres[:, pair.index(FLOW)] if FLOW in pair else centres.prod(axis=1)).max())

    def covered(centres: Floats) -> float:
        return float(coarse.weights[nearest_centres(coarse, centres)[1] < _NEAR * bandwidth].sum())

    # The walk may miss the congested branch. Then one from the jam's end, or the guide, covers more.
    jam = states[np.argsort(states[:, DENSITY])[-1 - len(states) // 100]]
    centres, others = walked(start), [walked(jam[list(pair)] / scale)]
    if guide is not None:
        density, speed = guide.centres.T
        others.append(spaced(np.column_stack([density * speed, speed, density])[:, pair] / scale, bandwidth))
    # But in a forked cloud, such as of months with road works, the branch with the greater flow is kept.
    others = [each for each in others if top_flow(each) >= _SAME_BRANCH * top_flow(centres)]
    other = max(others, key=covered, default=centres)
    centres = other if covered(other) > _CLEARLY_MORE * covered(centres) else centres
    centres = without_hooks(supported_part(centres, cloud))
    if pair == (DENSITY, FLOW):
        centres = without_second_rise(centres)
    if len(centres) < 2:
        return None
    left, right = band_around(cloud, centres, quantile)
    return Curve(centres * scale, left * scale, right * scale, bandwidth)


def _characteristics(
    states: Floats, speed_by_flow: Curve | None, flow_by_density: Curve | None
) -> Characteristics:
    """From the top of flow by density, unless that stops short or is clearly lower than speed by flow's."""
    readings = [] if flow_by_density is None else [flow_by_density.centres.T]
    if speed_by_flow is not None:
        flow, speed = speed_by_flow.centres.T
        readings.append(np.array([flow / np.maximum(speed, 1e-9), flow]))
    values, highest = Characteristics(), max((flow.max() for _, flow in readings), default=0)
    for density, flow in sorted(readings, key=lambda reading: reading[1].max() < _EQUAL_TOP * highest):
        top = int(np.argmax(flow >= _NEAR_CAPACITY * flow.max()))
        is_light = (states[:, [FLOW, DENSITY]] < _LIGHT_TRAFFIC * np.array([highest, density[top]])).all(
            axis=1
        )
        light = states[is_light, SPEED]
        if top > 0 and len(light) >= _FEWEST_IN_LIGHT_TRAFFIC:
            values = Characteristics(float(np.median(light)))
        if top > 0 and density[-1] >= _PAST_CAPACITY * density[top] and flow.max() >= _SAME_TOP * highest:
            return values._replace(
                capacity_veh_h=float(flow.max()), critical_density_veh_km=float(density[top])
            )
    return values
