"""Reads a road network from any supported source."""

import os
from pathlib import Path

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.network import osm
from gpuflow.features.traffic.network.junctions import build_network, component_labels
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.features.traffic.network.vector import DIRECTIONS, lines_from_features
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.vector.features import VectorFeatures, read_features
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_MIN_CONNECTED_SHARE = 0.5
"""A note warns if less than this share of the roads' length lies in one connected part."""


def read_roads(
    path: str | os.PathLike[str] | VectorFeatures,
    frame: Frame | None,
    report: Report,
    road_id: str | None = None,
    road_table: str | None = None,
    road_direction: str = "auto",
) -> Roads:
    """Reads a road network into `frame`, which is the tracks' if there are any."""
    if road_direction not in DIRECTIONS:
        choices = ", ".join(DIRECTIONS)
        raise GpuflowError(f"--road-direction must be one of {choices}, not {road_direction!r}.")
    name = "The roads" if isinstance(path, VectorFeatures) else os.fspath(path)
    if name.lower().endswith(osm.SUFFIXES):
        frame = frame or Frame.geographic()
        with prefix_errors(name):
            if not Path(name).is_file():
                raise GpuflowError("There is no such file. Check its name.")
            lines, attributes = osm.read_osm(Path(name).absolute(), frame, report)
        if road_direction != "auto":
            attributes.forward[:], attributes.backward[:] = True, road_direction == "both"
    else:
        features = path if isinstance(path, VectorFeatures) else read_features(path, road_table)
        frame = frame or _own_frame(features)
        with prefix_errors(name):
            lines, attributes = lines_from_features(features, frame, road_id, road_direction, report)
    roads = build_network(frame, lines, attributes)
    if frame.unit != "m":
        report.notes.append("Planar positions were taken to be metres (--crs).")
    pieces = component_labels(roads.tail, roads.head, max(roads.tail.max(), roads.head.max()) + 1)
    share = np.bincount(pieces[roads.tail], roads.lengths).max() / roads.lengths.sum()
    if share < _MIN_CONNECTED_SHARE:
        report.notes.append(
            f"The largest connected part has only {share:.0%} of the roads, so routes will break. "
            "Roads must share a vertex where they meet."
        )
    return roads


def _own_frame(features: VectorFeatures) -> Frame:
    if features.crs is not None:
        return Frame.geographic(features.crs)
    return Frame.planar(Box(*map(float, shapely.total_bounds(features.geometries))))
