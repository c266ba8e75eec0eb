"""The ways to what lies outside the view: a click on the locator map, and the view of everything."""

from dataclasses import replace

from imgui_bundle import imgui

from gpuflow.model.box import Box
from gpuflow.model.lens import warp
from gpuflow.render.layout import whole_area
from gpuflow.render.overlays.locator import Locator
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session

WHOLE_KEY = "W"
HINT_GAP = 6


def point_at_locator(session: Session, locator: Locator | None, pointer: Pointer | None) -> bool:
    """Centres the view on a place that is clicked. Returns whether the mouse is on the locator."""
    if locator is None or pointer is None:
        return False
    start, ratio = pointer.start, session.pixel_ratio
    place = locator.place_at(start.real / ratio, (session.size[1] - start.imag) / ratio)
    if place is None:
        return False
    _show_hint(session, locator.box.scaled(ratio))
    if pointer.was_clicked:
        centre = complex(warp(place, session.scene.lenses))
        view = replace(session.camera, x=centre.real, y=centre.imag).visible
        session.scene = session.history.jump(session.scene, view)
    return True


def _show_hint(session: Session, box: Box) -> None:
    """Shows a tooltip beside the locator's pixels, since one at the cursor would cover them."""
    is_right = box.centre[0] > session.size[0] / 2
    beside = complex(box.x0 - HINT_GAP if is_right else box.x1 + HINT_GAP, session.size[1] - box.centre[1])
    imgui.set_next_window_pos(session.to_screen(beside), pivot=imgui.ImVec2(is_right, 0.5))
    imgui.set_tooltip(f"Click to go there. {WHOLE_KEY} shows everything.")


def show_everything(session: Session) -> None:
    scene = session.scene
    whole = Box.union_of([whole_area(scene.dataset), *scene.lens_boxes])
    session.scene = session.history.jump(scene, scene.fitted(whole, session.size))
