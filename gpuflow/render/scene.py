"""The one description of a picture. Flags, `plot` and the window all make a Scene, and only it is drawn."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gpuflow.compute.backend import choose_backend
from gpuflow.errors import GpuflowError
from gpuflow.flows.framing import grid_covering, main_area, readable_grid
from gpuflow.flows.gridding import grid_over
from gpuflow.flows.segments import WEIGHTS
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid, GridSize
from gpuflow.model.tracks import Tracks, require_tracks
from gpuflow.render.camera import Camera
from gpuflow.render.colours import PALETTES, THEMES
from gpuflow.render.layout import fitted_view, pixel_ratio_for

LAYERS = ("raw", "quantized", "bundles", "curves")
"""From the bottom up."""
DEFAULT_LAYERS = ("raw", "curves")
WIDEST = 10.0


def _require_one_of(flag: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise GpuflowError(f"--{flag} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True)
class Style:
    layers: tuple[str, ...] = DEFAULT_LAYERS
    weight: str = "tracks"
    """The count that width and colour show."""
    width: float = 1.0
    """A factor on the widths of flows."""
    arrows: bool = True
    palette: str = "ember"
    theme: str = "dark"
    bare: bool = False
    """No legend and no text."""

    def __post_init__(self) -> None:
        for layer in self.layers:
            _require_one_of("layer", layer, LAYERS)
        _require_one_of("weight", self.weight, WEIGHTS)
        _require_one_of("palette", self.palette, PALETTES)
        _require_one_of("theme", self.theme, THEMES)
        if not 0 < self.width <= WIDEST:
            raise GpuflowError(f"--width is a factor above 0 and up to {WIDEST:g}, not {self.width}.")

    @property
    def shows_flows(self) -> bool:
        return any(layer != "raw" for layer in self.layers)


@dataclass(frozen=True)
class Scene:
    """Boxes are in steps."""

    tracks: Tracks
    title: str
    style: Style
    area: Box
    """What the grid's size is counted across."""
    base_grid: Grid
    """The grid over `area`."""
    bounded: bool
    """The user gave the grid's bounds, so it is not extended past them."""
    follows_zoom: bool
    directed: bool
    backend: str
    home: Box
    """The view at which the grid is `base_grid`."""
    view: Box
    detail: Box
    """The view for which flows and densities are computed. It trails `view` while the map is moved."""

    @classmethod
    def of(
        cls,
        tracks: Tracks,
        style: Style,
        size: tuple[int, int],
        *,
        title: str = "",
        grid: GridSize | None = None,
        cell: float | None = None,
        bounds: str | Sequence[float] | None = None,
        view: str | Sequence[float] | None = None,
        directed: bool = False,
        backend: str = "auto",
    ) -> "Scene":
        """For a picture of `size` pixels. `bounds` and `view` are in the input's coordinates. Each
        defaults to the other, and both to the main area of the tracks."""
        require_tracks(tracks)
        grid_box, view_box = (
            None if box is None else tracks.frame.box_to_steps(Box.parse(box, flag), flag)
            for box, flag in ((bounds, "--bounds"), (view, "--view"))
        )
        area = grid_box or view_box or main_area(tracks)
        home = view_box or fitted_view(tracks, area, size, style.bare)
        chosen_backend = choose_backend(backend)
        if grid is None and cell is None:
            pixels = area.longer_side * Camera.fitting(home, *size).scale / pixel_ratio_for(size)
            grid = readable_grid(tracks, area, pixels, chosen_backend)
        return cls(
            tracks=tracks,
            title=title,
            style=style,
            area=area,
            base_grid=grid_over(area, tracks.frame, grid, cell),
            bounded=grid_box is not None,
            follows_zoom=grid_box is None and cell is None,
            directed=bool(directed),
            backend=backend,
            home=home,
            view=home,
            detail=home,
        )

    def styled(self, **changes: Any) -> "Scene":
        return replace(self, style=replace(self.style, **changes))

    def grid(self, width: int, height: int) -> Grid:
        """The grid for a picture of this size."""
        camera, home_camera = (Camera.fitting(box, width, height) for box in (self.detail, self.home))
        halvings = round(math.log2(camera.scale / home_camera.scale)) if self.follows_zoom else 0
        if self.bounded and halvings == 0:
            return self.base_grid
        wanted = camera.visible.grown(camera.visible.longer_side / 3)
        extent = self.base_grid.box.grown(-2) if self.bounded else self.tracks.extent
        return grid_covering(self.base_grid, halvings, wanted, extent)
