"""Writing a summary's bundles and links as CSV."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.atomic import atomic_write
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame
from gpuflow.model.summary import Columns


def require_csv_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".txt", ""):
        raise GpuflowError(f"{path}: summaries are written as CSV. Give a name that ends in .csv.")


def position_decimals(frame: Frame) -> int:
    """As many as the stored positions justify, so that 0.3 is written as 0.3."""
    if frame.crs is None:
        return math.floor(-math.log10(frame.step))
    return 7 if frame.crs == WGS84 else 8


def write_columns(columns: Columns, frame: Frame, path: Path) -> None:
    decimals = position_decimals(frame)
    rounded = {
        name: np.round(values, decimals) + 0.0 if values.dtype.kind == "f" else values  # + 0.0: no "-0"
        for name, values in columns.items()
    }
    table = pa.Table.from_arrays(list(map(arrow.from_numpy, rounded.values())), list(rounded))
    with atomic_write(path) as stream:
        stream.write(",".join(columns).encode() + b"\n")
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))
