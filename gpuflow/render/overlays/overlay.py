"""The text around the map: title, captions, scale bar, credits, and labels on queries."""

from gpuflow.filters.queries import Trip
from gpuflow.model.text import pluralize
from gpuflow.model.time_filter import time_filter_label, time_label
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import drawn_layers
from gpuflow.render.layout import fits_overlay
from gpuflow.render.overlays.labels import draft_note, duration_label, length_label, round_below
from gpuflow.render.overlays.locator import Locator, draw_locator, outside_note
from gpuflow.render.overlays.pen import MARGIN, PADDING, SMALL_SIZE, TEXT_SIZE, TITLE_SIZE, Pen
from gpuflow.render.renderer import Renderer

MAX_BAR_LENGTH = 140
SEPARATOR = "  ·  "


def draw_overlay(pen: Pen, drawing: Drawing, renderer: Renderer) -> Locator | None:
    """Returns the locator map, if it drew one."""
    scene, painters = drawing.scene, renderer.painters(drawing.scene)
    if credits := [credit for painter in painters for credit in painter.credits]:
        _draw_credits(pen, SEPARATOR.join(credits))  # Providers ask for them on bare pictures too.
    if scene.style.bare or not fits_overlay(pen.width, pen.height):
        return None
    draw_query_labels(pen, drawing)
    for painter in reversed(painters):
        painter.overlay(pen, drawing)
    _draw_heads_legend(pen, drawing)
    _draw_title(pen, drawing)
    if scene.is_to_scale:
        _draw_scale_bar(pen, drawing, pen.width - MARGIN - PADDING, pen.height - MARGIN - PADDING)
    locator = draw_locator(pen, drawing, renderer)
    for painter in reversed(painters):
        painter.annotate(pen, drawing)
    return locator


def caption(drawing: Drawing) -> str:
    content, scene, parts = drawing.content, drawing.content.scene, []
    for shown, total, noun in zip(content.counts, scene.dataset.counts, ("track", "point"), strict=True):
        some = f"about {shown:,} of " if content.is_draft else f"{shown:,} of "
        parts.append(("" if shown == total else some) + pluralize(total, noun))
    if content.trip_count is not None:
        trips, tracks = pluralize(content.trip_count, "trip"), parts[0].removeprefix("about ")
        parts[0] = f"{'about ' * content.is_draft}{trips} in {tracks}"
    for layer in drawn_layers(drawing.scene):
        parts = layer.caption(drawing, parts)
    outside = outside_note(drawing) if scene.shows_tracks else ""
    return SEPARATOR.join(filter(None, [*parts, outside]))


def _filters_line(drawing: Drawing) -> str:
    filters = drawing.content.scene.filters
    clocks = dict.fromkeys(filters.clocks)
    times = " against ".join(time_filter_label(clock) or "all times" for clock in clocks)
    has_times = not all(clock.accepts_all for clock in clocks)
    parts = [f"{times} ({filters.clock.zone})"] if has_times else []
    return SEPARATOR.join([*parts, *map(str, filters.conditions)])


def _nothing_left_line(drawing: Drawing) -> str:
    content = drawing.content
    if content.counts[0] or content.is_draft or not content.scene.filters.conditions:
        return ""
    return f"No track passes these filters{' yet' * (content.scene.dataset.window is not None)}."


def _feed_window_line(drawing: Drawing) -> str:
    window, clock = drawing.content.scene.dataset.window, drawing.scene.filters.clock
    if window is None:
        return ""
    held = "All" if window.seconds is None else f"The {duration_label(window.seconds)}"
    return f"{held} up to {time_label(window.now, clock)} {clock.zone}"


def _sampling_line(drawing: Drawing) -> str:
    notes = (layer.sampling_note(drawing) for layer in drawn_layers(drawing.scene))
    return next(filter(None, notes), draft_note("Drawn", drawing.content.subset))


