"""Local principal curves: smooth curves through the middle of a cloud, which need not be functions.

The method is that of Einbeck, Tutz and Evers (2005), with LPCM's conventions.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints

MAX_STEPS = 100
"""The most steps that a walk takes on each side of its start."""
TOLERANCE = 1e-5
_NEGLIGIBLE = 40.0
"""A weight below exp(-40) of the greatest changes no digit."""
MIN_POINTS = 20
BANDWIDTHS = np.arange(1, 26) * 0.02
"""The bandwidths that self-coverage tries."""
_MIN_COVERAGE = 2 / 3
_MAX_EXACT_POINTS = 1000
"""The bandwidth of a larger cloud is chosen on its centres of mass in a grid."""
_ROUGH_TOLERANCE = 1e-3
_BINS = 48
_DENSITY_BANDWIDTH = 0.05


class PointCloud(NamedTuple):
    """Weighted points in working units."""

    x: Floats
    y: Floats
    weights: Floats


class WalkSettings(NamedTuple):
    bandwidth_x: float
    bandwidth_y: float
    step: float
    boundary: float
    """The kernel shrinks while the curve's relative growth is less than this."""
    may_cross: bool
    tolerance: float = TOLERANCE
    """The walk ends when the curve's relative growth is less than this."""


def walk_curve(cloud: PointCloud, start: Floats, settings: WalkSettings) -> Floats:
    """Returns the centres of a local principal curve, in order along it."""
    centres = np.empty((2 * MAX_STEPS - 1, 2))
    first, last = _walk(cloud, float(start[0]), float(start[1]), settings, np.empty(len(cloud.x)), centres)
    return centres[first : last + 1]


def nearest_centres(cloud: PointCloud, centres: Floats) -> tuple[Ints, Floats]:
    """Returns each point's nearest centre, and the distance to it."""
    nearest, squares = np.zeros(len(cloud.x), np.int64), np.full(len(cloud.x), np.inf)
    _nearest(cloud.x, cloud.y, np.ascontiguousarray(centres), nearest, squares)
    return nearest, np.sqrt(squares)


@kernel
def _nearest(x: Floats, y: Floats, centres: Floats, nearest: Ints, squares: Floats) -> None:
    for centre in range(len(centres)):
        centre_x, centre_y = centres[centre, 0], centres[centre, 1]
        for point in range(len(x)):
            square = (x[point] - centre_x) ** 2 + (y[point] - centre_y) ** 2
            nearest[point] = centre if square < squares[point] else nearest[point]
            squares[point] = square if square < squares[point] else squares[point]


@inlined
def _local_axis(
    cloud: PointCloud, x: float, y: float, width_x: float, width_y: float, exponents: Floats
) -> tuple[float, float, float]:
    """The centre of mass around a place, and the angle of the first principal component there."""
    least, per_x, per_y = math.inf, 0.5 / width_x**2, 0.5 / width_y**2
    for point in range(len(exponents)):
        exponents[point] = (cloud.x[point] - x) ** 2 * per_x + (cloud.y[point] - y) ** 2 * per_y
    for exponent in exponents:
        least = exponent if exponent < least else least
    total = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for point in range(len(exponents)):
        if exponents[point] < least + _NEGLIGIBLE:
            weight = cloud.weights[point] * math.exp(least - exponents[point])
            dx, dy = cloud.x[point] - x, cloud.y[point] - y
            total, sum_x, sum_y = total + weight, sum_x + weight * dx, sum_y + weight * dy
            sum_xx += weight * dx * dx
            sum_xy += weight * dx * dy
            sum_yy += weight * dy * dy
    dx, dy = sum_x / total, sum_y / total
    angle = 0.5 * math.atan2(2 * (sum_xy - sum_x * dy), sum_xx - sum_x * dx - sum_yy + sum_y * dy)
    return x + dx, y + dy, angle


@inlined
def _meets_itself(centres: Floats, first: int, last: int, newest: int, reach: float) -> bool:
    """Whether the centres near the newest are not one unbroken run."""
    runs, was_near = 0, False
    for centre in range(first, last + 1):
        dx, dy = centres[centre, 0] - centres[newest, 0], centres[centre, 1] - centres[newest, 1]
        is_near = math.hypot(dx, dy) <= reach
        runs += is_near and not was_near
        was_near = is_near
    return runs > 1


