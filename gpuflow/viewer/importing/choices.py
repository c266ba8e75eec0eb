"""The choices that the import panel edits, and the request that they make."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpuflow.io.options import ReadOptions
from gpuflow.io.preview.preview import Cells, Preview
from gpuflow.io.tables.column_roles import split_part, split_time_form
from gpuflow.model.limits import Limits
from gpuflow.options.declaration import Option, declared
from gpuflow.render.feature import FeatureSet
from gpuflow.render.options import FilterOptions, StyleOptions
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.scene_builder import saved_options
from gpuflow.render.requests.source import STDIN, LiveSource
from gpuflow.render.scene import Scene

ROLES = ("id", "time", "x", "y")
NO_COLUMN = "none"
_READING = declared(ReadOptions)
_PLACING = {"x", "y", "crs", "planar", "y_down", "table"}
"""The options that move the fixes, after which nothing that has a place is true."""
_NOT_SAVED = ("memory", "scheduler", "backend")


def import_options(features: FeatureSet) -> dict[str, Option]:
    """Returns the options that have a control in the panel."""
    others = {name: each for name, each in features.declarations.items() if each.section}
    return _READING | others


def can_be_read_again(request: Request) -> bool:
    """A pipe has been used up, and the journal of a feed is in use."""
    source = request.source
    is_kept = isinstance(source, LiveSource) and source.keep is not None
    return source.demo is None and STDIN not in source.files and not is_kept


class Choices:
    """The values of the panel's options, as they would be given in Python."""

    def __init__(self, request: Request, scene: Scene | None = None) -> None:
        """`scene` is what the request shows now, if it is open."""
        self.options, self._request = import_options(request.features), request
        self.features, reading = request.features, dict(request.source.reading.given)
        if scene is not None:
            others = {name: request.options.given.get(name) for name in _NOT_SAVED}
            # Files are taken as they were named. A layer may hold them as what it has read.
            named = (name for name, each in self.options.items() if each.paths)
            others |= {name: request.options.given[name] for name in named if name in request.options.given}
            self._request = replace(request, options=saved_options(scene).updated(**others))
            limits = (scene.dataset.limits or Limits())._asdict()
            reading |= {name: value for name, value in limits.items() if value != "auto" or name in reading}
        saved = self._request.options.given
        self.values = {
            name: saved[name] for name in self.options if name in saved.keys() - _READING
        } | reading
        self._first, self._is_open = dict(self.values), scene is not None
        self._has_map, self._starts_afresh = self._is_open or request.view_file is not None, False

    @property
    def reading(self) -> dict[str, Any]:
        return {name: value for name, value in self.values.items() if name in _READING}

    @property
    def may_be_no_tracks(self) -> bool:
        """Whether a feature reads the input in its own way, as it does counts or a log of rooms."""
        others = {name: value for name, value in self.values.items() if name not in _READING}
        names_input = any(
            value in self._request.source.files for value in others.values() if isinstance(value, str)
        )
        names_column = any(self.options[name].metavar == "COLUMN" for name in others)
        return names_input or names_column or (self._is_open and self._changed().isdisjoint(_READING))

    def update(self, **values: Any) -> None:
        """None takes a choice back."""
        self.values = {name: value for name, value in (self.values | values).items() if value is not None}

    def columns(self, role: str, cells: Cells | None) -> list[str]:
        """Returns the columns that were chosen for a role. They are none if it is left to be guessed."""
        text = str(self.values.get(role, ""))
        names = [] if cells is None else cells.names
        if role == "time" and text not in names:
            text = split_time_form(text)[0] or ""
        return list(filter(None, [text] if text in names or role in "xy" else text.split(",")))

    @property
    def time_form(self) -> str | None:
        return split_time_form(str(self.values.get("time", "")))[1]

    def set_time_form(self, form: str | None, cells: Cells | None) -> None:
        self.update(time=",".join(self.columns("time", cells)) + (f":{form}" if form else "") or None)

    def set_columns(self, role: str, columns: list[str], preview: Preview) -> None:
        """Chooses columns. A known layout ends with a change of position, so its other guesses are kept."""
        cells, tracks, form = preview.cells, preview.tracks, self.time_form
        if role in "xy" and columns and cells is not None and tracks is not None and not cells.has_header:
            for each in ROLES:
                if not self.columns(each, cells):
                    self.update(
                        **{each: ",".join(cells.names[at] for at in guessed_columns(each, preview)) or None}
                    )
            if not self.values.get("planar"):
                self.update(crs=self.values.get("crs", tracks.crs))
        self.update(**{role: ",".join(columns) or None})
        self.set_time_form(form, cells)

    def request(self) -> Request:
        """Returns the checked request. Of an open map, it keeps what the changes should leave true."""
        request, values, changed = self._request, dict(self.values), self._changed()
        stale: set[str] = set()
        if self._has_map and changed & _READING.keys() - Limits._fields:
            stale = set(declared(FilterOptions))
            if self._starts_afresh or changed & _PLACING:
                stale = request.options.given.keys() - {*declared(StyleOptions), *_NOT_SAVED, "size"}
        for own in (declared(*feature.options) for feature in request.features if self._has_map):
            if any(own[name].paths for name in changed & own.keys()):
                stale |= {*own, "framing"}
                if not any(each.paths and name in values for name, each in own.items()):
                    values |= {name: None for name in own.keys() - changed if own[name].metavar != "COLUMN"}
        options = request.options.updated(**dict.fromkeys(stale))
        options = options.updated(**{name: values.get(name) for name in self.options.keys() - _READING})
        source = replace(request.source, reading=ReadOptions.of(self.reading))
        return replace(request, source=source, options=options, view_file=None).checked()

    def let_go_of_map(self) -> bool:
        """Keeps no more of the open map, which may name what is gone. Returns whether that makes a change."""
        before, self._starts_afresh = self.request().options.given, True
        return self.request().options.given.keys() != before.keys()

    def _changed(self) -> set[str]:
        return {name for name in self.options if self.values.get(name) != self._first.get(name)}


def column_values(cells: Cells) -> list[str]:
    """Returns what an option must say to name each column: its header, or its number if that will not do."""

    def is_plain(name: str) -> bool:
        return cells.names.count(name) == 1 and not re.fullmatch(r"(?is)|none|.*[,:].*|\s.*|.*\s", name)

    return [name if is_plain(name) else str(number) for number, name in enumerate(cells.names, 1)]


def guessed_columns(role: str, preview: Preview) -> list[int]:
    """Returns the indices of the columns that the preview took for a role."""
    if preview.cells is None or preview.tracks is None:
        return []
    names, taken = preview.cells.read_as, preview.tracks.report.columns.get(role, "")
    taken = split_part(taken, names)[0] or ""
    return [
        names.index(name)
        for name in ([taken] if taken in names else taken.split(","))
        if name and name in names
    ]


def roles_by_column(preview: Preview, choices: Choices) -> Mapping[int, list[str]]:
    """Returns the roles that each column has, whether guessed or chosen."""
    assert preview.cells is not None
    roles: dict[int, list[str]] = {}
    values = column_values(preview.cells)
    for role in ROLES:
        chosen = [values.index(each) for each in choices.columns(role, preview.cells) if each in values]
        for at in guessed_columns(role, preview) or chosen:
            roles.setdefault(at, []).append(role)
    return roles
