"""The video's sections of the side panel: removing tracks, and saving what is left."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.video.layer import VideoLayer, VideoPainter
from gpuflow.features.video.point_pairs import PointPairEditor, apply, protected_paths, video_of
from gpuflow.filters.queries import ByIndex
from gpuflow.io.atomic import file_identity
from gpuflow.io.footage import background_path
from gpuflow.io.writers.csv_writer import require_csv_name
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.text import pluralize
from gpuflow.render.overlays.gui import literal
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.panels.selection import TOOLS
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import PAN, Session

_LIST_ROWS = 6
_REACH_PIXELS = 60


class VideoPanel(FeaturePanel):
    KEYS = (("Del", "Remove the selected tracks"),)

    def __init__(self) -> None:
        self._pairs = PointPairEditor()
        self._painter: VideoPainter | None = None

    def is_busy(self, session: Session) -> bool:
        return self._painter is not None and self._painter.is_decoding

    def show(self, session: Session) -> None:
        video = video_of(session)
        if widgets.section("Video", is_open=True, is_in_use=bool(video.removed)):
            for problem in filter(
                None, (*video.recording.notes, self._painter.problem if self._painter else "")
            ):
                widgets.note(problem, widgets.PROBLEM_COLOUR)
            _show_tracks(session)
            _show_buttons(session)
            video = video_of(session)
            opacity = widgets.slider(
                "Picture", video.opacity, 0, 1, "%.2f", "How strongly the scene shows", 0
            )
            session.scene = session.scene.with_layers(replace(video, opacity=opacity))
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
    is_current = content and content.scene.tracks is scene.tracks and content.scene.filters == scene.filters
    return (
        content.selection.track_numbers.tolist() if content and is_current and scene.filters.queries else []
    )


def _select(session: Session, track: int) -> None:
    """Selects a track. With Shift or Ctrl, it joins or leaves the selection."""
    io = imgui.get_io()
    chosen = {track} ^ set(_selected(session) if io.key_shift or io.key_ctrl else ())
    session.scene = session.scene.filtered(queries=(ByIndex.of(np.array(list(chosen))),) if chosen else ())


def _pick_walker(session: Session, pointer: Pointer | None) -> bool:
    drawing = session.canvas.drawing
    if pointer is None or not pointer.was_clicked or session.tool != PAN or drawing is None:
        return False
    if (
        drawing.trails is None
        or not len(drawing.trails.heads)
        or drawing.scene.tracks is not session.scene.tracks
    ):
        return False
    away = (pointer.pixel - session.camera.pixels_of(drawing.trails.heads)) / session.pixel_ratio
    distances = np.hypot(
        away.real * 2, away.imag * np.where(away.imag > 0, 0.6, 2)
    )  # A body is above its feet.
    if distances.min() > _REACH_PIXELS:
        return False
    _select(session, int(drawing.trails.tracks[distances.argmin()]))
    return True


def _show_tracks(session: Session) -> None:
    tracks, selected, clipper = session.scene.tracks, set(_selected(session)), imgui.ListClipper()
    height = (min(len(tracks), _LIST_ROWS) + 0.4) * imgui.get_text_line_height_with_spacing()
    imgui.begin_child("tracks", imgui.ImVec2(0, height))
    clipper.begin(len(tracks))
    while clipper.step():
        for track in range(clipper.display_start, clipper.display_end):
            times = (
                None
                if tracks.time is None
                else tracks.time[tracks.offsets[track] : tracks.offsets[track + 1]]
            )
            is_timed = times is not None and NO_TIME not in (times[0], times[-1])
            if imgui.selectable(f"Track {literal(str(tracks.ids[track]))}##{track}", track in selected)[0]:
                _select(session, track)
                if times is not None and is_timed:
                    session.scene = replace(session.scene, now=int(times[len(times) // 2]))
            widgets.tooltip("Select it and see it in the video. Shift adds to the selection")
            if times is not None and is_timed:
                minutes, seconds = divmod(int(times[0]) // MICROS, 60)
                imgui.same_line(5.5 * imgui.get_font_size())
                imgui.text_disabled(
                    f"{minutes}:{seconds:02} for {duration_label((times[-1] - times[0]) / MICROS)}"
                )
    imgui.end_child()


def _show_buttons(session: Session) -> None:
    widths, removed = widgets.columns(2), video_of(session).removed
    tip = "Remove the selected tracks, such as those that are not people (Del)"
    if widgets.button("Remove", tip, next(widths), enabled=bool(_selected(session))):
        _remove(session)
    if widgets.button(
        "Save tracks\N{HORIZONTAL ELLIPSIS}", "To a new file. The source never changes", next(widths)
    ):
        _ask_to_save(session)
    if removed:
        widgets.note(f"{pluralize(len(removed), 'track')} removed.")
        imgui.same_line()
        if imgui.small_button("Restore"):
            apply(session, removed=frozenset())


def _remove(session: Session) -> None:
    if selected := _selected(session):
        apply(session, removed=video_of(session).removed | set(map(str, session.scene.tracks.ids[selected])))


def _ask_to_save(session: Session) -> None:
    video, tracks, tasks, protected = (
        video_of(session),
        session.scene.tracks,
        session.tasks,
        protected_paths(session),
    )

    def write(table: Path) -> None:
        require_csv_name(table)
        if file_identity(background_path(table)) in map(file_identity, protected):
            raise GpuflowError(f"{background_path(table)} is an input. Choose another name.")
        video.recording.save(tracks, video.homography, table)

    def save(table: Path) -> None:
        tasks.run(f"Writing {table.name}", lambda _: write(table), lambda _: tasks.say(f"Saved {table}"))

    name = f"{Path(session.request.source.files[0]).stem}-edited.csv"
    tasks.dialog.ask("Save the tracks", save, name, protected, suffix=".csv")
