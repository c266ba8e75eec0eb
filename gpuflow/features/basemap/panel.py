"""The controls of the backgrounds: a switch for each, and ways to add more. Go to is here too."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.land.layer import LandLayer
from gpuflow.features.basemap.layer import BasemapLayer
from gpuflow.features.basemap.places.controls import PlaceControls
from gpuflow.features.basemap.resolver import resolve_background
from gpuflow.render.overlays.gui import literal
from gpuflow.render.requests.scene_builder import with_y_down
from gpuflow.viewer import widgets
from gpuflow.viewer.history import History
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".mbtiles", ".pmtiles"}


class BasemapPanel(FeaturePanel):
    def __init__(self) -> None:
        self._places = PlaceControls()

    def actions(self, session: Session) -> dict[str, Action]:
        actions = {"backgrounds": Action("B", "Switch the backgrounds", partial(_toggle, session))}
        if session.scene.is_to_scale:
            actions["go to"] = Action("Ctrl+F", "Go to a town or a position", self._places.focus)
        return actions

    def show(self, session: Session) -> None:
        if session.scene.is_to_scale:
            self._places.show(session)

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        if session.scene.is_to_scale:
            self._places.follow(session, pointer)

    def show_below(self, session: Session) -> None:
        backgrounds = session.scene.layer(BasemapLayer).backgrounds
        if widgets.section("Backgrounds", is_in_use=any(each.visible for each in backgrounds)):
            _show_land(session)
            _show(session, backgrounds)

    def open_file(self, session: Session, path: str) -> bool:
        if is_background := Path(path).suffix.lower() in SUFFIXES:
            add_background(session, path)
        return is_background


def add_background(session: Session, source: str | Path) -> None:
    try:
        background, scene = resolve_background(source), session.scene
        scene = scene.with_layers(scene.layer(BasemapLayer).adding(scene.frame, background))
        if background.implies_y_down and not scene.frame.mirrored:
            scene = with_y_down(session.features, scene, session.size)
            session.history = History(scene)
        session.scene = scene
    except GpuflowError as error:
        session.tasks.fail(error.message)


def _toggle(session: Session) -> None:
    """Switches the user's backgrounds or, if there are none, the land."""
    backgrounds = session.scene.layer(BasemapLayer).backgrounds
    if not backgrounds and (land := session.scene.find_layer(LandLayer)):
        session.scene = land.switched(session.scene)
    visible = not any(each.visible for each in backgrounds)
    switched = tuple(replace(each, visible=visible) for each in backgrounds)
    session.scene = session.scene.edited(BasemapLayer, backgrounds=switched)


def _show_land(session: Session) -> None:
    land = session.scene.find_layer(LandLayer)
    if land is not None and session.scene.is_to_scale:
        is_shown, tip = land.is_shown(session.scene), "Each part fades out at zooms where it would be wrong"
        if widgets.checkbox("Land and names", is_shown, tip) != is_shown:
            session.scene = land.switched(session.scene)


def _show(session: Session, backgrounds: tuple[Background, ...]) -> None:
    scene, edited = session.scene, []
    for number, background in enumerate(backgrounds):
        with widgets.scope(str(number)):
            edited.append(_edited(background))
    session.scene = scene.edited(BasemapLayer, backgrounds=tuple(filter(None, edited)))
    for problem in session.canvas.renderer.painter(BasemapLayer).problems:
        widgets.note(session.tasks.worded(problem), widgets.PROBLEM_COLOUR)
    if widgets.button("Add a file\N{HORIZONTAL ELLIPSIS}", "A picture, outlines, MBTiles or PMTiles", -1):
        session.tasks.dialog.ask("Add a background", lambda path: add_background(session, path))
    if scene.records.crs is not None:
        if widgets.button("Fetch OpenStreetMap", "Asks its servers for the tiles in view", -1):
            add_background(session, "osm")
        imgui.set_next_item_width(-1)
        hint, flags = "or an address with {z}/{x}/{y}", imgui.InputTextFlags_.enter_returns_true
        entered, address = imgui.input_text_with_hint("##address", hint, "", flags)
        if entered and address.strip():
            add_background(session, address.strip())


def _edited(background: Background) -> Background | None:
    """Shows a background's controls. Returns it as edited, or None if it was removed."""
    removed = widgets.button("\N{MULTIPLICATION SIGN}", "Remove it")
    imgui.same_line()
    tip = "Fetches tiles from this server" if background.needs_network else "Show it"
    visible = widgets.checkbox(f"{literal(background.name)}##on", background.visible, tip)
    opacity, own = background.opacity, background.own_colours
    if visible:
        opacity = widgets.slider("Opacity", opacity, 0, 1, "%.2f", "", imgui.SliderFlags_.always_clamp)
        own = widgets.checkbox("Own colours", own, "Otherwise it is muted to suit the theme")
    return None if removed else replace(background, visible=visible, opacity=opacity, own_colours=own)
