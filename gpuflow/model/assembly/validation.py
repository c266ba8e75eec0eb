"""From whatever arrays a caller passes to Fixes, or to an error that says what is wrong with them."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.assembly.order import number_tracks
from gpuflow.model.crs import crs_name
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes, to_micros


def checked_fixes(
    x: ArrayLike, y: ArrayLike, track: ArrayLike | None, time: ArrayLike | None, crs: object
) -> Fixes:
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
    return Fixes(xs, ys, numbers, ids, micros, None if crs is None else crs_name(crs))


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
            return (
                np.where(values.mask, np.nan, numbers) if isinstance(values, np.ma.MaskedArray) else numbers
            )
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
