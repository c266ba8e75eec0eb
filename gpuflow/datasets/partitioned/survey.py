"""One pass over the partitions that finds what was observed in each, and so in all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.observation.observe import observe, observed
from gpuflow.datasets.partitioned.executor import Executor
from gpuflow.datasets.partitioned.partition import Bounds, Partition, bounds_of, bounds_of_all
from gpuflow.model.limits import LeftOut
from gpuflow.model.tracks import Tracks


class Survey(NamedTuple):
    """What was left out of some partitions, which follow each other."""

    left_out: LeftOut
    first_tracks: list[int]
    bounds: list[Bounds]
    """The bounds of the observed movement of each."""
    are_changed: list[bool]

    @classmethod
    def of(cls, partitions: Sequence[Partition], executor: Executor) -> "Survey":
        found = []
        for answer, _ in executor.run(each.job(_findings) for each in partitions):
            check_cancelled()
            found.append(answer)
        tallies, changed = zip(*found, strict=True)
        bounds = [own or each.bounds for own, each in zip(changed, partitions, strict=True)]
        first_tracks = [each.tracks.start for each in partitions]
        return cls(LeftOut.total(tallies), first_tracks, bounds, [own is not None for own in changed])

    def observed(self, partition: Partition) -> Partition:
        """Returns a run of the surveyed partitions as observed. A clean one is not judged again."""
        parts = slice(*np.searchsorted(self.first_tracks, [partition.tracks.start, partition.tracks.stop]))
        if not any(self.are_changed[parts]):
            return partition
        return replace(
            partition, load=partial(_observed, partition.load), bounds=bounds_of_all(self.bounds[parts])
        )


def _findings(tracks: Tracks) -> tuple[LeftOut, Bounds | None]:
    found = observe(tracks)
    return found.left_out, None if found.view is None else bounds_of(found.view)


def _observed(load: Callable[..., Tracks], *inputs: object) -> Tracks:
    return observed(replace(load(*inputs)))  # A worker keeps what it loads, but must not keep the view too.
