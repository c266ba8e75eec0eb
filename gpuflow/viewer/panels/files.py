"""The row of buttons for files."""

from imgui_bundle import imgui

from gpuflow.viewer import export, widgets
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action


def show_file_buttons(actions: dict[str, Action], session: Session) -> None:
    buttons = {"Open": "open", "Save": "save", "Export": "picture", "Help": "help"}
    for (label, action), width in zip(buttons.items(), widgets.columns(len(buttons)), strict=True):
        if widgets.button(label, actions[action].tip, width):
            if label == "Export":
                imgui.open_popup("export")
            else:
                actions[action].run()
    if imgui.begin_popup("export"):
        kinds = {"Picture (PNG)": ".png", "Flows (SVG)": ".svg", "Playback (MP4)": ".mp4"}
        for label, suffix in kinds.items():
            if imgui.menu_item_simple(
                label, enabled=suffix != ".mp4" or session.scene.records.period is not None
            ):
                export.ask_to_export_picture(session, suffix)
        if imgui.menu_item_simple("Selected tracks (CSV, Parquet)"):
            actions["tracks"].run()
        imgui.end_popup()
    imgui.spacing()
