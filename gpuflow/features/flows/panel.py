"""The flow map's controls: the grid, the sublayers, and how flows look."""

from dataclasses import replace
from functools import partial

from imgui_bundle import imgui

from gpuflow.features.flows.layer import SUBLAYERS, FlowLayer, flow_data
from gpuflow.features.flows.options import COLOURS, COLUMN, SPEED, SUBLAYER_HINTS, WEIGHT_CHOICES, FlowOptions
from gpuflow.features.flows.tooltip import FlowTooltip
from gpuflow.model.grid import MIN_CELL_UNITS, Grid
from gpuflow.render.options import MAX_WIDTH
from gpuflow.render.overlays.labels import cell_label
from gpuflow.render.themes import PALETTES
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

MAX_SLIDER_CELLS = 2048
_KEYS = {each.name: each.key for each in SUBLAYERS if each.key}
_IN_LOOK = sorted(
    (each.name for each in SUBLAYERS[::-1] if not each.key), key=lambda name: name not in FlowOptions.layer
)
"""The default sublayers come first, and then the others from the top down."""


class FlowPanel(FeaturePanel):
    def __init__(self) -> None:
        self._tooltip = FlowTooltip()

    def actions(self, session: Session) -> dict[str, Action]:
        actions = {}
        for name, key in _KEYS.items():
            actions[name] = Action(key, SUBLAYER_HINTS[name], partial(_switch, session, name))
        return actions | {"lock": Action("G", "Lock the grid", partial(toggle_lock, session))}

    def show(self, session: Session) -> None:
        if not widgets.section("Flows", is_open=True):
            return
        _grid_slider(session)
        scene, layer = session.scene, session.scene.layer(FlowLayer)
        colours = {name: name for name in COLOURS if name != SPEED or scene.records.time is not None}
        for name in scene.records.columns:
            colours[COLUMN + name] = f"{name} (column)" if name in COLOURS else name
        imgui.begin_disabled(scene.filters.versus is not None)
        colour = widgets.choice("Colour", layer.options.colour, colours, "What colour shows")
        layer = layer.styled(colour=colour)
        imgui.end_disabled()
        width = widgets.slider("Width", scene.style.width, 0.1, MAX_WIDTH, "%.2f", "A factor on all widths")
        directed = widgets.checkbox("Directed", layer.directed, "The two directions apart, side by side")
        for number, name in enumerate(_KEYS, 1):
            layer = _sublayer_box(layer, number, name, self.actions(session)[name].tip)
        session.scene = scene.styled(width=width).with_layers(replace(layer, directed=directed))
        is_locked = not layer.follows_zoom
        if widgets.checkbox("Lock the grid", is_locked, "Keep the cells as you zoom (G)") != is_locked:
            toggle_lock(session)

    def show_look(self, session: Session) -> None:
        scene, layer = session.scene, session.scene.layer(FlowLayer)
        for number, name in enumerate(_IN_LOOK):
            layer = _sublayer_box(layer, number, name, SUBLAYER_HINTS[name])
        arrows = widgets.checkbox("Arrows", scene.style.arrows, "Arrowheads where most passes go one way")
        weight, palette = layer.options.weight, layer.options.palette
        weight = widgets.choice("Weight", weight, WEIGHT_CHOICES, "Count distinct tracks, or every pass")
        palette = widgets.choice("Palette", palette, list(PALETTES), "For counts. 'rare' stresses rare flows")
        session.scene = scene.styled(arrows=arrows).with_layers(layer.styled(weight=weight, palette=palette))

    def status(self, session: Session) -> dict[str, str]:
        content = session.canvas.content
        if content is None or (flows := flow_data(content).flows) is None:
            return {}
        return {"Bundles": f"{len(flows.summary):,}", "Links": f"{len(flows.summary.links['passes']):,}"}

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        self.holds_pointer = self._tooltip.point(session, pointer)


def toggle_lock(session: Session) -> None:
    """Locks the grid or lets it follow the zoom. Either way, the cells stay the size that they are now."""
    layer = session.scene.layer(FlowLayer)
    base, halvings = layer.base_grid, replace(layer, follows_zoom=True).halvings(session.scene, session.size)
    factor = 2.0 ** (-halvings if layer.follows_zoom else halvings)
    factor = max(factor, MIN_CELL_UNITS / min(base.cell_width, base.cell_height))
    columns, rows = (max(1, round(count / factor)) for count in (base.columns, base.rows))
    grid = Grid(base.x0, base.y0, base.cell_width * factor, base.cell_height * factor, columns, rows)
    session.scene = session.scene.edited(FlowLayer, base_grid=grid, follows_zoom=not layer.follows_zoom)


def _switch(session: Session, name: str) -> None:
    layer = session.scene.layer(FlowLayer)
    session.scene = session.scene.with_layers(layer.showing(name, name not in layer.options.layer))


def _sublayer_box(layer: FlowLayer, number: int, name: str, tip: str) -> FlowLayer:
    """Shows a sublayer's tick box. They stand two in a row."""
    if number % 2:
        imgui.same_line(8 * imgui.get_font_size())
    return layer.showing(name, widgets.checkbox(name.capitalize(), name in layer.options.layer, tip))


def _grid_slider(session: Session) -> None:
    scene, drawing, base = session.scene, session.canvas.drawing, session.scene.layer(FlowLayer).base_grid
    cells = max(1, round(scene.area.longer_side / max(base.cell_width, base.cell_height)))
    finest = int(max(1, min(max(MAX_SLIDER_CELLS, cells), scene.area.longer_side // MIN_CELL_UNITS)))
    shown = "%d"
    if drawing is not None and (flows := flow_data(drawing.content).flows) is not None:
        grid = flows.summary.grid.scaled(flows.subset.warped.unit)
        shown += f" ({cell_label(grid, scene.frame, drawing.camera.y)})"
    changed, cells = imgui.slider_int("Grid", cells, min(4, finest), finest, shown, widgets.LOGARITHMIC)
    widgets.tooltip("Cells across the first view, and their size now. Ctrl+click to type a number")
    if changed:
        session.scene = scene.edited(FlowLayer, base_grid=Grid.over(scene.area, cells))
