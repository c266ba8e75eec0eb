"""The one description of a picture. Flags, `plot`, saved views and the window all make a Scene."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.dataset import Parts
from gpuflow.features.basemap.background import Background
from gpuflow.features.flows.auto_grid import (
    finest_grid,
    grid_covering,
    main_area,
    readable_grid,
    sample_points,
)
from gpuflow.features.flows.grids import grid_over
from gpuflow.features.flows.style import Style
from gpuflow.features.lenses.placement import lens_view
from gpuflow.features.lenses.radii import DEFAULT_FILL
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid, GridSize
from gpuflow.model.lens import Lens, warp
from gpuflow.model.tracks import Tracks, require_tracks
from gpuflow.render.camera import Camera
from gpuflow.render.layer import Layer
from gpuflow.render.layout import fitted_view, pixel_ratio_for

SomeMethod = TypeVar("SomeMethod", bound=Layer)


@dataclass(frozen=True)
class Scene:
    """Boxes and grids are in steps, in the plane that the lenses have warped."""

    tracks: Tracks
    title: str
    style: Style
    area: Box
    """What the grid's size is counted across."""
    base_grid: Grid
    """The grid at the zoom of `home`, or at every zoom if it does not follow."""
    bounded: bool
    """The user gave the grid's bounds, so it is not extended past them."""
    follows_zoom: bool
    directed: bool
    backend: str
    home: Box
    view: Box
    detail: Box
    """The view for which flows and densities are computed. It trails `view` while the map is moved."""
    question: FilterSet = field(default_factory=FilterSet)
    now: int | None = None
    """The time of the playback, in microseconds."""
    trail: int | None = None
    """How far back its trails reach. None suits it to the tracks."""
    lenses: tuple[Lens, ...] = ()
    fill: float = DEFAULT_FILL
    backgrounds: tuple[Background, ...] = ()
    methods: tuple[Layer, ...] = ()
    parts: Parts | None = None
    """All the tracks, if `tracks` is only their sample."""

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
        **others: Any,
    ) -> "Scene":
        """For a picture of `size` pixels. `bounds` and `view` are in the input's coordinates. Each
        defaults to the other, and both to the main area of the tracks. `others` are fields."""
        require_tracks(tracks)
        choose_backend(backend)
        grid_box, view_box = (
            None if box is None else tracks.frame.box_to_fixed(Box.parse(box, flag), flag)
            for box, flag in ((bounds, "--bounds"), (view, "--view"))
        )
        unframed = Box(0, 0, 1024, 1024)
        scene = cls(
            tracks,
            title,
            style,
            area=unframed,
            base_grid=Grid.over(unframed, 1),
            bounded=grid_box is not None,
            follows_zoom=grid_box is None and cell is None,
            directed=bool(directed),
            backend=backend,
            home=unframed,
            view=unframed,
            detail=unframed,
            **others,
        )
        return scene.framed(size, grid_box or view_box, view_box, grid, cell)

    def framed(
        self,
        size: tuple[int, int],
        area: Box | None = None,
        home: Box | None = None,
        grid: GridSize | None = None,
        cell: float | None = None,
    ) -> "Scene":
        """With a new first view and grid. What is not given is chosen to suit what the picture shows."""
        area = area or self._main_area()
        if home is None:
            x, y = sample_points(self.tracks)
            inner = area.grown(-0.01 * area.longer_side)
            shown = np.array([complex(inner.x0, inner.y0), complex(inner.x0, inner.y1)])
            shown = shown if self.replaces_flows else warp(x + 1j * y, self.lenses)
            home = fitted_view(shown, area, size, self.style.bare)
        if grid is None and cell is None and not self.replaces_flows:
            pixels = area.longer_side * Camera.fitting(home, *size).scale / pixel_ratio_for(size)
            backend = choose_backend(self.backend)
            grid = (
                finest_grid(area, pixels)
                if self.lenses
                else readable_grid(self.tracks, area, pixels, backend)
            )
        base_grid = grid_over(area, self.tracks.frame, grid, cell)
        return replace(self, area=area, base_grid=base_grid, home=home, view=home, detail=home)

    def _main_area(self) -> Box:
        if area := next(filter(None, (method.area(self) for method in self.methods[::-1])), None):
            return area
        return lens_view(self.tracks, self.lenses) if self.lenses else main_area(self.tracks)

    def styled(self, **changes: Any) -> "Scene":
        return replace(self, style=replace(self.style, **changes))

    def asked(self, **changes: Any) -> "Scene":
        return replace(self, question=replace(self.question, **changes))

    def method(self, kind: type[SomeMethod]) -> SomeMethod | None:
        return next((method for method in self.methods if isinstance(method, kind)), None)

    def with_method(self, method: Layer) -> "Scene":
        """In place of the one of its kind."""
        return replace(
            self, methods=tuple(method if each.NAME == method.NAME else each for each in self.methods)
        )

    @property
    def replaces_flows(self) -> bool:
        return any(method.replaces_flows for method in self.methods)

    @property
    def is_to_scale(self) -> bool:
        return all(method.is_to_scale for method in self.methods)

    @property
    def counts(self) -> tuple[int, int]:
        """Of all the tracks and fixes."""
        return (
            (self.parts.track_count, self.parts.points)
            if self.parts
            else (len(self.tracks), self.tracks.points)
        )

    @property
    def extent(self) -> Box:
        """Holds all the tracks, wherever the lenses put them."""
        discs = [Box(lens.x, lens.y, lens.x, lens.y).grown(lens.radius) for lens in self.lenses]
        boxes = np.array([self.tracks.extent, *discs])
        return Box.around(boxes[:, ::2], boxes[:, 1::2])

    @property
    def seen_side(self) -> float:
        """The length of ground, in steps, that would reach across the first view where most tracks are."""
        magnification = max(self.lenses[0].strength / 2, 1.0) if self.lenses else 1.0
        return self.area.longer_side / magnification

    def camera(self, size: tuple[int, int]) -> Camera:
        return Camera.fitting(self.view, *size, self.lenses)

    def halvings(self, size: tuple[int, int]) -> int:
        """How often the cells of `base_grid` are halved at this zoom."""
        camera, home_camera = (Camera.fitting(box, *size) for box in (self.detail, self.home))
        return round(math.log2(camera.scale / home_camera.scale)) if self.follows_zoom else 0

    def grid(self, size: tuple[int, int], unit: int = 1) -> Grid:
        """The grid for a picture of this size, in steps of `unit` steps."""
        base, halvings = self.base_grid.scaled(1 / unit), self.halvings(size)
        if self.bounded and halvings == 0:
            return base
        visible = Camera.fitting(self.detail, *size).visible.scaled(1 / unit)
        extent = base.box.grown(-2) if self.bounded else self.extent.scaled(1 / unit)
        return grid_covering(base, halvings, visible.grown(visible.longer_side / 8), extent)
