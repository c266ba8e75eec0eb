"""Queries, each of which picks whole tracks. Places and lengths are in steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpuflow.compute.areas import come_near, first_and_last_inside
from gpuflow.compute.likeness import are_like
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.selection import Selection

Outline = tuple[complex, ...]


@dataclass(frozen=True)
class Near:
    place: complex
    radius: float

    def picks(self, selection: Selection) -> Bools:
        return come_near(selection, self.place, self.radius)


@dataclass(frozen=True)
class Inside:
    area: Outline

    def picks(self, selection: Selection) -> Bools:
        return np.isfinite(first_and_last_inside(selection, np.array(self.area))[0])


@dataclass(frozen=True)
class Trip:
    """Tracks that are in the origin, and at some later time in the destination."""

    origin: Outline
    destination: Outline

    def picks(self, selection: Selection) -> Bools:
        departs = first_and_last_inside(selection, np.array(self.origin))[0]
        departing = selection.of_tracks(np.isfinite(departs))
        return departs < first_and_last_inside(departing, np.array(self.destination))[1]


@dataclass(frozen=True)
class Like:
    sketch: Outline
    tolerance: float

    def picks(self, selection: Selection) -> Bools:
        return are_like(selection, np.array(self.sketch), self.tolerance)


@dataclass(frozen=True)
class Named:
    packed: bytes
    """The tracks' numbers. As bytes, a great many are still quick to compare."""

    @classmethod
    def of(cls, track_numbers: Ints) -> Self:
        return cls(np.unique(track_numbers).astype(np.int64).tobytes())

    @property
    def track_numbers(self) -> Ints:
        return np.frombuffer(self.packed, np.int64)

    def picks(self, selection: Selection) -> Bools:
        picked = np.zeros(len(selection.tracks), np.bool_)
        picked[self.track_numbers] = True
        return picked


@dataclass(frozen=True)
class Called:
    """By id, which holds in any part of the tracks."""

    ids: frozenset[str]

    def picks(self, selection: Selection) -> Bools:
        return np.array([str(each) in self.ids for each in selection.tracks.ids.tolist()])


Query = Near | Inside | Trip | Like | Named | Called


def answering(selection: Selection, queries: Iterable[Query]) -> Selection:
    """The tracks that every query picks, judged by their selected fixes."""
    for query in queries:
        selection = selection.of_tracks(query.picks(selection))
    return selection