@kernel
def _walk(
    cloud: PointCloud,
    start_x: float,
    start_y: float,
    settings: WalkSettings,
    scratch: Floats,
    centres: Floats,
) -> tuple[int, int]:
    """Fills `centres` from the middle outward. Returns the first and the last row filled."""
    first = last = len(centres) // 2
    for side in (-1, 1):
        x, y, shrink, length = start_x, start_y, 1.0, 0.0
        heading_x, heading_y = float(side), 0.0
        for step in range(MAX_STEPS):
            row = MAX_STEPS - 1 + side * step
            first, last = min(first, row), max(last, row)
            width_x, width_y = shrink * settings.bandwidth_x, shrink * settings.bandwidth_y
            x, y, angle = _local_axis(cloud, x, y, width_x, width_y, scratch)
            centres[row, 0], centres[row, 1] = x, y
            sign = 1.0 if math.cos(angle) * heading_x + math.sin(angle) * heading_y >= 0 else -1.0
            heading_x, heading_y = sign * math.cos(angle), sign * math.sin(angle)
            if step > 0:
                reach = (settings.bandwidth_x + settings.bandwidth_y) / 2
                if not settings.may_cross and _meets_itself(centres, first, last, row, reach):
                    break
                gain = math.hypot(x - centres[row - side, 0], y - centres[row - side, 1])
                growth = gain / (2 * length + gain)
                length += gain
                if not growth >= settings.tolerance:
                    break
                shrink = 0.995 * shrink if growth < settings.boundary else min(1.01 * shrink, 1.0)
            x, y = x + settings.step * heading_x, y + settings.step * heading_y
    return first, last


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalCurve:
    """A fitted local principal curve. Lengths are in *working units*: each axis divided by its `scale`."""

    centres: Floats
    """The curve as [centre, axis], in order along it, in the points' units."""
    points: Floats
    """The points that were fitted: the rows with two finite numbers."""
    nearest: Ints
    """The centre that each point belongs to."""
    distances: Floats
    """The distance from each point to its centre."""
    start: Floats
    bandwidth: float | tuple[float, float]
    step: float
    scale: Floats

    def __repr__(self) -> str:
        return f"<PrincipalCurve: {len(self.centres)} centres, {len(self.points):,} points>"

    def spread(self, quantile: float = 0.9) -> Floats:
        """Returns a quantile of the distances of each centre's points, or NaN if it has none."""
        return group_quantiles(self.nearest, self.distances, len(self.centres), quantile)

    def band(self, quantile: float = 0.9) -> tuple[Floats, Floats]:
        """The centres moved by their `spread` to the left and to the right, in the points' units."""
        spread, places = self.spread(quantile), np.arange(len(self.centres))
        known = ~np.isnan(spread)
        widths = np.interp(places, places[known], spread[known])
        offsets = normals(self.centres / self.scale) * widths[:, None]
        return self.centres + offsets * self.scale, self.centres - offsets * self.scale


def principal_curve(
    points: ArrayLike,
    start: ArrayLike | None = None,
    bandwidth: float | tuple[float, float] | None = None,
    step: float | None = None,
    *,
    scaled: bool = True,
    boundary: float = 0.0,
    may_cross: bool | None = None,
) -> PrincipalCurve:
    """The local principal curve of `points`, which has two columns.

    `start` is in the points' units, and by default is the densest point. `bandwidth` (one number, or one for
    each axis) and `step` are shares of each column's range, or in the points' units if not `scaled`. By
    default the bandwidth is chosen by self-coverage, and the step equals it.

    A `boundary` such as 0.005 lets the curve creep into thin tails. Unless it `may_cross`, the curve stops
    where it meets itself; by default it may only if the bandwidth is given.
    """
    rows = finite_rows(points)
    ranges = np.ptp(rows, axis=0)
    scale = np.where(ranges > 0, ranges, 1.0) if scaled else np.ones(2)
    unit = 1.0 if scaled else float(ranges.max())
    cloud = PointCloud(rows[:, 0] / scale[0], rows[:, 1] / scale[1], np.ones(len(rows)))
    origin = densest_point(cloud, unit) if start is None else _check_numbers(start, "start", (2,)) / scale
    if step is not None:
        step = float(_check_numbers(step, "step", (1,), positive=True)[0])
    if may_cross is None:
        may_cross = bandwidth is not None
    if bandwidth is None:
        bandwidth = choose_bandwidth(cloud, origin, unit)
    widths = _check_numbers(bandwidth, "bandwidth", (1, 2), positive=True)
    step = step or float(widths.mean())
    boundary = float(_check_numbers(boundary, "boundary", (1,))[0])
    settings = WalkSettings(float(widths[0]), float(widths[-1]), step, boundary, bool(may_cross))
    centres = walk_curve(cloud, origin, settings)
    if not np.isfinite(centres).all():
        raise GpuflowError(
            "The start, the bandwidth or the step is out of all proportion to the points. Leave it out."
        )
    nearest, distances = nearest_centres(cloud, centres)
    return PrincipalCurve(centres * scale, rows, nearest, distances, origin * scale, bandwidth, step, scale)


def coverage(cloud: PointCloud, start: Floats, bandwidth: float, tolerance: float = TOLERANCE) -> float:
    """The weight of the points within `bandwidth` of a centre of the curve that has this bandwidth."""
    centres = walk_curve(cloud, start, WalkSettings(bandwidth, bandwidth, bandwidth, 0.0, False, tolerance))
    return float(cloud.weights[nearest_centres(cloud, centres)[1] <= bandwidth].sum())


