"""The parts of benchmarks.reading that time folders against DuckDB, and FIT and NMEA against libraries."""

import io
import json
import os
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import xor
from pathlib import Path

FILES, ROWS, RUNS = 3000, 1000, 5
RIDES, RIDE_POINTS, LOG_POINTS = 200, 2000, 80_000
_PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
_PLACE = "'lon': 'DOUBLE', 'lat': 'DOUBLE'"
LAYOUTS = {
    "CSV with ids, ISO times": (
        "id,time,lon,lat\n",
        "v{file},{day}T{clock}Z,{x},{y}\n",
        f"* FROM read_csv($1, header = true, columns = {{'id': 'TEXT', 'time': 'TIMESTAMP', {_PLACE}}}",
    ),
    "CSV with ids, Unix times": (
        "id,time,lon,lat\n",
        "v{file},{seconds},{x},{y}\n",
        f"* FROM read_csv($1, header = true, columns = {{'id': 'TEXT', 'time': 'BIGINT', {_PLACE}}}",
    ),
    "CSV with no ids, ISO times": (
        "time,lon,lat\n",
        "{day}T{clock}Z,{x},{y}\n",
        f"*, file_index FROM read_csv($1, header = true, columns = {{'time': 'TIMESTAMP', {_PLACE}}}",
    ),
    "CSV with no header, as T-Drive": (
        "",
        "{file},{day} {clock},{x},{y}\n",
        f"* FROM read_csv($1, header = false, columns = {{'id': 'INT', 'time': 'TIMESTAMP', {_PLACE}}}",
    ),
    "GeoLife .plt": (
        _PLT,
        "{y},{x},0,492,{days:.10f},{day},{clock}\n",
        "lat, lon, new, feet, days, file_index FROM read_csv($1, header = false, skip = 6, columns = {"
        "'lat': 'DOUBLE', 'lon': 'DOUBLE', 'new': 'INT', 'feet': 'DOUBLE', 'days': 'DOUBLE', 'day': 'TEXT', "
        "'clock': 'TEXT'}",
    ),
}
"""The header, the row and DuckDB's query for each. The query is told the layout, so it detects nothing."""


def walk(file: int, rows: int) -> Iterator[tuple[int, str, float, float]]:
    """Yields the seconds, ISO time, longitude and latitude of a simulated log."""
    import numpy as np

    random = np.random.default_rng(file)
    places = random.normal((116.3, 39.9), 0.05) + np.cumsum(random.normal(0, 1e-4, (rows, 2)), axis=0)
    seconds = 1_210_000_000 + random.integers(10**7) + np.arange(rows)
    times = np.datetime_as_string(seconds.astype("datetime64[s]"))
    return zip(seconds.tolist(), times.tolist(), *places.round(6).T.tolist(), strict=True)


def write_logs(folder: Path) -> None:
    for file in range(FILES):
        cells = [
            {"file": file, "seconds": s, "days": s / 86_400 + 25_569, "day": t[:10], "clock": t[11:]}
            | {"x": f"{x:.6f}", "y": f"{y:.6f}"}
            for s, t, x, y in walk(file, ROWS)
        ]
        for number, (header, row, _) in enumerate(LAYOUTS.values()):
            path = folder / str(number) / f"{file:04}.{'plt' if header == _PLT else 'csv'}"
            path.parent.mkdir(exist_ok=True)
            path.write_text(header + "".join(map(row.format_map, cells)))


def gpx(file: int, points: int) -> bytes:
    point = '<trkpt lat="{3}" lon="{2}"><ele>50.2</ele><time>{1}Z</time></trkpt>\n'
    text = "".join(point.format(*each) for each in walk(file, points))
    return f'<?xml version="1.0"?>\n<gpx><trk><trkseg>\n{text}</trkseg></trk></gpx>'.encode()


