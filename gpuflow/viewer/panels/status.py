"""What the window reports: the sections Feed and Status, and the notices over the map."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.compute.backend import choose_backend
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.session import Session
from gpuflow.viewer.tasks import TaskManager

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed


def show_feed(feed: "Feed", tasks: TaskManager) -> None:
    if not widgets.section("Feed", is_open=True):
        return
    status = feed.status()
    widgets.note(f"{status.rate:,.0f} fixes a second, {status.accepted:,} in all")
    if status.silent >= 2:
        widgets.note(f"The last came {duration_label(status.silent)} ago")
    if status.is_full:
        widgets.note("The window is cut short, to keep within its limit of fixes")
    if status.cleaning:
        widgets.note(tasks.worded(status.cleaning[0].upper() + status.cleaning[1:]))
    if status.problem:
        widgets.note(tasks.worded(status.problem), widgets.PROBLEM_COLOUR)


def show_status(session: Session, panels: Iterable[FeaturePanel]) -> None:
    content, report = session.canvas.content, session.scene.records.report
    if not widgets.section("Status") or content is None:
        return
    backend = choose_backend(session.scene.backend)
    rows = [
        ("Frame", f"{1000 * session.canvas.frame_seconds:,.1f} ms"),
        ("Update", f"{1000 * content.seconds:,.1f} ms"),
        *(row for panel in panels for row in panel.status(session).items()),
        ("Back end", f"{backend.name}: {backend.reason}"),
    ]
    imgui.push_text_wrap_pos()
    for label, value in rows:
        widgets.labelled_value(6, label, value)
    imgui.pop_text_wrap_pos()
    columns = ", ".join(f"{role}: {name}" for role, name in report.columns.items())
    for line in filter(None, (columns, report.one_line(), *report.notes)):
        widgets.note(session.tasks.worded(line))


def show_notices(tasks: TaskManager, right: float, is_updating: bool) -> None:
    """Shows the messages and the running tasks, at the top right of the map."""
    has_entries = bool(tasks.running or tasks.messages)
    if not (has_entries or is_updating):
        return
    em = imgui.get_font_size()
    imgui.set_next_window_pos((right - em, em), imgui.Cond_.always, (1, 0))
    flags = widgets.FIXED_WINDOW | imgui.WindowFlags_.always_auto_resize
    if has_entries:
        imgui.set_next_window_size((min(25 * em, right - 2 * em), 0))
    imgui.begin("notices", flags=flags if has_entries else flags | imgui.WindowFlags_.no_inputs)
    for task in tasks.running.copy():
        with widgets.scope(str(id(task))):
            share = -imgui.get_time() if task.share is None else task.share
            imgui.progress_bar(share, imgui.ImVec2(-4.6 * em, 0), legible(task.label))
            imgui.same_line()
            if imgui.button("Cancel"):
                tasks.cancel(task)
    for message in tasks.messages.copy():
        plain = imgui.get_style_color_vec4(imgui.Col_.text)
        widgets.note(message.text, widgets.PROBLEM_COLOUR if message.stays else plain)
        with widgets.scope(str(id(message))):
            if message.remedy is not None:
                if imgui.small_button(message.remedy[0]):
                    tasks.messages.remove(message)
                    message.remedy[1]()
                imgui.same_line()
            if (message.stays or message.remedy) and imgui.small_button("Dismiss"):
                tasks.messages.remove(message)
    if is_updating and not tasks.running:
        imgui.text_disabled("Updating the map")
    imgui.end()
