"""Runs of fixes inside long arrays: copying, listing and joining them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Bools, Bytes, Ints, Ints32
from gpuflow.model.runs import offsets_of

POINTS_A_PART = 1 << 20


@kernel
def _copy_bytes(source: Bytes, starts: Ints, target: Bytes, places: Ints, lengths: Ints, size: int) -> None:
    for run in range(len(starts)):
        start, place = np.uint64(size * starts[run]), np.uint64(size * places[run])
        for byte in range(np.uint64(size * lengths[run])):
            target[place + byte] = source[start + byte]


def copy_runs(source: NDArray[Any], starts: Ints, target: NDArray[Any], places: Ints, lengths: Ints) -> None:
    _copy_bytes(source.view(np.uint8), starts, target.view(np.uint8), places, lengths, source.itemsize)


def packed(source: NDArray[Any], starts: Ints, lengths: Ints) -> NDArray[Any]:
    """The runs, one after the other."""
    offsets = offsets_of(lengths)
    target = np.empty(offsets[-1], source.dtype)
    copy_runs(source, starts, target, offsets[:-1], lengths)
    return target


class Stretches(NamedTuple):
    """A stretch of each of some tracks. Some may be empty."""

    x: Ints32
    y: Ints32
    broken: Bools
    """Whether the line breaks before each fix."""
    starts: Ints
    stops: Ints

    @property
    def lengths(self) -> Ints:
        return self.stops - self.starts

    def rows(self, rows: Bools | Ints | slice) -> "Stretches":
        return self._replace(starts=self.starts[rows], stops=self.stops[rows])

    def in_parts(self) -> Iterator[slice]:
        """Rows that are few enough to be worked on at once."""
        offsets = offsets_of(self.lengths)
        return (slice(*cut) for cut in pairwise(even_cuts(offsets, int(offsets[-1]) // POINTS_A_PART + 1)))


def joined(pieces: Sequence[Stretches]) -> Stretches:
    """A copy in which each row has its stretch of every piece in turn. The rows follow without a gap."""
    offsets = offsets_of(np.sum([piece.lengths for piece in pieces], axis=0))
    x, y, broken = (np.empty(offsets[-1], array.dtype) for array in pieces[0][:3])
    places = offsets[:-1]
    for piece in pieces:
        for source, target in zip(piece[:3], (x, y, broken), strict=True):
            copy_runs(source, piece.starts, target, places, piece.lengths)
        places = places + piece.lengths
    return Stretches(x, y, broken, offsets[:-1], offsets[1:])


def stacked(parts: Sequence[Stretches]) -> Stretches:
    """The rows of one part after those of another. All are from `joined`."""
    x, y, broken = (np.concatenate(arrays) for arrays in zip(*(part[:3] for part in parts), strict=True))
    offsets = offsets_of(np.concatenate([part.lengths for part in parts]))
    return Stretches(x, y, broken, offsets[:-1], offsets[1:])


class Edit(NamedTuple):
    """A change at one end of each of some tracks. It holds until the tracks change again."""

    tracks: Ints
    before: Stretches
    after: Stretches
    rest: Stretches
    """What is as it was. Unless it is empty, it shares one fix with `before` and `after`."""
    is_at_end: bool
    """Else it is at the start."""
