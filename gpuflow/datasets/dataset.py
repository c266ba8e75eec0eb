"""Tracks that are too many to hold at once, and so are worked on part by part."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np

from gpuflow.model.arrays import offsets_of
from gpuflow.model.box import Box
from gpuflow.model.column import concat_columns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid
from gpuflow.model.report import Report
from gpuflow.model.summary import Sums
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
        """`work` on each part, in order, and maybe on other machines. Closing it early drops the rest."""


@dataclass(frozen=True)
class Overview:
    """What holds for all the tracks together."""

    frame: Frame
    y_down: bool
    extent: Box
    points: int
    has_breaks: bool
    report: Report

    @classmethod
    def of(cls, tracks: Tracks) -> "Overview":
        has_breaks = len(tracks.breaks) > 0
        return cls(tracks.frame, tracks.y_down, tracks.extent, tracks.points, has_breaks, tracks.report)


@runtime_checkable
class Scanned(Protocol):
    """What `gpuflow.scan` gives: Parts that can also be summarised and written."""

    @property
    def overview(self) -> Overview: ...

    @property
    def track_count(self) -> int: ...

    def map(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        """As in Parts."""

    def ids_repeat(self) -> bool: ...

    def sum_flows(
        self, grid: Grid, directed: bool, backend: str, progress: Callable[[float], object] | None = None
    ) -> tuple[Sums, str]:
        """The sums of all the parts, and the back ends that made them."""


def joined(parts: Sequence[Tracks]) -> Tracks:
    """The tracks of one part after those of another."""
    if len(parts) == 1:
        return parts[0]
    lengths = [part.points for part in parts]
    starts = offsets_of(lengths)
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
        columns=concat_columns([part.columns for part in parts], lengths),
    )
