"""What holds for tracks that come in several partitions, and how partitions are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuflow.model.arrays import offsets_of
from gpuflow.model.box import Box
from gpuflow.model.column import concat_columns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks


@dataclass(frozen=True)
class Overview:
    """The facts about all the tracks together, which are known without holding them."""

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


def joined(parts: Sequence[Tracks]) -> Tracks:
    """Concatenates the tracks of several partitions."""
    if len(parts) == 1:
        return parts[0]
    lengths = [part.points for part in parts]
    starts = offsets_of(lengths)
    placed = list(zip(parts, starts, strict=False))
    track_starts = [part.offsets[:-1] + at for part, at in placed]
    times = [np.full(part.points, NO_TIME) if part.time is None else part.time for part in parts]
    return replace(
        parts[0],
        x=np.concatenate([part.x for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        offsets=np.concatenate([*track_starts, starts[-1:]]),
        ids=np.concatenate([part.ids for part in parts]),
        time=None if all(part.time is None for part in parts) else np.concatenate(times),
        breaks=np.concatenate([part.breaks + at for part, at in placed]),
        limit_breaks=np.concatenate([part.limit_breaks + at for part, at in placed]),
        columns=concat_columns([part.columns for part in parts], lengths),
    )
