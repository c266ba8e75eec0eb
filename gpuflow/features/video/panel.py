"""The video's sections of the side panel: removing tracks, a homography's point pairs, and saving both."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.video.layer import Pair, VideoLayer, VideoPainter, with_edits
from gpuflow.filters.queries import ByIndex
from gpuflow.io.atomic import file_identity
from gpuflow.io.footage import background_path
from gpuflow.io.homography import COLUMNS, Homography
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.model.arrays import Points
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.text import pluralize
from gpuflow.model.tracks import Tracks
from gpuflow.render.overlays.gui import literal
from gpuflow.render.overlays.labels import duration_label
from gpuflow.render.themes import THEMES
from gpuflow.viewer import widgets
from gpuflow.viewer.export import input_paths
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.panels.selection import TOOLS
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import PAN, Session

_LIST_ROWS = 6
_WALKER_PICK_PIXELS, _MARKER_PICK_PIXELS = 60, 10
_PAIRS_TOOL = "Point pairs"


class VideoPanel(FeaturePanel):
    KEYS = (("Del", "Remove the selected tracks"),)

    def __init__(self) -> None:
        self._pairs = PointPairEditor()
        self._painter: VideoPainter | None = None

    def is_busy(self, session: Session) -> bool:
        return self._painter is not None and self._painter.is_decoding

    def show(self, session: Session) -> None:
        video = _video_of(session)
        if widgets.section("Video", is_open=True, is_in_use=bool(video.removed)):
            playback_problem = self._painter.problem if self._painter else ""
            for problem in filter(None, (*video.recording.notes, playback_problem)):
                widgets.note(session.tasks.worded(problem), widgets.PROBLEM_COLOUR)
            _show_tracks(session)
            _show_track_buttons(session)
            opacity = _video_of(session).opacity
            opacity = widgets.slider("Picture", opacity, 0, 1, "%.2f", "How strongly the scene shows", 0)
            session.scene = session.scene.edited(VideoLayer, opacity=opacity)
        self._pairs.show(session)

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        painter = session.canvas.renderer.painter(VideoLayer)
        assert isinstance(painter, VideoPainter)
        self._painter, painter.waits = painter, False
        if painter.take_frame():
            session.canvas.redraw()
        is_for_tracks = session.tool in TOOLS and not imgui.get_io().want_capture_keyboard
        if is_for_tracks and imgui.is_key_pressed(imgui.Key.delete, repeat=False):
            _remove(session)
        return self._pairs.point(session, pointer) or _pick_walker(session, pointer)


def _selected(session: Session) -> list[int]:
    """Returns the selected tracks, or none until the picture has caught up with the filters."""
    content, scene = session.canvas.content, session.scene
    if content is None or content.scene.tracks is not scene.tracks or content.scene.filters != scene.filters:
        return []
    return content.selection.track_numbers.tolist() if scene.filters.queries else []


def _select(session: Session, track: int) -> None:
    """Selects a track. With Shift or Ctrl, it joins or leaves the selection."""
    io = imgui.get_io()
    chosen = {track} ^ set(_selected(session) if io.key_shift or io.key_ctrl else ())
    session.scene = session.scene.filtered(queries=(ByIndex.of(np.array(list(chosen))),) if chosen else ())


def _pick_walker(session: Session, pointer: Pointer | None) -> bool:
    drawing = session.canvas.drawing
    if pointer is None or not pointer.was_clicked or session.tool != PAN or drawing is None:
        return False
    trails = drawing.trails
    if trails is None or not len(trails.heads) or drawing.scene.tracks is not session.scene.tracks:
        return False
    away = (pointer.pixel - session.camera.pixels_of(trails.heads)) / session.pixel_ratio
    # A body is above its feet.
    distances = np.hypot(away.real * 2, away.imag * np.where(away.imag > 0, 0.6, 2))
    if distances.min() > _WALKER_PICK_PIXELS:
        return False
    _select(session, int(trails.tracks[distances.argmin()]))
    return True


def _show_tracks(session: Session) -> None:
    tracks, selected, clipper = session.scene.tracks, set(_selected(session)), imgui.ListClipper()
    height = (min(len(tracks), _LIST_ROWS) + 0.4) * imgui.get_text_line_height_with_spacing()
    imgui.begin_child("tracks", imgui.ImVec2(0, height))
    clipper.begin(len(tracks))
    while clipper.step():
        for track in range(clipper.display_start, clipper.display_end):
            _show_track(session, tracks, track, track in selected)
    imgui.end_child()


def _show_track(session: Session, tracks: Tracks, track: int, is_selected: bool) -> None:
    start, stop = tracks.offsets[track : track + 2]
    times = np.array([NO_TIME]) if tracks.time is None else tracks.time[start:stop]
    is_timed = NO_TIME not in (times[0], times[-1])
    if imgui.selectable(f"Track {literal(str(tracks.ids[track]))}##{track}", is_selected)[0]:
        _select(session, track)
        if is_timed:
            session.scene = replace(session.scene, now=int(times[len(times) // 2]))
    widgets.tooltip("Select it and see it in the video. Shift adds to the selection")
    if is_timed:
        minutes, seconds = divmod(int(times[0]) // MICROS, 60)
        imgui.same_line(5.5 * imgui.get_font_size())
        imgui.text_disabled(f"{minutes}:{seconds:02} for {duration_label((times[-1] - times[0]) / MICROS)}")


def _show_track_buttons(session: Session) -> None:
    widths, removed = widgets.columns(2), _video_of(session).removed
    tip = "Remove the selected tracks, such as those that are not people (Del)"
    if widgets.button("Remove", tip, next(widths), enabled=bool(_selected(session))):
        _remove(session)
    tip = "To a new file. The source never changes"
    if widgets.button("Save tracks\N{HORIZONTAL ELLIPSIS}", tip, next(widths)):
        _save_tracks(session)
    if removed:
        widgets.note(f"{pluralize(len(removed), 'track')} removed.")
        imgui.same_line()
        if imgui.small_button("Restore"):
            _apply_edits(session, removed=frozenset())


def _remove(session: Session) -> None:
    if selected := _selected(session):
        ids = set(map(str, session.scene.tracks.ids[selected]))
        _apply_edits(session, removed=_video_of(session).removed | ids)


def _save_tracks(session: Session) -> None:
    video, tracks, protected = _video_of(session), session.scene.dataset.as_read, _protected_paths(session)

    def write(table: Path) -> None:
        require_csv_name(table)
        if file_identity(background_path(table)) in map(file_identity, protected):
            raise GpuflowError(f"{background_path(table)} is an input. Choose another name.")
        video.recording.save(tracks, video.homography, table)

    _ask_to_save(session, "Save the tracks", "edited", write)


def _ask_to_save(session: Session, title: str, ending: str, write: Callable[[Path], None]) -> None:
    """Asks for the name of a CSV file, by default the input's with `ending`, and writes it in a thread."""
    tasks, name = session.tasks, f"{Path(session.request.source.files[0]).stem}-{ending}.csv"

    def save(path: Path) -> None:
        tasks.run(f"Writing {path.name}", lambda _: write(path), lambda _: tasks.say(f"Saved {path}"))

    tasks.dialog.ask(title, save, name, _protected_paths(session), suffix=".csv")


