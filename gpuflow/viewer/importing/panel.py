"""The import panel, which fills the window while it is open."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError, options_named
from gpuflow.io.footage import is_video
from gpuflow.io.preview.preview import Preview, Previewer
from gpuflow.io.tables.suggestions import Suggestion
from gpuflow.model.crs import WGS84
from gpuflow.render.overlays.gui import legible
from gpuflow.render.requests.request import Request
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.importing.choices import Choices, roles_by_column
from gpuflow.viewer.importing.controls import Controls
from gpuflow.viewer.importing.views import MAX_COLUMNS, Sketch, facts_of, show_cells
from gpuflow.viewer.latest import Latest
from gpuflow.viewer.tasks import Job, TaskManager

CONTROLS_EMS = 27
SUGGESTED = (
    "The file has no header. The columns that are filled in make continuous tracks of its first rows. "
    "Check them against the sketch."
)
_FRAMES = " If the times count frames, choose their --fps."


class ImportPanel:
    def __init__(
        self,
        request: Request,
        tasks: TaskManager,
        read: Callable[[Request, "ImportPanel"], None],
        scene: Scene | None = None,
        problem: str = "",
    ) -> None:
        """`scene` is what the request shows now, and `problem` is why it could not be read."""
        self.choices, self.preview, self.is_open = Choices(request, scene), Preview(), True
        self.problem, self._tasks, self._read, self._name = problem, tasks, read, request.source.name
        files = tuple(name for name in request.source.files if "://" not in name)
        self._is_video = any(map(is_video, files))
        self._previewer = Previewer(files, problem) if files and not self._is_video else None
        self._controls = Controls(self.choices, files, tasks)
        self._latest: Latest[tuple[Preview, Sketch | None]] = Latest()
        self._sketch: Sketch | None = None
        self._refused = dict(self.choices.values)
        """The choices that `problem` is about."""
        self._may_suggest = scene is None and not {"x", "y"} & self.choices.values.keys()
        self._suggestion, self._had_popup = Suggestion({}), False

    @property
    def is_busy(self) -> bool:
        return self._latest.is_busy or self._controls.is_busy

    def reopened(self, problem: str) -> "ImportPanel":
        """Opens the panel again as it was, since what it asked for could not be read."""
        self.is_open, self.problem, self._refused = True, problem, dict(self.choices.values)
        if self._previewer is not None:
            self._previewer = Previewer(self._previewer.files, problem)
        return self

    def close(self) -> None:
        self.is_open = False
        self._latest.clear()
        self._controls.close()

    def show(self, theme: str) -> None:
        """Fills the current window."""
        self._update()
        em, footer = imgui.get_font_size(), imgui.get_frame_height_with_spacing() + imgui.get_font_size() / 2
        imgui.push_font(None, 1.3 * imgui.get_style().font_size_base)
        imgui.text_unformatted(legible(f"Import {self._name}"))
        imgui.pop_font()
        imgui.spacing()
        problem = self.problem if self.choices.values == self._refused else ""
        if not (self.preview.cells and self.choices.may_be_no_tracks):
            problem = problem or self.preview.problem
        imgui.begin_child(
            "choices", (min(CONTROLS_EMS * em, 0.55 * imgui.get_content_region_avail().x), -footer)
        )
        warnings = [] if self.preview.tracks is None else self.preview.tracks.report.warnings
        self._controls.show(self.preview, options_named(" ".join([problem, *warnings])))
        imgui.end_child()
        imgui.same_line(0, em)
        imgui.begin_child("preview", (0, -footer))
        self._show_preview(problem, theme)
        imgui.end_child()
        imgui.separator()
        self._show_buttons()
        self._update()

    def _update(self) -> None:
        if (previewer := self._previewer) is None or not self.is_open:
            return
        reading = self.choices.reading

        def work(job: Job[tuple[Preview, Sketch | None]]) -> tuple[Preview, Sketch | None]:
            preview = previewer.preview(reading, job.progress)
            return preview, None if preview.tracks is None else Sketch(preview.tracks)

        if (found := self._latest.get(self._tasks, reading, work)) is None:
            return
        self.preview, self._sketch = found
        suggestion, values = self.preview.suggestion, self.choices.values
        if self._may_suggest and suggestion is not None:
            taken = {*values, *(["crs"] if values.get("planar") else [])}
            options = {name: each for name, each in suggestion.options.items() if name not in taken}
            self._suggestion = replace(suggestion, options=options)
            self.choices.update(**options)
        self._may_suggest = False

    def _show_preview(self, problem: str, theme: str) -> None:
        preview, em = self.preview, imgui.get_font_size()
        suggestion, values = self._suggestion, self.choices.values
        is_followed = suggestion.options.items() <= values.items()
        is_unplaced = suggestion.unordered is not None and not {"x", "y"} <= values.keys()
        if problem and not is_unplaced:
            widgets.note(self._tasks.worded(_without_folders(problem, preview)), widgets.PROBLEM_COLOUR)
        elif suggestion.options and is_followed:
            advice = SUGGESTED + _FRAMES * (suggestion.may_count_frames and "fps" not in values)
            widgets.note(self._tasks.worded(advice), imgui.get_style_color_vec4(imgui.Col_.text))
        if suggestion.unordered is not None:
            self._offer_orders(*suggestion.unordered)
        if (cells := preview.cells) is not None:
            more = f", and its first {MAX_COLUMNS} columns" * (len(cells.names) > MAX_COLUMNS)
            widgets.note(f"The first rows of {Path(cells.file).name}{more}")
            share = 0.36 if self._sketch is not None else 0.9
            rows = (
                (len(cells.columns[0]) + 3) * (em + 2 * imgui.get_style().cell_padding.y)
                if cells.columns
                else 0
            )
            height = min(rows, max(6 * em, share * imgui.get_content_region_avail().y))
            show_cells(cells, roles_by_column(preview, self.choices), height, theme)
        elif self._is_video:
            widgets.note("A video has no preview. Its tracks are found as it is read.")
        elif self._previewer is None:
            widgets.note(
                "There is no preview of a feed or of files on a server. Type the names of its columns."
            )
        elif preview.tracks is not None:
            widgets.note("This format has no columns to choose.")
        if self._sketch is not None:
            imgui.spacing()
            self._show_tracks(self._sketch, theme)

    def _offer_orders(self, one: str, other: str) -> None:
        """The values show where the position is, but only the user can know what it is."""
        question = (
            f"The position is in columns {one} and {other}, but its values do not show what it is. Choose:"
        )
        widgets.note(question, imgui.get_style_color_vec4(imgui.Col_.text))
        readings: dict[str, dict[str, object]] = {
            f"Longitude {one}, latitude {other}": {"x": one, "y": other, "crs": WGS84, "planar": None},
            f"Latitude {one}, longitude {other}": {"x": other, "y": one, "crs": WGS84, "planar": None},
            f"Planar x {one}, y {other}": {"x": one, "y": other, "crs": None, "planar": True},
        }
        for (label, values), width in zip(readings.items(), widgets.columns(len(readings)), strict=True):
            is_chosen = all(self.choices.values.get(name) == value for name, value in values.items())
            if widgets.button(label, "", min(width, 14 * imgui.get_font_size()), is_chosen):
                self.choices.update(**values)

    def _show_tracks(self, sketch: Sketch, theme: str) -> None:
        report, em, room = sketch.tracks.report, imgui.get_font_size(), imgui.get_content_region_avail()
        is_wide = room.x > 36 * em
        width = min(room.x - 20 * em, 0.58 * room.x) if is_wide else room.x
        sketch.show(width, max(8 * em, min(room.y, width) if is_wide else room.y / 2), theme)
        if is_wide:
            imgui.same_line(0, em)
        imgui.begin_child("facts", (0, 0), imgui.ChildFlags_.auto_resize_y)
        for warning in report.warnings:
            widgets.note(self._tasks.worded(warning), widgets.PROBLEM_COLOUR)
        if not self.preview.is_whole:
            widgets.note("In a sample from the start of the input:")
        for label, value in facts_of(sketch.tracks, self.preview.has_period).items():
            widgets.labelled_value(4, label, value)
        imgui.spacing()
        cleaning = report.one_line()
        for note in filter(None, (cleaning[:1].upper() + cleaning[1:], *report.notes)):
            if note not in report.warnings:
                widgets.note(self._tasks.worded(note))
        imgui.end_child()

    def _show_buttons(self) -> None:
        width = 7 * imgui.get_font_size()
        if widgets.button("Read", "Read all of the input with these choices", width, is_on=True):
            try:
                self._read(self.choices.request(), self)
            except GpuflowError as error:
                self.reopened(error.message)
        imgui.same_line()
        # Esc first closes a list or a dialog, which may have happened earlier in this frame.
        is_free, self._had_popup = not self._had_popup, imgui.is_popup_open("", imgui.PopupFlags_.any_popup)
        if widgets.button("Cancel##import", "Leave things as they were (Esc)", width) or (
            is_free and imgui.is_key_pressed(imgui.Key.escape, repeat=False)
        ):
            self.close()
        if self._latest.is_busy:
            imgui.same_line(0, imgui.get_font_size())
            imgui.text_disabled("Reading a sample")


def _without_folders(problem: str, preview: Preview) -> str:
    path = "" if preview.cells is None else preview.cells.file
    return Path(path).name + problem.removeprefix(path) if path and problem.startswith(path) else problem
