"""The map in the window. The old picture stays until the content for a new one has been made elsewhere."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial

import moderngl

from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content
from gpuflow.render.drawing import IMAGE_UNIT, Drawing
from gpuflow.render.gl.context import finish
from gpuflow.render.gl.programs import load_array, set_uniforms
from gpuflow.render.layer import drawn_layers
from gpuflow.render.memo import Memo
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.render.preparer import PreviewBuilder
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene
from gpuflow.viewer.tasks import Job

QUICK_SECONDS = 0.25
"""Work this quick is finished even if it has gone stale, so that the map follows a dragged slider."""
INSTANT_SECONDS = 0.008
SMOOTH_SECONDS = 1 / 30


class ImageWarper:
    """Moves lenses over a finished picture, where drawing it anew for each frame would be too slow."""

    def __init__(self, gl: moderngl.Context) -> None:
        self._screen = load_array(gl, "lib/screen.vert", "lib/rewarp.frag")

    def paint(self, drawn: Drawing, wanted: Drawing) -> None:
        """Warps `drawn` into `wanted`. Widths are warped too, so it only stands in until the lenses rest."""
        camera = replace(wanted.camera, made_for=drawn.camera.lenses).simplified
        image = camera.image_uniforms(drawn.camera.visible)
        set_uniforms(self._screen.program, {**wanted.uniforms, **camera.uniforms(), **image})
        drawn.target.color_attachments[0].use(IMAGE_UNIT)
        wanted.target.use()
        self._screen.render(moderngl.TRIANGLES, 3)


class Canvas:
    """The map's picture. Its content is made on other threads, and the latest is drawn into textures."""

    changes_scenes = False
    """Whether content may bring a new Scene. No work then starts in the frame in which it arrives."""

    def __init__(self, gl: moderngl.Context, wake: Callable[[], None]) -> None:
        self.renderer, self._gl, self._wake = Renderer(gl), gl, wake
        self.content: Content | None = None
        self.drawing: Drawing | None = None
        self.frame_seconds = 0.0
        """The time of the last frame in which the whole map was drawn."""
        self._job: Job[Content] | None = None
        self._asked: object = None
        self._previews = PreviewBuilder(self.renderer.preparer)
        self._draft: Job[Content] | None = None
        self._drafted: object = None
        """What the last draft was for, until the exact content has come."""
        self._mapping = ExitStack()
        self._targets: Memo[list[moderngl.Framebuffer]] = Memo()
        self._still: Drawing | None = None
        self._still_key: object = None
        self._last_rewarped: Memo[Drawing] = Memo()
        self._moving_is_stale = False
        self._version = 0
        """The renderer's version when the map was last drawn."""

    @property
    def is_busy(self) -> bool:
        is_loading = self.renderer.is_loading or self.renderer.version != self._version
        return bool(self._job or self._draft or self._drafted or is_loading)

    @property
    def has_news(self) -> bool:
        """Whether the content is due to be made again although the Scene is the same."""
        return False

    def up_to_date(self, scene: Scene) -> Scene:
        """Returns `scene` with whatever the latest content has changed in it."""
        return scene

    def close(self) -> None:
        for job in filter(None, (self._job, self._draft)):
            job.cancel()
            job.wait()
        self._mapping.close()
        self.renderer.close()

    def redraw(self, moving_only: bool = False) -> None:
        """Has the map drawn again, for a painter whose picture has changed although the Scene has not."""
        self._moving_is_stale = True
        self._still_key = self._still_key if moving_only else None

    def ask_for(self, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> str:
        """Starts work if it is needed, and takes what is ready. Returns the problem, if work has failed."""
        wanted = _content_key(scene), size, pixel_ratio
        content, problem = self.content, self._take_result()
        if problem or (self.content is not content and self.changes_scenes):
            return problem
        is_moving, is_new = scene.view != scene.detail, wanted != self._asked
        wants_draft = self.renderer.preparer.wants_draft(scene, size)
        is_quick = self.content is not None and self.content.seconds < QUICK_SECONDS and not wants_draft
        if self._job is not None and (is_new or is_moving) and not is_quick:
            self._job.cancel()
            self._asked = None
        if is_moving or self._draft is not None:
            return ""
        if is_new and wants_draft and wanted != self._drafted:  # It does not wait for stale work.
            self._drafted = wanted
            draft = partial(self._previews.prepare, scene, size, pixel_ratio)
            self._draft = Job(lambda job: draft(job.check), self._wake)
        elif self._job is None and (is_new or self._drafted or self.has_news):
            self._mapping.enter_context(self.renderer.mapped_buffers(scene))
            self._asked, work = wanted, self._work(scene, size, pixel_ratio)
            self._job = Job(lambda job: work(job.check), self._wake)
            self._job.wait(INSTANT_SECONDS)
        return self._take_result()

    def _work(
        self, scene: Scene, size: tuple[int, int], pixel_ratio: float
    ) -> Callable[[Callable[[], None]], Content]:
        return partial(self.renderer.preparer.prepare, scene, size, pixel_ratio)

    def _take_result(self) -> str:
        """Takes finished work, and returns its problem. A draft's failure is left to the exact work."""
        if self._draft is not None and self._draft.is_done:
            self._take(self._draft.result)
            self._draft = None
        job = self._job
        if job is None or not job.is_done:
            return ""
        self._job = None
        self._mapping.close()
        if not (job.is_cancelled and self._drafted):
            self._take(job.result)
            self._drafted = None
        return "" if job.is_cancelled else job.problem

    def _take(self, content: Content | None) -> None:
        if content is not None:
            self.renderer.upload(content)
            self.content = content

    def paint(
        self,
        scene: Scene,
        content: Content,
        size: tuple[int, int],
        lenses: tuple[Lens, ...],
        is_at_rest: bool,
        part: PixelBox | None = None,
    ) -> Drawing:
        """Draws again only what would differ. The result's camera may lag behind that of `scene`.

        With `part`, only that of the map is drawn.
        """
        scene = _as_prepared(scene, content.scene)
        camera = Camera.fitting(scene.view, *size, lenses)
        if part is not None:
            camera, size = part.of(camera), (part.width, part.height)
        gl = self._gl
        targets = self._targets.get(size, lambda: [gl.framebuffer(gl.texture(size, 4)) for _ in range(3)])
        wanted = Drawing(scene, content, camera, targets[2])
        is_slow, version = self.frame_seconds > SMOOTH_SECONDS, self.renderer.version
        rewarps = is_slow and lenses != content.scene.lenses and part is None and scene.shows_tracks
        if rewarps:
            scene = replace(content.scene, view=content.scene.detail, layers=scene.layers)
            camera = scene.camera(size)
        now = scene.now if self.renderer.follows_time(scene) else None
        key = replace(scene, now=now, trail=None), content, camera, version
        # Where frames are slow, the last image slides along until the map has its new content.
        is_moving = not is_at_rest or scene.view != content.scene.detail
        slides = is_slow and is_moving and not rewarps and self._can_slide(camera)
        if self._still is None or (key != self._still_key and not slides):
            started = time.perf_counter()
            self._still, self._still_key = Drawing(scene, content, camera, targets[0], waits=False), key
            self._version = version
            self._last_rewarped = Memo()  # Otherwise it would keep the old content's tracks alive.
            self.renderer.paint(self._still)
            finish(self._gl)
            self.frame_seconds, self._moving_is_stale = time.perf_counter() - started, True
        still = self._rewarped(self._still, wanted) if rewarps else self._still
        self.drawing = self._with_moving(still, wanted.scene, targets[1])
        return self.drawing

    def _rewarped(self, still: Drawing, wanted: Drawing) -> Drawing:
        def paint() -> Drawing:
            self._rewarper.paint(still, wanted)
            self._moving_is_stale = True
            return wanted

        return self._last_rewarped.get((still, wanted.camera), paint)

    @cached_property
    def _rewarper(self) -> ImageWarper:
        return ImageWarper(self._gl)

    def _can_slide(self, camera: Camera) -> bool:
        still, size = self._still, (camera.width, camera.height)
        if still is None or still.camera == camera:
            return False
        return still.camera.lenses == camera.lenses and still.target.size == size

    def _with_moving(self, still: Drawing, scene: Scene, target: moderngl.Framebuffer) -> Drawing:
        last, scene = self.drawing, replace(still.scene, now=scene.now, trail=scene.trail)
        if last and not self._moving_is_stale and (last.scene, last.camera) == (scene, still.camera):
            return last
        self._moving_is_stale = False
        if scene.now is None and not any(painter.draws_moving for painter in self.renderer.painters(scene)):
            return replace(still, scene=scene)
        drawing = replace(still, scene=scene, target=target)
        self._gl.copy_framebuffer(target, still.target)
        self.renderer.paint_moving(drawing)
        return drawing


def _content_key(scene: Scene) -> object:
    """Returns all of a Scene that its content depends on."""
    layers = [layer.content_key for layer in drawn_layers(scene)]
    style = scene.style.replace(title="")
    return scene.state(view=None, now=scene.now is None, trail=None, style=style, layers=layers)


def _as_prepared(scene: Scene, prepared: Scene) -> Scene:
    """Returns `scene` with whatever its content has not caught up with as it was in `prepared`."""
    if scene.dataset is not prepared.dataset:
        return prepared
    keys = {type(layer): layer.content_key for layer in drawn_layers(scene)}
    stale = (old for old in drawn_layers(prepared) if keys.get(type(old), old.content_key) != old.content_key)
    return scene.with_layers(*stale)
