"""The side panel's sections on a live feed, and on what the picture holds and cost."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from imgui_bundle import imgui

from gpuflow.compute.backend import choose_backend
from gpuflow.render.overlays.gui import legible
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.session import Session

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed


def show_feed(feed: "Feed") -> None:
    if not widgets.section("Feed", is_open=True):
        return
    status = feed.status()
    widgets.note(f"{status.rate:,.0f} fixes a second, {status.accepted:,} in all")
    if status.silent >= 2:
        widgets.note(f"The last came {duration_label(status.silent)} ago")
    if status.is_full:
        widgets.note("The window is cut short, to keep within its limit of fixes")
    if status.cleaning:
        widgets.note(status.cleaning[0].upper() + status.cleaning[1:])
    if status.problem:
        widgets.note(status.problem, widgets.PROBLEM_COLOUR)


def _row(label: str, value: str) -> None:
    imgui.text_disabled(label)
    imgui.same_line(6 * imgui.get_font_size())
    imgui.text_unformatted(legible(value))


def show_status(session: Session, panels: Iterable[FeaturePanel]) -> None:
    content, report = session.canvas.content, session.scene.records.report
    if not widgets.section("Status") or content is None:
        return
    imgui.push_text_wrap_pos()
    _row("Frame", f"{1000 * session.canvas.frame_seconds:,.1f} ms")
    _row("Update", f"{1000 * content.seconds:,.1f} ms")
    for label, value in (row for panel in panels for row in panel.status(session).items()):
        _row(label, value)
    backend = choose_backend(session.scene.backend)
    _row("Back end", f"{backend.name}: {backend.reason}")
    imgui.pop_text_wrap_pos()
    columns = ", ".join(f"{role}: {name}" for role, name in report.columns.items())
    for line in filter(None, (columns, report.one_line(), *report.notes)):
        widgets.note(line)
