"""Reading a road network."""

import os
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.file_part import naming
from gpuflow.io.vector.features import Features, read_features
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.traffic.network import road_osm
from gpuflow.traffic.network.junctions import connect, groups_of
from gpuflow.traffic.network.road_features import DIRECTIONS, lines_of
from gpuflow.traffic.network.roads import Roads

_WELL_CONNECTED = 0.5
"""The share of the roads' length that lies in one piece."""


def read_roads(
    path: str | os.PathLike[str] | Features,
    frame: Frame | None,
    report: Report,
    road_id: str | None = None,
    road_table: str | None = None,
    road_direction: str = "auto",
) -> Roads:
    """In `frame`, which is the tracks' if there are any."""
    if road_direction not in DIRECTIONS:
        raise GpuflowError(
            f"--road-direction must be one of {', '.join(DIRECTIONS)}, not {road_direction!r}."
        )
    name = "The roads" if isinstance(path, Features) else os.fspath(path)
    if name.lower().endswith(road_osm.SUFFIXES):
        frame = frame or Frame.geographic()
        with naming(name):
            if not Path(name).is_file():
                raise GpuflowError("There is no such file. Check its name.")
            lines, facts = road_osm.read_osm(Path(name).absolute(), frame, report)
        if road_direction != "auto":
            facts.forward[:], facts.backward[:] = True, road_direction == "both"
    else:
        features = path if isinstance(path, Features) else read_features(path, road_table)
        frame = frame or _own_frame(features)
        with naming(name):
            lines, facts = lines_of(features, frame, road_id, road_direction, report)
    roads = connect(frame, lines, facts)
    if frame.unit != "m":
        report.notes.append("Planar positions were taken to be metres (--crs).")
    pieces = groups_of(roads.tail, roads.head, max(roads.tail.max(), roads.head.max()) + 1)
    share = np.bincount(pieces[roads.tail], roads.lengths).max() / roads.lengths.sum()
    if share < _WELL_CONNECTED:
        report.notes.append(
            f"The largest connected part has only {share:.0%} of the roads, so routes will break. "
            "Roads must share a vertex where they meet."
        )
    return roads


def _own_frame(features: Features) -> Frame:
    import shapely

    if features.crs is not None:
        return Frame.geographic(features.crs)
    return Frame.planar(Box(*map(float, shapely.total_bounds(features.geometries))))
