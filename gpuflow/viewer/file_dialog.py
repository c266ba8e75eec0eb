"""A file dialog inside the window, so that it is the same on every desktop and needs no other program."""

import os
from collections.abc import Callable, Collection
from pathlib import Path

from imgui_bundle import imgui

from gpuflow.io.atomic import file_identity
from gpuflow.io.input_folders import InputFolders
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer.widgets import PROBLEM_COLOUR, centre_next_window, note, visible_rows

_NAME = "###file dialog"


class FileDialog:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.folder, self._warn = Path.cwd(), warn
        self._last_folders = {False: self.folder, True: self.folder}
        """The folders last used to open and to save. They are kept apart, as results are no input."""
        self._input_folders = InputFolders(())
        self._title = self._typed = self._warning = self._suffix = ""
        self._done: Callable[[Path], None] | None = None
        self._extras: Callable[[], None] = lambda: None
        self._saves = self._takes_focus = False
        self._protected: Collection[Path] = ()
        self._entries: list[tuple[bool, str]] = []
        self._confirmed: Path | None = None

    @property
    def is_open(self) -> bool:
        return self._done is not None

    def ask(
        self,
        title: str,
        done: Callable[[Path], None],
        save_as: str | None = None,
        protected: Collection[Path] = (),
        extras: Callable[[], None] = lambda: None,
        suffix: str = "",
    ) -> None:
        """Opens the dialog. With `save_as`, it asks for a file to write, which is none of `protected`.

        It then starts outside their folders. `extras` adds widgets. `suffix` ends a name that has none.
        """
        self._title, self._done, self._extras, self._protected = title, done, extras, protected
        self._saves, self._confirmed, self._suffix = save_as is not None, None, suffix
        self._input_folders, last = InputFolders(protected), self._last_folders[self._saves]
        self._enter(self._input_folders.folder_for_outputs(last) if self._saves else last)
        self._typed = save_as or ""

    def show(self) -> None:
        if self._done is None:
            return
        if not imgui.is_popup_open(_NAME):
            imgui.open_popup(_NAME)
        display, em = imgui.get_io().display_size, imgui.get_font_size()
        imgui.set_next_window_size((min(42 * em, display.x), 0))
        centre_next_window()
        if not imgui.begin_popup_modal(self._title + _NAME, flags=imgui.WindowFlags_.no_resize)[0]:
            return
        note(str(self.folder))
        chosen = self._listing(min(20 * em, 0.45 * display.y))
        if self._takes_focus:
            imgui.set_keyboard_focus_here()
            self._takes_focus = False
        imgui.set_next_item_width(-1)
        flags = imgui.InputTextFlags_.enter_returns_true | imgui.InputTextFlags_.auto_select_all
        hint = "Name" if self._saves else "Name, path or pattern such as *.gpx; empty for the whole folder"
        entered, self._typed = imgui.input_text_with_hint("##name", hint, self._typed, flags)
        legible(self._typed)
        self._extras()
        if warning := self._warning or (self._saves and self._input_folders.warning(self._path())):
            note(warning, PROBLEM_COLOUR)
        pressed = imgui.button("Save" if self._saves else "Open", imgui.ImVec2(7 * em, 0))
        imgui.same_line()
        if imgui.button("Cancel", imgui.ImVec2(7 * em, 0)) or imgui.is_key_pressed(imgui.Key.escape):
            self._done = None
        elif chosen or entered or pressed:
            self._accept(takes_folder=pressed and not self._saves)
        if self._done is None:
            imgui.close_current_popup()
        imgui.end_popup()

    def _listing(self, height: float) -> bool:
        """Shows the folder's entries, and returns whether a file was double-clicked."""
        chosen, entries = False, self._entries
        imgui.begin_child("entries", (0, height), imgui.ChildFlags_.borders)
        for row in visible_rows(len(entries)):
            is_file, name = entries[row]
            label = f"{literal(name)}{'' if is_file else '/'}##{row}"
            if imgui.selectable(label, name == self._typed, imgui.SelectableFlags_.allow_double_click)[0]:
                if is_file:
                    self._typed = name.encode(errors="replace").decode()
                    chosen = imgui.is_mouse_double_clicked(0)
                else:
                    self._enter(self.folder / name)
        imgui.end_child()
        return chosen

    def _enter(self, folder: Path) -> None:
        try:
            with os.scandir(folder) as found:
                entries = [(not each.is_dir(), each.name) for each in found if not each.name.startswith(".")]
        except OSError as error:
            self._warning = f"{folder} cannot be listed ({error.strerror})."
            return
        self._entries = [(False, ".."), *sorted(entries, key=lambda entry: (entry[0], entry[1].casefold()))]
        self.folder, self._warning, self._takes_focus = folder.resolve(), "", True
        self._typed = self._typed if self._saves else ""

    def _typed_path(self) -> Path:
        return self.folder / os.path.expanduser(self._typed)  # noqa: PTH111 (never raises)

    def _path(self) -> Path:
        path = self._typed_path()
        return path if path.suffix else Path(f"{path}{self._suffix}")

    def _accept(self, takes_folder: bool) -> None:
        typed, path, self._takes_focus = self._typed_path(), self._path(), True
        if os.path.isdir(typed) and not takes_folder:  # noqa: PTH112 (never raises)
            self._enter(typed)
            return
        if self._saves and file_identity(path) in map(file_identity, self._protected):
            self._warning = "That is an input, which is never written over. Choose another name."
        elif self._saves and os.path.exists(path) and path != self._confirmed:  # noqa: PTH110
            self._warning, self._confirmed = f"{path.name} exists. Save again to replace it.", path
        elif self._done is not None:
            done, self._done = self._done, None
            self._last_folders[self._saves] = self.folder
            if self._saves and (warning := self._input_folders.warning(path)):
                self._warn(warning)
            done(path)
