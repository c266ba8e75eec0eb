"""What the picture holds, and what it cost."""

from imgui_bundle import imgui

from gpuflow.compute.backend import choose_backend
from gpuflow.render.overlays.gui import legible
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session


def _row(label: str, value: str) -> None:
    imgui.text_disabled(label)
    imgui.same_line(6 * imgui.get_font_size())
    imgui.text_unformatted(legible(value))


def show_status(session: Session) -> None:
    content, report = session.canvas.content, session.scene.tracks.report
    if not widgets.section("Status") or content is None:
        return
    imgui.push_text_wrap_pos()
    _row("Frame", f"{1000 * session.canvas.frame_seconds:,.1f} ms")
    _row("Update", f"{1000 * content.seconds:,.1f} ms")
    if content.main.flows is not None:
        summary = content.main.flows.summary
        _row("Bundles", f"{len(summary):,}")
        _row("Links", f"{len(summary.links['passes']):,}")
    backend = choose_backend(session.scene.backend)
    _row("Back end", f"{backend.name}: {backend.reason}")
    imgui.pop_text_wrap_pos()
    columns = ", ".join(f"{role}: {name}" for role, name in report.columns.items())
    for line in filter(None, (columns, report.one_line(), *report.notes)):
        widgets.note(line)
