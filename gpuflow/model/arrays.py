"""Short names for the array types that the package passes around, and division that knows of no data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
Counters = NDArray[np.uint32]
Points = NDArray[np.complex128]
"""Places or vectors in the plane, as x + iy."""


def ratio(above: NDArray[Any], below: NDArray[Any]) -> Floats:
    """NaN unless `below` is positive."""
    return np.asarray(np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0))
