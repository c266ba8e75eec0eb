"""A local Dask cluster against one process, on simulated daily logs, with a worker killed in each run.

    python -m benchmarks.cluster [--points N] [--folder FOLDER]

It fails unless the bytes are the same. The cluster shares this machine's cores, so the ratio of times
shows what the shuffle and the repeated work cost, not what more machines would gain.
"""

import argparse
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from distributed import LocalCluster

from benchmarks.billion import LOG_DAYS, write_logs
from benchmarks.results import machine, write_table

WORKERS = 2
HELD_AT_DEATH = 8
"""A worker is killed as soon as it holds so many results."""
MEMORY = "1.4G"
"""So little that even the picture is made in parts."""
COMMANDS = {
    "convert": ("tracks.parquet", ""),
    "summarize": ("bundles.csv", "--grid 128"),
    "render": ("map.png", "--grid 48 --view 0,0,1,1"),
}


def seconds_of(words: list[str], client: Any = None) -> float:
    """With `client`, one of its workers is killed meanwhile."""
    started, is_killed = time.perf_counter(), False
    with subprocess.Popen([sys.executable, "-m", "gpuflow", *words], stdout=subprocess.DEVNULL) as process:
        while client is not None and not is_killed and process.poll() is None:
            if full := [worker for worker, held in client.has_what().items() if len(held) >= HELD_AT_DEATH]:
                os.kill(client.run(os.getpid, workers=full[:1])[full[0]], signal.SIGKILL)
                is_killed = True
            time.sleep(0.2)
    if process.returncode or (client is not None and not is_killed):
        sys.exit(f"{words[0]} failed, or ended before a worker could be killed.")
    return time.perf_counter() - started


def compared(command: str, folder: Path, client: Any) -> list[str]:
    output, flags = folder / COMMANDS[command][0], COMMANDS[command][1].split()
    words = [command, str(folder / "logs"), "-o", str(output), *flags]
    alone, expected = seconds_of(words), output.read_bytes()
    output.unlink()
    client.wait_for_workers(WORKERS)
    together = seconds_of([*words, "--scheduler", client.scheduler.address, "--memory", MEMORY], client)
    if output.read_bytes() != expected:
        sys.exit(f"{command} wrote other bytes on the cluster.")
    return [f"`{' '.join([command, *flags])}`", f"{len(expected):,}", f"{together / alone:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=lambda text: int(float(text)), default=2 * 10**6)
    parser.add_argument("--folder", type=Path, default=Path())
    arguments = parser.parse_args()
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    with cluster, cluster.get_client() as client, tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        write_logs(arguments.points, Path(name, "logs"))
        rows = [compared(command, Path(name), client) for command in COMMANDS]
    write_table(
        "cluster.md",
        f"{arguments.points:,} simulated points in {LOG_DAYS} CSV files, with every track in every file. "
        f"{WORKERS} workers on the same machine, of which one is killed in each run. One run each. "
        f"{machine('dask', 'pyarrow')}",
        ["command", "bytes, the same as from one process", "time over that of one process, in memory"],
        rows,
    )


if __name__ == "__main__":
    main()
