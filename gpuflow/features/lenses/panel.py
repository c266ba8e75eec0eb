"""The lenses' controls, and the tool that adds and drags them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from imgui_bundle import imgui

from gpuflow.features.lenses.geometry import shrink_to_fit, strength_for
from gpuflow.features.lenses.layer import LensLayer
from gpuflow.features.lenses.placement import NO_LENSES, place_lenses
from gpuflow.model.box import Box
from gpuflow.model.lens import MAX_LENSES, MAX_STRENGTH, Lens
from gpuflow.render.content import Content
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action
from gpuflow.viewer.widgets import packed_colour

LENS = "Lens"
NEW_PIXELS, NEW_STRENGTH = 160, 4.0
RIM_PIXELS, MIN_PIXELS = 8, 12
CHANGE_SECONDS = 0.7
MAX_FRAME_SECONDS = 0.12
"""A slow frame moves the animation on by no more than this, so it is seen on any machine."""


@dataclass
class Transition:
    """Lenses coming on or going off."""

    start: Scene
    content: Content | None
    """The content that is drawn while they go off, since it has the finer flows."""
    share: float = 0.0

    def at(self, end: Scene) -> Scene:
        eased = self.share**2 * (3 - 2 * self.share)
        view = Box._make(a + eased * (b - a) for a, b in zip(self.start.view, end.view, strict=True))
        power = eased if end.lenses else 1 - eased
        full = end.lenses or self.start.lenses
        lenses = tuple(lens._replace(strength=lens.strength**power) for lens in full)
        return replace(end, view=view, lenses=lenses if power else ())


def _with_fill(lens: Lens, fill: float) -> Lens:
    """Returns the lens at the strength that shows its core at `fill`. One with no core stays as it is."""
    if not lens.core_radius:
        return lens
    return lens._replace(strength=strength_for(lens.radius, lens.core_radius, fill))


class LensPanel(FeaturePanel):
    TOOLS: ClassVar = {LENS: "Click to add. Drag a lens, or its rim."}

    def __init__(self) -> None:
        self.chosen: int | None = None
        self.follows_cursor = False
        self.transition: Transition | None = None
        self._grabbed: Lens | None = None
        self._resizes = False

    def actions(self, session: Session) -> dict[str, Action]:
        def switch_cursor_lens() -> None:
            self.follows_cursor = not self.follows_cursor

        return {
            "fisheye": Action("L", "Switch the automatic lenses", partial(self.toggle, session)),
            LENS: Action("E", "Add, drag and resize lenses", partial(setattr, session, "tool", LENS)),
            "remove": Action("Del", "Remove the chosen lens", partial(self.remove, session)),
            "cursor lens": Action("C", "A lens that follows the cursor", switch_cursor_lens),
        }

    def show_below(self, session: Session) -> None:
        scene, actions, fill = session.scene, self.actions(session), session.scene.layer(LensLayer).fill
        if not widgets.section("Lenses", is_in_use=bool(session.lenses)):
            return
        if widgets.checkbox("Fisheye", bool(scene.lenses), actions["fisheye"].tip) != bool(scene.lenses):
            self.toggle(session)
        imgui.same_line(8 * imgui.get_font_size())
        self.follows_cursor = widgets.checkbox("At cursor", self.follows_cursor, actions["cursor lens"].tip)
        if any(lens.core_radius for lens in scene.lenses):
            tip, flags = "How much of its lens each region fills", imgui.SliderFlags_.always_clamp
            if (moved := widgets.slider("Fill", fill, 0.05, 0.98, "%.2f", tip, flags)) != fill:
                lenses = tuple(_with_fill(lens, moved) for lens in scene.lenses)
                session.scene = replace(scene, lenses=lenses).edited(LensLayer, fill=moved)
        if self.chosen is None or self.chosen >= len(scene.lenses):
            widgets.note("The Lens tool adds one, or chooses one to change.")
            return
        lens = scene.lenses[self.chosen]
        tip = "The magnification at its centre"
        strength = widgets.slider("Strength", lens.strength, 1, MAX_STRENGTH, "%.1f", tip)
        if strength != lens.strength:
            self.put(session, lens._replace(strength=strength, core_radius=0.0))
        if widgets.button("Remove", actions["remove"].tip, -1):
            self.remove(session)

    def is_busy(self, session: Session) -> bool:
        return self.transition is not None and not session.canvas.is_busy

    def cancel(self) -> None:
        self.transition = None

    def toggle(self, session: Session) -> None:
        scene, size = session.scene, session.size

        def work(_: object) -> Scene | None:
            lenses = () if scene.lenses else place_lenses(scene.tracks, scene.layer(LensLayer).fill)
            changed = replace(scene, lenses=lenses, bounded=False)
            return changed.framed(size) if lenses or scene.lenses else None

        def done(framed: Scene | None) -> None:
            if framed is None:
                session.tasks.say(NO_LENSES)
                return
            self.chosen = None
            self.transition = Transition(session.scene, None if framed.lenses else session.canvas.content)
            session.scene = session.scene.with_framing(framed.framing)

        if self.transition is None:
            session.tasks.run("Placing lenses", work, done)

    def animated(self, session: Session, scene: Scene, content: Content) -> tuple[Scene, Content]:
        change = self.transition
        if change is None:
            return scene, content
        if change.content is not None or not session.canvas.is_busy:
            change.share += min(imgui.get_io().delta_time, MAX_FRAME_SECONDS) / CHANGE_SECONDS
        if change.share >= 1:
            self.transition = None
            return scene, content
        return change.at(scene), change.content or content

    def remove(self, session: Session) -> None:
        if self.chosen is not None:
            lenses = tuple(lens for number, lens in enumerate(session.scene.lenses) if number != self.chosen)
            session.scene, self.chosen = replace(session.scene, lenses=lenses), None

    def put(self, session: Session, lens: Lens) -> None:
        """Puts `lens` in place of the chosen one, if there is room."""
        lenses = list(session.scene.lenses)
        assert self.chosen is not None
        fitted = shrink_to_fit(lens, lenses[: self.chosen] + lenses[self.chosen + 1 :])
        if fitted is not None and fitted.radius * session.camera.scale >= MIN_PIXELS:
            lenses[self.chosen : self.chosen + 1] = [_with_fill(fitted, session.scene.layer(LensLayer).fill)]
            session.scene = replace(session.scene, lenses=tuple(lenses))

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        plain, lenses = session.camera.plain, session.scene.lenses
        if not self.follows_cursor or session.tool == LENS:
            session.cursor_lens = None
        elif pointer is not None and not pointer.is_held:  # It stays put under a lasso or a drag.
            radius = NEW_PIXELS * session.pixel_ratio / plain.scale
            x, y = plain.to_fixed(pointer.pixel.real, pointer.pixel.imag)
            session.cursor_lens = Lens(x, y, radius, NEW_STRENGTH)
        if self.chosen is not None and self.chosen >= len(lenses):
            self.chosen = None
        if session.tool != LENS:
            return
        if pointer is not None and pointer.was_pressed:
            self._grab(session, complex(plain.places_at(pointer.start)))
        if pointer is not None and pointer.has_dragged and self._grabbed and self.chosen is not None:
            self._drag(session, self._grabbed, pointer)
        if self.chosen is not None:
            lens = session.scene.lenses[self.chosen]
            centre = session.to_screen(complex(plain.pixels_of(lens.centre)))
            radius = lens.radius * plain.scale / imgui.get_io().display_framebuffer_scale.x
            accent, width = packed_colour(session.scene.theme.accent), 1.6 * imgui.get_style().font_scale_dpi
            imgui.get_background_draw_list().add_circle(centre, radius, accent, 180, width)

    def _grab(self, session: Session, place: complex) -> None:
        lenses, pixel = session.scene.lenses, session.pixel_ratio / session.camera.scale
        outside = [abs(place - lens.centre) - lens.radius for lens in lenses]
        if outside and min(outside) <= RIM_PIXELS * pixel:
            self.chosen = outside.index(min(outside))
            self._resizes = min(outside) >= -RIM_PIXELS * pixel
        elif len(lenses) < MAX_LENSES:
            self.chosen, self._resizes = len(lenses), True
            self.put(session, Lens(place.real, place.imag, NEW_PIXELS * pixel, NEW_STRENGTH))
        else:
            self.chosen = None
            session.tasks.say(f"There may be up to {MAX_LENSES} lenses.")
        if self.chosen is not None and self.chosen >= len(session.scene.lenses):
            self.chosen = None
        self._grabbed = None if self.chosen is None else session.scene.lenses[self.chosen]

    def _drag(self, session: Session, lens: Lens, pointer: Pointer) -> None:
        plain = session.camera.plain
        if self._resizes:
            radius = abs(complex(plain.places_at(pointer.pixel)) - lens.centre)
            self.put(session, lens._replace(radius=radius))
            return
        # At full speed, a strong lens would lose its city within a pixel or two.
        slowing = lens.strength if lens.core_radius and not pointer.shift else 1.0
        centre = lens.centre + (pointer.pixel - pointer.start) / plain.scale / slowing
        self.put(session, lens._replace(x=centre.real, y=centre.imag))
