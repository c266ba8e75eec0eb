"""Pieces: the arcs, curves and straight lines that make up the line of each track, in fixed-point units."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.topology.stays import ParallelArrays
from gpuflow.model.arrays import Floats, Ints, Points

NO_STAY = -1


class PieceKind(IntEnum):
    """The kinds of piece, in the order of drawing."""

    ROAD = 0
    """The ground under an edge."""
    BAND = 1
    BAND_END = 2
    """The part of a band that runs under the ring of a crowded node."""
    CROWD = 3
    """The one ring of a crowded node."""
    PATH = 4
    """A step of a track in a floor plan."""
    LINK = 5
    """The curve between a path and a lane."""
    RING = 6
    STUB = 7
    """The straight part of a lane, across the rings outside its own."""
    TURN = 8
    LANE = 9
    BANDED_LANE = 10
    """A lane that is hidden in a band until its track is picked."""


ARCS = (PieceKind.CROWD, PieceKind.RING, PieceKind.TURN)


@dataclass(frozen=True, eq=False)
class Pieces(ParallelArrays):
    kind: Ints
    points: Points
    """Four points for each piece: an arc's centre four times, or the control points of a Bézier curve."""
    offset: Floats
    """An arc's radius, or how far to the right of its curve a lane lies."""
    angle: Floats
    """The angle at which an arc starts."""
    sweep: Floats
    """The angle that an arc covers, counter-clockwise."""
    pitch: Floats
    """The width that a piece may take."""
    stay: Ints
    """The visit that a piece belongs to, or leads to."""
    start: Floats
    """The time when a diamond is at the piece's start, in seconds from the map's first time. NaN if never."""
    end: Floats

    @classmethod
    def of(
        cls,
        kind: ArrayLike,
        points: Points,
        pitch: ArrayLike,
        stay: ArrayLike = NO_STAY,
        times: tuple[ArrayLike, ArrayLike] = (np.nan, np.nan),
        offset: ArrayLike = 0.0,
        angle: ArrayLike = 0.0,
        sweep: ArrayLike = 0.0,
    ) -> "Pieces":
        """Makes pieces from `points`, which has a centre, two ends or four control points for each."""
        if points.ndim == 1:
            points = points[:, None].repeat(4, axis=1)
        elif points.shape[1] == 2:
            points = points[:, :1] + (points[:, 1:] - points[:, :1]) * np.linspace(0, 1, 4)
        kind, stay = (np.broadcast_to(np.asarray(each, np.int64), len(points)) for each in (kind, stay))
        offset, angle, sweep, pitch, start, end = (
            np.broadcast_to(np.asarray(each, np.float64), len(points))
            for each in (offset, angle, sweep, pitch, *times)
        )
        return cls(kind, points, offset, angle, sweep, pitch, stay, start, end)

    def __len__(self) -> int:
        return len(self.kind)

    def at(self, share: ArrayLike) -> Points:
        """The place so far along each piece. shaders/topology/piece.vert does the same."""
        t, (a, b, c, d) = np.asarray(share), self.points.T
        spine = a + t * (3 * (b - a) + t * (3 * (a - 2 * b + c) + t * (d - a + 3 * (b - c))))
        return np.asarray(spine - 1j * self.heading(t) * self.offset * np.where(self.sweep < 0, -1, 1))

    def heading(self, share: ArrayLike) -> Points:
        t, (a, b, c, d) = np.asarray(share), self.points.T
        along = np.sign((1 - t) ** 2 * (b - a) + 2 * t * (1 - t) * (c - b) + t**2 * (d - c))
        tangent = np.where(self.sweep < 0, -1j, 1j) * np.exp(1j * (self.angle + t * self.sweep))
        return np.asarray(np.where(np.isin(self.kind, ARCS), tangent, along))

    @property
    def lengths(self) -> Floats:
        """The length of each piece, which is approximate for curves."""
        return np.asarray(np.abs(self.sweep) * self.offset + np.abs(np.diff(self.points)).sum(axis=1))