def _video_of(session: Session) -> VideoLayer:
    return session.scene.layer(VideoLayer)


def _apply_edits(session: Session, **changes: Any) -> None:
    """Changes the fields of the VideoLayer that decide its tracks, as one step of undo."""
    try:
        session.scene = with_edits(session.scene, replace(_video_of(session), **changes), session.size)
    except GpuflowError as error:
        session.tasks.fail(error.message)


def _protected_paths(session: Session) -> list[Path]:
    footage = _video_of(session).recording.footage
    return [*input_paths(session), footage.video, footage.picture]


class PointPairEditor:
    """The editor of point pairs: each is clicked or dragged on the map, and its metres are typed."""

    def __init__(self) -> None:
        self._is_open = False
        self._dragged: int | None = None
        self._to_focus: int | None = None

    def show(self, session: Session) -> None:
        video = _video_of(session)
        self._is_open = widgets.section("Metres", is_in_use=video.homography is not None)
        if not self._is_open:
            session.tool = PAN if session.tool == _PAIRS_TOOL else session.tool
            return
        is_on = session.tool == _PAIRS_TOOL
        if widgets.button("Click points", "Add points on the ground, or drag them", -1, is_on):
            session.tool = PAN if is_on else _PAIRS_TOOL
        if len(video.pairs) < 4:
            widgets.note(
                "Click four or more points on the ground, far apart. Type each one's x and y in metres."
            )
        rows = [self._show_pair(number, pair) for number, pair in enumerate(video.pairs)]
        session.scene = session.scene.edited(VideoLayer, pairs=tuple(filter(None, rows)))
        _show_pair_buttons(session)

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        if self._is_open:
            _draw_markers(session)
        if session.tool != _PAIRS_TOOL or pointer is None:
            return False
        pairs = list(_video_of(session).pairs)
        if pointer.was_pressed:
            distances = np.abs(_marker_pixels(session) - pointer.pixel)
            is_near = distances < _MARKER_PICK_PIXELS * session.pixel_ratio
            self._dragged = int(is_near.argmax()) if is_near.any() else None
        if (pixel := _pixel_under(session, pointer)) is None:
            return True
        if self._dragged is not None and self._dragged < len(pairs) and pointer.has_dragged:
            pairs[self._dragged] = (*pixel, *pairs[self._dragged][2:])
        elif pointer.was_clicked:
            self._to_focus = len(pairs) if self._dragged is None else self._dragged
            pairs += [(*pixel, 0.0, 0.0)] if self._dragged is None else []
        session.scene = session.scene.edited(VideoLayer, pairs=tuple(pairs))
        return True

    def _show_pair(self, number: int, pair: Pair) -> Pair | None:
        """Shows a pair's row. Returns the pair as edited, or None if it was removed."""
        em, ground = imgui.get_font_size(), []
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted(str(number + 1))
        for axis, value in zip("xy", pair[2:], strict=True):
            imgui.same_line(2 * em if axis == "x" else 0)
            if self._to_focus == number:
                imgui.set_keyboard_focus_here()
                self._to_focus = None
            imgui.set_next_item_width(5.2 * em)
            typed = imgui.input_double(f"##{axis} {number}", value, format="%.10g")[1]
            ground.append(typed if np.isfinite(typed) else value)
            widgets.tooltip(f"Its {axis} on the ground, in metres")
        imgui.same_line()
        is_dropped = widgets.button(f"\N{MULTIPLICATION SIGN}##{number}", "Remove this point")
        return None if is_dropped else (*pair[:2], *ground)


