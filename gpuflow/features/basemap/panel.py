"""A switch for each background, and adding more."""

from dataclasses import replace
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.resolver import resolve_background
from gpuflow.render.overlays.gui import literal
from gpuflow.render.requests.scene_builder import with_y_down
from gpuflow.viewer import widgets
from gpuflow.viewer.history import History
from gpuflow.viewer.session import Session


def add_background(session: Session, source: str | Path) -> None:
    try:
        background = resolve_background(source)
        if misfit := background.misfit(session.scene.tracks.frame):
            raise GpuflowError(f"{background.name}: {misfit}")
        scene = replace(session.scene, backgrounds=(*session.scene.backgrounds, background))
        if background.implies_y_down and not scene.tracks.frame.mirrored:
            scene = with_y_down(scene, session.size)
            session.history = History(scene)
        session.scene = scene
    except GpuflowError as error:
        session.desk.fail(str(error))


def toggle_backgrounds(session: Session) -> None:
    backgrounds = session.scene.backgrounds
    visible = not any(each.visible for each in backgrounds)
    session.scene = replace(
        session.scene, backgrounds=tuple(replace(each, visible=visible) for each in backgrounds)
    )


def show_backgrounds(session: Session) -> None:
    scene, layer = session.scene, session.canvas.renderer.backgrounds
    if not widgets.section("Backgrounds", is_in_use=any(each.visible for each in scene.backgrounds)):
        return
    edited = []
    for number, background in enumerate(scene.backgrounds):
        with widgets.scope(str(number)):
            edited.append(_edited(background))
    session.scene = replace(scene, backgrounds=tuple(filter(None, edited)))
    for problem in layer.problems if layer else ():
        widgets.note(problem, widgets.PROBLEM_COLOUR)
    if widgets.button("Add a file\N{HORIZONTAL ELLIPSIS}", "A picture, outlines, MBTiles or PMTiles", -1):
        session.desk.dialog.ask("Add a background", lambda path: add_background(session, path))
    if scene.tracks.crs is not None:
        if widgets.button("Fetch OpenStreetMap", "Asks its servers for the tiles in view", -1):
            add_background(session, "osm")
        imgui.set_next_item_width(-1)
        flags = imgui.InputTextFlags_.enter_returns_true
        entered, address = imgui.input_text_with_hint(
            "##address", "or an address with {z}/{x}/{y}", "", flags
        )
        if entered and address.strip():
            add_background(session, address.strip())


def _edited(background: Background) -> Background | None:
    removed = widgets.button("\N{MULTIPLICATION SIGN}", "Remove it")
    imgui.same_line()
    tip = "Fetches tiles from this server" if background.needs_network else "Show it"
    background = replace(
        background, visible=widgets.checkbox(f"{literal(background.name)}##on", background.visible, tip)
    )
    if background.visible:
        opacity = widgets.slider(
            "Opacity", background.opacity, 0, 1, "%.2f", "", imgui.SliderFlags_.always_clamp
        )
        own = widgets.checkbox(
            "Own colours", background.own_colours, "Otherwise it is muted to suit the theme"
        )
        background = replace(background, opacity=opacity, own_colours=own)
    return None if removed else background
