"""The one description of a picture. Flags, `plot`, saved views and the window all make a Scene."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from gpuflow.datasets.dataset import Dataset
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.arrays import Ints
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import Lens, warp
from gpuflow.model.tracks import Records, Tracks
from gpuflow.options.declaration import OptionSet
from gpuflow.render.camera import Camera
from gpuflow.render.layout import fitted_view, main_area, sample_points
from gpuflow.render.options import StyleOptions
from gpuflow.render.themes import THEMES, Theme

Framing = dict[tuple[type, str], Any]
"""The values of the FRAMING fields of a Scene and of its layers, by class and field."""

_UNFRAMED = Box(0, 0, 1024, 1024)


class Pace(NamedTuple):
    """How a layer would be played."""

    edges: Ints | None
    """The intervals to play, as start, stop and so on. None plays all that the time filters accept."""
    speed: float | None
    """The seconds of data in a second at which it is easy to follow, if it knows."""
    is_fixed: bool = False
    """Whether that speed holds however long or short it makes the playback."""


@dataclass(frozen=True)
class LayerState:
    """A feature's part of a Scene: a frozen dataclass that is quick to compare. `Layer` adds its drawing."""

    FRAMING: ClassVar[tuple[str, ...]] = ()
    """The fields that `framed` sets, which go with the Scene's own framing."""
    IS_UNDOABLE: ClassVar[bool] = True
    """Whether a change to it is a step for Undo. Restyling is not."""
    SURVIVES_MIRRORING: ClassVar[bool] = False
    """Whether it is kept when the Scene is turned upside down, rather than made from `saved_options`."""
    is_map: ClassVar[bool] = False
    """Whether it is the subject of the picture, rather than something under or over that."""
    draws_ground: ClassVar[bool] = False
    """Whether it draws ground of its own, such as regions, so that no land is put under it unasked."""
    shows_tracks: ClassVar[bool] = False
    """Whether it draws the tracks where they are, so that they can be selected, played and magnified."""

    takes_conditions: ClassVar[bool] = True
    """Whether filters on ids and columns mean anything for it."""

    visible: bool = field(default=True, kw_only=True)
    """A hidden layer is saved with the view, but not drawn."""

    @property
    def is_to_scale(self) -> bool:
        """Whether its distances are true. If not, the picture has no underlays and no scale bar."""
        return True

    @property
    def is_underlay(self) -> bool:
        """Whether it shows ground, which the maps over it should not hide."""
        return False

    @property
    def is_highlight(self) -> bool:
        """Whether the flows under it should be dimmed, so that it stands out."""
        return False

    def area(self, scene: "Scene") -> Box | None:
        """Returns what the first view should fit, if that is not simply the tracks."""
        return None

    def framed(self, scene: "Scene", size: tuple[int, int], options: OptionSet) -> Self:
        """Returns the layer fitted to the new area and first view of `scene`."""
        return self

    def refitted(self, scene: "Scene", options: OptionSet) -> "Scene":
        """Returns `scene` adapted to a feed that has grown, just before it is framed again."""
        return scene

    def pace(self, scene: "Scene", result: Any) -> Pace | None:
        """Returns how it is played, if it has a time of its own. `result` is what it has prepared."""
        return None

    def saved_options(self, scene: "Scene") -> dict[str, Any]:
        """Returns the options, as JSON values, from which its feature makes it again."""
        return {}

    def saved_framing(self, scene: "Scene") -> dict[str, Any]:
        """Returns its entries of the option `framing`."""
        return {}


SomeLayer = TypeVar("SomeLayer", bound=LayerState)


