"""The text of a page: its title, legends, labels, scale bar and credits, from the overlay of a picture."""

import math
from contextlib import closing
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from imgui_bundle import imgui

from gpuflow.datasets.dataset import of_tracks
from gpuflow.model.box import Box
from gpuflow.model.lens import warp
from gpuflow.model.movement import Movement
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Painter
from gpuflow.render.outputs.page.levels import Layout
from gpuflow.render.outputs.page.packing import Json, cut_short
from gpuflow.render.outputs.svg import Element, SvgPen
from gpuflow.render.overlays.gui import Gui, add_missing_fonts, gui_frame
from gpuflow.render.overlays.labels import length_label
from gpuflow.render.overlays.locator import MIN_NOTED_SHARE, outside_note
from gpuflow.render.overlays.overlay import MAX_BAR_LENGTH, SEPARATOR, caption, draw_query_labels, title_lines
from gpuflow.render.renderer import Renderer

FAR = 100_000.0
"""Labels are recorded with the legends this far away, and legends with the map this far away."""
LABEL_GAP = 6
"""Shapes that follow each other this closely are one label, such as a town's dot and its name."""
MOVEMENT_PLACES, LATITUDES = 4000, 257


class _PagePen(SvgPen):
    footnote_text = ""

    def footnote(self, text: str, alpha: float) -> None:
        self.footnote_text = text


def packed_overlay(renderer: Renderer, drawing: Drawing, size: tuple[int, int]) -> Json:
    """Returns the labels, which move with the map, and the legend as a picture of `size` has it."""
    drawing.target.use()
    with closing(Gui()) as gui, gui.current():
        imgui.get_io().display_size = imgui.ImVec2(1, 1)
        while True:
            with gui_frame():
                on_map, in_corner = _recorded(renderer.painters(drawing.scene)[::-1], drawing, size)
            if not add_missing_fonts():
                break
    corner = Box(0, in_corner.legend_bottom, FAR / 10, FAR / 10)
    legend = [element for element in in_corner.elements if corner.contains(element.box)]
    labels: list[list[Element]] = []
    near = Box(0, 0, on_map.width, on_map.height).grown(FAR / 100)
    for element in (element for element in on_map.elements if near.contains(element.box)):
        if labels and _continues(labels[-1], element):
            labels[-1].append(element)
        else:
            labels.append([element])
    return {
        "legend": _group(legend) if legend else None,
        "labels": list(map(_group, labels)),
        "footnote": on_map.footnote_text,
    }


def _recorded(painters: list[Painter], drawing: Drawing, size: tuple[int, int]) -> tuple[_PagePen, SvgPen]:
    away = replace(drawing.camera, width=size[0], height=size[1]).panned(FAR, FAR)
    on_map, in_corner = _PagePen(drawing), SvgPen(replace(drawing, camera=away))
    on_map.legend_bottom = FAR
    if not drawing.scene.style.bare:
        draw_query_labels(on_map, drawing)
        for pen, painter in product((in_corner, on_map), painters):
            painter.overlay(pen, drawing)
        for painter in painters:
            painter.annotate(on_map, drawing)
    return on_map, in_corner


def _continues(label: list[Element], element: Element) -> bool:
    """Whether an element touches a label. A label ends with its text, unless more lies on its backing."""
    if label[-1].tag == "text" and not label[0].box.contains(element.box):
        return False
    a, b = Box.union_of([each.box for each in label]).grown(LABEL_GAP), element.box
    return a.x0 < b.x1 and b.x0 < a.x1 and a.y0 < b.y1 and b.y0 < a.y1


def _group(elements: list[Element]) -> Json:
    return {
        "anchor": np.round(elements[0].box.centre, 1).tolist(),
        "box": np.round(Box.union_of([element.box for element in elements]), 1).tolist(),
        "elements": [[tag, values, text, round(float(box.width), 1)] for tag, values, box, text in elements],
    }


def packed_title(drawing: Drawing) -> list[Json]:
    """Returns the lines of the title. What lies outside the view is left for the browser to say."""
    whole, outside = caption(drawing), outside_note(drawing) if drawing.scene.shows_tracks else ""
    lines = []
    for text, size, alpha in () if drawing.scene.style.bare else title_lines(drawing):
        shown = text.removesuffix(SEPARATOR + outside) if text == whole else text
        lines.append({"text": cut_short(shown), "size": size, "opacity": alpha, "isCaption": text == whole})
    return lines


def packed_movement(layout: Layout, drawing: Drawing) -> Json | None:
    """Returns places that each stand for an equal share of the movement."""
    scene = drawing.scene
    if not scene.shows_tracks or scene.style.bare or not drawing.content.selection.points:
        return None
    movement = Movement.of(of_tracks(drawing.content.selection))
    places = layout.on_page(warp(movement.places, scene.lenses))
    order = np.lexsort((places.imag, places.real // 16))  # Even steps through neighbours err less.
    shares = (np.arange(MOVEMENT_PLACES) + 0.5) / MOVEMENT_PLACES
    taken = places[order][np.searchsorted(movement.shares[order].cumsum(), shares)]
    x, y = (np.rint(each).astype(np.int64).tolist() for each in (taken.real, taken.imag))
    return {"x": x, "y": y, "isSample": not scene.dataset.is_complete, "least": MIN_NOTED_SHARE}


def packed_scale_bar(layout: Layout, reach: Box) -> Json | None:
    """Returns the length of a page unit from the top of `reach` to its bottom, and all the labels."""
    scene = layout.scene
    if scene.style.bare or not scene.is_to_scale:
        return None
    heights = [layout.place_at(0, y)[1] for y in np.linspace(reach.y0, reach.y1, LATITUDES).tolist()]
    lengths = scene.frame.ground_resolutions(heights) / layout.camera.scale
    powers = range(math.floor(math.log10(lengths.min())) - 2, math.ceil(math.log10(lengths.max())) + 12)
    suffix = " outside the lenses" if scene.lenses else ""
    bars: list[Any] = [factor * 10.0**power for power in powers for factor in (1, 2, 5)]
    return {
        "span": [reach.y0, reach.y1],
        "lengths": [float(f"{length:.5g}") for length in lengths.tolist()],
        "bars": [[length, length_label(length, scene.frame.unit) + suffix] for length in bars],
        "longest": MAX_BAR_LENGTH,
    }
