"""The Tracks that users hold. They add to the plain data what needs filters or other libraries."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.datasets.export import selected_tracks
from gpuflow.errors import needs_extra
from gpuflow.filters.options import SelectionOptions
from gpuflow.io import reader
from gpuflow.io.writers.track_rows import TrackRows
from gpuflow.model import tracks as plain
from gpuflow.model.arrays import Ints, Ints32, ranges_from
from gpuflow.model.column import Column
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.table import ResultTable
from gpuflow.options.declaration import OptionSet
from gpuflow.options.keywords import takes_options


class Tracks(plain.Tracks):
    """The fixes of many tracks, grouped by track and ordered in time. The base class describes the fields."""

    x: Ints32
    y: Ints32
    offsets: Ints
    ids: NDArray[Any]
    frame: Frame
    report: Report
    columns: Mapping[str, Column]

    @classmethod
    def of(cls, tracks: plain.Tracks) -> Self:
        return cls(**{each.name: getattr(tracks, each.name) for each in fields(tracks)})

    @takes_options(SelectionOptions)
    def filter(self, **filters: Any) -> "Tracks":
        """Returns a copy of the fixes that the filters leave. Lines break where fixes were left out."""
        dataset = MemoryDataset(self)
        return Tracks.of(selected_tracks(dataset, dataset.parse_filters(OptionSet(filters))))

    def to_pandas(self) -> Any:
        """Returns a row for each fix, with the columns of `write_tracks`. Needs pandas."""
        rows = TrackRows(self, [TrackRows.LABEL])
        columns = rows.with_distinct_ids(rows.columns(slice(0, self.points)), rows.ids_repeat)
        frame = ResultTable({name: each.values for name, each in columns.items()}).to_pandas()
        for name, column in columns.items():
            if column.labels is not None:
                frame[name] = _labels_of(column)
        return frame

    def to_geodataframe(self, *, lines: bool = False) -> Any:
        """Returns a point for each fix, in the input's coordinate system. Needs GeoPandas.

        With `lines`, each row is instead an unbroken line of observed movement, of two fixes or more.
        """
        with needs_extra("geopandas", "A GeoDataFrame"):
            import geopandas
        if lines:
            table, geometry = self._lines()
            return geopandas.GeoDataFrame(table.to_pandas(), geometry=geometry, crs=self.crs)
        frame, roles = self.to_pandas(), TrackRows(self).roles
        frame = frame.rename(columns={"geometry": "geometry_2"})
        points = geopandas.points_from_xy(frame.pop(roles["x"]), frame.pop(roles["y"]))
        return geopandas.GeoDataFrame(frame, geometry=points, crs=self.crs)

    def _lines(self) -> tuple[ResultTable, Any]:
        import shapely

        tracks = MemoryDataset(self).tracks
        kept = np.flatnonzero(np.diff(tracks.line_offsets) > 1)
        starts, stops = tracks.line_offsets[kept], tracks.line_offsets[kept + 1]
        fixes = ranges_from(starts, stops - starts)
        # Longitudes run on past 180, since a jump to -180 would be drawn round the Earth.
        convert = tracks.frame.fixed_to_degrees if self.crs == WGS84 else tracks.frame.from_fixed
        coordinates = np.column_stack(convert(tracks.x[fixes], tracks.y[fixes]))
        columns = {"track": tracks.ids[tracks.line_tracks[kept]]}
        if tracks.time is not None:
            times = tracks.time.view("datetime64[us]")
            columns |= {"start": times[starts], "end": times[stops - 1]}
        owners = np.arange(len(kept)).repeat(stops - starts)
        return ResultTable(columns), shapely.linestrings(coordinates, indices=owners) if len(kept) else []


def _labels_of(column: Column) -> Any:
    """Text becomes categories, which take no more memory than the column does."""
    import pandas

    assert column.labels is not None
    if column.labels.dtype.kind in "iuf":
        return column.labels[column.values]
    codes, categories = pandas.factorize(column.labels)
    return pandas.Categorical.from_codes(np.append(codes, -1)[column.values], categories)


def _returning_tracks(function: Callable[..., plain.Tracks]) -> Callable[..., Tracks]:
    return wraps(function)(lambda *arguments, **keywords: Tracks.of(function(*arguments, **keywords)))


read = _returning_tracks(reader.read)
read.__module__ = __name__