def rank_bandwidths(covered: Floats, total: float) -> Ints:
    """Ranks the bandwidths where coverage is at a new high and bends down, sharpest first (Einbeck 2011)."""
    places = np.arange(2, len(covered) - 1)
    bends = covered[places + 1] - 2 * covered[places] + covered[places - 1]
    to_beat = np.maximum(_MIN_COVERAGE * total, np.maximum.accumulate(covered)[places - 1])
    is_high = covered[places] > to_beat
    chosen = is_high & (bends < 0)
    return places[chosen][np.argsort(bends[chosen], kind="stable")]


def group_quantiles(groups: Ints, values: Floats, count: int, quantile: float) -> Floats:
    """Returns a quantile of each group's values, or NaN for a group with none."""
    if not 0 <= quantile <= 1:
        raise GpuflowError(f"A quantile must be from 0 to 1, not {quantile!r}.")
    ordered, sizes = values[np.lexsort((values, groups))], np.bincount(groups, minlength=count)
    places = np.cumsum(sizes) - sizes + quantile * (sizes - 1)
    return np.where(sizes > 0, np.interp(places, np.arange(len(values)), ordered), np.nan)


def normals(line: Floats) -> Floats:
    """Unit vectors to the left of a line."""
    tangents = np.gradient(line, axis=0)
    return np.asarray(tangents[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*tangents.T), 1e-300)[:, None])


def choose_bandwidth(cloud: PointCloud, start: Floats, unit: float = 1.0, widest: float = math.inf) -> float:
    """Chooses a bandwidth by self-coverage. `unit` is the length of the cloud's longer side."""
    tolerance = TOLERANCE
    if len(cloud.x) > _MAX_EXACT_POINTS:
        cloud, tolerance = bin_cloud(cloud, unit), _ROUGH_TOLERANCE
    total, covered = cloud.weights.sum(), []
    for bandwidth in BANDWIDTHS[widest >= BANDWIDTHS]:
        covered.append(coverage(cloud, start, float(bandwidth * unit), tolerance))
        if len(covered) > 3 and covered[-2] == total:  # There can be no new high.
            break
    ranked = rank_bandwidths(np.array(covered), total)
    # A thin cloud is covered from the first, with no bend.
    return round(float(BANDWIDTHS[ranked[0] if len(ranked) else 2 + np.argmax(covered[2:])]), 2) * unit


def _cells(cloud: PointCloud, unit: float) -> Ints:
    column, row = (np.rint((axis - axis.min()) / unit * (_BINS - 1)).astype(np.int64) for axis in cloud[:2])
    return np.asarray(row * _BINS + column)


def bin_cloud(cloud: PointCloud, unit: float = 1.0) -> PointCloud:
    """The centres of mass in the cells of a grid."""
    cells = _cells(cloud, unit)
    counts = np.bincount(cells, cloud.weights)
    x, y = (np.bincount(cells, axis * cloud.weights)[counts > 0] / counts[counts > 0] for axis in cloud[:2])
    return PointCloud(x, y, counts[counts > 0].astype(np.float64))


def densest_point(cloud: PointCloud, unit: float = 1.0) -> Floats:
    cells, places = _cells(cloud, unit), np.linspace(0, 1, _BINS)
    blur = np.exp(-0.5 * ((places[:, None] - places) / _DENSITY_BANDWIDTH) ** 2)
    density = (blur @ np.bincount(cells, minlength=_BINS**2).reshape(_BINS, _BINS) @ blur).ravel()
    inside = cells == cells[density[cells].argmax()]
    return np.array([cloud.x[inside].mean(), cloud.y[inside].mean()])


def finite_rows(points: ArrayLike) -> Floats:
    try:
        rows = np.asarray(points, np.float64)
    except (TypeError, ValueError):
        raise GpuflowError("The points must be numbers, in two columns.") from None
    if rows.size and (rows.ndim != 2 or rows.shape[1] != 2):
        raise GpuflowError(f"The points must have two columns, not the shape {rows.shape}.")
    rows = rows.reshape(-1, 2)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < MIN_POINTS:
        raise GpuflowError(f"Too few points for a curve: {len(rows)} of the {MIN_POINTS} needed.")
    if (rows == rows[0]).all():
        raise GpuflowError("All the points are equal, so there is no curve.")
    return rows


def _check_numbers(value: Any, name: str, sizes: tuple[int, ...], positive: bool = False) -> Floats:
    try:
        numbers = np.asarray(value, np.float64).ravel()
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) not in sizes or not np.isfinite(numbers).all() or (positive and (numbers <= 0).any()):
        wanted = {(1,): "a number", (2,): "two numbers", (1, 2): "one number or two"}[sizes]
        raise GpuflowError(f"`{name}` must be {wanted}{' above 0' * positive}, not {value!r}.")
    return numbers
