"""Writing a summary's bundles and links as CSV."""

import math
from pathlib import Path

import numpy as np

from gpuflow.io.writers.csv_writer import write_csv
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame
from gpuflow.model.summary import Columns


def position_decimals(frame: Frame) -> int:
    """As many as the stored positions justify, so that 0.3 is written as 0.3."""
    if frame.crs is None:
        return math.floor(-math.log10(frame.step))
    return 7 if frame.crs == WGS84 else 8


def rounded_columns(columns: Columns, frame: Frame) -> Columns:
    decimals = position_decimals(frame)
    return {
        name: np.round(values, decimals) + 0.0 if values.dtype.kind == "f" else values  # + 0.0: no "-0"
        for name, values in columns.items()
    }


def write_columns(columns: Columns, frame: Frame, path: Path) -> None:
    write_csv(rounded_columns(columns, frame), path)
