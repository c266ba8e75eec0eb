"""From a column of well-known binary or text to Shapely geometries."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow


def geometries_of(column: pa.Array) -> NDArray[Any]:
    """None where there is none or it is unreadable. Open rings are closed."""
    import shapely

    cells = np.fromiter(column.to_pylist(), object, len(column))
    parse = shapely.from_wkt if column.type == arrow.TEXT else shapely.from_wkb
    try:
        with np.errstate(invalid="ignore"):
            geometries: NDArray[Any] = parse(cells, on_invalid="fix")
    except (NotImplementedError, TypeError, UnicodeError):
        raise GpuflowError("The geometries are curved or of an unknown kind. Save them as lines.") from None
    return geometries
