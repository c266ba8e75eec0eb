"""What the picture holds, and what it cost."""

from imgui_bundle import imgui

from gpuflow.compute.backend import choose_backend
from gpuflow.render.layers.layer import Drawing


def _row(label: str, value: str) -> None:
    imgui.text_disabled(label)
    imgui.same_line(6 * imgui.get_font_size())
    imgui.text_unformatted(value)


def show_status(drawing: Drawing, frame_seconds: float, summary_seconds: float) -> None:
    imgui.separator_text("Status")
    imgui.push_text_wrap_pos()
    _row("Frame", f"{1000 * frame_seconds:,.1f} ms")
    if drawing.flows is not None:
        summary = drawing.flows.summary
        _row("Summary", f"{1000 * summary_seconds:,.1f} ms")
        _row("Bundles", f"{len(summary):,}")
        _row("Links", f"{len(summary.links['passes']):,}")
    backend = choose_backend(drawing.scene.backend)
    _row("Back end", f"{backend.name}: {backend.reason}")
    if cleaning := drawing.scene.tracks.report.one_line():
        _row("Input", cleaning)
    imgui.pop_text_wrap_pos()
