"""The points in windows of a bounded size: views of the device's copy, or else uploaded one by one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cuda.device import Device, DeviceArray
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks


class Lines:
    """A selection's runs, as columns. Holds no reference to it, so that it can go when that does."""

    def __init__(self, selection: Selection) -> None:
        self.starts, self.stops = (np.ascontiguousarray(selection.runs[:, end]) for end in (START, STOP))
        self.on_host = self.starts, self.stops, selection.runs[:, TRACK].astype(np.int32)
        self.on_device: tuple[DeviceArray, ...] = ()


class Window(NamedTuple):
    first_point: int
    first_line: int
    x: DeviceArray
    y: DeviceArray
    starts: DeviceArray
    """This and the rest are of the lines that have a point in it. The first point is in the first."""
    stops: DeviceArray
    tracks: DeviceArray


def windows(
    device: Device, tracks: Tracks, on_device: tuple[DeviceArray, ...], lines: Lines, most_steps: int
) -> Iterator[Window]:
    """Each selected step is in one. `on_device` is x and y, or nothing if they must be streamed."""
    upload = device.cupy.asarray
    if on_device and not lines.on_device:
        lines.on_device = tuple(map(upload, lines.on_host))
    point = 0
    while (first := int(np.searchsorted(lines.stops, point + 1, "right"))) < len(lines.stops):
        point = max(point, int(lines.starts[first]))
        stop = int(np.searchsorted(lines.starts, point + most_steps))
        last_point = min(point + most_steps, int(lines.stops[stop - 1]) - 1)
        if last_point > point:
            columns = [each[point : last_point + 1] for each in on_device or (tracks.x, tracks.y)]
            columns += [each[first:stop] for each in (lines.on_device if on_device else lines.on_host)]
            yield Window(point, first, *(columns if on_device else map(upload, columns)))
        point = last_point
