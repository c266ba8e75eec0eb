"""The Hampel and Tukey filters."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.parallel import chunks

_MAD_TO_SIGMA = 1.4826
_TUKEY_REACH = 1.5


def hampel(
    values: Floats, half_window: int = 3, sigmas: float = 3.0, series: Ints | None = None, floor: float = 0.0
) -> Floats:
    """Replaces values that are far from the median of the window around them with that median.

    Far is more than `sigmas` robust standard deviations, and more than `floor`. `series` numbers the runs
    that are filtered apart. The first and last `half_window` values of each are left as they are.
    """
    filtered, width = values.copy(), 2 * half_window + 1
    if len(values) < width:
        return filtered
    windows, middles = sliding_window_view(values, width), filtered[half_window : len(values) - half_window]
    for part in chunks(len(windows)):
        medians = np.sort(windows[part])[:, half_window]
        spread = _MAD_TO_SIGMA * np.sort(np.abs(windows[part] - medians[:, None]))[:, half_window]
        is_far = np.abs(middles[part] - medians) > np.maximum(sigmas * spread, floor)
        if series is not None:
            is_far &= series[part] == series[width - 1 :][part]
        middles[part][is_far] = medians[is_far]
    return filtered


def tukey_outliers(values: Floats) -> Bools:
    """Marks values strictly outside Tukey's fences. Equal quartiles leave no spread, so then none is."""
    lower, upper = np.quantile(values, [0.25, 0.75]).tolist()
    low, high = lower - _TUKEY_REACH * (upper - lower), upper + _TUKEY_REACH * (upper - lower)
    return np.asarray(((values < low) | (values > high)) & (low < high))