def _playback_line(drawing: Drawing) -> str:
    now, clock = drawing.scene.now, drawing.scene.filters.clock
    if now is None:
        return ""
    parts, trails = [f"{time_label(now, clock)} {clock.zone}"], drawing.trails
    if trails is not None:
        parts.append(f"{trails.under_way:,} under way")
        if len(trails.heads) < trails.under_way:
            parts[-1] += f", {len(trails.heads):,} shown"
    return SEPARATOR.join(parts)


def title_lines(drawing: Drawing) -> list[tuple[str, int, float]]:
    """Returns the title and the lines under it, each with its size and its opacity."""
    lines = (
        (drawing.scene.style.title, TITLE_SIZE, 1.0),
        (_feed_window_line(drawing), TEXT_SIZE, 1.0),
        (caption(drawing), SMALL_SIZE, 0.72),
        (drawing.content.left_out.one_line(), SMALL_SIZE, 0.72),
        (_filters_line(drawing), SMALL_SIZE, 0.9),
        (_nothing_left_line(drawing), TEXT_SIZE, 1.0),
        (_sampling_line(drawing), SMALL_SIZE, 1.0),
        (_playback_line(drawing), TEXT_SIZE, 1.0),
    )
    return [(text, size, alpha) for text, size, alpha in lines if text]


def _draw_title(pen: Pen, drawing: Drawing) -> None:
    x = y = MARGIN + PADDING
    room = pen.width - 2 * x
    lines = [(pen.shortened(text, size, room), size, alpha) for text, size, alpha in title_lines(drawing)]
    width = max(pen.measure(text, size) for text, size, _ in lines)
    pen.backing(x, y, x + width, y + sum(size + 4 for _, size, _ in lines) - 4)
    for text, size, alpha in lines:
        pen.text(x, y, text, size, alpha)
        y += size + 4


def _draw_heads_legend(pen: Pen, drawing: Drawing) -> None:
    if (heads := drawing.content.heads) is not None:
        text = f"{len(heads.offsets) - 1:,} seen in the last minute"
        left, top = MARGIN + PADDING, pen.legend_bottom - SMALL_SIZE
        pen.backing(left, top, left + 16 + pen.measure(text, SMALL_SIZE), pen.legend_bottom, 4)
        pen.disc(left + 4, top + SMALL_SIZE / 2, 3, colour=pen.theme.accent)
        pen.text(left + 16, top, text, SMALL_SIZE, 0.72)
        pen.legend_bottom = top - 2 * PADDING


def _draw_scale_bar(pen: Pen, drawing: Drawing, right: float, bottom: float) -> None:
    frame, camera = drawing.scene.frame, pen.camera
    length_per_unit = frame.ground_resolution(camera.y) / camera.scale * drawing.pixel_ratio
    length = round_below(MAX_BAR_LENGTH * length_per_unit)
    label = length_label(length, frame.unit) + (" outside the lenses" if camera.lenses else "")
    left, label_left = right - length / length_per_unit, right - pen.measure(label, SMALL_SIZE)
    pen.backing(min(left, label_left), bottom - 22, right, bottom)
    pen.text(label_left, bottom - 23, label, SMALL_SIZE)
    pen.box(left, bottom - 1.5, right, bottom)
    for x in (left, right - 1.5):
        pen.box(x, bottom - 6, x + 1.5, bottom - 1.5)


def _draw_credits(pen: Pen, text: str) -> None:
    size = SMALL_SIZE - 2
    text = pen.shortened(text, size, pen.width - 8)
    left, top = pen.width - 4 - pen.measure(text, size), pen.height - size - 2
    pen.backing(left, top, pen.width, pen.height, 3)
    pen.text(left, top, text, size, 0.8)


def draw_query_labels(pen: Pen, drawing: Drawing) -> None:
    for query in drawing.scene.filters.queries:
        if isinstance(query, Trip):
            for name, area in (("from", query.origin), ("to", query.destination)):
                x, y = pen.place(max(area, key=lambda corner: corner.imag))
                pen.label(x, y - 12, name, 1.0, pen.theme.accent)
