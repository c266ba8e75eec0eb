"""The results as columns for CSV files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.features.traffic.diagrams import PAIRS, Characteristics
from gpuflow.features.traffic.matching.hmm import NONE
from gpuflow.features.traffic.matching.matcher import MapMatch
from gpuflow.features.traffic.network.roads import RoadEdges
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import COLUMN_NAMES, Traffic
from gpuflow.model.arrays import Ints
from gpuflow.model.column import Column
from gpuflow.model.fixes import NO_TIME

Columns = dict[str, NDArray[Any] | Column]
_DECIMALS = 3


def fix_table(match: MapMatch) -> Columns:
    tracks = match.tracks
    time = np.full(tracks.points, NO_TIME) if tracks.time is None else tracks.time
    owners = np.repeat(np.arange(len(tracks)), np.diff(tracks.offsets))
    columns: Columns = {"track": Column(owners, tracks.ids), "time": time.view("datetime64[us]")}
    return columns | _edge_columns(match.roads.edges, match.edges)


def route_table(match: MapMatch) -> Columns:
    """Returns a row for every edge driven, in order. `part` counts a track's unbroken routes from 0."""
    edge, owners = match.roads.edge[match.arcs], match.owners
    rows = np.flatnonzero((np.diff(edge, prepend=NONE) != 0) | (np.diff(match.routes, prepend=NONE) != 0))
    parts, routes = np.arange(len(owners)) - np.searchsorted(owners, owners), match.routes[rows]
    columns: Columns = {"track": Column(owners[routes], match.tracks.ids), "part": parts[routes]}
    return columns | _edge_columns(match.roads.edges, edge[rows])


def state_table(traffic: Traffic, periods: Sequence[TrafficPeriod], with_conditions: bool) -> Columns:
    """Returns the states of the intervals that lie in any of the periods."""
    columns: Columns = dict(traffic.table)
    columns |= {name: traffic.states[:, column].round(_DECIMALS) for column, name in COLUMN_NAMES.items()}
    columns |= _edge_columns(traffic.edges, traffic.edge)
    if with_conditions:
        renamed = (f"condition_{name}" if name in columns else name for name in traffic.conditions)
        columns |= dict(zip(renamed, traffic.conditions.values(), strict=True))
    rows = np.flatnonzero(np.any([traffic.within(period) for period in periods], axis=0))
    return {name: each.take(rows) for name, each in columns.items()}


def diagram_tables(
    traffic: Traffic, edges: Sequence[int], periods: Sequence[TrafficPeriod], band: float
) -> tuple[Columns, Columns]:
    """Returns a table of the curves' centres and bands, and one of the characteristic values."""
    curve_rows, value_rows = [], []
    for edge in edges:
        for period in periods:
            fit = traffic.diagrams(edge, period, band)
            value_rows.append((edge, period.label, fit.message, len(fit.states), *fit.values))
            for (x, y), curve in zip(PAIRS, fit.curves, strict=True):
                rows = [] if curve is None else np.hstack([curve.centres, curve.left, curve.right]).tolist()
                curve_rows += [(edge, period.label, COLUMN_NAMES[x], COLUMN_NAMES[y], *row) for row in rows]
    coordinates = "x", "y", "left_x", "left_y", "right_x", "right_y"
    curves = _table(traffic, curve_rows, ("period", "x_name", "y_name"), coordinates)
    values = _table(traffic, value_rows, ("period", "message"), ("intervals", *Characteristics._fields))
    values["message"] = values.pop("message")
    return curves, values


def _table(
    traffic: Traffic, rows: Sequence[tuple[Any, ...]], texts: Sequence[str], numbers: Sequence[str]
) -> Columns:
    """Makes columns from rows that each hold an edge, the texts and then the numbers."""
    cells = np.array(rows, object).reshape(len(rows), 1 + len(texts) + len(numbers)).T
    columns = _edge_columns(traffic.edges, cells[0].astype(np.int64))
    rounded = cells[1 + len(texts) :].astype(np.float64).round(_DECIMALS)
    return columns | dict(zip(texts, cells[1:], strict=False)) | dict(zip(numbers, rounded, strict=True))


def _edge_columns(edges: RoadEdges, edge: Ints) -> Columns:
    """Returns the column `edge`, and also `direction` if some road has two."""
    columns: Columns = {"edge": Column(edge, edges.ids)}
    if edges.backward.any():
        columns["direction"] = Column(edge, edges.directions)
    return columns
