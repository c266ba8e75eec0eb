"""The passes of streams across long lines, against a plain count of the tracks' crossings:

python -m benchmarks.crossings FILE...
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import gpuflow
from benchmarks.results import write_table
from gpuflow.datasets.dataset import as_dataset
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.tracks import Tracks
from gpuflow.render.layout import main_area
from scripts.contact_sheet import readable

LINES, MIN_SHARE = 200, 0.25
"""Random lines are kept if they have this share of the crossings of a busy one."""


class Polylines(NamedTuple):
    points: Points
    owners: Ints
    counts: Floats

    @classmethod
    def of_tracks(cls, tracks: Tracks) -> "Polylines":
        sizes = np.diff(tracks.line_offsets)
        return cls(tracks.x + 1j * tracks.y, np.arange(len(sizes)).repeat(sizes), np.ones(tracks.points))

    @classmethod
    def of_streams(cls, summary: Summary) -> "Polylines":
        return cls(summary.stream_lines.points, summary.streams["stream"], summary.streams["passes"])

    def crossings(self, start: complex, stop: complex) -> Floats:
        """Returns the count at each place where a polyline crosses the segment."""
        local = (self.points - start) / (stop - start)
        at = np.flatnonzero((np.diff(local.imag > 0) != 0) & (np.diff(self.owners) == 0))
        share = local.imag[at] / (local.imag[at] - local.imag[at + 1])
        along, counts = (each[at] + share * (each[at + 1] - each[at]) for each in (local.real, self.counts))
        return np.asarray(counts[(along >= 0) & (along <= 1)])


def crossing_ratios(tracks: Tracks, summary: Summary) -> tuple[Floats, float]:
    """Returns streams over tracks for lines at any angle through the middle of the first view, and in all."""
    tracks = as_dataset(tracks).tracks  # Only observed movement counts, on both sides.
    area, random = main_area(tracks), np.random.default_rng(0)
    across, up = random.uniform(-0.25, 0.25, (2, LINES))
    middles = complex(*area.centre) + across * area.width + 1j * up * area.height
    halves = area.longer_side * np.exp(1j * random.uniform(0, np.pi, LINES))
    drawn, true = (
        np.array(
            [lines.crossings(*ends).sum() for ends in zip(middles - halves, middles + halves, strict=True)]
        )
        for lines in (Polylines.of_streams(summary), Polylines.of_tracks(tracks))
    )
    is_busy = true > MIN_SHARE * np.quantile(true, 0.9)
    return drawn[is_busy] / true[is_busy], float(drawn.sum() / true.sum())


def main(names: list[str]) -> None:
    rows = []
    for path in map(Path, names):
        with TemporaryDirectory() as scratch:
            tracks = gpuflow.read(readable(path, Path(scratch)))
        ratios, overall = crossing_ratios(tracks, gpuflow.summarize(tracks, for_streams=True))
        spread = "{:.2f} to {:.2f}".format(*np.quantile(ratios, [0.05, 0.95]))
        close = f"{np.mean(np.abs(ratios - 1) <= 0.15):.0%}"
        rows.append([f"{path.parent.name}/{path.name}", str(len(ratios)), f"{overall:.2f}", spread, close])
    introduction = "Passes of streams over crossings of tracks, on random lines through the first view."
    write_table("crossings.md", introduction, ("data", "lines", "all lines", "5% to 95%", "within 15%"), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
