"""Queries, each of which picks whole trips or whole tracks, and their text in flags and saved views.

Places and lengths are in fixed-point units, except in the text, which has the input's coordinates.
`matches` takes a Selection whose runs are grouped by track or by trip, and has a value for each of those.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import Self

import numpy as np

from gpuflow.compute.frechet import tracks_like
from gpuflow.compute.spatial import entry_and_exit, tracks_near
from gpuflow.errors import GpuflowError
from gpuflow.filters.conditions import join_csv, split_csv
from gpuflow.filters.moments import ByMoment
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.frame import Frame
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Records
from gpuflow.model.trips import TripRules

Outline = tuple[complex, ...]
MAX_CORNERS = 10_000
_FORMS = {
    "near": "near:RADIUS:X,Y",
    "inside": "inside:X,Y,X,Y,X,Y... with three corners or more",
    "trip": "trip:X,Y,X,Y,X,Y...:X,Y,X,Y,X,Y... with three corners or more in each area",
    "like": "like:TOLERANCE:X,Y,X,Y... with two points or more",
    "ids": "ids:A,B...",
    "passes": "passes:ID@SECONDS,ID@SECONDS... or passes:ID#FIX,ID#FIX...",
}


@dataclass(frozen=True)
class Near:
    """The query for tracks that come within `radius` of a place."""

    place: complex
    radius: float

    def matches(self, selection: Selection) -> Bools:
        return tracks_near(selection, self.place, self.radius)


@dataclass(frozen=True)
class Inside:
    """The query for tracks that enter a polygon."""

    area: Outline

    def matches(self, selection: Selection) -> Bools:
        return np.isfinite(entry_and_exit(selection, np.array(self.area))[0])


@dataclass(frozen=True)
class Trip:
    """The query for tracks that are in the origin, and at some later time in the destination."""

    origin: Outline
    destination: Outline

    def matches(self, selection: Selection) -> Bools:
        departs = entry_and_exit(selection, np.array(self.origin))[0]
        departing = selection.of_tracks(np.isfinite(departs))
        return departs < entry_and_exit(departing, np.array(self.destination))[1]


@dataclass(frozen=True)
class Like:
    """The query for tracks with a part that is within the Fréchet distance `tolerance` of a sketch."""

    sketch: Outline
    tolerance: float

    def matches(self, selection: Selection) -> Bools:
        return tracks_like(selection, np.array(self.sketch), self.tolerance)


@dataclass(frozen=True)
class ByIndex:
    """The query for tracks by their numbers in one Tracks."""

    packed: bytes
    """The tracks' numbers. As bytes, a great many are still quick to compare."""

    @classmethod
    def of(cls, track_numbers: Ints) -> Self:
        return cls(np.unique(track_numbers).astype(np.int64).tobytes())

    @property
    def track_numbers(self) -> Ints:
        return np.frombuffer(self.packed, np.int64)

    def matches(self, selection: Selection) -> Bools:
        picked = np.zeros(len(selection.tracks), np.bool_)
        picked[self.track_numbers] = True
        return picked


@dataclass(frozen=True)
class ById:
    """The query for tracks by their ids, which hold in any part of the tracks."""

    ids: frozenset[str]

    def matches(self, selection: Selection) -> Bools:
        return np.array([str(each) in self.ids for each in selection.tracks.ids.tolist()])


Query = Near | Inside | Trip | Like | ByIndex | ById | ByMoment


def names_tracks(query: Query) -> bool:
    """Whether a query picks whole tracks, even where others pick trips."""
    return isinstance(query, ByIndex | ById)


def apply_queries(
    selection: Selection, queries: Sequence[Query], trips: TripRules | None = None
) -> Selection:
    """Returns the tracks, or with their rules the trips, that every query picks by their selected fixes."""
    if trips is None or all(map(names_tracks, queries)):
        return _matching(selection, queries)
    from gpuflow.compute.trips.selections import grouped, selectable_ranges, selection_of

    selection = _matching(selection, filter(names_tracks, queries))
    first, last = selectable_ranges(selection.tracks, trips)
    picked = _matching(grouped(selection, first, last), filterfalse(names_tracks, queries)).track_numbers
    return selection_of(selection, first[picked], last[picked])


def _matching(selection: Selection, queries: Iterable[Query]) -> Selection:
    for query in queries:
        selection = selection.of_tracks(query.matches(selection))
    return selection


def parse_query(text: str, tracks: Records, has_all: bool = True) -> Query:
    """Reads a query as `--select` takes it. `has_all` is false if `tracks` is only a sample."""
    kind, _, rest = text.partition(":")
    frame, parts = tracks.frame, rest.split(":")
    if kind == "ids":
        return ById(_known_ids(split_csv(rest), tracks, has_all))
    if kind not in _FORMS:
        raise GpuflowError(f"--select starts with {':, '.join(_FORMS)}:, not {text[:40]!r}.")
    try:
        if kind == "passes":
            query = ByMoment.parse(split_csv(rest))
            _known_ids(query.ids or (), tracks, has_all)
            return query
        if kind == "inside":
            return Inside(_parse_outline(rest, frame, 3))
        first, second = parts
        if kind == "trip":
            return Trip(_parse_outline(first, frame, 3), _parse_outline(second, frame, 3))
        points = _parse_outline(second, frame, 1 if kind == "near" else 2)
        length = float(first) / frame.ground_resolution(points[0].imag)
        if not 0 < length < np.inf or (kind == "near" and len(points) > 1):
            raise ValueError
        return Near(points[0], length) if kind == "near" else Like(points, length)
    except GpuflowError:
        raise
    except (ValueError, ArithmeticError):
        terms = "" if kind == "passes" else f" (at most {MAX_CORNERS:,}), in the input's coordinates"
        raise GpuflowError(f"--select takes {_FORMS[kind]}{terms}, not {text[:60]!r}.") from None


def _known_ids(texts: Iterable[str], tracks: Records, has_all: bool) -> frozenset[str]:
    ids = frozenset(texts)
    if has_all and (unknown := ids.difference(map(str, tracks.ids.tolist()))):
        raise GpuflowError(f"--select: no track has the id {min(unknown)!r}.")
    return ids


def _parse_outline(text: str, frame: Frame, min_points: int) -> Outline:
    x, y = np.array(text.split(","), np.float64).reshape(-1, 2).T
    x, y = frame.to_fixed(x, y)
    if not (min_points <= len(x) <= MAX_CORNERS and np.isfinite(x + y).all()):
        raise ValueError
    return tuple((x + 1j * y).tolist())


def query_text(query: Query, tracks: Records) -> str:
    frame = tracks.frame

    def outline(points: Outline) -> str:
        places = np.array(points)
        coordinates: Floats = np.column_stack(frame.from_fixed(places.real, places.imag))
        return ",".join(f"{value:.12g}" for value in coordinates.ravel())

    def with_length(length: float, points: Outline) -> str:
        return f"{length * frame.ground_resolution(points[0].imag):.12g}:{outline(points)}"

    match query:
        case Near(place, radius):
            return f"near:{with_length(radius, (place,))}"
        case Inside(area):
            return f"inside:{outline(area)}"
        case Trip(origin, destination):
            return f"trip:{outline(origin)}:{outline(destination)}"
        case Like(sketch, tolerance):
            return f"like:{with_length(tolerance, sketch)}"
        case ByIndex():
            return f"ids:{join_csv(map(str, tracks.ids[query.track_numbers].tolist()))}"
        case ById(ids):
            return f"ids:{join_csv(sorted(ids))}"
        case ByMoment():
            return f"passes:{join_csv(query.texts(tracks))}"
