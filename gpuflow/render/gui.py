"""An imgui context that draws into the current GL context, with or without a window."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import imgui_bundle
from imgui_bundle import imgui

from gpuflow.render.context import GL_VERSION

FONT_SIZE = 15.0
_FONT = Path(imgui_bundle.__file__).parent / "assets" / "fonts" / "Roboto" / "Roboto-Regular.ttf"


@contextmanager
def gui_context() -> Iterator[None]:
    previous, context = imgui.get_current_context(), imgui.create_context()
    imgui.set_current_context(context)
    io = imgui.get_io()
    io.set_ini_filename(None)
    if _FONT.is_file():
        io.fonts.add_font_from_file_ttf(str(_FONT), FONT_SIZE)
    imgui.get_style().font_size_base = FONT_SIZE
    imgui.backends.opengl3_init(f"#version {GL_VERSION} core")
    try:
        yield
    finally:
        imgui.backends.opengl3_shutdown()
        imgui.destroy_context(context)
        if previous is not None:
            imgui.set_current_context(previous)


@contextmanager
def gui_frame() -> Iterator[None]:
    """What is built inside is drawn into the framebuffer that is in use on leaving."""
    imgui.backends.opengl3_new_frame()
    imgui.new_frame()
    yield
    imgui.render()
    imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())
