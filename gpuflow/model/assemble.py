"""From one value for each fix to the columns of Tracks. (First version: planar and plain geographic.)"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.box import Box
from gpuflow.model.crs import crs_name
from gpuflow.model.frame import Frame

NO_TIME = np.iinfo(np.int64).min


def assemble(
    x: ArrayLike, y: ArrayLike, track: ArrayLike | None, time: ArrayLike | None, crs: object
) -> dict[str, Any]:
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    track = np.zeros(len(x), np.int64) if track is None else np.asarray(track)
    micros = None
    if time is not None:
        time = np.asarray(time)
        is_datetime = time.dtype.kind == "M"
        micros = time.astype("datetime64[us]").view(np.int64) if is_datetime else np.rint(time * 1e6).astype(np.int64)
    order = np.argsort(track, kind="stable") if micros is None else np.lexsort((micros, track))
    track = track[order]
    starts = np.flatnonzero(np.r_[True, track[1:] != track[:-1]])
    extent = Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
    frame = Frame.planar(extent) if crs is None else Frame.geographic(crs_name(crs))
    x, y = frame.to_steps(x[order], y[order])
    return {
        "x": np.floor(x + 0.5).astype(np.int32),
        "y": np.floor(y + 0.5).astype(np.int32),
        "offsets": np.r_[starts, len(x)].astype(np.int64),
        "ids": track[starts],
        "frame": frame,
        "time": None if micros is None else micros[order],
    }
