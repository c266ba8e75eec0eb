"""The tooltip of the flow under the cursor, and its tracks on a click."""

import math
from functools import partial

import numpy as np
from imgui_bundle import imgui

from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.features.flows.geometry import BundleSegments
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.features.flows.statistics import BundleStats, bundle_stats
from gpuflow.features.flows.sublayers.bundles import BundlesSublayer, Reading
from gpuflow.filters.queries import Near, Query
from gpuflow.model.box import Box
from gpuflow.model.text import heading_names, pluralize
from gpuflow.model.time_filter import DAY, TimeFilter, hours_and_weekdays, time_filter_label, time_label
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content
from gpuflow.render.overlays.labels import number_label, speed_unit
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.selection_tool import add_query, length_at
from gpuflow.viewer.session import PAN, Session
from gpuflow.viewer.tasks import Job
from gpuflow.viewer.widgets import labelled_value, packed_colour

REACH_PIXELS = 5
MAX_IDS = 3
LABEL_EMS = 8.5
_row = partial(labelled_value, LABEL_EMS)


def segment_at(content: Content, camera: Camera, pixel: complex) -> tuple[BundlesSublayer, int] | None:
    """Returns the top sublayer's heaviest segment under the pixel, or a much heavier one just beside it."""
    data, sublayers = flow_data(content), content.scene.layer(FlowLayer).scaled_sublayers
    flows, scale, camera = data.flows, data.scale, data.camera_for(camera)
    if flows is None or scale is None or not sublayers:
        return None
    place, segments = complex(camera.places_at(pixel)), sublayers[-1].segments(flows)
    reach = (scale.widest + REACH_PIXELS * content.pixel_ratio) / camera.scale
    rows = sublayers[-1].rows_near(flows, Box(place.real, place.imag, place.real, place.imag).grown(reach))
    start, end = (camera.pixels_of(ends[rows]) for ends in (segments.end0, segments.end1))
    half_widths = np.vectorize(scale.width, [float])(segments.counts[rows]) / 2
    local = (pixel - start) * np.exp(-1j * np.angle(end - start))
    if flows.summary.directed:
        local += 1j * half_widths * np.where(segments.forward_share[rows] > 0.5, 1, -1)
    outside = np.abs(local - local.real.clip(0, np.abs(end - start))) - half_widths
    near = rows[outside <= REACH_PIXELS * content.pixel_ratio]
    ranks = segments.counts[near] / (1 + outside[rows.searchsorted(near)].clip(0) / content.pixel_ratio)
    return (sublayers[-1], int(near[ranks.argmax()])) if len(near) else None


class FlowTooltip:
    def __init__(self) -> None:
        self._asked: tuple[FlowMap, BundlesSublayer, int] | None = None
        self._job: Job[BundleStats] | None = None

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        """Shows the tooltip and follows a click. Returns whether the cursor is on a flow."""
        content = session.canvas.content
        if pointer is None or content is None or pointer.has_dragged or session.tool != PAN:
            return False
        data, found = flow_data(content), segment_at(content, session.camera, pointer.pixel)
        flows, scale = data.flows, data.scale
        if found is None or flows is None or scale is None or flows.subset.is_draft:
            return False
        sublayer, row = found
        reading, segment = sublayer.reading(flows, row), sublayer.segments(flows).taken([row])
        measure = partial(bundle_stats, flows.summary, flows.subset, reading.bundles)
        if self._asked != (flows, *found) and (self._job is None or self._job.is_done):
            self._asked, self._job = (flows, *found), Job(lambda _: measure(), session.tasks.wake)
        stats = self._job.result if self._job is not None and self._asked == (flows, *found) else None
        _highlight(session, content, segment)
        if imgui.begin_tooltip():
            if flows.colours.mode == ColourMode.DIFFERENCE:
                a, b = (float(each[0]) for each in sublayer.term_counts(flows, np.array([row])))
                _show_comparison(content.scene.filters.clocks, flows, a, b, reading.tracks is not None)
            _show_stats(session, flows, segment, reading, stats)
            imgui.end_tooltip()
        if pointer.was_clicked and not session.scene.dataset.is_complete:  # Only a sample has numbers.
            place = session.camera.places_at(pointer.pixel)
            radius = length_at(session.camera, [pointer.pixel], scale.widest)
            add_query(session, Near(complex(place), radius), narrows=False)
        elif pointer.was_clicked:
            session.tasks.run(
                "Finding the tracks",
                lambda _: stats or measure(),
                lambda stats: add_query(session, _query_for(session, flows, stats), narrows=False),
            )
        return True