@dataclass(frozen=True)
class Scene:
    """A dataset, filters, a view and layers. Boxes are in fixed-point units, after the warp of `lenses`."""

    FRAMING: ClassVar = ("area", "bounded", "home", "view", "detail", "lenses")

    dataset: Dataset
    style: StyleOptions = field(default_factory=StyleOptions)
    backend: str = "auto"
    filters: FilterSet = field(default_factory=FilterSet)
    now: int | None = None
    """The time of the playback, in microseconds."""
    trail: int | None = None
    """How far back the playback's trails reach. None suits that to the tracks."""
    layers: tuple[LayerState, ...] = ()
    """From the bottom up, at most one of each class."""
    lenses: tuple[Lens, ...] = ()
    """The warp of the projection, through which every layer is drawn."""
    area: Box = _UNFRAMED
    """The area that is analysed."""
    bounded: bool = False
    """Whether the user gave `area`, so that analysis does not go past it."""
    home: Box = _UNFRAMED
    """The first view."""
    view: Box = _UNFRAMED
    detail: Box = _UNFRAMED
    """The view for which content is computed. It trails `view` while the map is moved."""

    @property
    def tracks(self) -> Tracks:
        return self.dataset.tracks

    @property
    def records(self) -> Records:
        return self.dataset.records

    @property
    def frame(self) -> Frame:
        return self.records.frame

    @property
    def theme(self) -> Theme:
        return THEMES[self.style.theme]

    @property
    def visible_layers(self) -> list[LayerState]:
        return [layer for layer in self.layers if layer.visible]

    @property
    def shows_tracks(self) -> bool:
        return any(layer.shows_tracks for layer in self.visible_layers)

    @property
    def is_to_scale(self) -> bool:
        return all(layer.is_to_scale for layer in self.visible_layers)

    @property
    def has_underlay(self) -> bool:
        return any(layer.is_underlay for layer in self.visible_layers)

    @property
    def extent(self) -> Box:
        """The box that holds all the tracks, wherever the lenses put them."""
        return Box.union_of([self.tracks.extent, *self.lens_boxes])

    @property
    def lens_boxes(self) -> list[Box]:
        return [lens.box for lens in self.lenses]

    @property
    def seen_side(self) -> float:
        """The length of ground that would reach across the first view where most tracks are."""
        magnification = max(self.lenses[0].strength / 2, 1.0) if self.lenses else 1.0
        return self.area.longer_side / magnification

    @property
    def framing(self) -> Framing:
        parts: tuple[Scene | LayerState, ...] = (self, *self.layers)
        return {(type(part), name): getattr(part, name) for part in parts for name in part.FRAMING}

    def camera(self, size: tuple[int, int]) -> Camera:
        return Camera.fitting(self.view, *size, self.lenses)

    def find_layer(self, kind: type[SomeLayer]) -> SomeLayer | None:
        return next((layer for layer in self.layers if isinstance(layer, kind)), None)

    def layer(self, kind: type[SomeLayer]) -> SomeLayer:
        layer = self.find_layer(kind)
        assert layer is not None
        return layer

    def with_layers(self, *layers: LayerState) -> "Scene":
        """Returns the Scene with each of `layers` in place of the one of its class, or else on top."""
        return replace(self, layers=tuple({type(each): each for each in (*self.layers, *layers)}.values()))

    def edited(self, kind: type[LayerState], **changes: Any) -> "Scene":
        return self.with_layers(replace(self.layer(kind), **changes))

    def styled(self, **changes: Any) -> "Scene":
        return replace(self, style=self.style.replace(**changes))

    def filtered(self, **changes: Any) -> "Scene":
        return replace(self, filters=replace(self.filters, **changes))

    def with_framing(self, framing: Framing) -> "Scene":
        def restored(part: Any) -> Any:
            return replace(part, **{name: framing[type(part), name] for name in part.FRAMING})

        return replace(restored(self), layers=tuple(map(restored, self.layers)))  # type: ignore[no-any-return]

    def framed(
        self,
        size: tuple[int, int],
        area: Box | None = None,
        home: Box | None = None,
        options: OptionSet | None = None,
    ) -> "Scene":
        """Returns the Scene with a new area and first view. Those not given suit what the picture shows."""
        areas = (layer.area(self) for layer in self.visible_layers[::-1])
        area = area or next(filter(None, areas), None) or main_area(self.dataset.located())
        home = home or self.fitted(area, size)
        scene = replace(self, area=area, home=home, view=home, detail=home)
        options = options or OptionSet()
        return scene.with_layers(*(layer.framed(scene, size, options) for layer in self.layers))

    def fitted(self, area: Box, size: tuple[int, int]) -> Box:
        """Returns the view that shows `area` largest, with room for the title and the legend."""
        return fitted_view(self._places_to_show(area), area, size, self.style.bare)

    def _places_to_show(self, area: Box) -> np.ndarray:
        """Returns the places that the title and the legend should not hide."""
        if self.shows_tracks:
            x, y = sample_points(self.tracks)
            return warp(x + 1j * y, self.lenses)
        inner = area.grown(-0.01 * area.longer_side)
        return np.array([complex(inner.x0, inner.y0), complex(inner.x0, inner.y1)])

    def state(self, **changes: Any) -> dict[str, Any]:
        """Returns its fields for comparison, in a form that a feed's new fixes do not change."""
        return vars(self) | {"dataset": self.dataset.identity} | changes
