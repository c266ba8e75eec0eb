"""imgui contexts that draw into the current GL context, with or without a window, and their fonts."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path

import imgui_bundle
from imgui_bundle import imgui

from gpuflow.render.gl.context import GL_VERSION

FONT_SIZE = 15.0
MAX_FALLBACKS = 24
_BUNDLED = Path(imgui_bundle.__file__).parent / "assets" / "fonts" / "Roboto" / "Roboto-Regular.ttf"
_WINDOWS = (
    "segoeui.ttf",
    "msyh.ttc",
    "YuGothR.ttc",
    "malgun.ttf",
    "Nirmala.ttf",
    "LeelawUI.ttf",
    "seguisym.ttf",
)
_MACOS_FOLDER = Path("/System/Library/Fonts")
_MACOS = ("Supplemental/Arial Unicode.ttf", "Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc")
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")


class Fonts:
    """An imgui context's fonts. The bundled one has Latin, Greek and Cyrillic; the system has the rest."""

    def __init__(self) -> None:
        if _BUNDLED.is_file():
            imgui.get_io().fonts.add_font_from_file_ttf(str(_BUNDLED), FONT_SIZE)
        else:
            imgui.get_io().fonts.add_font_default()
        self._font = imgui.get_io().fonts.fonts[0]
        self._merged: set[str] = set()
        self._known = set(map(chr, range(0x100)))
        self._missing: set[str] = set()

    def note(self, text: str) -> None:
        if not text.isascii():
            self._missing |= set(text) - self._known

    def add_missing(self) -> bool:
        """Adds fonts for the characters that were noted, and returns whether it did. Call between frames."""
        missing, self._missing, before = sorted(self._missing), set(), len(self._merged)
        self._known.update(missing)
        unserved_blocks = set()
        for code in map(ord, missing):
            if code >> 7 in unserved_blocks or self._font.is_glyph_in_font(code):
                continue
            for path in _fonts_with(code):
                if path not in self._merged and len(self._merged) < MAX_FALLBACKS:
                    self._merge(path)
                if self._font.is_glyph_in_font(code):
                    break
            else:
                unserved_blocks.add(code >> 7)
        return len(self._merged) > before

    def _merge(self, path: str) -> None:
        self._merged.add(path)
        settings = imgui.ImFontConfig()
        settings.merge_mode = True
        with suppress(RuntimeError):  # imgui cannot read some fonts.
            imgui.get_io().fonts.add_font_from_file_ttf(path, FONT_SIZE, settings)


@cache
def _fonts_with(code: int) -> list[str]:
    """Returns the font files that are likely to have this character, the best first."""
    if sys.platform in ("win32", "darwin"):
        windows_folder = Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
        folder, names = (windows_folder, _WINDOWS) if sys.platform == "win32" else (_MACOS_FOLDER, _MACOS)
        return [str(folder / name) for name in names if (folder / name).is_file()]
    if not shutil.which("fc-match"):
        return []
    pattern = f"sans-serif:scalable=true:color=false:charset={code:x}"
    command = ["fc-match", "--format=%{file}\n%{charset}", pattern]
    with suppress(OSError, subprocess.SubprocessError, ValueError):
        path, ranges = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.split("\n")
        ends = ([int(end, 16) for end in part.split("-")] for part in ranges.split())
        if any(part[0] <= code <= part[-1] for part in ends):
            return [path]
    return []


class Gui:
    """An imgui context. Several may be open, as during an export. Close it before the GL context goes."""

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
    """Runs one imgui frame, which is drawn into the framebuffer that is in use on leaving."""
    add_missing_fonts()
    imgui.backends.opengl3_new_frame()
    imgui.new_frame()
    yield
    imgui.render()
    imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())


def add_missing_fonts() -> bool:
    """Adds fonts for the characters that the last frame lacked, and returns whether it added any."""
    return _in_use[-1].fonts.add_missing()


def legible(text: str) -> str:
    """Returns users' text as imgui must be given it. The next frame has fonts for it."""
    if text.isascii():
        return text
    text = _in_drawing_order(text.encode(errors="replace").decode())
    _in_use[-1].fonts.note(text)
    return text


def literal(text: str) -> str:
    """Returns users' text as a widget's label, where imgui would hide whatever follows ##."""
    return re.sub("#(?=#|$)", "#\N{ZERO WIDTH SPACE}", legible(" ".join(text.splitlines())))


@lru_cache(1024)
def _in_drawing_order(text: str) -> str:
    """Shapes and reorders right-to-left text, since imgui draws each character from left to right."""
    if not _RIGHT_TO_LEFT.search(text):
        return text
    from arabic_reshaper import reshape
    from bidi import get_display

    return str(get_display(reshape(text), base_dir="L"))
