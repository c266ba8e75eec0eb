# `make stub` writes this from the declarations of the options. Do not edit it.
import os
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from gpuflow.datasets.export import write_tracks as write_tracks
from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.datasets.tracks import Tracks as Tracks
from gpuflow.errors import GpuflowError as GpuflowError
from gpuflow.features.flows.summarize import Summary as Summary
from gpuflow.features.gates.counts import Counts as Counts
from gpuflow.features.lenses.placement import find_lenses as find_lenses
from gpuflow.features.topology.analysis import find_visits as find_visits
from gpuflow.features.topology.visits import Visits as Visits
from gpuflow.features.traffic.analysis import analyze_traffic as analyze_traffic
from gpuflow.features.traffic.principal_curves import PrincipalCurve as PrincipalCurve
from gpuflow.features.traffic.principal_curves import principal_curve as principal_curve
from gpuflow.features.trips.result import Trips as Trips
from gpuflow.features.video.api import track_video as track_video
from gpuflow.model.table import ResultTable
from gpuflow.render.outputs.picture import Picture as Picture

__version__: str

def count(
    tracks: Any,
    gate: Any,
    *,
    split: str | None = None,
    min_stop: str | float | None = None,
    stop_radius: float | None = None,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    select_by: str = "trips",
    interval: str | float | timedelta | None = None,
) -> Counts:
    """Counts the observed steps that cross some lines, by direction."""

def plot(
    tracks: Any,
    grid: int | str | tuple[int, int] | None = None,
    *,
    bounds: str | Sequence[float] | None = None,
    backend: str = "auto",
    size: str | Sequence[int] = (1600, 1000),
    view: str | Sequence[float] | None = None,
    title: str = "",
    width: float = 1.0,
    arrows: bool = True,
    theme: str = "dark",
    bare: bool = False,
    split: str | None = None,
    min_stop: str | float | None = None,
    stop_radius: float | None = None,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    select_by: str = "trips",
    versus: str | None = None,
    at: object = None,
    trail: str | float | None = None,
    background: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    background_bounds: str | Sequence[float] | None = None,
    background_homography: str | os.PathLike[str] | None = None,
    background_crs: str | int | None = None,
    background_opacity: float | None = None,
    own_colours: bool = False,
    attribution: str = "",
    homography: str | os.PathLike[str] | None = None,
    ignore: str | Sequence[str] = (),
    detections: str | os.PathLike[str] | None = None,
    confidence: float | None = None,
    regions: Any = None,
    name_field: str | None = None,
    doors: Any = None,
    level: str | None = None,
    wall_width: float | str | None = None,
    plan_bounds: str | Sequence[float] | None = None,
    furniture: Any = None,
    room: str | None = None,
    min_stay: float | str = 0.0,
    map: str | None = None,
    open: str | Sequence[str] | None = None,
    group: str | Sequence[str | Sequence[str]] = (),
    pick: str | int | Sequence[str | int] = (),
    mark_meetings: bool | None = None,
    roads: Any = None,
    road_id: str | None = None,
    road_table: str | None = None,
    road_direction: str = "auto",
    gps_error: float = 10.0,
    detectors: Any = None,
    counts: Any = None,
    conditions: Any = None,
    interval: float | str | None = None,
    column: str | Sequence[str] = (),
    raw_counts: bool = False,
    vehicle_length: float = 6.5,
    when: str | None = None,
    map_versus: bool = False,
    road: str | None = None,
    focus: str | None = None,
    neighbours: int | None = None,
    band: float = 0.8,
    cell: float | None = None,
    directed: bool = False,
    layer: str | Sequence[str] = ("raw", "streams"),
    weight: str = "auto",
    colour: str = "count",
    palette: str = "ember",
    stops: bool = False,
    od: Any = None,
    od_field: str | None = None,
    fisheye: str | None = None,
    fill: float = 0.8,
    gate: Any = (),
    gate_interval: str | float | None = None,
    ax: Any = None,
) -> Picture:
    """Draws the map of `tracks`, from `read`, from `scan` or in a data frame."""

def read(
    source: Any,
    *,
    id: str | int | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    planar: bool = False,
    tz: str | None = None,
    fps: float | None = None,
    y_down: bool = False,
    max_gap: float | str | timedelta | None = None,
    max_speed: float | str | None = None,
    encoding: str | None = None,
    table: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Tracks:
    """Reads and cleans tracks. `Tracks.report` tells what was assumed, dropped or repaired."""

def records(
    tracks: Any,
    *,
    rows: str = "auto",
    sort: str | None = None,
    descending: bool = False,
    split: str | None = None,
    min_stop: str | float | None = None,
    stop_radius: float | None = None,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    select_by: str = "trips",
) -> ResultTable:
    """Lists the tracks or trips that the filters leave, from `read`, from `scan` or in a data frame."""

def scan(
    source: Any,
    *,
    memory: str | float | None = None,
    scheduler: str | None = None,
    id: str | int | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    planar: bool = False,
    tz: str | None = None,
    fps: float | None = None,
    y_down: bool = False,
    max_gap: float | str | timedelta | None = None,
    max_speed: float | str | None = None,
    encoding: str | None = None,
    table: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Scan:
    """Reads like `read`, for files that are too large for memory or for one machine."""

def summarize(
    tracks: Any,
    grid: int | str | tuple[int, int] | None = None,
    *,
    split: str | None = None,
    min_stop: str | float | None = None,
    stop_radius: float | None = None,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    select_by: str = "trips",
    cell: float | None = None,
    bounds: str | Sequence[float] | None = None,
    directed: bool = False,
    backend: str = "auto",
    for_streams: bool = False,
) -> Summary:
    """Bundles the tracks, from `read`, from `scan` or in a data frame, on a grid."""

def trips(
    tracks: Any,
    regions: Any = None,
    *,
    split: str | None = None,
    min_stop: str | float | None = None,
    stop_radius: float | None = None,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    select_by: str = "trips",
    name_field: str | None = None,
    level: str | int | None = None,
    wall_width: float | str | None = None,
    plan_bounds: str | Sequence[float] | None = None,
) -> Trips:
    """Finds the stops of tracks, from `read`, from `scan` or in a data frame, and the trips between them."""
