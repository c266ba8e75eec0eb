"""The grid, and how flows look."""

from dataclasses import replace

from imgui_bundle import imgui

from gpuflow.features.flows.segments import WEIGHTS
from gpuflow.features.flows.style import COLOURS, COLUMN, LAYERS, SPEED, WIDEST
from gpuflow.model.grid import MIN_CELL_UNITS, Grid
from gpuflow.render.colours import PALETTES, THEMES
from gpuflow.render.overlays.labels import cell_label
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import tip_of

FINEST_SLIDER_GRID = 2048
_LAYER_HINTS = {
    "curves": "Bundles joined by smooth curves",
    "raw": "The tracks as they are, shaded by how many pass",
    "bundles": "The mean segment of each bundle",
    "quantized": "Paths snapped to the grid's vertices",
}


def with_layer(scene: Scene, layer: str, is_on: bool) -> Scene:
    if is_on == (layer in scene.style.layers):
        return scene
    return scene.styled(layers=tuple(sorted(set(scene.style.layers) ^ {layer}, key=LAYERS.index)))


def toggle_lock(session: Session) -> None:
    """Either way, the cells stay the size that they are now."""
    scene, base = session.scene, session.scene.base_grid
    halvings = replace(scene, follows_zoom=True).halvings(session.size)
    factor = 2.0 ** (-halvings if scene.follows_zoom else halvings)
    factor = max(factor, MIN_CELL_UNITS / min(base.cell_width, base.cell_height))
    columns, rows = (max(1, round(count / factor)) for count in (base.columns, base.rows))
    grid = Grid(base.x0, base.y0, base.cell_width * factor, base.cell_height * factor, columns, rows)
    session.scene = replace(scene, base_grid=grid, follows_zoom=not scene.follows_zoom)


def show_flows(session: Session) -> None:
    if not widgets.section("Flows", is_open=True):
        return
    _grid_slider(session)
    scene, style = session.scene, session.scene.style
    colours = {name: name for name in COLOURS if name != SPEED or scene.tracks.time is not None}
    colours |= {
        COLUMN + name: f"{name} (column)" if name in COLOURS else name for name in scene.tracks.columns
    }
    imgui.begin_disabled(scene.question.versus is not None)
    scene = scene.styled(colour=widgets.choice("Colour", style.colour, colours, "What colour shows"))
    imgui.end_disabled()
    scene = scene.styled(
        width=widgets.slider("Width", style.width, 0.1, WIDEST, "%.2f", "A factor on all widths")
    )
    directed = widgets.checkbox("Directed", scene.directed, "The two directions apart, side by side")
    imgui.same_line(8 * imgui.get_font_size())
    scene = with_layer(
        scene, "routes", widgets.checkbox("Routes", "routes" in style.layers, tip_of("routes"))
    )
    session.scene = replace(scene, directed=directed)
    if (
        widgets.checkbox("Lock the grid", not scene.follows_zoom, "Keep the cells as you zoom (G)")
        == scene.follows_zoom
    ):
        toggle_lock(session)


def _grid_slider(session: Session) -> None:
    scene, drawing = session.scene, session.canvas.drawing
    cells = max(
        1, round(scene.area.longer_side / max(scene.base_grid.cell_width, scene.base_grid.cell_height))
    )
    finest = int(max(1, min(max(FINEST_SLIDER_GRID, cells), scene.area.longer_side // MIN_CELL_UNITS)))
    shown = "%d"
    if drawing is not None and drawing.flows is not None:
        grid = drawing.flows.summary.grid.scaled(drawing.content.warped.unit)
        shown += f" ({cell_label(grid, scene.tracks.frame, drawing.camera.y)})"
    changed, cells = imgui.slider_int("Grid", cells, min(4, finest), finest, shown, widgets.LOGARITHMIC)
    widgets.tooltip("Cells across the first view, and their size now. Ctrl+click to type a number")
    if changed:
        session.scene = replace(scene, base_grid=Grid.over(scene.area, cells))


def show_look(session: Session) -> None:
    if not widgets.section("Look"):
        return
    scene, style = session.scene, session.scene.style
    if not scene.replaces_flows:
        for number, (layer, tip) in enumerate(_LAYER_HINTS.items()):
            if number % 2:
                imgui.same_line(8 * imgui.get_font_size())
            scene = with_layer(scene, layer, widgets.checkbox(layer.capitalize(), layer in style.layers, tip))
        scene = scene.styled(
            arrows=widgets.checkbox("Arrows", style.arrows, "Arrowheads where most passes go one way"),
            weight=widgets.choice(
                "Weight", style.weight, list(WEIGHTS), "Count distinct tracks, or every pass"
            ),
            palette=widgets.choice(
                "Palette", style.palette, list(PALETTES), "For counts. 'rare' stresses rare flows"
            ),
        )
    session.scene = scene.styled(theme=widgets.choice("Theme", style.theme, list(THEMES)))
