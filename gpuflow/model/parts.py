"""Tracks that are too many to hold at once, and so are worked on part by part."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from gpuflow.model.column import stacked_columns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.tracks import Tracks

Result = TypeVar("Result")


class Parts(Protocol):
    """Each track is whole in one part, and all parts have one Frame and the same columns."""

    @property
    def sample(self) -> Tracks:
        """Random whole tracks, and those that give it the extent and the period of all."""

    @property
    def track_count(self) -> int: ...

    @property
    def points(self) -> int: ...

    def map(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        """`work` on each part, in any order and maybe on other machines. Closing it early drops the rest."""


def joined(parts: Sequence[Tracks]) -> Tracks:
    """The tracks of one part after those of another."""
    if len(parts) == 1:
        return parts[0]
    lengths = [part.points for part in parts]
    starts = np.cumsum([0, *lengths])
    times = [np.full(part.points, NO_TIME) if part.time is None else part.time for part in parts]
    return replace(
        parts[0],
        x=np.concatenate([part.x for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        offsets=np.concatenate(
            [*(part.offsets[:-1] + at for part, at in zip(parts, starts, strict=False)), starts[-1:]]
        ),
        ids=np.concatenate([part.ids for part in parts]),
        time=None if all(part.time is None for part in parts) else np.concatenate(times),
        breaks=np.concatenate([part.breaks + at for part, at in zip(parts, starts, strict=False)]),
        columns=stacked_columns([part.columns for part in parts], lengths),
    )
