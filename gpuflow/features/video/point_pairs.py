"""The editor of a homography's point pairs, and the edits that give a video other tracks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.video.layer import Pair, VideoLayer, with_edits
from gpuflow.io.homography import COLUMNS, Homography
from gpuflow.io.writers.csv_writer import write_csv
from gpuflow.model.arrays import Points
from gpuflow.render.themes import THEMES
from gpuflow.viewer import widgets
from gpuflow.viewer.export import input_paths
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import PAN, Session


def video_of(session: Session) -> VideoLayer:
    return session.scene.layer(VideoLayer)


def apply(session: Session, **changes: Any) -> None:
    """Makes changes that give other tracks. They are undone together."""
    try:
        session.scene = with_edits(session.scene, replace(video_of(session), **changes), session.size)
    except GpuflowError as error:
        session.tasks.fail(error.message)


def protected_paths(session: Session) -> list[Path]:
    footage = video_of(session).recording.footage
    return [*input_paths(session), footage.video, footage.picture]


TOOL = "Point pairs"
_GRIP_PIXELS = 10


class PointPairEditor:
    def __init__(self) -> None:
        self._is_open = False
        self._held: int | None = None
        self._to_type: int | None = None

    def show(self, session: Session) -> None:
        video = video_of(session)
        self._is_open = widgets.section("Metres", is_in_use=video.homography is not None)
        if not self._is_open:
            session.tool = PAN if session.tool == TOOL else session.tool
            return
        is_on = session.tool == TOOL
        if widgets.button("Click points", "Add points on the ground, or drag them", -1, is_on):
            session.tool = PAN if is_on else TOOL
        if len(video.pairs) < 4:
            widgets.note(
                "Click four or more points on the ground, far apart. Type each one's x and y in metres."
            )
        rows = [self._show_pair(number, pair) for number, pair in enumerate(video.pairs)]
        _set_pairs(session, [row for row in rows if row is not None])
        _show_buttons(session)

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        if self._is_open:
            _draw_marks(session)
        if session.tool != TOOL or pointer is None:
            return False
        pairs = list(video_of(session).pairs)
        if pointer.was_pressed:
            is_near = np.abs(_marks(session) - pointer.pixel) < _GRIP_PIXELS * session.pixel_ratio
            self._held = int(is_near.argmax()) if is_near.any() else None
        if (pixel := _pixel_under(session, pointer)) is None:
            return True
        if self._held is not None and self._held < len(pairs) and pointer.has_dragged:
            pairs[self._held] = (*pixel, *pairs[self._held][2:])
        elif pointer.was_clicked:
            self._to_type = len(pairs) if self._held is None else self._held
            pairs += [(*pixel, 0.0, 0.0)] if self._held is None else []
        _set_pairs(session, pairs)
        return True

    def _show_pair(self, number: int, pair: Pair) -> Pair | None:
        """As edited. None if it is to go."""
        em, ground = imgui.get_font_size(), []
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted(str(number + 1))
        for axis, value in zip("xy", pair[2:], strict=True):
            imgui.same_line(2 * em if axis == "x" else 0)
            if self._to_type == number:
                imgui.set_keyboard_focus_here()
                self._to_type = None
            imgui.set_next_item_width(5.2 * em)
            typed = imgui.input_double(f"##{axis} {number}", value, format="%.10g")[1]
            ground.append(typed if np.isfinite(typed) else value)
            widgets.tooltip(f"Its {axis} on the ground, in metres")
        imgui.same_line()
        is_dropped = widgets.button(f"\N{MULTIPLICATION SIGN}##{number}", "Remove this point")
        return None if is_dropped else (*pair[:2], *ground)


def _set_pairs(session: Session, pairs: list[Pair]) -> None:
    session.scene = session.scene.with_layers(replace(video_of(session), pairs=tuple(pairs)))


def _show_buttons(session: Session) -> None:
    video, widths = video_of(session), widgets.columns(3)
    pairs, in_use = np.array(video.pairs), video.homography
    is_new = len(pairs) >= 4 and (in_use is None or not np.array_equal(pairs, in_use.pairs))
    if widgets.button("Apply", "Show the tracks from above, in metres", next(widths), enabled=is_new):
        try:
            apply(session, homography=Homography.fit(pairs))
            session.tool = PAN
        except GpuflowError as error:
            session.tasks.fail(error.message)
    if widgets.button("Pixels", "Go back to the camera's view", next(widths), enabled=in_use is not None):
        apply(session, homography=None)
    tip = "Save the point pairs, for --homography"
    if widgets.button("Save\N{HORIZONTAL ELLIPSIS}##pairs", tip, next(widths), enabled=len(pairs) > 0):
        _ask_to_save(session)
    if in_use is not None and not is_new and len(in_use.pairs) > 4:
        widgets.note(in_use.verdict)


def _ask_to_save(session: Session) -> None:
    columns, tasks = dict(zip(COLUMNS, np.array(video_of(session).pairs).T, strict=True)), session.tasks

    def save(path: Path) -> None:
        tasks.run(
            f"Writing {path.name}", lambda _: write_csv(columns, path), lambda _: tasks.say(f"Saved {path}")
        )

    name = f"{Path(session.request.source.files[0]).stem}-pairs.csv"
    tasks.dialog.ask("Save the point pairs", save, name, protected_paths(session), suffix=".csv")


def _pixel_under(session: Session, pointer: Pointer) -> tuple[float, float] | None:
    """Of the video. None outside it."""
    video, place = video_of(session), complex(session.camera.places_at(pointer.pixel))
    x, y, distance = video.to_pixels(session.scene.frame) @ [place.real, place.imag, 1]
    height, width = video.recording.picture.shape[:2]
    if distance > 0 and 0 <= x <= width * distance and 0 <= y <= height * distance:
        return round(float(x / distance), 2), round(float(y / distance), 2)
    return None


def _marks(session: Session) -> Points:
    """Where the pairs are, in the map's pixels."""
    video = video_of(session)
    pixels = np.array(video.pairs).reshape(-1, 4)[:, :2]
    return session.camera.pixels_of(video.places_of(pixels, session.scene.frame))


def _draw_marks(session: Session) -> None:
    shapes, unit = imgui.get_background_draw_list(), imgui.get_style().font_scale_dpi
    theme = THEMES[session.scene.style.theme]
    for number, mark in enumerate(_marks(session).tolist(), 1):
        if np.isfinite(mark):
            centre = session.to_screen(mark)
            for colour, width in (theme.background, 4), (theme.accent, 2):
                shapes.add_circle(centre, 7 * unit, widgets.packed_colour(colour), thickness=width * unit)
            shapes.add_circle_filled(centre, 1.5 * unit, widgets.packed_colour(theme.accent))
            shapes.add_text(
                centre + imgui.ImVec2(10 * unit, -20 * unit), widgets.packed_colour(theme.text), str(number)
            )
