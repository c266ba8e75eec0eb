"""Tables in memory: pandas, GeoPandas, MovingPandas, Polars, and anything else that gives an Arrow stream."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.geometry import geoarrow_column
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table, read_vertices
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.tables.vertices import vertices_of
from gpuflow.model.report import Report

_LABEL = "0"
_TRACK, _TIME = "traj_id", "t"


def is_dataframe(source: object) -> bool:
    return any(hasattr(source, name) for name in ("__arrow_c_stream__", "iloc", "trajectories", "df_orig_tz"))


def read_dataframe(source: Any, options: ReadOptions, report: Report) -> ParsedFile:
    if hasattr(source, "trajectories") or hasattr(source, "df_orig_tz"):
        source = _from_movingpandas(getattr(source, "trajectories", [source]))
        options = options.replace(id=options.id or _TRACK, time=options.time or _TIME)
    elif _is_geoseries(source):
        source = source.to_frame("geometry")
    table = dataframe_table(source)
    # An ordinary frame also has `geometry` if a column is called that, but it has no `crs`.
    geometry: Any = getattr(source, "geometry", None)
    if not _is_geoseries(geometry):
        return read_table(table, options, report)
    indices = [index for index, name in enumerate(table.names) if name != str(geometry.name)]
    fields = dict(zip((table.names[index] for index in indices), table.load(indices), strict=True))
    table = make_table(_LABEL, fields, crs=None if geometry.crs is None else str(geometry.crs))
    return read_vertices(vertices_of(np.asarray(geometry.array), report), table, options, report)


def dataframe_table(source: Any) -> Table:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_pandas(source)
    try:
        table = pa.RecordBatchReader.from_stream(source).read_all()
    except (TypeError, pa.ArrowException):
        raise GpuflowError(
            f"Cannot read {type(source).__name__} objects. Give a path, a list of paths, or a pandas, Polars "
            "or Arrow table (collect a lazy one first). For arrays, use Tracks.from_arrays."
        ) from None
    geometry, crs = geoarrow_column(table.schema)
    names = table.column_names
    return Table(_LABEL, names, lambda wanted: list(map(table.column, wanted)), geometry=geometry, crs=crs)


def _from_pandas(frame: Any) -> Table:
    """Wraps a frame column by column, as Arrow refuses a whole frame for one odd column, even if unused."""
    names = [str(name) for name in frame.columns]
    series = [frame.iloc[:, column] for column in range(len(names))]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        label = "index time" if name is None else str(name)
        if (name is not None or values.dtype.kind == "M") and label not in names:
            names.append(label)
            series.append(values)
    return Table(_LABEL, names, lambda columns: [_column(series[column]) for column in columns])


def _is_geoseries(value: Any) -> bool:
    return hasattr(type(value), "crs") and getattr(value, "ndim", None) == 1


def _from_movingpandas(trajectories: list[Any]) -> Any:
    """Joins trajectories into one GeoDataFrame, with the columns _TRACK and _TIME."""
    import geopandas
    import pandas

    if not trajectories:
        raise NoRowsError("The collection has no trajectories.")
    if len({str(each.crs) for each in trajectories}) > 1:
        raise GpuflowError(
            "The trajectories are in several coordinate systems. Bring them into one by to_crs."
        )
    frames = []
    for each in trajectories:
        frame, times = each.df.reset_index(drop=True), each.df.index
        if each.df_orig_tz is not None:
            # MovingPandas keeps the local clock, and the zone beside it.
            summer = np.ones(len(times), bool)
            times = times.tz_localize(each.df_orig_tz, summer, "shift_forward").tz_convert("UTC")
        if each.x in frame and each.y in frame and frame.geometry.isna().all():
            points = geopandas.points_from_xy(frame.pop(each.x), frame.pop(each.y), crs=each.crs)
            frame = frame.set_geometry(points)
        frames.append(frame.assign(**{_TRACK: each.id, _TIME: times}))
    return pandas.concat(frames, ignore_index=True)


def _column(values: Any) -> pa.Array:
    """Converts a series to Arrow, as text if its types are mixed or would lose meaning (periods, UUIDs)."""
    with suppress(pa.ArrowException, OverflowError):
        column = pa.array(values, from_pandas=True)
        if not isinstance(column.type, pa.BaseExtensionType):
            return column
    return pa.array(np.asarray(values.astype(str), object), pa.string(), mask=np.asarray(values.isna()))
