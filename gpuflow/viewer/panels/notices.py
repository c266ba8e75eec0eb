"""Messages and running tasks, at the top right of the map."""

from imgui_bundle import imgui

from gpuflow.render.overlays.gui import legible
from gpuflow.viewer.tasks import TaskManager
from gpuflow.viewer.widgets import FIXED_WINDOW, PROBLEM_COLOUR, note, scope


def show_notices(tasks: TaskManager, right: float, is_updating: bool) -> None:
    if not (tasks.running or tasks.messages or is_updating):
        return
    em = imgui.get_font_size()
    imgui.set_next_window_pos(imgui.ImVec2(right - em, em), imgui.Cond_.always, imgui.ImVec2(1, 0))
    flags = FIXED_WINDOW | imgui.WindowFlags_.always_auto_resize
    if tasks.running or tasks.messages:
        imgui.set_next_window_size(imgui.ImVec2(min(25 * em, right - 2 * em), 0))
    imgui.begin(
        "notices", flags=flags if tasks.running or tasks.messages else flags | imgui.WindowFlags_.no_inputs
    )
    for task in tasks.running.copy():
        with scope(str(id(task))):
            share = -imgui.get_time() if task.share is None else task.share
            imgui.progress_bar(share, imgui.ImVec2(-4.6 * em, 0), legible(task.label))
            imgui.same_line()
            if imgui.button("Cancel"):
                tasks.cancel(task)
    for message in tasks.messages.copy():
        note(
            message.text,
            PROBLEM_COLOUR if message.is_problem else imgui.get_style_color_vec4(imgui.Col_.text),
        )
        with scope(str(id(message))):
            if message.is_problem and imgui.small_button("Dismiss"):
                tasks.messages.remove(message)
    if is_updating and not tasks.running:
        imgui.text_disabled("Updating the map")
    imgui.end()
