"""What finding the observed movement adds to reading: python -m benchmarks.observation [ROWS]

Each case is read with `--max-gap none --max-speed none` and with `auto`, in turn and in one process. A read
ends when the tracks that a picture or a summary would use are there. Parsing varies by more than cleaning
takes, so the cleaning is timed by itself too.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import gpuflow
from benchmarks.results import machine, write_table
from gpuflow.compute.observation.observe import observe, observed
from gpuflow.demos.city.logs import simulate_logs
from gpuflow.demos.city.scene import simulate_city
from gpuflow.model.overview import joined
from gpuflow.model.tracks import Tracks

ROWS = 20_000_000
RUNS = 3
SCENES: dict[str, Callable[[], Tracks]] = {"taxi trips": simulate_city, "vans' weeks": simulate_logs}
_METRES_PER_DEGREE = 111_320.0


def repeated(scene: Tracks, rows: int) -> Tracks:
    """Returns copies of a simulated scene, in degrees, with about so many fixes in all."""
    x, y = (metres / _METRES_PER_DEGREE for metres in scene.frame.from_fixed(scene.x, scene.y))
    assert scene.time is not None
    track = np.repeat(np.arange(len(scene)), np.diff(scene.offsets))
    one = Tracks.from_arrays(x + 30, y, track, scene.time.view("datetime64[us]"), 4326)
    return joined([replace(one, ids=one.ids + copy * len(one)) for copy in range(-(-rows // one.points))])


def seconds_to_read(path: Path, limit: str) -> tuple[float, float]:
    """Returns the time of the whole read, and that of its last part, which applies the limits."""
    start = time.perf_counter()
    tracks, parsed = gpuflow.read(path, max_gap=limit, max_speed=limit), time.perf_counter()
    observed(tracks)
    end = time.perf_counter()
    return end - start, end - parsed


def main(rows: int) -> None:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        for name, simulate in SCENES.items():
            tracks = repeated(simulate(), rows)
            share = sum(observe(tracks).left_out.shares)  # This also loads the kernel.
            for kind, suffix in (("CSV", ".csv"), ("converted", ".parquet")):
                gpuflow.write_tracks(tracks, path := Path(folder, "tracks").with_suffix(suffix))
                runs = [(*seconds_to_read(path, "none"), *seconds_to_read(path, "auto")) for _ in range(RUNS)]
                plain, _, cleaned, cleaning = map(statistics.median, zip(*runs, strict=True))
                figures = f"{plain:.2f}", f"{cleaned:.2f}", f"{cleaning:.2f}", f"{cleaning / plain:.0%}"
                table.append([f"{name}, {kind}", f"{tracks.points:,}", f"{share:.0%}", *figures])
    write_table(
        "observation.md",
        f"Simulated tracks in degrees, with ISO times. Medians of {RUNS} runs, taken in turn.\n"
        + machine("numba", "pyarrow"),
        ["", "points", "distance left out", "`none`, s", "`auto`, s", "of which cleaning", "added to `none`"],
        table,
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else ROWS)
