"""The result of the analysis: the state of the traffic on each edge in each interval."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.diagrams import DENSITY, FLOW, SPEED, DiagramFit, axis_limits, fit_diagrams
from gpuflow.features.traffic.intervals import Intervals, group_means
from gpuflow.features.traffic.network.roads import RoadEdges, Roads
from gpuflow.features.traffic.options import DiagramOptions
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.column import Column
from gpuflow.model.frame import Frame
from gpuflow.model.table import ResultTable

COLUMN_NAMES = {SPEED: "speed_kmh", FLOW: "flow_veh_h", DENSITY: "density_veh_km"}


@dataclass(frozen=True, eq=False)
class EdgeMeans:
    """The mean traffic on each edge."""

    speeds: Floats
    """The total distance over the total time."""
    flows: Floats
    intervals: Ints
    """The number of intervals that have a speed."""


@dataclass(frozen=True, eq=False, repr=False)
class Traffic:
    """A table of traffic states, with a row for each edge and interval, in order of edge and then of time."""

    edge: Ints
    time: Ints
    """The start of the interval."""
    states: Floats
    """The states, as [row, FLOW | SPEED | DENSITY], with NaN for what is not known."""
    weights: Floats
    """The weight of each row among those of its edge, in proportion to the time that vehicles spent."""
    conditions: Mapping[str, Column]
    edges: RoadEdges
    """The edges of `roads`, and then one for each detector that is on no road."""
    places: Points
    """The place of each edge's detector or middle, in the fixed-point units of `frame`. NaN if not known."""
    detectors: Mapping[str, int]
    """The edge of each detector."""
    roads: Roads | None
    frame: Frame | None
    intervals: Intervals
    notes: tuple[str, ...]
    """Sentences that say what was assumed, dropped or repaired."""

    def __repr__(self) -> str:
        return f"<Traffic: {len(self.edge):,} rows, {len(np.unique(self.edge)):,} edges>"

    @property
    def table(self) -> ResultTable:
        """The states as NumPy columns, named as in the CSV file."""
        columns = {"edge": self.edges.ids[self.edge], "time": self.time.view("datetime64[us]")}
        columns |= {name: self.states[:, column] for column, name in COLUMN_NAMES.items()}
        if self.edges.backward.any():
            columns["direction"] = self.edges.directions[self.edge]
        return ResultTable(columns)

    @cached_property
    def counted_edges(self) -> Ints:
        """The edges that have a flow, the ones with the most points for a diagram first."""
        edges = np.unique(self.edge[~np.isnan(self.states[:, FLOW])])
        points = np.bincount(self.edge, ~np.isnan(self.states[:, DENSITY]))[edges]
        return edges[np.argsort(-points, kind="stable")]

    def rows_of(self, edge: int) -> slice:
        return slice(*np.searchsorted(self.edge, [edge, edge + 1]).tolist())

    def within(self, period: TrafficPeriod, rows: slice = slice(None)) -> Bools:
        conditions = {name: Column(each.values[rows], each.labels) for name, each in self.conditions.items()}
        return period.holds(self.time[rows], conditions)

    def limits(self, edge: int) -> Floats:
        return axis_limits(self.states[self.rows_of(edge)])

    def diagrams(self, edge: int, period: TrafficPeriod, quantile: float = DiagramOptions.band) -> DiagramFit:
        rows = self.rows_of(edge)
        return fit_diagrams(self.states[rows][self.within(period, rows)], self.limits(edge), quantile)

    def means(self, held: Bools) -> EdgeMeans:
        """Returns each edge's means over the rows that `held` marks."""
        edge, states, count = self.edge[held], self.states[held], len(self.edges)
        speeds = group_means(edge, states[:, SPEED], count, self.weights[held])
        intervals = np.bincount(edge[~np.isnan(states[:, SPEED])], minlength=count)
        return EdgeMeans(speeds, group_means(edge, states[:, FLOW], count), intervals)

    def label(self, edge: int) -> str:
        """Returns an edge's full description, such as `High Street (road 42, detector D7)`."""
        detectors = self._detectors_on.get(edge, [])
        is_road = self.roads is not None and edge < len(self.roads.edges)
        codes = [f"road {self.edge_name(edge)}"] if is_road else []
        codes += [f"detector {name}" for name in detectors[:1]]
        text = ", ".join(codes)
        return f"{self.edges.names[edge]} ({text})" if self.edges.names[edge] else text[:1].upper() + text[1:]

    def short_label(self, edge: int) -> str:
        return f"{self.code(edge)} {self.edges.names[edge]}".strip()

    def code(self, edge: int) -> str:
        """Returns the id of an edge's detector, or else its own."""
        return next(iter(self._detectors_on.get(edge, ())), self.edge_name(edge))

    @cached_property
    def _detectors_on(self) -> dict[int, list[str]]:
        names = defaultdict(list)
        for name, edge in self.detectors.items():
            names[edge].append(name)
        return dict(names)

    def edge_name(self, edge: int) -> str:
        """Returns the name that `find_edge` turns back into the edge."""
        name = str(self.edges.ids[edge])
        return f"{name}:backward" if self.edges.backward[edge] else name

    def find_edge(self, name: str) -> int:
        """Finds an edge by a detector's id, a road's id (`ID:backward` for its reverse), or a street's name.

        `road:ID` is the road, even if a detector has the same id.
        """
        road, is_backward = name.removeprefix("road:").removesuffix(":backward"), name.endswith(":backward")
        has_id = self.edges.ids.astype(str) == road
        found = np.flatnonzero(has_id & (self.edges.backward | (not is_backward)))
        named = [edge for edge in self.counted_edges if self.edges.names[edge].casefold() == name.casefold()]
        if name in self.detectors:
            return self.detectors[name]
        if not len(found) and not named:
            some = ", ".join(map(repr, list(self.detectors)[:8])) or "none"
            raise GpuflowError(f"There is no road or detector {name!r}. Some detectors: {some}.")
        return int([*found, *named][0])

    def zone_around(self, edge: int, count: int) -> list[int]:
        """Returns an edge and the counted ones nearest to it."""
        others = self.counted_edges[self.counted_edges != edge]
        distances = np.nan_to_num(np.abs(self.places[others] - self.places[edge]), nan=np.inf)
        return [edge, *others[np.argsort(distances, kind="stable")][: count - 1].tolist()]
