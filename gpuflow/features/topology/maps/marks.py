"""Points on the lines of a diagram (starts, ends, meetings, current places), and hit tests."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from gpuflow.features.topology.maps.diagram import Diagram
from gpuflow.features.topology.maps.graph import NO_NODE
from gpuflow.features.topology.maps.lines import seconds_since
from gpuflow.features.topology.maps.pieces import NO_STAY, PieceKind, Pieces
from gpuflow.features.topology.stays import StayOverlaps
from gpuflow.io.plans.doors import OUTSIDE
from gpuflow.io.plans.geometry import as_coordinates, shapely_points
from gpuflow.model.arrays import Floats, Ints, Points, ranks_within

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_MAX_IN_CROWDS = 5000
_MAX_SAMPLES = 200_000
_MAX_PLACED_NAMES = 80
_NAME_CANDIDATES = np.add.outer(np.linspace(-0.6, 0.6, 13), 1j * np.linspace(-0.6, 0.6, 13)).ravel()


class LinePoints(NamedTuple):
    places: Points
    stays: Ints
    pitches: Floats
    """The width that the line may take at each place."""
    seconds: Floats


class LineHit(NamedTuple):
    stay: int
    seconds: float
    place: complex


class DiagramMarks:
    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self._lines = diagram.pieces.take(diagram.pieces.stay != NO_STAY)
        # The rings and paths are sorted by stay, and stay in order within each.
        inside = np.flatnonzero(np.isin(self._lines.kind, (PieceKind.RING, PieceKind.PATH)))
        self._inside = self._lines.take(inside[np.argsort(self._lines.stay[inside], kind="stable")])

    @cached_property
    def starts(self) -> LinePoints:
        stay, track = self._inside.stay, self.diagram.graph.stays.track
        is_first = np.diff(track, prepend=-1) != 0
        return _line_points(self._inside.take(is_first[stay] & (np.diff(stay, prepend=-1) != 0)), 0.0)

    @cached_property
    def ends(self) -> LinePoints:
        """The ends of tracks, and of their lines where they break."""
        stay, stays = self._inside.stay, self.diagram.graph.stays
        return _line_points(self._inside.take(~stays.goes_on[stay] & (np.diff(stay, append=-1) != 0)), 1.0)

    @cached_property
    def meetings(self) -> LinePoints:
        """The place, in each stay that has a meeting, where its first meeting begins."""
        analysis, moment = self.diagram.analysis, np.full(len(self.diagram.graph.stays), np.nan)
        if analysis.tracks.time is not None:
            rows, later_arrivals = overlaps = StayOverlaps.of(analysis.stays)
            enter = self._seconds[0][rows]
            next_arrival = np.where(later_arrivals > 0, np.roll(enter, -1), np.nan)
            joined = np.where(overlaps.present > 1, enter, next_arrival)
            np.fmin.at(moment, self.diagram.graph.stay_of[rows], joined)
        pieces = self._inside.take(np.flatnonzero(~np.isnan(moment[self._inside.stay])))
        is_last = np.diff(pieces.stay, append=-1) != 0
        pieces = pieces.take((pieces.end >= moment[pieces.stay]) | is_last)
        pieces = pieces.take(np.diff(pieces.stay, prepend=-1) != 0)
        return _line_points(pieces, _shares(pieces, moment[pieces.stay]).clip(0.12, 0.88))

    def at(self, seconds: float) -> LinePoints:
        """Returns the place of each track that has begun and not yet ended."""
        graph, sizes, layout = self.diagram.graph, self.diagram.sizes, self.diagram.layout
        pieces = self._lines.take((self._lines.start <= seconds) & (seconds <= self._lines.end))
        on_lines = _line_points(pieces, _shares(pieces, seconds))
        rows = graph.stay_of[self._under_way(seconds)]
        rows = rows[(sizes.is_crowded & ~graph.is_open)[graph.stays.region[rows]]][:_MAX_IN_CROWDS]
        node = graph.stays.region[rows]
        radii = (sizes.cores + sizes.radii)[node] / 2 * layout.pitch
        places = layout.places[node] + radii * np.exp(2.4j * rows)
        in_crowds = LinePoints(places, rows, np.zeros(len(rows)), np.full(len(rows), seconds))
        columns: list[Any] = [np.append(*pair) for pair in zip(on_lines, in_crowds, strict=True)]
        one_each = np.unique(graph.stays.track[LinePoints(*columns).stays], return_index=True)[1]
        return LinePoints(*(column[one_each] for column in columns))

    @cached_property
    def name_places(self) -> Points:
        """The place for each node's name. In an opened room that has paths, it is clear of them."""
        diagram, graph = self.diagram, self.diagram.graph
        places, rooms = diagram.layout.places.copy(), np.flatnonzero(graph.is_open & (graph.visits > 0))
        for node in rooms[~shapely.is_empty(diagram.outlines[rooms])][:_MAX_PLACED_NAMES]:
            outline, centre = diagram.outlines[node], graph.places[node]
            trials = centre + np.sqrt(outline.area) * _NAME_CANDIDATES
            trials = trials[shapely.contains_xy(outline, trials.real, trials.imag)]
            if len(trials) and len(self._lines):
                shown = diagram.shown(np.array([node]), trials)
                to_paths = self._tree.query(as_coordinates(shown))[0] / diagram.layout.zooms[node]
                to_walls = shapely.distance(outline.boundary, shapely_points(trials))
                clearance = np.minimum(to_paths, 0.8 * to_walls)
                places[node] = shown[np.argmax(clearance - 0.1 * np.abs(trials - centre))]
        return places

    def tracks_in_meetings(self, seconds: float) -> Ints:
        """Returns the tracks that share a region with another at a time."""
        stays = self.diagram.analysis.stays.take(self._under_way(seconds))
        is_shared = np.bincount(stays.region)[stays.region] > 1
        return np.asarray(stays.track[is_shared & (stays.region != OUTSIDE)])

    def hit(self, place: complex, reach: float) -> LineHit | None:
        """Returns the nearest point on a line, if there is one within `reach`."""
        places, pieces, shares = self._samples
        distance, sample = self._tree.query([place.real, place.imag], distance_upper_bound=reach)
        return None if np.isinf(distance) else self._line_hit(places[sample], pieces[sample], shares[sample])

    def nearest_on_track(self, track: int, place: complex, seconds: float) -> LineHit | None:
        """Returns the nearest point on a track's line, and of two as near, the one closer in time."""
        places, pieces, shares = self._samples
        own = np.flatnonzero(self.diagram.graph.stays.track[self._lines.stay[pieces]] == track)
        if not len(own):
            return None
        # Samples are evenly spaced, so in order of time their count measures the way along the line.
        start, end = self._lines.start[pieces[own]], self._lines.end[pieces[own]]
        times = start + (end - start) * shares[own]
        own, times = own[np.argsort(times)], np.sort(times)
        detour = np.abs(np.arange(len(own)) - np.searchsorted(times, seconds)) * self._spacing
        penalty = np.minimum(0.1 * detour, 6 * self.diagram.layout.pitch)
        best = own[np.argmin(np.abs(places[own] - place) + penalty)]
        return self._line_hit(places[best], pieces[best], shares[best])

    def node_at(self, place: complex) -> int:
        diagram, nodes = self.diagram, np.arange(len(self.diagram.graph))
        in_ring = np.abs(diagram.layout.places - place) <= diagram.sizes.radii * diagram.layout.pitch
        true = np.nan_to_num(diagram.graph.places) + (place - diagram.layout.places) / diagram.layout.zooms
        in_room = shapely.contains_xy(diagram.outlines, true.real, true.imag)
        hit = np.where(diagram.graph.is_open, in_room, in_ring)
        return int(nodes[hit][0]) if hit.any() else NO_NODE

    def nodes_in(self, lasso: Points) -> Ints:
        """Returns the nodes whose centres lie inside a lasso."""
        if len(lasso) < 3:
            return np.empty(0, np.int64)
        loop = shapely.make_valid(shapely.Polygon(as_coordinates(lasso)), method="structure")
        inside = shapely.intersects(loop, shapely_points(self.diagram.layout.places))
        is_hidden = self.diagram.graph.is_open & shapely.is_empty(self.diagram.outlines)
        return np.flatnonzero(inside & ~is_hidden)

    def _under_way(self, seconds: float) -> Ints:
        """Returns the stays in regions that are under way at a time."""
        (enter, leave), is_last = self._seconds, ~self.diagram.analysis.stays.goes_on
        return np.flatnonzero((enter <= seconds) & np.where(is_last, seconds <= leave, seconds < leave))

    def _line_hit(self, place: complex, piece: int, share: float) -> LineHit:
        start, end = self._lines.start[piece], self._lines.end[piece]
        return LineHit(int(self._lines.stay[piece]), float(start + share * (end - start)), complex(place))

    @cached_property
    def _seconds(self) -> tuple[Floats, Floats]:
        stays, origin = self.diagram.analysis.stays, self.diagram.period[0]
        return seconds_since(origin, stays.enter), seconds_since(origin, stays.leave)

    @cached_property
    def _spacing(self) -> float:
        return max(self.diagram.layout.pitch / 4, float(self._lines.lengths.sum()) / _MAX_SAMPLES)

    @cached_property
    def _samples(self) -> tuple[Points, Ints, Floats]:
        counts = (self._lines.lengths // self._spacing).astype(np.int64) + 1
        pieces = np.repeat(np.arange(len(counts)), counts)
        shares = (ranks_within(counts) + 0.5) / counts[pieces]
        return self._lines.take(pieces).at(shares), pieces, shares

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(as_coordinates(self._samples[0]), balanced_tree=False)


def _shares(pieces: Pieces, seconds: Floats | float) -> Floats:
    length = pieces.end - pieces.start
    return np.asarray(np.nan_to_num((seconds - pieces.start) / np.where(length > 0, length, np.inf)))


def _line_points(pieces: Pieces, shares: Floats | float) -> LinePoints:
    seconds = pieces.start + shares * (pieces.end - pieces.start)
    return LinePoints(pieces.at(shares), pieces.stay, pieces.pitch, seconds)