def fit(file: int, points: int) -> bytes:
    from fitdecode.utils import compute_crc

    fields = [253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85, 2, 2, 0x84, 3, 1, 2, 5, 4, 0x86, 6, 2, 0x84]
    body = struct.pack("<BxBHB", 0x40, 0, 20, len(fields) // 3) + bytes(fields)
    body += b"".join(
        struct.pack(
            "<BIiiHBIH", 0, s - 631_065_600, int(y / 180 * 2**31), int(x / 180 * 2**31), 2750, 99, s, 9
        )
        for s, _, x, y in walk(file, points)
    )
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def nmea(points: int) -> bytes:
    sentences = []
    for _, t, x, y in walk(0, points):
        clock, place = t[11:].replace(":", ""), f"{int(y)}{y % 1 * 60:07.4f},N,{int(x)}{x % 1 * 60:07.4f},E"
        sentences.append(f"GPRMC,{clock},A,{place},1.5,90.0,{t[8:10]}{t[5:7]}{t[2:4]},,")
        sentences.append(f"GPGGA,{clock},{place},1,08,0.9,50.2,M,,M,,")
    return "".join(f"${each}*{reduce(xor, each.encode()):02X}\r\n" for each in sentences).encode()


def write_recordings(folder: Path) -> None:
    (folder / "log.fit").write_bytes(fit(0, LOG_POINTS))
    (folder / "log.nmea").write_bytes(nmea(LOG_POINTS))
    for make, files in ((gpx, RIDES), (fit, 5 * RIDES)):
        (folder / make.__name__).mkdir()
        for file in range(files):
            (folder / make.__name__ / f"{file:04}.{make.__name__}").write_bytes(make(file, RIDE_POINTS))


def _work(task: str, path: str) -> Callable[[], int]:
    """Loads the task's libraries, and returns the work, which counts the points."""
    if task == "duckdb":
        import duckdb
        import pyarrow  # noqa: F401

        query = f"SELECT {list(LAYOUTS.values())[int(Path(path).name)][2]}, auto_detect = false)"
        query = query.replace("$1", f"'{path}/*'")
        return lambda: len(duckdb.sql(query).to_arrow_table())
    if task == "fitdecode":
        import fitdecode

        frames = fitdecode.FitReader(io.BytesIO(Path(path).read_bytes()), processor=None)
        return lambda: sum(each.frame_type == fitdecode.FIT_FRAME_DATA for each in frames)
    if task == "pynmea2":
        import pynmea2

        sentences = map(partial(pynmea2.parse, check=True), Path(path).read_text().splitlines())
        return lambda: len({(each.timestamp, each.longitude, each.latitude) for each in sentences})
    from gpuflow import read
    from gpuflow.io import formats

    formats.suffixes()
    return lambda: read(path).points


def measure(task: str, path: str) -> None:
    """Runs in the fresh process."""
    from benchmarks.reading import peak_memory

    work, start = _work(task, path), time.perf_counter()
    points = work()
    print(json.dumps([time.perf_counter() - start, peak_memory(), points]))


def _run(*words: object) -> str:
    settings = os.environ | ({"NUMBA_NUM_THREADS": "1"} if words[0] == "gpuflow on one core" else {})
    command = [sys.executable, "-m", "benchmarks.folders", *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=settings).stdout


def _compare(label: str, path: Path, other: str, runs: int) -> list[str]:
    results = [[json.loads(_run(task, path)) for task in ("gpuflow", other)] for _ in range(runs)]
    (points,) = {points for pair in results for *_, points in pair}
    row, medians = [label, f"{points:,}"], []
    for side in zip(*results, strict=True):
        seconds, peaks, _ = zip(*side, strict=True)
        medians.append(statistics.median(seconds))
        row += [f"{medians[-1]:.2f} ({min(seconds):.2f} to {max(seconds):.2f})", f"{max(peaks) / 1e6:.0f}"]
    return [*row, other, f"{medians[1] / medians[0]:.2f}"]


def _write(name: str, introduction: str, rows: list[list[str]], *packages: str) -> None:
    from benchmarks.results import machine, write_table

    header = ["", "points", "gpuflow, s", "peak MB", "the other, s", "peak MB", "the other", "times as fast"]
    method = "Medians of fresh processes, taken in turn, with their ranges; the largest peak of that process."
    write_table(name, f"{introduction}\n{method}\n{machine(*packages)}", header, rows)


def folders() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _run("logs", folder)
        rows = [_compare(label, Path(folder, str(at)), "duckdb", RUNS) for at, label in enumerate(LAYOUTS)]
    introduction = (
        f"Folders of {FILES:,} simulated logs of {ROWS:,} rows. gpuflow finds the layout and makes Tracks.\n"
        "DuckDB is told the layout, and fetches typed columns as an Arrow table."
    )
    _write("reading_folders.md", introduction, rows, "duckdb", "pyarrow", "numpy")


def recordings() -> None:
    cases = [
        ("A FIT file", "log.fit", "fitdecode"),
        ("An NMEA log", "log.nmea", "pynmea2"),
        (f"{RIDES:,} GPX files", "gpx", "gpuflow on one core"),
        (f"{5 * RIDES:,} FIT files", "fit", "gpuflow on one core"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        _run("recordings", folder)
        rows = [_compare(label, Path(folder, name), other, 3) for label, name, other in cases]
    introduction = "Simulated recordings. gpuflow makes Tracks, and the libraries only decode."
    _write("reading_recordings.md", introduction, rows, "fitdecode", "pynmea2", "numpy")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["logs", target]:
            write_logs(Path(target))
        case ["recordings", target]:
            write_recordings(Path(target))
        case [task, source]:
            measure(task, source)
