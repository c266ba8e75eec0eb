"""The pipeline from a caller's arrays, or from Fixes, to the fields of Tracks."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.assembly import frame_fit
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider, NoFixes
from gpuflow.model.assembly.frame_fit import fit_plane
from gpuflow.model.assembly.order import FixOrder, number_tracks, order_of, run_starts
from gpuflow.model.column import lazy_columns, take_columns, with_packed_column
from gpuflow.model.crs import crs_name
from gpuflow.model.fixes import MICROS, NO_TIME, NO_TRACK, Fixes, check_count, to_micros
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import for_chunks
from gpuflow.model.report import Report
from gpuflow.model.sources import PackedLabels

_HALF_EARTH_UNITS = 2**31


def assemble(
    x: ArrayLike, y: ArrayLike, track: ArrayLike | None, time: ArrayLike | None, crs: object
) -> dict[str, Any]:
    """Returns the keyword arguments of Tracks for a caller's arrays, or says what is wrong with them."""
    xs, ys = _numbers(x, "x"), _numbers(y, "y")
    labels = np.zeros(len(xs), np.int64) if track is None else _labels(track)
    micros = None if time is None else _micros(time)
    for name, values in (("y", ys), ("track", labels), ("time", micros)):
        if values is not None and len(values) != len(xs):
            raise GpuflowError(
                f"x has {len(xs):,} values but {name} has {len(values):,}. Give one value for each fix."
            )
    if not len(xs):
        raise GpuflowError("x and y are empty. Give at least one fix.")
    try:
        numbers, ids = number_tracks(labels)
    except TypeError as error:
        raise GpuflowError(f"track must hold ids such as numbers or strings ({error}).") from None
    fixes = Fixes(xs, ys, numbers, ids, micros, None if crs is None else crs_name(crs))
    return assemble_fixes(fixes, Report())


def _vector(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        found = "nested sequences"
    else:
        if array.ndim == 1:
            return array
        found = f"shape {array.shape}"
    raise GpuflowError(f"{name} must be one-dimensional, with one value for each fix, but it has {found}.")


def _numbers(values: ArrayLike, name: str) -> Floats:
    array = _vector(values, name)
    cause = f"it holds {array.dtype}"
    if array.dtype.kind in "iufOUST":
        try:
            numbers = array.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError) as error:
            cause = str(error)
        else:
            is_masked = isinstance(values, np.ma.MaskedArray)
            return np.where(np.ma.getmask(values), np.nan, numbers) if is_masked else numbers
    raise GpuflowError(f"{name} must hold numbers ({cause}). Use NaN where a value is missing.")


def _labels(values: ArrayLike) -> NDArray[Any]:
    if not isinstance(values, list | tuple):
        return _vector(values, "track")
    # NumPy would make 7 and "7" the same string, and round a long integer that stands beside a float.
    with suppress(ValueError, TypeError):
        array = np.asarray(values)
        if array.ndim == 1 and array.tolist() == list(values):
            return array
    return np.fromiter(values, object, len(values))


def _micros(values: ArrayLike) -> Ints:
    # pandas gives zoned times as objects unless it is asked for datetimes.
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = np.asarray(values, "datetime64[us]")
    array = _vector(values, "time")
    if array.dtype.kind in "Mm":
        return array.astype(f"{array.dtype.kind}8[us]").view(np.int64)
    try:
        seconds = _numbers(values, "time")
    except GpuflowError:
        return _datetime_objects(array)
    micros = to_micros(seconds, MICROS)
    if np.isfinite(seconds[micros == NO_TIME]).any():
        raise GpuflowError(
            "time holds numbers too large to be seconds since 1970. Divide them down to seconds, "
            "or give datetimes."
        )
    return micros


