"""The renderer. It draws a Scene's layers, and over them the outlines of queries."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import moderngl
import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.filters.queries import Inside, Like, Near, Query, Trip
from gpuflow.model.arrays import Points
from gpuflow.render.content import Content
from gpuflow.render.drawing import PREMULTIPLIED, Drawing
from gpuflow.render.gl.context import collect_garbage, is_software
from gpuflow.render.gl.lines import CIRCLE, Lines
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Layer, Painter, drawn_layers
from gpuflow.render.memo import Memo
from gpuflow.render.preparer import Preparer
from gpuflow.render.scene import Scene


class Renderer:
    """Draws the layers of Scenes into one context. Close it before the context goes."""

    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        """`tessellate` overrides the choice that the kind of OpenGL would make."""
        self.gl, self.resources = gl, GlResources(gl, tessellate)
        gl.gc_mode = "context_gc"
        self.preparer = Preparer(is_software(gl))
        self._painters: dict[type[Layer], Painter] = {}
        self._shared: Memo[None] = Memo()
        self._stop_sharing: Callable[[], None] = lambda: None

    @property
    def problems(self) -> list[str]:
        return [problem for painter in self._painters.values() for problem in painter.problems]

    @property
    def is_loading(self) -> bool:
        return any(painter.is_loading for painter in self._painters.values())

    @property
    def version(self) -> int:
        """A number that rises when a painter has something new to draw although the Scene is the same."""
        return sum(painter.version for painter in self._painters.values())

    def close(self) -> None:
        self._stop_sharing()
        for painter in self._painters.values():
            painter.close()

    def painter(self, kind: type[Layer]) -> Painter:
        if kind not in self._painters:
            self._painters[kind] = kind.PAINTER(self.resources)
        return self._painters[kind]

    def painters(self, scene: Scene) -> list[Painter]:
        return [self.painter(type(layer)) for layer in drawn_layers(scene)]

    def follows_time(self, scene: Scene) -> bool:
        """Whether the still picture changes with `scene.now`."""
        return any(painter.follows_time for painter in self.painters(scene))

    def draw(self, scene: Scene, target: moderngl.Framebuffer, pixel_ratio: float = 1.0) -> Drawing:
        """Prepares and draws the map, without its overlay. `pixel_ratio` scales every width in pixels."""
        content = self.prepare(scene, target.size, pixel_ratio)
        drawing = Drawing(scene, content, scene.camera(target.size), target)
        self.paint(drawing)
        self.paint_moving(drawing)
        return drawing

    def prepare(self, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> Content:
        with self.mapped_buffers(scene):
            return self.preparer.prepare(scene, size, pixel_ratio)

    def mapped_buffers(self, scene: Scene) -> AbstractContextManager[object]:
        """Lets any thread use the preparer. Meanwhile only content that is uploaded may be drawn."""
        if not scene.shows_tracks:
            return nullcontext()
        backend, tracks = choose_backend(scene.backend), scene.tracks

        def share() -> None:
            self._stop_sharing()
            self._stop_sharing = backend.share_buffers(tracks, self.resources.buffers(tracks).position_names)

        self._shared.get((tracks, backend), share)
        return backend.mapped_buffers(tracks)

    def upload(self, content: Content) -> None:
        collect_garbage(self.gl)
        for painter in self.painters(content.scene):
            painter.upload(content)

    def paint(self, drawing: Drawing) -> None:
        """Draws all that stays still during playback."""
        painters, heads = self.painters(drawing.scene), drawing.content.heads
        self.upload(drawing.content)
        self._begin(drawing)
        drawing.target.clear(*drawing.theme.background, 1.0)
        for painter in painters:
            painter.draw(drawing)
        if heads is not None:
            tint = (*drawing.theme.accent, 0.9)
            self.resources.lines.draw(heads, drawing.camera, drawing.pixel_ratio, tint)
        for painter in painters:
            painter.draw_over(drawing)
        draw_query_outlines(drawing, self.resources)
        collect_garbage(self.gl)

    def paint_moving(self, drawing: Drawing) -> None:
        self._begin(drawing)
        for painter in self.painters(drawing.scene):
            painter.draw_moving(drawing)
        collect_garbage(self.gl)

    def _begin(self, drawing: Drawing) -> None:
        drawing.target.use()
        self.gl.enable_only(moderngl.BLEND)
        self.gl.blend_equation, self.gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED


def outlines_of(query: Query) -> list[Points]:
    match query:
        case Near(place, radius):
            return [place + radius * CIRCLE[::6]]
        case Inside(area):
            return [np.array([*area, area[0]])]
        case Trip(origin, destination):
            return [np.array([*area, area[0]]) for area in (origin, destination)]
        case Like(sketch, _):
            return [np.array(sketch)]
    return []


def draw_query_outlines(drawing: Drawing, resources: GlResources) -> None:
    if drawing.scene.style.bare:
        return
    camera, theme, ratio = drawing.camera, drawing.theme, drawing.pixel_ratio
    if outlines := [outline for query in drawing.scene.filters.queries for outline in outlines_of(query)]:
        resources.lines.draw(Lines.joined(outlines, (*theme.background, 0.7), 4.0), camera, ratio)
        resources.lines.draw(Lines.joined(outlines, (*theme.accent, 1.0), 1.6), camera, ratio)
