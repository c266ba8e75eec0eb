"""What the window's panels and tools share while a file is open."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.model.lens import Lens
from gpuflow.model.time_filter import TimeFilter
from gpuflow.render.camera import Camera
from gpuflow.render.feature import FeatureSet
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.render.requests.request import Request
from gpuflow.render.scene import Scene
from gpuflow.viewer.canvas import Canvas
from gpuflow.viewer.history import History
from gpuflow.viewer.tasks import TaskManager

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed

PAN = "Pan"


@dataclass(eq=False)
class Session:
    """An open file: its Scene, and the state of the window around it."""

    scene: Scene
    """What is shown. Replace it to change the picture."""
    request: Request
    tasks: TaskManager
    canvas: Canvas
    history: History
    size: tuple[int, int]
    """The size of the map, in pixels."""
    corner: tuple[float, float] = (0.0, 0.0)
    """The map's top left, in imgui's coordinates."""
    pixel_ratio: float = 1.0
    tool: str = PAN
    """What the left button does."""
    cursor_lens: Lens | None = None
    is_playing: bool = False
    edits_versus: bool = False
    """Whether the time controls change the second of two compared clocks."""
    plain_clock: TimeFilter | None = None
    """The time filter from before the comparison, which comes back when that is switched off."""
    last_comparison: tuple[TimeFilter, ...] = ()
    """The filter that the last comparison gave way to, and then its A and B, to switch it on again."""
    feed: "Feed | None" = None
    """The live feed. If there is one, `scene.dataset` is replaced again and again."""
    part: PixelBox | None = None
    """All that this window shows of the map, on a wall."""
    takes_input: bool = True
    reopening: Request | None = None
    """What a panel wants read in place of this, since its change cannot be made to what is open."""

    @property
    def features(self) -> FeatureSet:
        return self.request.features

    @property
    def lenses(self) -> tuple[Lens, ...]:
        return self.scene.lenses + ((self.cursor_lens,) if self.cursor_lens else ())

    @property
    def camera(self) -> Camera:
        return Camera.fitting(self.scene.view, *self.size, self.lenses)

    def to_screen(self, pixel: complex) -> imgui.ImVec2:
        """Converts a pixel of the map to imgui's coordinates."""
        scale = imgui.get_io().display_framebuffer_scale.x
        x, y = pixel.real / scale, (self.size[1] - pixel.imag) / scale
        return imgui.ImVec2(self.corner[0] + x, self.corner[1] + y)

    def to_pixel(self, point: imgui.ImVec2) -> complex:
        scale = imgui.get_io().display_framebuffer_scale.x
        return complex((point.x - self.corner[0]) * scale, self.size[1] - (point.y - self.corner[1]) * scale)
