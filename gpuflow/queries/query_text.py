"""Queries as they are written in flags and saved views, in the input's coordinates."""

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats
from gpuflow.model.frame import Frame
from gpuflow.model.tracks import Tracks
from gpuflow.queries.conditions import joined, split
from gpuflow.queries.query import Called, Inside, Like, Named, Near, Outline, Query, Trip

MOST_CORNERS = 10_000
_FORMS = {
    "near": "near:RADIUS:X,Y",
    "inside": "inside:X,Y,X,Y,X,Y... with three corners or more",
    "trip": "trip:X,Y,X,Y,X,Y...:X,Y,X,Y,X,Y... with three corners or more in each area",
    "like": "like:TOLERANCE:X,Y,X,Y... with two points or more",
    "ids": "ids:A,B...",
}


def parse_query(text: str, tracks: Tracks, has_all: bool = True) -> Query:
    """`has_all` is false if `tracks` is only a sample."""
    kind, _, rest = text.partition(":")
    frame, parts = tracks.frame, rest.split(":")
    if kind == "ids":
        return _called(frozenset(split(rest)), tracks, has_all)
    if kind not in _FORMS:
        raise GpuflowError(f"--select starts with {':, '.join(_FORMS)}:, not {text[:40]!r}.")
    try:
        if kind == "inside":
            return Inside(_outline(rest, frame, 3))
        first, second = parts
        if kind == "trip":
            return Trip(_outline(first, frame, 3), _outline(second, frame, 3))
        points = _outline(second, frame, 1 if kind == "near" else 2)
        length = float(first) / frame.step_length(points[0].imag)
        if not 0 < length < np.inf or (kind == "near" and len(points) > 1):
            raise ValueError
        return Near(points[0], length) if kind == "near" else Like(points, length)
    except ValueError:
        raise GpuflowError(
            f"--select takes {_FORMS[kind]} (at most {MOST_CORNERS:,}), in the input's coordinates, "
            f"not {text[:60]!r}."
        ) from None


def _outline(text: str, frame: Frame, fewest: int) -> Outline:
    x, y = np.array(text.split(","), np.float64).reshape(-1, 2).T
    x, y = frame.to_steps(x, y)
    if not (fewest <= len(x) <= MOST_CORNERS and np.isfinite(x + y).all()):
        raise ValueError
    return tuple((x + 1j * y).tolist())


def _called(ids: frozenset[str], tracks: Tracks, has_all: bool) -> Called:
    if has_all and (unknown := ids.difference(map(str, tracks.ids.tolist()))):
        raise GpuflowError(f"--select: no track has the id {min(unknown)!r}.")
    return Called(ids)


def query_text(query: Query, tracks: Tracks) -> str:
    frame = tracks.frame

    def outline(points: Outline) -> str:
        places = np.array(points)
        coordinates: Floats = np.column_stack(frame.from_steps(places.real, places.imag))
        return ",".join(f"{value:.12g}" for value in coordinates.ravel())

    def with_length(length: float, points: Outline) -> str:
        return f"{length * frame.step_length(points[0].imag):.12g}:{outline(points)}"

    match query:
        case Near(place, radius):
            return f"near:{with_length(radius, (place,))}"
        case Inside(area):
            return f"inside:{outline(area)}"
        case Trip(origin, destination):
            return f"trip:{outline(origin)}:{outline(destination)}"
        case Like(sketch, tolerance):
            return f"like:{with_length(tolerance, sketch)}"
        case Named():
            return f"ids:{joined(map(str, tracks.ids[query.track_numbers].tolist()))}"
        case Called(ids):
            return f"ids:{joined(sorted(ids))}"
