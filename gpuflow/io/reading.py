"""From files to Tracks."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpuflow.errors import GpuflowError
from gpuflow.model.tracks import Tracks

_NAMES = {
    "id": ("trip_id", "track", "person", "mmsi", "icao24", "id"),
    "time": ("time", "timestamp", "basedatetime"),
    "x": ("lon", "longitude", "x", "xcor"),
    "y": ("lat", "latitude", "y", "ycor"),
}


def read(
    source: Any,
    *,
    id: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
    planar: bool = False,
    tz: str | None = None,
    fps: float | None = None,
) -> Tracks:
    """Tracks from clean CSV or TSV files."""
    table = pa.concat_tables(
        _table(Path(path)) for path in (source if isinstance(source, list) else [source])
    )
    if "polyline" in table.column_names:
        parts = pc.split_pattern(pc.utf8_trim(table["polyline"].combine_chunks(), "[]"), "],[")
        counts = np.where(pc.binary_length(table["polyline"]).to_numpy() > 2, pc.list_value_length(parts), 0)
        pairs = parts.filter(pa.array(counts > 0)).flatten()
        xy = pc.split_pattern(pairs, ",").flatten().cast(pa.float64()).to_numpy().reshape(-1, 2)
        rows = np.repeat(np.arange(len(counts)), counts)
        seconds = 15 * (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows])
        return Tracks.from_arrays(*xy.T, rows, table["timestamp"].to_numpy()[rows] + seconds, "EPSG:4326")
    names = {
        role: given.lower() if given else next((n for n in _NAMES[role] if n in table.column_names), "")
        for role, given in {"id": id, "time": time, "x": x, "y": y}.items()
    }
    if not (names["x"] and names["y"]):
        raise GpuflowError(f"{source}: no position columns. Name them with --x and --y.")
    columns = {role: table[name].to_numpy() for role, name in names.items() if name}
    if crs is None and not planar and names["x"].startswith("lon"):
        crs = "EPSG:4326"
    return Tracks.from_arrays(columns["x"], columns["y"], columns.get("id"), columns.get("time"), crs)


def _table(path: Path) -> pa.Table:
    with path.open("rb") as file:
        delimiter = "\t" if b"\t" in file.readline() else ","
    table = pyarrow.csv.read_csv(path, parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter))
    return table.rename_columns([name.lower() for name in table.column_names])
