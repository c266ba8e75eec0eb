"""imgui contexts that draw into the current GL context, with or without a window."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache

from imgui_bundle import imgui

from gpuflow.render.gl.context import GL_VERSION
from gpuflow.render.overlays.fonts import FONT_SIZE, Fonts

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")


class Gui:
    """Several may be open, as when the window exports a picture. Close it before the GL context goes."""

    def __init__(self) -> None:
        previous = imgui.get_current_context()
        self._context = imgui.create_context()
        if previous is None:
            imgui.set_current_context(self._context)
        with self.current():
            imgui.get_io().set_ini_filename(None)
            self.fonts = Fonts()
            imgui.get_style().font_size_base = FONT_SIZE
            imgui.backends.opengl3_init(f"#version {GL_VERSION} core")

    @contextmanager
    def current(self) -> Iterator[None]:
        imgui.set_current_context(self._context)
        _in_use.append(self)
        try:
            yield
        finally:
            _in_use.pop()
            if _in_use:
                imgui.set_current_context(_in_use[-1]._context)

    def close(self) -> None:
        with self.current():
            imgui.backends.opengl3_shutdown()
            imgui.destroy_context(self._context)


_in_use: list[Gui] = []


@contextmanager
def gui_context() -> Iterator[None]:
    with closing(Gui()) as gui, gui.current():
        yield


@contextmanager
def gui_frame() -> Iterator[None]:
    """What is built inside is drawn into the framebuffer that is in use on leaving."""
    add_missing_fonts()
    imgui.backends.opengl3_new_frame()
    imgui.new_frame()
    yield
    imgui.render()
    imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())


def add_missing_fonts() -> bool:
    """If this is true, the last frame lacked some characters."""
    return _in_use[-1].fonts.add_missing()


def legible(text: str) -> str:
    """Users' text as imgui must be given it. The next frame has fonts for it."""
    if text.isascii():
        return text
    text = _in_drawing_order(text.encode(errors="replace").decode())
    _in_use[-1].fonts.note(text)
    return text


def literal(text: str) -> str:
    """Users' text as a widget's label, where imgui would hide whatever follows ##."""
    return re.sub("#(?=#|$)", "#\N{ZERO WIDTH SPACE}", legible(" ".join(text.splitlines())))


@lru_cache(1024)
def _in_drawing_order(text: str) -> str:
    """imgui draws one glyph for each character, from left to right."""
    if not _RIGHT_TO_LEFT.search(text):
        return text
    from arabic_reshaper import reshape
    from bidi import get_display

    return str(get_display(reshape(text), base_dir="L"))
