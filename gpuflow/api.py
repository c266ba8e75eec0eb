"""`gpuflow.plot`."""

import os
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gpuflow.datasets.dataset import Scanned
from gpuflow.features.flows.style import DEFAULT_LAYERS, Style
from gpuflow.features.lenses.radii import DEFAULT_FILL
from gpuflow.model.grid import GridSize
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import entries
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.outputs.picture import Picture, render_picture
from gpuflow.render.requests.scene_builder import parse_size, scene_of
from gpuflow.render.requests.source import pictured

if TYPE_CHECKING:
    from gpuflow.datasets.partitioned.dataset import Scan

Numbers = str | Sequence[float]
File = str | os.PathLike[str]

_drawing = threading.Lock()
"""imgui has one current context for the whole process, so threads take turns."""


def plot(
    tracks: "Tracks | Scan",
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: Numbers | None = None,
    directed: bool = False,
    backend: str = "auto",
    view: Numbers | None = None,
    size: str | Sequence[int] = DEFAULT_SIZE,
    title: str = "",
    fisheye: str | None = None,
    fill: float = DEFAULT_FILL,
    layer: str | Sequence[str] = DEFAULT_LAYERS,
    weight: str = Style.weight,
    colour: str = Style.colour,
    width: float = Style.width,
    arrows: bool = Style.arrows,
    palette: str = Style.palette,
    theme: str = Style.theme,
    bare: bool = False,
    period: str | Sequence[object] | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    zone: str | None = None,
    versus: str | None = None,
    where: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    at: object = None,
    trail: str | float | None = None,
    background: File | Sequence[File] = (),
    background_bounds: Numbers | None = None,
    background_homography: File | None = None,
    background_crs: str | int | None = None,
    background_opacity: float | None = None,
    own_colours: bool = False,
    attribution: str = "",
    **of_methods: Any,
) -> Picture:
    """The flow map of `tracks`. The arguments are the flags of `gpuflow render`.

    Without `grid` or `cell`, the grid is chosen to suit the tracks. `bounds` and `view` are x0, y0, x1,
    y1 in the input's coordinates. `of_methods` are the flags of regions and of traffic.
    """
    given = dict(locals())
    if unknown := of_methods.keys() - {name for entry in entries() for name in entry.KEYWORDS}:
        raise TypeError(f"plot() got an unexpected keyword argument {min(unknown)!r}")
    settings = {name: value for name, value in (given | of_methods).items() if value is not None}
    pixels = parse_size(size)
    if isinstance(tracks, Scanned):
        tracks, of_parts = pictured(tracks, settings)
        settings |= of_parts
    scene = scene_of(tracks, settings, pixels)
    with _drawing:
        return render_picture(scene, pixels)
