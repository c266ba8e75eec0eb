"""Tables in memory: pandas, GeoPandas, Polars, and anything else that gives an Arrow stream."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io.table import Table

_LABEL = "0"


def table_in_memory(source: Any) -> Table:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_pandas(source)
    try:
        table = pa.RecordBatchReader.from_stream(source).read_all()
    except (TypeError, pa.ArrowException):
        raise GpuflowError(
            f"Cannot read {type(source).__name__} objects. Give a path, a list of paths, or a pandas, Polars "
            "or Arrow table (collect a lazy one first). For arrays, use Tracks.from_arrays."
        ) from None
    return Table(_LABEL, table.column_names, lambda columns: [table.column(column) for column in columns])


def _from_pandas(frame: Any) -> Table:
    """Column by column, as Arrow refuses a whole frame for one odd column that is not even used."""
    names = [str(name) for name in frame.columns]
    series = [frame.iloc[:, column] for column in range(len(names))]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        label = "index time" if name is None else str(name)
        if (name is not None or values.dtype.kind == "M") and label not in names:
            names.append(label)
            series.append(values)
    # An ordinary frame also has `geometry` if a column is called that, but it has no `crs`.
    points = getattr(frame, "geometry", None)
    geometry = str(points.name) if points is not None and hasattr(points, "crs") else None

    def load(columns: list[int]) -> list[pa.Array]:
        return [_points(points) if names[c] == geometry else _column(series[c]) for c in columns]

    crs = str(points.crs) if points is not None and geometry and points.crs is not None else None
    return Table(_LABEL, names, load, geometry=geometry, crs=crs)


def _column(values: Any) -> pa.Array:
    """As text if the types are mixed, or would lose their meaning in Arrow (periods, UUIDs)."""
    with suppress(pa.ArrowException, OverflowError):
        column = pa.array(values, from_pandas=True)
        if not isinstance(column.type, pa.BaseExtensionType):
            return column
    return pa.array(np.asarray(values.astype(str), object), pa.string(), mask=np.asarray(values.isna()))


def _points(geometry: Any) -> pa.Array:
    try:
        x, y = np.asarray(geometry.x, np.float64), np.asarray(geometry.y, np.float64)
    except ValueError:
        raise GpuflowError("The geometries are not all points. Give one row for each fix.") from None
    return pa.StructArray.from_arrays([x, y], ["x", "y"])
