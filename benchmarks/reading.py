"""From files to Tracks: python -m benchmarks.reading [file | ROWS] [folders] [recordings]

The parts are one large CSV against PyArrow, folders of small logs against DuckDB, and FIT, NMEA and GPX.
With no part named, all are run.

Every run is a fresh process. Its clock starts once its libraries are loaded, and its peak memory is that
of the whole process, the pages of the mapped file included.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.folders import folders, recordings

ROWS = 10_000_000
FIXES_A_TRACK = 200
RUNS = 5
_ROWS_AT_ONCE = 1_000_000


def write_fleet(path: Path, rows: int) -> None:
    """Simulated vehicles that report in random order, a hundred rows to the second."""
    import numpy as np

    from gpuflow.io.writers.csv_writer import write_csv_batches
    from gpuflow.model.column import Column

    random, vehicles = np.random.default_rng(0), max(rows // FIXES_A_TRACK, 1)
    ids = np.array([f"veh-{number:05}" for number in random.permutation(vehicles)], object)
    homes = random.uniform((-8.7, 41.1), (-8.5, 41.2), (vehicles, 2))

    def batch(start: int) -> dict[str, Column]:
        seconds = np.arange(start, min(start + _ROWS_AT_ONCE, rows)) // 100
        which = random.integers(vehicles, size=len(seconds))
        lon, lat = (homes[which] + random.normal(0, 0.003, (len(which), 2))).round(6).T
        times = np.datetime64("2024-03-04T00:00:00") + seconds
        return {"id": Column(which, ids), "time": Column(times), "lon": Column(lon), "lat": Column(lat)}

    write_csv_batches(map(batch, range(0, rows, _ROWS_AT_ONCE)), path)
    path.write_bytes(path.read_bytes().replace(b'"', b""))


def measure(task: str, path: str) -> None:
    """Runs in the fresh process."""
    import pyarrow.csv
    import pyarrow.parquet

    work: Callable[[str], object] = pyarrow.csv.read_csv
    if task == "gpuflow":
        from gpuflow import read
        from gpuflow.io import formats

        formats.suffixes()
        work = read
    start = time.perf_counter()
    work(path)
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, peak_memory()]))


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def in_fresh_process(*words: object) -> str:
    """Also for making the files: a child starts with its parent's peak memory."""
    command = [sys.executable, "-m", *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        large, small, converted = (Path(folder, name) for name in ("large.csv", "small.csv", "large.parquet"))
        in_fresh_process("benchmarks.reading", "write", large, rows)
        in_fresh_process("benchmarks.reading", "write", small, rows // 10)
        in_fresh_process("gpuflow", "convert", large, "-o", converted)
        cases = [("pyarrow", large), ("gpuflow", large), ("gpuflow", converted), ("gpuflow", small)]
        sizes = [path.stat().st_size for _, path in cases]
        runs = [
            [json.loads(in_fresh_process("benchmarks.reading", *case)) for case in cases] for _ in range(RUNS)
        ]
    report(rows, sizes, [list(zip(*each, strict=True)) for each in zip(*runs, strict=True)])


def report(rows: int, sizes: list[int], results: list[list[tuple[float, ...]]]) -> None:
    from benchmarks.results import machine, write_table

    parse, read, reopen, tenth = medians = [statistics.median(seconds) for seconds, _ in results]
    memory = max(results[1][1]) / sizes[1]
    labels = [
        f"`pyarrow.csv.read_csv`, {rows:,} rows",
        f"`gpuflow.read`, {rows:,} rows",
        "`gpuflow.read`, the converted file",
        f"`gpuflow.read`, {rows // 10:,} rows",
    ]
    ratios = [
        "",
        f"{read / parse:.2f} times PyArrow's time; {memory:.2f} times the file in memory",
        f"{read / reopen:.1f} times as fast as the CSV",
        f"ten times the rows take {read / tenth:.1f} times as long",
    ]
    write_table(
        "reading.md",
        f"A simulated CSV of interleaved text ids ({FIXES_A_TRACK} rows each), ISO times, lon and lat.\n"
        f"Medians of {RUNS} fresh processes, taken in turn; the largest peak.\n"
        + machine("pyarrow", "numpy"),
        ["", "file, MB", "seconds", "range", "peak memory, MB", "ratio"],
        [
            [
                label,
                f"{size / 1e6:.0f}",
                f"{median:.2f}",
                f"{min(seconds):.2f} to {max(seconds):.2f}",
                f"{max(peaks) / 1e6:.0f}",
                ratio,
            ]
            for label, size, median, (seconds, peaks), ratio in zip(
                labels, sizes, medians, results, ratios, strict=True
            )
        ],
    )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", target, count]:
            write_fleet(Path(target), int(count))
        case ["pyarrow" | "gpuflow" as task, source]:
            measure(task, source)
        case given:
            parts = {"file": lambda: main(ROWS), "folders": folders, "recordings": recordings}
            for part in given or parts:
                main(int(part)) if part.isdigit() else parts[part]()
