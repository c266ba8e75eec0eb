"""Simulated daily logs, in which every vehicle goes on from file to file."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gpuflow.cli.main import run


def daily_rows(seed=0, days=4, vehicles=24, centre=(-8.6, 41.15), step=0.002):
    random = np.random.default_rng(seed)
    places = np.array(centre) + random.normal(0, 5 * step, (vehicles, 2))
    every = []
    for day in range(days):
        rows = []
        for minute, vehicle in enumerate(random.integers(0, vehicles * (day + 2) // (days + 1), 150)):
            places[vehicle] += random.normal(0, step, 2)
            when = datetime(2024, 4, 11 + day) + timedelta(minutes=minute)
            lon, lat = places[vehicle].round(6)
            mode = ("bus", "tram", "taxi")[vehicle % 3]
            rows.append(
                {"id": f"v{vehicle}", "time": when, "lon": lon, "lat": lat, "mode": mode, "load": minute % 7}
            )
        every.append(rows)
    return every


def write_logs(days, folder="logs"):
    Path(folder).mkdir(exist_ok=True)
    for number, rows in enumerate(days):
        lines = [rows[0], *(row.values() for row in rows)] if rows else []
        Path(folder, f"day{number}.csv").write_text(
            "".join(",".join(map(str, line)) + "\n" for line in lines)
        )
    return folder


def written(command, *outputs):
    """The bytes of `outputs` after the command, which must succeed."""
    for name in outputs:
        Path(name).unlink(missing_ok=True)
    assert run(command.split()) == 0
    return [Path(name).read_bytes() for name in outputs]