def _show_pair_buttons(session: Session) -> None:
    video, widths = _video_of(session), widgets.columns(3)
    pairs, in_use = np.array(video.pairs), video.homography
    is_new = len(pairs) >= 4 and (in_use is None or not np.array_equal(pairs, in_use.pairs))
    if widgets.button("Apply", "Show the tracks from above, in metres", next(widths), enabled=is_new):
        try:
            _apply_edits(session, homography=Homography.fit(pairs))
            session.tool = PAN
        except GpuflowError as error:
            session.tasks.fail(error.message)
    if widgets.button("Pixels", "Go back to the camera's view", next(widths), enabled=in_use is not None):
        _apply_edits(session, homography=None)
    tip = "Save the point pairs, to use them with another video from this camera"
    if widgets.button("Save\N{HORIZONTAL ELLIPSIS}##pairs", tip, next(widths), enabled=len(pairs) > 0):
        columns = dict(zip(COLUMNS, pairs.T, strict=True))
        _ask_to_save(session, "Save the point pairs", "pairs", lambda path: write_csv(columns, path))
    if in_use is not None and not is_new and len(in_use.pairs) > 4:
        widgets.note(in_use.verdict)


def _pixel_under(session: Session, pointer: Pointer) -> tuple[float, float] | None:
    """Returns the video's pixel under the pointer, or None outside the video."""
    video, place = _video_of(session), complex(session.camera.places_at(pointer.pixel))
    x, y, distance = video.to_pixels(session.scene.frame) @ [place.real, place.imag, 1]
    height, width = video.recording.picture.shape[:2]
    if distance > 0 and 0 <= x <= width * distance and 0 <= y <= height * distance:
        return round(float(x / distance), 2), round(float(y / distance), 2)
    return None


def _marker_pixels(session: Session) -> Points:
    """Returns where the pairs are, in the map's pixels."""
    video = _video_of(session)
    pixels = np.array(video.pairs).reshape(-1, 4)[:, :2]
    return session.camera.pixels_of(video.places_of(pixels, session.scene.frame))


def _draw_markers(session: Session) -> None:
    shapes, unit = imgui.get_background_draw_list(), imgui.get_style().font_scale_dpi
    theme = THEMES[session.scene.style.theme]
    halo, accent, text = map(widgets.packed_colour, (theme.background, theme.accent, theme.text))
    for number, pixel in enumerate(_marker_pixels(session).tolist(), 1):
        if np.isfinite(pixel):
            centre = session.to_screen(pixel)
            shapes.add_circle(centre, 7 * unit, halo, thickness=4 * unit)
            shapes.add_circle(centre, 7 * unit, accent, thickness=2 * unit)
            shapes.add_circle_filled(centre, 1.5 * unit, accent)
            shapes.add_text(centre + imgui.ImVec2(10 * unit, -20 * unit), text, str(number))