def _query_for(session: Session, flows: FlowMap, stats: BundleStats) -> Query:
    tracks = flows.subset.selection.tracks
    # A feed's tracks are numbered anew all the time.
    return stats.query(tracks) if session.feed is None else stats.query(tracks).by_id(tracks)


def _highlight(session: Session, content: Content, segment: BundleSegments) -> None:
    camera = flow_data(content).camera_for(session.camera)
    ends = camera.pixels_of([segment.end0[0], segment.end1[0]])
    start, end = map(session.to_screen, ends.tolist())
    shapes, unit = imgui.get_background_draw_list(), imgui.get_style().font_scale_dpi
    assert session.canvas.drawing is not None
    theme = session.canvas.drawing.theme
    for colour, width in ((theme.background, 5 * unit), (theme.accent, 2.5 * unit)):
        shapes.add_line(start, end, packed_colour(colour), width)
        for point in (start, end):
            shapes.add_circle_filled(point, width / 2 + 1.5 * unit, packed_colour(colour))


def _show_stats(
    session: Session, flows: FlowMap, segment: BundleSegments, reading: Reading, stats: BundleStats | None
) -> None:
    tracks, clock = session.scene.tracks, session.scene.filters.clock
    _, passes, forward, count = reading
    heading = f"{passes:,} pass{'es' * (passes != 1)}"
    imgui.text_unformatted(f"About {heading}" if count is None else f"{pluralize(count, 'track')}, {heading}")
    imgui.separator()
    eighths = round(np.angle(segment.heading[0]) / (np.pi / 4))
    names = heading_names(bool(tracks.crs))
    directions = sorted(((forward, 0), (passes - forward, 4)), reverse=True)
    for share, turn in directions[: 1 if flows.summary.directed else 2]:
        _row(f"Going {names[(eighths + turn) % 8]}", f"{share:,}")
    if stats is not None:
        if not session.scene.dataset.is_complete:
            imgui.text_disabled(f"In a sample of {pluralize(len(stats.track_numbers), 'track')}:")
        elif count is None:
            _row("Tracks nearby", f"{len(stats.track_numbers):,}")
        if math.isfinite(stats.speed):
            unit, factor = speed_unit(tracks.frame)
            _row("Mean speed", f"{number_label(factor * stats.speed, factor * stats.speed or 1)} {unit}")
        if len(stats.track_numbers) <= MAX_IDS:
            _row("Ids", ", ".join(str(each)[:40] for each in tracks.ids[stats.track_numbers]))
        if len(stats.times):
            _show_times(stats.times, clock)
    imgui.text_disabled(f"Click for its {'tracks' if session.scene.filters.picks_tracks else 'trips'}")


def _show_comparison(
    clocks: tuple[TimeFilter, ...], flows: FlowMap, a: float, b: float, is_exact: bool
) -> None:
    """Shows A, B and the difference that is drawn, for which B is scaled to A's length of time."""
    ratio, (first, second) = (
        -flows.terms[1].factor,
        (time_filter_label(each) or "all times" for each in clocks),
    )
    scaled = round(ratio * b, 1)
    rows = [("A", _count_label(a), first), ("B", _count_label(b), second)]
    if scaled != round(b, 1):
        rows.append(
            (f"B \N{MULTIPLICATION SIGN} {ratio:.3g}", _count_label(scaled), "in a time as long as A")
        )
    imgui.text_unformatted(flows.weight.capitalize() + ", about" * (not is_exact))
    imgui.separator()
    for name, count, remark in (*rows, ("Difference", _count_label(round(a, 1) - scaled, "+"), "")):
        _row(name, count)
        imgui.same_line(1.5 * LABEL_EMS * imgui.get_font_size())
        imgui.text_disabled(remark)
    imgui.spacing()
    imgui.text_disabled("A and B together:")
    imgui.same_line()


def _count_label(count: float, sign: str = "") -> str:
    return f"{count:{sign},.1f}".removesuffix(".0")


def _show_times(times: np.ndarray, clock: TimeFilter) -> None:
    _row("First", time_label(times[0], clock))
    _row("Last", time_label(times[-1], clock))
    if len(times) < 5 or times[0] == times[-1]:
        return
    if times[-1] - times[0] > DAY:
        hours = hours_and_weekdays(clock.local(times))[0]
        counts, label = np.bincount(hours, minlength=24), "By hour, 0 to 24"
    else:
        counts, label = np.histogram(times, 24)[0], "First to last"
    imgui.text_disabled(label)
    imgui.same_line(LABEL_EMS * imgui.get_font_size())
    size = imgui.ImVec2(9 * imgui.get_font_size(), 2.2 * imgui.get_font_size())
    imgui.plot_histogram("##times", counts.astype(np.float32), scale_min=0, graph_size=size)
