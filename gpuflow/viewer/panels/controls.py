"""The controls that change the Scene."""

from collections.abc import Iterable
from dataclasses import replace

from imgui_bundle import imgui

from gpuflow.flows.segments import WEIGHTS
from gpuflow.model.grid import MIN_CELL_STEPS, Grid
from gpuflow.render.colours import PALETTES, THEMES
from gpuflow.render.scene import LAYERS, WIDEST, Scene

FINEST_SLIDER_GRID = 2048
_SLIDER = imgui.SliderFlags_.logarithmic | imgui.SliderFlags_.always_clamp
_LAYER_HINTS = {
    "raw": "The tracks as they are, shaded by how many pass",
    "quantized": "Paths snapped to the grid's vertices",
    "bundles": "The mean segment of each bundle",
    "curves": "Bundles joined by smooth curves",
}


def _choice(label: str, current: str, choices: Iterable[str]) -> str:
    names = list(choices)
    return names[imgui.combo(label, names.index(current), names)[1]]


def _checkbox(label: str, ticked: bool, hint: str) -> bool:
    ticked = imgui.checkbox(label, ticked)[1]
    imgui.set_item_tooltip(hint)
    return ticked


class Controls:
    def __init__(self) -> None:
        self._dragged_grid: int | None = None

    def show(self, scene: Scene, quick: bool) -> Scene:
        """`scene` as the user wants it. Unless summaries are `quick`, the grid changes on release."""
        style = scene.style
        imgui.separator_text("Flows")
        scene = self._grid_slider(scene, quick)
        width = imgui.slider_float("Width", style.width, 0.1, WIDEST, "%.2f", _SLIDER)
        weight = _choice("Weight", style.weight, WEIGHTS)
        imgui.set_item_tooltip("What width and colour show: distinct tracks, or every pass")
        follows_zoom = _checkbox("Grid follows the zoom", scene.follows_zoom, "Finer cells as you zoom in")

        imgui.separator_text("Direction")
        arrows = _checkbox("Arrows", style.arrows, "Arrowheads where most passes go one way")
        directed = _checkbox("Directed", scene.directed, "The two directions apart, side by side")

        imgui.separator_text("Layers")
        ticked = {
            name
            for name in LAYERS[::-1]
            if _checkbox(name.capitalize(), name in style.layers, _LAYER_HINTS[name])
        }

        imgui.separator_text("Colours")
        return replace(scene, follows_zoom=follows_zoom, directed=directed).styled(
            width=width[1] if width[0] else style.width,
            weight=weight,
            arrows=arrows,
            layers=style.layers if ticked == set(style.layers) else tuple(sorted(ticked, key=LAYERS.index)),
            palette=_choice("Palette", style.palette, PALETTES),
            theme=_choice("Theme", style.theme, THEMES),
        )

    def _grid_slider(self, scene: Scene, quick: bool) -> Scene:
        cells = self._dragged_grid or max(scene.base_grid.columns, scene.base_grid.rows)
        finest = int(min(FINEST_SLIDER_GRID, scene.area.longer_side // MIN_CELL_STEPS))
        changed, cells = imgui.slider_int("Grid", cells, min(4, finest), finest, "%d cells", _SLIDER)
        imgui.set_item_tooltip("Cells across the first view. Ctrl+click to type a number")
        if changed:
            self._dragged_grid = cells
        if self._dragged_grid is None or (imgui.is_item_active() and not quick):
            return scene
        self._dragged_grid = None
        return replace(scene, base_grid=Grid.over(scene.area, cells))
