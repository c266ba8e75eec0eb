"""The sublayer `raw`: the tracks as they are, shaded by how many pass through each pixel.

OpenGL adds up their lines. Software GL is too slow for many, so there a CPU kernel makes the image, as it
does for partitions and feeds.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import moderngl
import numpy as np

from gpuflow.compute.density import DOT_PIXELS
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.scale import rounded_top
from gpuflow.features.flows.sublayers.base import DIMMED_OPACITY, Sublayer, use_palette
from gpuflow.model.arrays import Bytes, Floats32
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.render.camera import Camera
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import IMAGE_UNIT, Drawing
from gpuflow.render.gl.programs import load_array, set_uniforms
from gpuflow.render.gl.resources import GlResources, TrackBuffers, UploadCache
from gpuflow.render.memo import Memo

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

MAX_SOFTWARE_LINES = 100_000
MAX_SIDE, MAX_LIVE_SIDE, MAX_DRAFT_SIDE = 8192, 4096, 1000
MEASURED_PIXELS = 1 << 20
STEPS_PER_DRAW = 1 << 22
"""Some drivers reset the GPU if one draw takes too long."""
NO_STEP, STEP, STILL = range(3)
"""What is drawn from a point, as in raw/step.vert."""


class RawSublayer(Sublayer):
    name = "raw"
    needs_summary = is_vector = False

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> "Density":
        dataset, is_live = job.scene.dataset, job.scene.dataset.window is not None
        is_many = job.software_gl and data.subset.warped.tracks.points > MAX_SOFTWARE_LINES
        on_cpu = is_many or is_live or not (dataset.is_complete or data.subset.is_draft)
        return job.cache.once(density_of, data.subset, camera, job.pixel_ratio, on_cpu, is_live)

    def upload(self, resources: GlResources, data: LayerData) -> None:
        buffers = resources.buffers(data.subset.warped.tracks)
        resources.shared(RawPainter).upload(data.results[self.name], buffers)

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        camera, buffers = data.camera_for(drawing.camera), resources.buffers(data.subset.warped.tracks)
        use_palette(resources, _palette(data), drawing.scene.style.theme)
        opacity = DIMMED_OPACITY if data.is_context else 1.0
        uniforms = {**drawing.uniforms, **camera.uniforms(), "opacity": opacity}
        uniforms["as_context"] = data.has_flows or data.is_context or drawing.content.player is not None
        resources.shared(RawPainter).draw(data.results[self.name], buffers, camera, uniforms)

    def legend(self, pen: "Pen", drawing: Drawing, data: LayerData) -> None:
        from gpuflow.features.flows.legend import palette_function, round_counts
        from gpuflow.render.overlays.legend import Ramp, draw_ramp

        if not data.has_flows and drawing.content.player is None and len(data.subset.selection):
            density = data.results[self.name]
            top = max(density.top * density.passes_each, 1.0)
            ticks = ((math.log1p(count) / math.log1p(top), f"{count:,.0f}") for count in round_counts(top))
            colour = palette_function(_palette(data), drawing)
            both = ", both times together" * (drawing.content.scene.filters.versus is not None)
            draw_ramp(pen, Ramp(f"Passes through a pixel{both}", colour, lambda _: 8.0, ticks))


def _palette(data: LayerData) -> str:
    return "ember" if data.options.palette == "rare" else data.options.palette


@dataclass(eq=False)
class Density:
    """The raw tracks in one view: an image if the CPU made it, else the steps for OpenGL to add up."""

    camera: Camera
    line_width: float
    passes_each: float
    """What a pass through the image stands for in a pixel of the picture."""
    image: Floats32 | None = None
    step_kinds: Bytes | None = None
    top: float = 1.0
    """The number of passes that gets the last colour. It is known once there is an image."""

    def measure(self, image: Floats32) -> None:
        # The top is a quantile, since a place where people stand would otherwise dim all the rest.
        passes = image.ravel()[:: 1 + image.size // MEASURED_PIXELS]
        passes = passes[passes > 0]
        rank = int(0.999 * len(passes))
        self.top = max(1.0, float(np.partition(passes, rank)[rank])) if len(passes) else 1.0


def density_of(subset: Subset, camera: Camera, pixel_ratio: float, on_cpu: bool, is_live: bool) -> Density:
    side = max(camera.width, camera.height)
    shrink = -(-side // (MAX_DRAFT_SIDE if subset.is_draft else MAX_SIDE))
    if subset.has_running_totals:
        shrink = max(-(-side // MAX_LIVE_SIDE), int(pixel_ratio))
    camera = Camera.fitting(camera.visible, -(-camera.width // shrink), -(-camera.height // shrink))
    density = Density(camera, max(1.0, pixel_ratio / shrink), subset.tracks_each / shrink)
    if on_cpu:
        density.image = subset.density(camera.visible, camera.width, camera.height)
        density.measure(density.image)
        density.top = rounded_top(density.top) if is_live else density.top
    else:
        density.step_kinds = step_kinds(subset.shown, DOT_PIXELS / camera.scale)
    return density


def step_kinds(selection: Selection, shortest: float = 0.0) -> Bytes:
    """Returns what is drawn from each point of the tracks. A run no larger than `shortest` is a dot."""
    x, y = selection.tracks.x, selection.tracks.y
    starts, ends = selection.runs[:, START], selection.runs[:, STOP] - 1
    changes = np.zeros(len(x), np.int8)
    changes[starts] += 1
    changes[ends] -= 1
    moves = changes.cumsum(dtype=np.int8).view(np.bool_)
    moves[:-1] &= (x[1:] != x[:-1]) | (y[1:] != y[:-1])
    kinds = moves * np.uint8(STEP)
    if len(starts):
        ranges = np.column_stack([starts, ends]).ravel()
        sizes = [
            np.maximum(np.maximum.reduceat(values, ranges)[::2], values[ends]).astype(np.int64)
            - np.minimum(np.minimum.reduceat(values, ranges)[::2], values[ends])
            for values in (x, y)
        ]
        kinds[starts[np.maximum(*sizes) <= shortest]] = STILL
    return kinds


class RawPainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._steps = load_array(gl, "raw/step.vert", "raw/step.frag")
        self._colourings: Memo[moderngl.VertexArray] = Memo(2)
        self._textures: UploadCache[Density, moderngl.Texture] = UploadCache()

    def upload(self, density: Density, buffers: TrackBuffers) -> moderngl.Texture:
        """Returns the image of `density`. It may leave another framebuffer and other blending in use."""
        return self._textures.get(density, lambda: self._passes(density, buffers))

    def draw(self, density: Density, buffers: TrackBuffers, camera: Camera, uniforms: dict[str, Any]) -> None:
        self.upload(density, buffers).use(IMAGE_UNIT)
        files, defined = ("lib/screen.vert", "raw/colour.frag"), "" if camera.is_warped else "NO_LENSES"
        colouring = self._colourings.get(defined, lambda: load_array(self._gl, *files, defined=defined))
        image = camera.image_uniforms(density.camera.visible)
        set_uniforms(colouring.program, uniforms | image | {"top_passes": density.top})
        colouring.render(moderngl.TRIANGLES, 3)

    def _passes(self, density: Density, buffers: TrackBuffers) -> moderngl.Texture:
        size = density.camera.width, density.camera.height
        texture = self._gl.texture(size, 1, density.image, dtype="f4")
        texture.repeat_x = texture.repeat_y = False
        if density.step_kinds is not None:
            self._add_lines(density, self._gl.buffer(density.step_kinds), buffers, texture)
            density.measure(np.frombuffer(texture.read(), np.float32))
        return texture

    def _add_lines(
        self, density: Density, kinds: moderngl.Buffer, buffers: TrackBuffers, texture: moderngl.Texture
    ) -> None:
        gl, program, (x, y) = self._gl, self._steps.program, buffers.positions
        sums = gl.framebuffer(texture)
        sums.use()
        sums.clear()
        gl.enable_only(moderngl.BLEND)
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, moderngl.ADDITIVE_BLENDING
        set_uniforms(program, density.camera.uniforms() | {"half_width": 0.5 * density.line_width})
        for first in range(0, kinds.size, STEPS_PER_DRAW):
            for name, buffer, ahead in (("from_x", x, 0), ("from_y", y, 0), ("to_x", x, 1), ("to_y", y, 1)):
                self._steps.bind(program[name].location, "i", buffer, "1i4", 4 * (first + ahead), 4, 1)
            self._steps.bind(program["kind"].location, "i", kinds, "1u1", first, 1, 1)
            self._steps.render(moderngl.TRIANGLE_STRIP, 4, instances=min(STEPS_PER_DRAW, kinds.size - first))
