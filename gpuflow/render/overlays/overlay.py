"""The text around the map: title, captions, scale bar, credits, and labels on lenses and queries."""

import numpy as np

from gpuflow.datasets.live.dataset import live_facts
from gpuflow.features.flows.legend import draw_legends
from gpuflow.filters.queries import Trip
from gpuflow.filters.time_format import time_filter_label, time_label
from gpuflow.model.text import pluralize
from gpuflow.render.drawing import Drawing
from gpuflow.render.layout import has_room_for_overlay
from gpuflow.render.overlays.labels import cell_label, duration_label, length_label, round_below
from gpuflow.render.overlays.pen import MARGIN, PADDING, SMALL_SIZE, TEXT_SIZE, TITLE_SIZE, Pen
from gpuflow.render.renderer import Renderer

MAX_BAR_LENGTH = 140
SEPARATOR = "  ·  "
_RIM_PLACES = np.exp(1j * np.radians(90 + 15 * np.array(sorted(range(-11, 13), key=abs))))
"""Where a lens's label may go, the best first."""


def draw_overlay(pen: Pen, drawing: Drawing, renderer: Renderer) -> None:
    scene = drawing.scene
    if renderer.backgrounds is not None and renderer.backgrounds.attributions:
        _credits(pen, SEPARATOR.join(renderer.backgrounds.attributions))  # also when bare: providers ask it
    if scene.style.bare or not has_room_for_overlay(pen.width, pen.height):
        return
    _map_labels(pen, drawing)
    draw_legends(pen, drawing)
    _heads_legend(pen, drawing)
    for method in scene.methods:
        renderer.painter(method).overlay(pen, drawing)
    _title(pen, drawing)
    if scene.is_to_scale:
        _scale_bar(pen, drawing, pen.width - MARGIN - PADDING, pen.height - MARGIN - PADDING)


def caption(drawing: Drawing) -> str:
    if own := next(filter(None, (method.caption(drawing) for method in drawing.scene.methods)), None):
        return own
    scene, is_draft = drawing.content.scene, drawing.content.is_draft
    tracks, parts, totals = scene.tracks, [], (live_facts(drawing.content) or scene).counts
    for shown, total, noun in zip(drawing.content.counts, totals, ("track", "point"), strict=True):
        some = f"about {shown:,} of " if is_draft else f"{shown:,} of "
        parts.append(("" if shown == total else some) + pluralize(total, noun))
    if drawing.flows is not None:
        summary, unit = drawing.flows.summary, drawing.content.warped.unit
        cells = cell_label(summary.grid.scaled(unit), tracks.frame, drawing.whole_camera.y)
        parts.append(f"cells of {cells}" + (", finer in the lenses" if scene.lenses else ""))
        if summary.tracks_without_chord and not drawing.flows.picked.is_draft:
            parts.append(f"{pluralize(summary.tracks_without_chord, 'track')} in no flow")
    whole = scene.area.grown(-1) if scene.lenses else tracks.extent
    if not scene.replaces_flows and not drawing.whole_camera.visible.contains(whole):
        parts.append("more outside the view")
    return SEPARATOR.join(parts)


def _filters(drawing: Drawing) -> str:
    question = drawing.content.scene.question
    times = " against ".join(time_filter_label(clock) or "all times" for clock in question.clocks)
    has_times = question.versus is not None or not question.clock.accepts_all
    parts = [f"{times} ({question.clock.zone})"] if has_times else []
    return SEPARATOR.join([*parts, *map(str, question.conditions)])


def _window(drawing: Drawing) -> str:
    live, clock = live_facts(drawing.content), drawing.scene.question.clock
    if live is None:
        return ""
    held = "All" if live.seconds is None else f"The {duration_label(live.seconds)}"
    return f"{held} up to {time_label(live.now, clock)} {clock.zone}"


def _sampling(drawing: Drawing) -> str:
    content, flows = drawing.content, drawing.flows
    share = f"a sample of 1 in {content.main.picked.points_each:,.0f}"
    if content.is_draft:
        what = "Drawn" if flows is None or flows.picked.is_draft else "The grey tracks are drawn"
        return f"{what} from {share}. The exact picture follows."
    if content.scene.parts is not None and (content.player or "routes" in content.scene.style.layers):
        return "Routes and trails are from a sample of the tracks."
    return ""


