"""The row of buttons for files, and the dialogs that save the view and export pictures and tracks."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.compute.cpu.threads import cancellable
from gpuflow.datasets.export import selected_tracks, write_tracks
from gpuflow.errors import GpuflowError
from gpuflow.render.content import Content
from gpuflow.render.gl.context import is_software
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.options import parse_size
from gpuflow.render.outputs.export import DEFAULT_SECONDS, check_output, scene_to_write, write_in_steps
from gpuflow.render.preparer import Preparer
from gpuflow.render.renderer import Renderer
from gpuflow.render.requests.scene_builder import saved_options
from gpuflow.render.requests.view_file import SUFFIX, save_view
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action
from gpuflow.viewer.tasks import Job
from gpuflow.viewer.wording import VIDEO_SECONDS

IMPORT = "Import"


def input_paths(session: Session) -> list[Path]:
    try:
        return session.request.input_paths(saved_options(session.scene))
    except GpuflowError:  # The input has gone since it was read.
        return []


def _stem(session: Session) -> str:
    source = session.request.source
    return source.demo or Path(source.files[0]).name.partition(".")[0].strip("*?-") or "tracks"


def ask_to_save_view(session: Session) -> None:
    def save(path: Path) -> None:
        try:
            save_view(session.features, session.scene, session.request.source, session.size, path)
            session.tasks.say(f"Saved {path}")
        except GpuflowError as error:
            session.tasks.fail(error.message)

    name = _stem(session) + SUFFIX
    session.tasks.dialog.ask("Save the view", save, name, input_paths(session), suffix=SUFFIX)


def ask_to_export_tracks(session: Session) -> None:
    content, tasks = session.canvas.content, session.tasks
    if content is None or not content.counts[0]:
        tasks.say("No track is selected.")
        return
    scene = content.scene
    try:
        _ = scene.tracks  # Input with no positions is refused before a name is asked for.
    except GpuflowError as error:
        tasks.fail(error.message)
        return

    def export(path: Path) -> None:
        def work(job: Job[None]) -> None:
            with cancellable(job.check):
                write_tracks(selected_tracks(scene.dataset, scene.filters), path, progress=job.progress)

        tasks.run(f"Writing {path.name}", work, lambda _: tasks.say(f"Saved {path}"))

    title, name = "Export the tracks as .csv or .parquet", f"{_stem(session)}-selection.csv"
    tasks.dialog.ask(title, export, name, input_paths(session), suffix=".csv")


def ask_to_export_picture(session: Session, suffix: str) -> None:
    export, name = _PictureExport(session), _stem(session) + suffix
    title = "Export as .png, .svg, .html or .mp4"
    session.tasks.dialog.ask(title, export.start, name, input_paths(session), export.options, suffix)


class _PictureExport:
    """An export that is prepared on another thread, and then drawn between the window's frames."""

    def __init__(self, session: Session) -> None:
        self._session, self._size, self._seconds = session, list(session.size), DEFAULT_SECONDS

    def options(self) -> None:
        imgui.push_item_width(10 * imgui.get_font_size())
        self._size = imgui.input_int2("Pixels", self._size)[1]
        widgets.tooltip("Width and height. Larger pictures are sharper, with the same look")
        if self._session.scene.records.period is not None:
            imgui.same_line(0, 2 * imgui.get_font_size())
            self._seconds = imgui.input_float(VIDEO_SECONDS, self._seconds, format="%g")[1]
        imgui.pop_item_width()

    def start(self, path: Path) -> None:
        tasks, gl = self._session.tasks, self._session.canvas.renderer.gl
        # The CPU gives the same bits, and leaves the GPU's buffers to the window.
        scene = replace(self._session.scene, backend="cpu", detail=self._session.scene.view)
        software = is_software(gl)

        def prepare(job: Job[Content]) -> Content:
            size = parse_size(self._size)
            check_output(path, size, self._seconds)
            if path.suffix.lower() == SUFFIX:
                raise GpuflowError(f"{path}: use Save for a view.")
            written = scene_to_write(scene, path)
            return Preparer(software).prepare(written, size, pixel_ratio_for(size), job.check)

        def steps(content: Content) -> Generator[float, None, None]:
            with closing(Renderer(gl)) as renderer:
                yield from write_in_steps(renderer, content, path, self._seconds)
            tasks.say(f"Saved {path}")

        label = f"Writing {path.name}"
        tasks.run(label, prepare, lambda content: tasks.step_through(label, steps(content)))


def show_file_buttons(actions: dict[str, Action], session: Session) -> None:
    buttons = {"Open": "open", IMPORT: "import", "Save": "save", "Export": "picture", "Help": "help"}
    gap, texts = 3 * imgui.get_style().font_scale_dpi, [imgui.calc_text_size(label).x for label in buttons]
    padding = (imgui.get_content_region_avail().x - sum(texts) - gap * (len(texts) - 1)) / len(texts)
    imgui.push_style_var_x(imgui.StyleVar_.frame_padding, 0)
    for number, (label, name) in enumerate(buttons.items()):
        if number:
            imgui.same_line(0, gap)
        action = actions.get(name)
        tip = action.tip if action else "Only files and feeds that can be read again have choices to change"
        if widgets.button(label, tip, texts[number] + padding, enabled=action is not None):
            if label == "Export":
                imgui.open_popup("export")
            else:
                actions[name].run()
    imgui.pop_style_var()
    if imgui.begin_popup("export"):
        kinds = {
            "Picture (PNG)": ".png",
            "Flows (SVG)": ".svg",
            "Interactive page (HTML)": ".html",
            "Playback (MP4)": ".mp4",
        }
        has_times = session.scene.records.period is not None
        for label, suffix in kinds.items():
            if imgui.menu_item_simple(label, enabled=has_times or suffix != ".mp4"):
                ask_to_export_picture(session, suffix)
        if imgui.menu_item_simple("Selected tracks (CSV, Parquet)"):
            actions["tracks"].run()
        imgui.end_popup()
    imgui.spacing()
