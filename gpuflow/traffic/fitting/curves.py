"""Local principal curves: smooth curves through the middle of a cloud, which need not be functions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints
from gpuflow.traffic.fitting.curve_walk import TOLERANCE, Cloud, Stride, nearest_centres, walk

FEWEST_POINTS = 20
BANDWIDTHS = np.arange(1, 26) * 0.02
"""Those that self-coverage tries."""
_LEAST_COVERAGE = 2 / 3
_MOST_EXACT_POINTS = 1000
"""The bandwidth of a larger cloud is chosen on its centres of mass in a grid."""
_ROUGH_TOLERANCE = 1e-3
_BINS = 48
_DENSITY_BANDWIDTH = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalCurve:
    """Lengths are in *working units*: each axis divided by its `scale`."""

    centres: Floats
    """[centre, axis], in order along the curve, in the points' units."""
    points: Floats
    """Those that were fitted: the rows with two finite numbers."""
    nearest: Ints
    """The centre that each point belongs to."""
    distances: Floats
    """From each point to that centre."""
    start: Floats
    bandwidth: float | tuple[float, float]
    step: float
    scale: Floats

    def __repr__(self) -> str:
        return f"<PrincipalCurve: {len(self.centres)} centres, {len(self.points):,} points>"

    def spread(self, quantile: float = 0.9) -> Floats:
        """For each centre, that quantile of its points' distances. NaN if it has no points."""
        return group_quantiles(self.nearest, self.distances, len(self.centres), quantile)

    def band(self, quantile: float = 0.9) -> tuple[Floats, Floats]:
        """The centres moved by their `spread` to the left and to the right, in the points' units."""
        spread, places = self.spread(quantile), np.arange(len(self.centres))
        known = ~np.isnan(spread)
        offsets = (
            normals(self.centres / self.scale) * np.interp(places, places[known], spread[known])[:, None]
        )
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
    cloud = Cloud(rows[:, 0] / scale[0], rows[:, 1] / scale[1], np.ones(len(rows)))
    origin = densest(cloud, unit) if start is None else _numbers(start, "start", (2,)) / scale
    if step is not None:
        step = float(_numbers(step, "step", (1,), positive=True)[0])
    if may_cross is None:
        may_cross = bandwidth is not None
    if bandwidth is None:
        bandwidth = choose_bandwidth(cloud, origin, unit)
    widths = _numbers(bandwidth, "bandwidth", (1, 2), positive=True)
    step = step or float(widths.mean())
    stride = Stride(
        float(widths[0]),
        float(widths[-1]),
        step,
        float(_numbers(boundary, "boundary", (1,))[0]),
        bool(may_cross),
    )
    centres = walk(cloud, origin, stride)
    if not np.isfinite(centres).all():
        raise GpuflowError(
            "The start, the bandwidth or the step is out of all proportion to the points. Leave it out."
        )
    return PrincipalCurve(
        centres * scale, rows, *nearest_centres(cloud, centres), origin * scale, bandwidth, step, scale
    )


def coverage(cloud: Cloud, start: Floats, bandwidth: float, tolerance: float = TOLERANCE) -> float:
    """The weight of the points within `bandwidth` of a centre of the curve that has this bandwidth."""
    centres = walk(cloud, start, Stride(bandwidth, bandwidth, bandwidth, 0.0, False, tolerance))
    return float(cloud.weights[nearest_centres(cloud, centres)[1] <= bandwidth].sum())


def rank_bandwidths(covered: Floats, total: float) -> Ints:
    """Einbeck (2011): where coverage is at a new high and bends down, the sharpest bend first."""
    places = np.arange(2, len(covered) - 1)
    bends = covered[places + 1] - 2 * covered[places] + covered[places - 1]
    is_high = (covered[places] > _LEAST_COVERAGE * total) & (
        covered[places] > np.maximum.accumulate(covered)[places - 1]
    )
    chosen = is_high & (bends < 0)
    return places[chosen][np.argsort(bends[chosen], kind="stable")]


def group_quantiles(groups: Ints, values: Floats, count: int, quantile: float) -> Floats:
    """NaN for a group with no values."""
    if not 0 <= quantile <= 1:
        raise GpuflowError(f"A quantile must be from 0 to 1, not {quantile!r}.")
    ordered, sizes = values[np.lexsort((values, groups))], np.bincount(groups, minlength=count)
    places = np.cumsum(sizes) - sizes + quantile * (sizes - 1)
    return np.where(sizes > 0, np.interp(places, np.arange(len(values)), ordered), np.nan)


def normals(line: Floats) -> Floats:
    """Unit vectors to the left of a line."""
    tangents = np.gradient(line, axis=0)
    return np.asarray(tangents[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*tangents.T), 1e-300)[:, None])


def choose_bandwidth(cloud: Cloud, start: Floats, unit: float = 1.0, widest: float = math.inf) -> float:
    """By self-coverage. `unit` is the length of the cloud's longer side."""
    tolerance = TOLERANCE
    if len(cloud.x) > _MOST_EXACT_POINTS:
        cloud, tolerance = binned(cloud, unit), _ROUGH_TOLERANCE
    total, covered = cloud.weights.sum(), []
    for bandwidth in BANDWIDTHS[widest >= BANDWIDTHS]:
        covered.append(coverage(cloud, start, float(bandwidth * unit), tolerance))
        if len(covered) > 3 and covered[-2] == total:  # there can be no new high
            break
    ranked = rank_bandwidths(np.array(covered), total)
    # A thin cloud is covered from the first, with no bend.
    return round(float(BANDWIDTHS[ranked[0] if len(ranked) else 2 + np.argmax(covered[2:])]), 2) * unit


def _cells(cloud: Cloud, unit: float) -> Ints:
    column, row = (np.rint((axis - axis.min()) / unit * (_BINS - 1)).astype(np.int64) for axis in cloud[:2])
    return np.asarray(row * _BINS + column)


def binned(cloud: Cloud, unit: float = 1.0) -> Cloud:
    """The centres of mass in the cells of a grid."""
    cells = _cells(cloud, unit)
    counts = np.bincount(cells, cloud.weights)
    x, y = (np.bincount(cells, axis * cloud.weights)[counts > 0] / counts[counts > 0] for axis in cloud[:2])
    return Cloud(x, y, counts[counts > 0].astype(np.float64))


def densest(cloud: Cloud, unit: float = 1.0) -> Floats:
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
    if len(rows) < FEWEST_POINTS:
        raise GpuflowError(f"Too few points for a curve: {len(rows)} of the {FEWEST_POINTS} needed.")
    if (rows == rows[0]).all():
        raise GpuflowError("All the points are equal, so there is no curve.")
    return rows


def _numbers(value: Any, name: str, sizes: tuple[int, ...], positive: bool = False) -> Floats:
    try:
        numbers = np.asarray(value, np.float64).ravel()
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) not in sizes or not all(
        math.isfinite(each) and (each > 0 or not positive) for each in numbers
    ):
        wanted = {(1,): "a number", (2,): "two numbers", (1, 2): "one number or two"}[sizes]
        raise GpuflowError(f"`{name}` must be {wanted}{' above 0' * positive}, not {value!r}.")
    return numbers
