"""Whole commands in fresh processes: python -m benchmarks.startup [FILE]

FILE is the tracks to draw; by default, 1,000 simulated walks of 50 points.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.results import machine, write_table
from gpuflow.demos.walks import street_walks
from gpuflow.features.flows.benchmark import seconds_for

RUNS = 7


def write_walks(path: Path) -> Path:
    x, y = street_walks(1000, 50)
    rows = np.column_stack([np.repeat(np.arange(len(x)), x.shape[1]), x.ravel(), y.ravel()])
    np.savetxt(path, rows, ["%d", "%.6f", "%.6f"], ",", header="track,x,y", comments="")
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tracks = Path(sys.argv[1]) if len(sys.argv) > 1 else write_walks(folder / "walks.csv")
        caches = {
            "NUMBA_CACHE_DIR": str(folder / "kernels"),
            "XDG_CACHE_HOME": str(folder / "land"),
            "MESA_SHADER_CACHE_DIR": str(folder / "shaders"),
        }

        def seconds(*words: str | Path) -> float:
            command = [sys.executable, *words]
            return seconds_for(
                lambda: subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
            )

        def row(label: str, runs: int, words: list[str | Path], imports: str) -> list[str]:
            pairs = [
                (seconds("-m", "gpuflow", *words), seconds("-c", f"import {imports}")) for _ in range(runs)
            ]
            ours, peer = map(statistics.median, zip(*pairs, strict=True))
            return [label, f"{ours:.2f}", f"`import {imports}`", f"{peer:.2f}", f"{ours / peer:.1f}"]

        render: list[str | Path] = ["render", tracks, "-o", folder / "map.png"]
        write_table(
            "startup.md",
            f"Medians of {RUNS} fresh processes; the first run is one.\n"
            + machine("numba", "pyarrow", "imgui-bundle"),
            ["command", "seconds", "peer", "seconds", "ratio"],
            [
                row("`gpuflow --help`", RUNS, ["--help"], "numpy"),
                row(f"`gpuflow render {tracks.name}`, first run", 1, render, "datashader"),
                row(f"`gpuflow render {tracks.name}`, later runs", RUNS, render, "datashader"),
            ],
        )


if __name__ == "__main__":
    main()
