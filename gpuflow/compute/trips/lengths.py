"""The lengths of the runs of a Selection, measured as those of trips are."""

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.trips.fixes import Path, Sizes
from gpuflow.compute.trips.moves import length_of
from gpuflow.compute.trips.segmentation import sizes_of, writable
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.trips import DEFAULT_RULES


@kernel
def _measure(path: Path, runs: Ints, sizes: Sizes, lengths: Floats) -> None:
    for run in range(len(runs)):
        lengths[run] = length_of(path, runs[run, START], runs[run, STOP] - 1, sizes)


def run_lengths(selection: Selection) -> Floats:
    """Returns the length of each run, in metres on the ground or in planar units."""
    tracks, lengths = selection.tracks, np.empty(len(selection.runs))
    unbroken = np.zeros(tracks.points, np.bool_)
    path = Path(writable(tracks.x), writable(tracks.y), np.empty(0, np.int64), unbroken, unbroken)
    _measure(path, writable(selection.runs), sizes_of(tracks, DEFAULT_RULES), lengths)
    return lengths
