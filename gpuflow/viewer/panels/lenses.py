"""The lenses' switches and strengths."""

from dataclasses import replace

from imgui_bundle import imgui

from gpuflow.lenses.radii import strength_for
from gpuflow.model.lens import STRONGEST
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.shortcuts import tip_of
from gpuflow.viewer.session import Session
from gpuflow.viewer.tools.lenses import Lenses


def show_lenses(session: Session, tool: Lenses) -> None:
    scene = session.scene
    if not widgets.section("Lenses", is_in_use=bool(session.lenses)):
        return
    if widgets.checkbox("Fisheye", bool(scene.lenses), tip_of("fisheye")) != bool(scene.lenses):
        tool.toggle(session)
    imgui.same_line(8 * imgui.get_font_size())
    tool.follows_cursor = widgets.checkbox("At cursor", tool.follows_cursor, tip_of("cursor lens"))
    if any(lens.core_radius for lens in scene.lenses):
        tip, flags = "How much of its lens each region fills", imgui.SliderFlags_.always_clamp
        if (fill := widgets.slider("Fill", scene.fill, 0.05, 0.98, "%.2f", tip, flags)) != scene.fill:
            lenses = tuple(
                lens._replace(strength=strength_for(lens.radius, lens.core_radius, fill))
                if lens.core_radius
                else lens
                for lens in scene.lenses
            )
            session.scene = replace(scene, fill=fill, lenses=lenses)
    if tool.chosen is None or tool.chosen >= len(scene.lenses):
        widgets.note("The Lens tool adds one, or chooses one to change.")
        return
    lens = scene.lenses[tool.chosen]
    strength = widgets.slider(
        "Strength", lens.strength, 1, STRONGEST, "%.1f", "The magnification at its centre"
    )
    if strength != lens.strength:
        tool.put(session, lens._replace(strength=strength, core_radius=0.0))
    if widgets.button("Remove", tip_of("remove"), -1):
        tool.remove(session)
