"""The import panel's controls. All but those of columns and coordinates come from declarations."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.io.options import MAIN_SECTION, MORE_SECTION
from gpuflow.io.preview.preview import Preview
from gpuflow.io.preview.sample import table_names
from gpuflow.model.crs import WGS84
from gpuflow.options.declaration import Option, declared
from gpuflow.render.overlays.gui import literal
from gpuflow.viewer import widgets
from gpuflow.viewer.importing.choices import NO_COLUMN, ROLES, Choices, column_values
from gpuflow.viewer.importing.picker import Picker
from gpuflow.viewer.latest import Latest
from gpuflow.viewer.tasks import TaskManager
from gpuflow.viewer.wording import DATE_ORDERS, PLANAR, TIME_FORMAT

LABEL_EMS = 9.8
AUTOMATIC, DEGREES = "Automatic", "Longitude and latitude (WGS 84)"
_UNITS = {"s": "Seconds", "ms": "Milliseconds", "us": "Microseconds", "ns": "Nanoseconds"}
_TIME_FORMS = {"": AUTOMATIC, **DATE_ORDERS, **_UNITS, "days": "Spreadsheet days"}
_SECOND_COLUMNS = {"id": "such as a vehicle and its trip", "time": "such as a date and a time of day"}
_TIMES = "\N{MULTIPLICATION SIGN}"


class Controls:
    def __init__(self, choices: Choices, files: tuple[str, ...], tasks: TaskManager) -> None:
        self._choices, self._files, self._tasks, self._picker = choices, files, tasks, Picker()
        self._candidates: Latest[tuple[str, Mapping[str, str]]] = Latest()
        self._is_listing = False
        self._unfolded: set[str] = set()
        groups = [declared(group) for group in choices.features.groups]
        self._files_beside = {name: {at for at in own if own[at].paths} for own in groups for name in own}

    @property
    def is_busy(self) -> bool:
        return self._is_listing and self._candidates.is_busy

    def close(self) -> None:
        self._candidates.clear()

    def show(self, preview: Preview, wanted: set[str]) -> None:
        """`wanted` are the options that a message asks for. They are marked, and their sections unfold."""
        options, self._is_listing = self._choices.options, False
        imgui.push_item_width(-LABEL_EMS * imgui.get_font_size())
        sections = dict.fromkeys(each.section for each in options.values())
        for section in sorted(sections, key=MORE_SECTION.__eq__):
            own = {name: each for name, each in options.items() if each.section == section}
            is_in_use = not own.keys().isdisjoint(self._choices.values)
            if section not in self._unfolded and (is_in_use or not wanted.isdisjoint(own)):
                self._unfolded.add(section)
                imgui.set_next_item_open(True)
            if section == MAIN_SECTION or widgets.section(section, is_in_use=is_in_use):
                for name, option in own.items():
                    if name in wanted or not self._waits_for_file(option):
                        self._show_control(option, preview, name in wanted)
        imgui.pop_item_width()

    def _waits_for_file(self, option: Option) -> bool:
        """Whether an option only tells more about a file of its group, and none has been chosen."""
        files, values = self._files_beside.get(option.name), self._choices.values
        is_detail = not (option.paths or option.repeated or option.name in values)
        return bool(is_detail and files and files.isdisjoint(values))

    def _show_control(self, option: Option, preview: Preview, is_wanted: bool) -> None:
        name, value = option.name, self._choices.values.get(option.name)
        tip = self._tasks.worded(option.help[0].upper() + option.help[1:])
        is_marked = is_wanted and value is None
        plain = imgui.get_style_color_vec4(imgui.Col_.border)
        imgui.push_style_color(imgui.Col_.border, widgets.PROBLEM_COLOUR if is_marked else plain)
        imgui.push_style_var(imgui.StyleVar_.frame_border_size, float(is_marked))
        if name in ROLES:
            self._show_role(option, preview)
        elif name == "crs":
            self._show_coordinates(option, preview)
        elif name == "planar":
            pass  # It is an entry among the coordinate systems.
        elif option.scalar_type is bool:
            ticked = widgets.checkbox(option.control, bool(option.default if value is None else value), tip)
            self._choices.update(**{name: None if ticked == option.default else ticked})
        elif option.paths is not None:
            self._show_file(option, tip)
        else:
            self._show_value(option, preview, tip)
        imgui.pop_style_var()
        imgui.pop_style_color()

    def _show_role(self, option: Option, preview: Preview) -> None:
        role, choices, columns = option.name, self._choices, _column_entries(preview)
        chosen, has_second = choices.columns(role, preview.cells), role in _SECOND_COLUMNS
        entries = {"": AUTOMATIC, **({NO_COLUMN: "None"} if has_second else {}), **columns}
        shown = " + ".join(entries.get(each, each).partition("  (")[0] for each in chosen)
        if not chosen and preview.tracks is not None:
            shown = f"{AUTOMATIC}: {preview.tracks.report.columns.get(role, NO_COLUMN)}"
        em, is_free = imgui.get_font_size(), preview.cells is None
        shows_second = has_second and bool(chosen) and chosen != [NO_COLUMN]
        if shows_second:
            imgui.set_next_item_width(imgui.calc_item_width() - 2.1 * em)
        label, tip = option.control, option.help.partition(";")[0].partition(", by")[0].capitalize()
        first = self._picker.show(
            f"##{label}" if shows_second else label, shown or AUTOMATIC, lambda: entries, tip, is_free
        )
        if first is not None:
            choices.set_columns(role, [first] if first else [], preview)
        if shows_second:
            imgui.same_line(0, 0.3 * em)
            imgui.set_next_item_width(1.8 * em)
            tip = f"A second column that goes with it, {_SECOND_COLUMNS[role]}"
            second = self._picker.show(
                f"##second {role}", "+", lambda: {"": "No second column", **columns}, tip, is_free
            )
            imgui.same_line(0, imgui.get_style().item_inner_spacing.x)
            imgui.text_unformatted(label)
            if second is not None:
                choices.set_columns(role, list(filter(None, (chosen[0], second))), preview)
        if role == "time":
            tip = "The order of day and month in dates such as 03/04/2024, or the unit of numbers"
            form = widgets.choice(TIME_FORMAT, choices.time_form or "", _TIME_FORMS, tip)
            if form != (choices.time_form or ""):
                choices.set_time_form(form or None, preview.cells)

    def _show_coordinates(self, option: Option, preview: Preview) -> None:
        values, first = self._choices.values, {"": AUTOMATIC, WGS84: DEGREES, PLANAR: PLANAR}
        chosen = PLANAR if values.get("planar") else str(values.get("crs", ""))
        shown = first.get(chosen, chosen)
        if not chosen and preview.tracks is not None:
            found = preview.tracks.crs or PLANAR
            shown = f"{AUTOMATIC}: {'degrees' if found == WGS84 else found.replace(PLANAR, 'planar')}"
        tip = "Search by name or code. Planar positions, such as pixels, are not on the Earth"
        picked = self._picker.show(
            option.control, shown, lambda: {**first, **self._listed(option)}, tip, True
        )
        if picked is not None:
            self._choices.update(
                crs=None if picked in ("", PLANAR) else picked, planar=picked == PLANAR or None
            )

    def _show_file(self, option: Option, tip: str) -> None:
        value, em = self._choices.values.get(option.name), imgui.get_font_size()
        name = "Choose\N{HORIZONTAL ELLIPSIS}" if value is None else literal(Path(_text(value)).name)
        width = imgui.calc_item_width() - (value is not None) * 2.1 * em
        if widgets.button(f"{name}###{option.control}", tip, width):
            self._tasks.dialog.ask(
                option.control, lambda path: self._choices.update(**{option.name: str(path)})
            )
        if value is not None:
            imgui.same_line(0, 0.3 * em)
            if widgets.button(f"{_TIMES}##{option.name}", "Do without it", 1.8 * em):
                self._choices.update(**{option.name: None})
        imgui.same_line(0, imgui.get_style().item_inner_spacing.x)
        imgui.text_unformatted(option.control)

    def _show_value(self, option: Option, preview: Preview, tip: str) -> None:
        value = self._choices.values.get(option.name)
        default = _text(option.default) or {"tz": "UTC"}.get(option.name, AUTOMATIC)

        def entries() -> Mapping[str, str]:
            own = _column_entries(preview) if option.metavar == "COLUMN" else self._listed(option)
            return {"": default, **{each: each for each in option.choices}, **own}

        shown = default if value is None else _text(value)
        picked = self._picker.show(option.control, shown, entries, tip, not option.choices)
        if picked is not None:
            try:
                self._choices.update(**{option.name: _parsed(option, picked) if picked else None})
            except GpuflowError as error:
                self._tasks.fail(error.message)

    def _listed(self, option: Option) -> Mapping[str, str]:
        """Returns the option's candidates, once they have been found."""
        if (candidates := _tables if option.name == "table" else option.candidates) is None:
            return {}
        given, self._is_listing = {**self._choices.values, "files": self._files}, True
        found = self._candidates.get(self._tasks, (option, given), lambda _: (option.name, candidates(given)))
        return found[1] if found is not None and found[0] == option.name else {}


def _tables(given: Mapping[str, Any]) -> Mapping[str, str]:
    """The reading options cannot list these themselves, since the readers import them."""
    return table_names(given["files"]) if given["files"] else {}


def _column_entries(preview: Preview) -> dict[str, str]:
    if (cells := preview.cells) is None:
        return {}
    titles = [name if cells.has_header and name else f"Column {at}" for at, name in enumerate(cells.names, 1)]
    examples = [next(filter(None, column), "empty")[:24] for column in cells.columns]
    return dict(zip(column_values(cells), map("{}  ({})".format, titles, examples), strict=True))


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ("; " if all(isinstance(each, str) for each in value) else ",").join(map(_text, value))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _parsed(option: Option, text: str) -> object:
    """Returns typed text as its option takes it. Several values are parted by semicolons."""
    if option.repeated:
        return [each.strip() for each in text.split(";")]
    try:
        return option.scalar_type(text)
    except ValueError:
        raise GpuflowError(f"{option.flag} must be a number, not {text!r}.") from None