def _datetime_objects(array: NDArray[Any]) -> Ints:
    with suppress(ValueError, TypeError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns as it converts zoned times to UTC.
        if array.dtype.kind in "OUST":
            return array.astype("datetime64[us]").view(np.int64)
    raise GpuflowError("time must hold datetimes, or seconds since 1970. Use NaT or NaN where there is none.")


def assemble_fixes(fixes: Fixes, report: Report, decider: Decider = LOCAL_DECIDER) -> dict[str, Any]:
    """Returns the keyword arguments of Tracks. What is dropped or repaired is added to `report`."""
    check_count(len(fixes))
    fixes = drop_missing_ids(drop_missing_positions(fixes, report), report)
    if not len(fixes):
        raise no_fixes_error(report)
    if (crs := fixes.crs) is None:
        fixes, frame = fit_plane(fixes, report, decider)
        order = order_of(fixes, report)
        x, y = _rounded(fixes, order, frame.to_fixed)
    else:
        fixes = frame_fit.in_degrees(fixes, report, decider)
        order = order_of(fixes, report)
        frame = Frame.geographic(crs, frame_fit.central_longitude(fixes.x, order, decider))
        x, y = _rounded(fixes, order, frame.degrees_to_fixed)
    starts = run_starts(order.track)
    segment = None if fixes.segment is None else order.of(fixes.segment)
    breaks = line_breaks(x, order.track, segment, frame, report)
    columns = fixes.columns if order.rows is None else take_columns(fixes.columns, order.rows)
    columns = lazy_columns(columns)
    if fixes.source is not None and fixes.sources is not None:
        packed = PackedLabels(order.of(fixes.source), fixes.sources.labels)
        columns = with_packed_column(columns, fixes.sources.column, packed)
    return {
        "x": x,
        "y": y,
        "offsets": np.append(starts, len(fixes)),
        "ids": fixes.ids[order.track[starts]],
        "frame": frame,
        "time": _times(order.time, report, decider),
        "breaks": breaks,
        "report": report,
        "columns": columns,
        "y_down": fixes.y_down and crs is None,
    }


def drop_missing_positions(fixes: Fixes, report: Report) -> Fixes:
    return fixes.without(~(np.isfinite(fixes.x) & np.isfinite(fixes.y)), "no position", report)


def drop_missing_ids(fixes: Fixes, report: Report) -> Fixes:
    return fixes.without(fixes.track == NO_TRACK, "no id", report)


def line_breaks(x: Ints32, track: Ints32, segment: NDArray[Any] | None, frame: Frame, report: Report) -> Ints:
    """Returns the fixes of ordered tracks that start a line: in a new segment, or across the map's edge."""
    breaks = np.empty(0, np.int64)
    if frame.crs is not None:
        breaks = frame_fit.steps_longer_than(_HALF_EARTH_UNITS, x, track)
        report.repair("line broken at the edge of the map", len(breaks))
    if segment is None:
        return breaks
    return np.union1d(breaks, np.setdiff1d(run_starts(segment), run_starts(track)))


def round_fixed(values: Floats) -> Floats:
    """Rounds fixed-point coordinates in place. The map's eastern edge is one past int32, and is clipped."""
    values += 0.5
    return np.floor(values, out=values).clip(-(2**31), 2**31 - 1, out=values)


def no_fixes_error(report: Report) -> NoFixes:
    return NoFixes(f"No fix is left to use: {report.one_line()}. Check --x, --y and --id.")


def _rounded(
    fixes: Fixes, order: FixOrder, to_fixed: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> tuple[Ints32, Ints32]:
    # Side by side, x and y cost one cache miss instead of two when they are put in order.
    pairs = np.empty((len(fixes), 2), np.int32)
    x, y = np.empty(len(fixes), np.int32), np.empty(len(fixes), np.int32)

    def round_off(part: slice) -> None:
        targets = (x, y) if order.rows is None else pairs.T
        for rounded, exact in zip(targets, to_fixed(fixes.x[part], fixes.y[part]), strict=True):
            rounded[part] = round_fixed(exact)

    for_chunks(round_off, len(fixes))
    if (rows := order.rows) is not None:

        def put_in_order(part: slice) -> None:
            x[part], y[part] = pairs.take(rows[part], 0).T

        for_chunks(put_in_order, len(fixes))
    return x, y


def _times(time: Ints | None, report: Report, decider: Decider) -> Ints | None:
    if time is None:
        return None
    if counts := decider.decide(_untimed_of_all, (int(np.count_nonzero(time == NO_TIME)), len(time))):
        untimed, fixes = counts
        report.notes.append(f"Fixes with no time were kept: {untimed:,} of {fixes:,}.")
        if untimed == fixes:
            return None
    return np.require(time, requirements=["C", "W"])


def _untimed_of_all(counts: Sequence[tuple[int, int]]) -> tuple[int, int] | None:
    untimed, fixes = map(sum, zip(*counts, strict=True))
    return (untimed, fixes) if untimed else None
