"""A summary's bundles and links as lines, for a GIS."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.io.writers.summary_csv import position_decimals
from gpuflow.model.arrays import Floats
from gpuflow.model.crs import WGS84, to_wgs84
from gpuflow.model.summary import Summary


def summary_lines(summary: Summary, links: bool, crs: str | None) -> NDArray[Any]:
    """Shapely lines in `crs`: each bundle's segment, or for each link, a line between two bundles' middles.

    A line across the date line is cut there, and then all the lines are MultiLineStrings.
    """
    import shapely

    ends = summary.sums.mean_ends()
    if links:
        middles = (ends[:2] + ends[2:]) / 2
        ends = np.concatenate([middles[:, summary.links["a"]], middles[:, summary.links["b"]]])
    x, y, owner = ends[0::2].T, ends[1::2].T, np.arange(ends.shape[1])
    if crs is None:
        x, y = summary.frame.from_steps(x, y)
    else:
        x, y, owner = _cut_at_date_line(*summary.frame.steps_to_degrees(x, y))
        if crs != WGS84:
            x, y = to_wgs84(crs).transform(x, y, direction="INVERSE")
    decimals = position_decimals(replace(summary.frame, crs=crs))
    lines: NDArray[Any] = shapely.linestrings(np.round(np.stack([x, y], axis=-1), decimals) + 0.0)
    if len(lines) > ends.shape[1]:
        lines = shapely.multilinestrings(lines, indices=owner)
    return lines


def _cut_at_date_line(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
    """Pieces from -180 to 180, and the line that each is of. All are [line, end]."""
    # Now the western end of each line is on the map, and only the other can be past 180.
    longitude = longitude - 360 * np.floor((longitude.min(axis=1, keepdims=True) + 180) / 360)
    owner = np.repeat(np.arange(len(longitude)), 1 + (longitude.max(axis=1) > 180))
    x, y = longitude[owner], latitude[owner]
    first = np.flatnonzero(owner[1:] == owner[:-1])
    share = (180 - x[first, 0]) / (x[first, 1] - x[first, 0])
    y[first, 1] = y[first + 1, 0] = y[first, 0] + share * (y[first, 1] - y[first, 0])
    x[first, 1] = x[first + 1, 0] = 180
    x[x.max(axis=1) > 180] -= 360
    return x, y, owner