def _moment(drawing: Drawing) -> str:
    now, clock = drawing.scene.now, drawing.scene.question.clock
    if now is None:
        return ""
    parts, trails = [f"{time_label(now, clock)} {clock.zone}"], drawing.trails
    if trails is not None:
        parts.append(f"{trails.under_way:,} under way")
        if len(trails.heads) < trails.under_way:
            parts[-1] += f", {len(trails.heads):,} shown"
    return SEPARATOR.join(parts)


def _title(pen: Pen, drawing: Drawing) -> None:
    x = y = MARGIN + PADDING
    lines = [
        (pen.shortened(text, size, pen.width - 2 * x), size, alpha)
        for text, size, alpha in (
            (drawing.scene.title, TITLE_SIZE, 1.0),
            (_window(drawing), TEXT_SIZE, 1.0),
            (caption(drawing), SMALL_SIZE, 0.72),
            (_filters(drawing), SMALL_SIZE, 0.9),
            (_sampling(drawing), SMALL_SIZE, 1.0),
            (_moment(drawing), TEXT_SIZE, 1.0),
        )
        if text
    ]
    width = max(pen.measure(text, size) for text, size, _ in lines)
    pen.backing(x, y, x + width, y + sum(size + 4 for _, size, _ in lines) - 4)
    for text, size, alpha in lines:
        pen.text(x, y, text, size, alpha)
        y += size + 4


def _heads_legend(pen: Pen, drawing: Drawing) -> None:
    if (live := live_facts(drawing.content)) is not None and live.heads is not None:
        text = f"{len(live.heads.offsets) - 1:,} seen in the last minute"
        left, top = MARGIN + PADDING, pen.legend_bottom - SMALL_SIZE
        pen.backing(left, top, left + 16 + pen.measure(text, SMALL_SIZE), pen.legend_bottom, 4)
        pen.disc(left + 4, top + SMALL_SIZE / 2, 3, colour=pen.theme.accent)
        pen.text(left + 16, top, text, SMALL_SIZE, 0.72)
        pen.legend_bottom = top - 2 * PADDING


def _scale_bar(pen: Pen, drawing: Drawing, right: float, bottom: float) -> None:
    frame, camera = drawing.scene.tracks.frame, pen.camera
    length_a_unit = frame.ground_resolution(camera.y) / camera.scale * drawing.pixel_ratio
    length = round_below(MAX_BAR_LENGTH * length_a_unit)
    label = length_label(length, frame.unit) + (" outside the lenses" if camera.lenses else "")
    left, label_left = right - length / length_a_unit, right - pen.measure(label, SMALL_SIZE)
    pen.backing(min(left, label_left), bottom - 22, right, bottom)
    pen.text(label_left, bottom - 23, label, SMALL_SIZE)
    pen.box(left, bottom - 1.5, right, bottom)
    for x in (left, right - 1.5):
        pen.box(x, bottom - 6, x + 1.5, bottom - 1.5)


def _credits(pen: Pen, text: str) -> None:
    size = SMALL_SIZE - 2
    text = pen.shortened(text, size, pen.width - 8)
    left, top = pen.width - 4 - pen.measure(text, size), pen.height - size - 2
    pen.backing(left, top, pen.width, pen.height, 3)
    pen.text(left, top, text, size, 0.8)


def _map_labels(pen: Pen, drawing: Drawing) -> None:
    for lens in pen.camera.lenses:
        places = map(
            pen.of_pixel, pen.camera.plain.pixels_of(lens.centre + lens.radius * _RIM_PLACES).tolist()
        )
        seen = (
            (x, y)
            for x, y in places
            if 30 < x < pen.width - 30 and 30 < y < pen.height - 70 and (y > 110 or x > 620)
        )
        if place := next(seen, None):
            pen.label(
                *place, f"{lens.strength:.{1 if lens.strength < 10 else 0}f}\N{MULTIPLICATION SIGN}", 0.7
            )
    for query in drawing.scene.question.queries:
        if isinstance(query, Trip):
            for name, area in (("from", query.origin), ("to", query.destination)):
                x, y = pen.place(max(area, key=lambda corner: corner.imag))
                pen.label(x, y - 12, name, 1.0, pen.theme.accent)
