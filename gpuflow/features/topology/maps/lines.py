"""Builds one continuous line for each track from a graph and its layout.

A visit is a ring: an arc that runs counter-clockwise. From it the line turns right on to a stub, which
crosses the outer rings, follows its lane to the next node, and turns right again on to its ring there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.features.topology.maps.graph import NO_EDGE, RegionGraph
from gpuflow.features.topology.maps.layout import GraphLayout
from gpuflow.features.topology.maps.pieces import PieceKind, Pieces
from gpuflow.features.topology.maps.ports import Ports, curves_between
from gpuflow.features.topology.maps.sizes import MEDIAN, TURN_RADIUS, GraphSizes
from gpuflow.io.plans.doors import NO_DOOR
from gpuflow.model.arrays import Bools, Floats, Ints, Points, ranks_within
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.tracks import Records

_MAX_GLIDE_OF_STAY, _MAX_GLIDE_OF_PERIOD = 0.3, 0.006
"""A diamond takes no more than these shares of a visit, and of all the time, to glide in or out."""
_GLIDE_STAGES = np.array([0, 0.05, 0.2, 0.8, 0.95, 1])
"""The shares of a glide at which its turn, stub, lane, stub and turn begin and end."""
_ROAD_MARGIN = 0.7
MAX_STEPS = 200_000
_MIN_TRACKS = 200


def seconds_since(origin: int, micros: Ints) -> Floats:
    return np.where(micros == NO_TIME, np.nan, (micros - origin) / MICROS)


def banded_ways(graph: RegionGraph, sizes: GraphSizes, layout: GraphLayout) -> Ints:
    """Returns the ways that are drawn as bands, in the order of their pieces."""
    return np.flatnonzero(sizes.is_banded & layout.is_drawn(graph).repeat(2) & (graph.passes > 0))


@dataclass(frozen=True, eq=False)
class LineBuilder:
    """Builds the pieces of a laid-out graph."""

    analysis: VisitAnalysis
    graph: RegionGraph
    sizes: GraphSizes
    layout: GraphLayout
    ports: Ports
    period: tuple[int, int]

    def ground(self) -> Pieces:
        """Returns the pieces that belong to no one track: roads, bands and the rings of crowded nodes."""
        graph, sizes, pitch, spines = self.graph, self.sizes, self.layout.pitch, self.ports.spines
        drawn, shifts = self.layout.is_drawn(graph), self.ports.shifts
        has_doors = len(self.analysis.plan.doors) > 0
        roads = 2 * np.flatnonzero(drawn & ((graph.doors != NO_DOOR) | (not has_doors)))
        right, left = sizes.widths[roads], sizes.widths[roads + 1]
        breadth, middle = (right + left + 2 * (MEDIAN + _ROAD_MARGIN)) * pitch, shifts[roads]
        ring_widths = (sizes.radii - sizes.cores) * pitch
        inner = np.where(graph.is_open[graph.ends], self._door_gaps, ring_widths[graph.ends] / 2)
        stubs = np.column_stack([self.ports.places - self.ports.headings * inner, self.ports.places])
        bands = banded_ways(graph, sizes, self.layout)
        widths, offsets = sizes.widths * pitch, (MEDIAN + sizes.widths / 2) * pitch
        crowds = np.flatnonzero(sizes.is_crowded & ~graph.is_open)
        zones = ring_widths[crowds]
        crowd_radii = sizes.radii[crowds] * pitch - zones / 2
        into_crowd = np.isin(graph.ends, crowds)
        leaving, arriving = bands[into_crowd[bands]], bands[into_crowd[bands ^ 1]]
        arrivals, centres = stubs[arriving ^ 1, ::-1], self.layout.places[crowds]
        parts = [
            Pieces.of(PieceKind.ROAD, spines[roads], breadth),
            Pieces.of(PieceKind.ROAD, stubs[roads], breadth, offset=middle),
            Pieces.of(PieceKind.ROAD, stubs[roads + 1], breadth, offset=-middle),
            Pieces.of(PieceKind.BAND, spines[bands], widths[bands], offset=(offsets - shifts)[bands]),
            Pieces.of(PieceKind.BAND_END, stubs[leaving], widths[leaving], offset=offsets[leaving]),
            Pieces.of(PieceKind.BAND_END, arrivals, widths[arriving], offset=offsets[arriving]),
            Pieces.of(PieceKind.CROWD, centres, zones, offset=crowd_radii, sweep=2 * np.pi),
        ]
        return Pieces.joined(parts)

    def paths(self, has_path: Bools) -> Pieces:
        """Returns the true paths of stays in opened rooms. Of too many fixes, some are skipped."""
        analysis, layout, rows = self.analysis, self.layout, np.flatnonzero(has_path)
        stays = self.graph.stays.take(rows)
        stride = int((stays.last - stays.first).sum() // (2 * MAX_STEPS)) + 1
        before = np.floor(stays.first / stride)
        counts = np.maximum(np.ceil(stays.last / stride) - before, 1).astype(np.int64) + 1
        owner = np.repeat(np.arange(len(rows)), counts)
        along = ranks_within(counts)
        index = ((before[owner] + along) * stride).clip(stays.first[owner], stays.last[owner])
        places = layout.shown(self.graph, stays.region[owner], analysis.places_at(index))
        times = _seconds_at(analysis.tracks, index, stays.track[owner], self.period[0])
        # A rest is one piece, however many fixes it has.
        is_inner = (along > 0) & (along < counts[owner] - 1)
        kept = ~(is_inner & (places == np.roll(places, 1)) & (places == np.roll(places, -1)))
        places, times, owner = places[kept], times[kept], owner[kept]
        step = np.flatnonzero(owner[1:] == owner[:-1])
        ends, step_times = np.column_stack([places[step], places[step + 1]]), (times[step], times[step + 1])
        return Pieces.of(PieceKind.PATH, ends, layout.pitch, rows[owner[step]], step_times)

    def lines(self, has_path: Bools) -> Pieces:
        """Returns the tracks' pieces other than paths in opened rooms. `has_path` marks stays with one."""
        graph, sizes, stays = self.graph, self.sizes, self.graph.stays
        has_ring = ~(graph.is_open | sizes.is_crowded)[stays.region]
        rows = np.flatnonzero(stays.follows)
        rows = rows[self.layout.is_drawn(graph)[graph.way_in[rows] // 2]]
        is_shown = has_ring | has_path
        rows = rows[is_shown[rows] | is_shown[rows - 1] | ~sizes.is_banded[graph.way_in[rows]]]
        way = graph.way_in[rows]
        kind = np.where(sizes.is_banded[way], PieceKind.BANDED_LANE, PieceKind.LANE)
        offsets, times = self._offsets[rows] - self.ports.shifts[way], self._stage(rows, 2)
        lanes = Pieces.of(kind, self.ports.spines[way], self._lane_pitch(rows), rows, times, offsets)
        parts = [self._rings(np.flatnonzero(has_ring)), lanes]
        for is_arrival in (False, True):
            own = rows if is_arrival else rows - 1
            parts += self._junctions(rows[has_ring[own]], is_arrival)
            parts.append(self._door_links(rows[has_path[own]], is_arrival))
        return Pieces.joined(parts)

    @cached_property
    def _door_gaps(self) -> Floats:
        """The length from each opened room's door to its port. 0 for a border with no door."""
        doors = self.layout.shown(self.graph, self.graph.ends, self.graph.crossings.repeat(2))
        return np.asarray(np.abs(self.ports.places - doors) * (self.graph.doors != NO_DOOR).repeat(2))

    @cached_property
    def _radii(self) -> Floats:
        node = self.graph.stays.region
        pitches = self.sizes.cores[node] + (self.graph.ranks + 0.5) * self.sizes.ring_pitches[node]
        return pitches * self.layout.pitch

    @cached_property
    def _offsets(self) -> Floats:
        """The distance from the median to the lane that leads into each stay."""
        pitches = np.append(self.sizes.lane_pitches, 0)[self.graph.way_in]
        return np.asarray((MEDIAN + (self.graph.lanes + 0.5) * pitches) * self.layout.pitch)

    @cached_property
    def _rest_times(self) -> tuple[Floats, Floats]:
        """The times at which each stay's diamond has glided in, and at which it sets off."""
        stays, (first, last) = self.graph.stays, self.period
        longest = _MAX_GLIDE_OF_PERIOD * (last - first) / MICROS
        glide = np.minimum(_MAX_GLIDE_OF_STAY * np.nan_to_num(stays.seconds), longest)
        glide[self.graph.is_open[stays.region]] = 0
        enter, leave = seconds_since(first, stays.enter), seconds_since(first, stays.leave)
        return enter + glide * stays.follows, leave - glide * stays.goes_on

    def _stage(self, rows: Ints, first: int, last: int | None = None) -> tuple[Floats, Floats]:
        start, end = self._rest_times[1][rows - 1], self._rest_times[0][rows]
        shares = _GLIDE_STAGES[first], _GLIDE_STAGES[(first if last is None else last) + 1]
        return start + (end - start) * shares[0], start + (end - start) * shares[1]

    def _lane_pitch(self, rows: Ints) -> Floats:
        return np.asarray(self.sizes.lane_pitches[self.graph.way_in[rows]] * self.layout.pitch)

    def _turn_angles(self, rings: Ints, lanes: Ints) -> Floats:
        """The angle between an edge's median and the place where a lane's turn touches a ring."""
        turn = TURN_RADIUS * self.layout.pitch
        sine = (self._offsets[lanes] + turn) / (self._radii[rings] + turn)
        return np.asarray(np.arcsin(np.minimum(sine, 1)))

    def _rings(self, rows: Ints) -> Pieces:
        graph, node = self.graph, self.graph.stays.region[rows]
        directions = np.append(np.angle(self.ports.headings), 0)
        comes, goes = graph.way_in[rows] != NO_EDGE, graph.way_out[rows] != NO_EDGE
        start = directions[np.where(comes, graph.way_in[rows] ^ 1, -1)] + self._turn_angles(rows, rows)
        end = directions[graph.way_out[rows]] - self._turn_angles(rows, (rows + 1) % len(graph.stays))
        # Where a track starts or ends, arcs differ in length so that their marks do not cover each other.
        loose = np.radians(70 + 200 * (graph.ranks[rows] * 0.381966 % 1))
        sweep = np.where(comes & goes, (end - start) % (2 * np.pi), loose)
        start = np.where(comes, start, np.where(goes, end, 0) - sweep)
        centres, pitch = self.layout.places[node], self.sizes.ring_pitches[node] * self.layout.pitch
        times = self._rest_times[0][rows], self._rest_times[1][rows]
        return Pieces.of(PieceKind.RING, centres, pitch, rows, times, self._radii[rows], start, sweep)

    def _junctions(self, rows: Ints, is_arrival: bool) -> list[Pieces]:
        """The turns and stubs between the lanes into `rows` and the rings at one end of them."""
        way = self.graph.way_in[rows]
        ring, port, side = (rows, way ^ 1, 1) if is_arrival else (rows - 1, way, -1)
        node, heading = self.graph.stays.region[ring], self.ports.headings[port]
        turn, turn_angle = TURN_RADIUS * self.layout.pitch, self._turn_angles(ring, rows)
        rotation = np.exp(1j * side * turn_angle)
        centre = self.layout.places[node] + (self._radii[ring] + turn) * heading * rotation
        angle = np.angle(heading) + (-np.pi / 2 if is_arrival else np.pi - turn_angle)
        across = 1j * side * heading
        lane = self.ports.places[port] + across * self._offsets[rows]
        stubs = np.column_stack([lane, centre - across * turn])
        pitch = np.minimum(self._lane_pitch(rows), self.sizes.ring_pitches[node] * self.layout.pitch)
        turn_times, stub_times = (self._stage(rows, stage) for stage in ((4, 3) if is_arrival else (0, 1)))
        return [
            Pieces.of(PieceKind.TURN, centre, pitch, rows, turn_times, turn, angle, turn_angle - np.pi / 2),
            Pieces.of(PieceKind.STUB, stubs[:, ::side], pitch, rows, stub_times),
        ]

    def _door_links(self, rows: Ints, is_arrival: bool) -> Pieces:
        """The curves from the lanes into `rows` to where tracks truly enter or leave an opened room."""
        stays, way = self.graph.stays, self.graph.way_in[rows]
        port, node = (way ^ 1, stays.region[rows]) if is_arrival else (way, stays.region[rows - 1])
        crossed = self.layout.shown(self.graph, node, self.analysis.places_at(stays.first[rows]))
        heading: Points = -self.ports.headings[port] if is_arrival else self.ports.headings[port]
        lane = self.ports.places[port] - 1j * heading * self._offsets[rows]
        start, end = (lane, crossed) if is_arrival else (crossed, lane)
        times = self._stage(rows, 3, 4) if is_arrival else self._stage(rows, 0, 1)
        curves = curves_between(start, heading, end, heading)
        return Pieces.of(PieceKind.LINK, curves, self._lane_pitch(rows), rows, times)


def sampled_stays(graph: RegionGraph, tracks: int) -> Bools:
    """The stays whose paths are drawn: all those in opened rooms, or those of a random sample of tracks."""
    stays = graph.stays
    is_open = graph.is_open[stays.region]
    steps = np.bincount(stays.track[is_open], (stays.last - stays.first + 2)[is_open], tracks)
    order = np.random.default_rng(0).permutation(tracks)
    taken = np.cumsum(steps[order]) <= MAX_STEPS
    taken |= np.cumsum(steps[order] > 0) <= _MIN_TRACKS
    return is_open & np.isin(stays.track, order[taken])


def _seconds_at(tracks: Records, index: Floats, track: Ints, origin: int) -> Floats:
    if tracks.time is None:
        return np.asarray(index - tracks.offsets[track] - origin / MICROS)
    fixes = index.astype(np.int64), np.ceil(index).astype(np.int64)
    before, after = (seconds_since(origin, tracks.time[fix]) for fix in fixes)
    return np.asarray(before + (after - before) * (index % 1))
