"""Fonts for labels in any script. The bundled one has Latin, Greek and Cyrillic; the system has the rest."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import imgui_bundle
from imgui_bundle import imgui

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
_MACOS = ("Supplemental/Arial Unicode.ttf", "Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc")


class Fonts:
    """Those of one imgui context."""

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
        """Call between frames. Returns whether a font was added."""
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
        with suppress(RuntimeError):  # a font that imgui cannot read
            imgui.get_io().fonts.add_font_from_file_ttf(path, FONT_SIZE, settings)


@cache
def _fonts_with(code: int) -> list[str]:
    """Files that are likely to have this character, the best first."""
    if sys.platform in ("win32", "darwin"):
        windows = sys.platform == "win32"
        folder = (
            Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
            if windows
            else Path("/System/Library/Fonts")
        )
        return [str(folder / name) for name in (_WINDOWS if windows else _MACOS) if (folder / name).is_file()]
    if not shutil.which("fc-match"):
        return []
    command = [
        "fc-match",
        "--format=%{file}\n%{charset}",
        f"sans-serif:scalable=true:color=false:charset={code:x}",
    ]
    with suppress(OSError, subprocess.SubprocessError, ValueError):
        path, ranges = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.split("\n")
        ends = ([int(end, 16) for end in part.split("-")] for part in ranges.split())
        if any(part[0] <= code <= part[-1] for part in ends):
            return [path]
    return []
