"""Filters on the tracks' other columns."""

import math
from dataclasses import dataclass, replace

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.conditions import Between, Condition, OneOf
from gpuflow.model.column import Column
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session

MAX_ROWS = 8
MAX_LABELS_WITHOUT_SEARCH = 12
STALE_SECONDS = 30
"""While the tracks keep changing, a column is read again so often."""


@dataclass(frozen=True, eq=False)
class _Values:
    """A column's range, or its labels."""

    low: float = 0.0
    high: float = 0.0
    labels: tuple[tuple[str, int], ...] | None = None
    """The labels with their numbers of fixes, the commonest first."""

    @classmethod
    def of(cls, column: Column) -> "_Values":
        if column.labels is None:
            known = column.values[np.isfinite(column.values)]
            return cls(float(known.min()), float(known.max())) if len(known) else cls()
        order, fixes = column.label_ranking()
        return cls(labels=tuple(zip(map(str, column.labels[order]), fixes.tolist(), strict=True)))


class ColumnFilterPanel:
    def __init__(self) -> None:
        self._values: dict[str, _Values | None] = {}
        """The columns that are shown. None while one is being read."""
        self._read_at: dict[str, tuple[int, float]] = {}
        """Which tracks each column was read from, and when."""
        self._found: dict[str, tuple[str, list[tuple[str, int]]]] = {}

    def show(self, session: Session) -> None:
        tracks, conditions = session.scene.records, session.scene.filters.conditions
        if not tracks.columns or not widgets.section("Filters", is_in_use=bool(conditions)):
            return
        imgui.set_next_item_width(-1)
        unused = [name for name in tracks.columns if name not in self._values]
        added = widgets.choice("##add", "Add a column\N{HORIZONTAL ELLIPSIS}", unused)
        if added in unused:
            self._read(session, added)
        for condition in conditions:
            if condition.name not in self._values:
                self._read(session, condition.name)
        for name, values in list(self._values.items()):
            of_tracks, time = self._read_at[name]
            if of_tracks != id(tracks) and name in tracks.columns and imgui.get_time() > time + STALE_SECONDS:
                self._read(session, name)
            with widgets.scope(name.replace("#", "")):
                self._show_column(session, name, values)

    def _read(self, session: Session, name: str) -> None:
        records = session.scene.records
        self._read_at[name] = id(records), imgui.get_time()
        self._values.setdefault(name, None)
        session.tasks.run(
            f"Reading {name}",
            lambda _: _Values.of(records.columns[name]),
            lambda found: self._values.update({name: found}),
        )

    def _show_column(self, session: Session, name: str, values: _Values | None) -> None:
        conditions = session.scene.filters.conditions
        own = [condition for condition in conditions if condition.name == name]
        removed = imgui.small_button("\N{MULTIPLICATION SIGN}")
        widgets.tooltip("Remove this filter")
        imgui.same_line()
        imgui.text_unformatted(legible(name))
        wanted: list[Condition] = own
        if removed:
            wanted = []
            del self._values[name]
        elif values is not None and values.labels is None:
            wanted = _range(name, values, own)
        elif values is not None:
            wanted = self._ticks(name, list(values.labels or ()), own)
        if wanted != own:
            others = (each for each in conditions if each not in own)
            session.scene = session.scene.filtered(conditions=(*others, *wanted))

    def _ticks(self, name: str, labels: list[tuple[str, int]], own: list[Condition]) -> list[Condition]:
        """Shows a tick box for each label. With none ticked, all count."""
        condition = next((each for each in own if isinstance(each, OneOf)), OneOf(name, frozenset()))
        if len(labels) > MAX_LABELS_WITHOUT_SEARCH:
            last, found = self._found.get(name, ("", labels))
            imgui.set_next_item_width(-1)
            text = imgui.input_text_with_hint("##search", "Search", last)[1]
            labels = found if text == last != "" else _matching(labels, text)
            self._found[name] = text, labels
        if condition.negated:
            widgets.note("All but these:")
        texts, rows = condition.texts, min(max(len(labels), 1), MAX_ROWS)
        imgui.begin_child("labels", (0, rows * imgui.get_frame_height_with_spacing()))
        for row in widgets.visible_rows(len(labels)):
            label, fixes = labels[row]
            is_ticked = label in texts
            if widgets.checkbox(f"{literal(label)}##{row}", is_ticked, f"{fixes:,} points") != is_ticked:
                texts ^= {label}
        imgui.end_child()
        if texts == condition.texts:
            return own
        return [replace(condition, texts=texts)] if texts else []


def _matching(labels: list[tuple[str, int]], text: str) -> list[tuple[str, int]]:
    return [row for row in labels if text.casefold() in row[0].casefold()] if text else labels


def _range(name: str, values: _Values, own: list[Condition]) -> list[Condition]:
    ranges = [each for each in own if isinstance(each, Between)]
    others = [each for each in own if each not in ranges]
    low = max([values.low, *(each.low for each in ranges)])
    high = min([values.high, *(each.high for each in ranges)])
    for other in others:
        widgets.note(str(other))
    imgui.set_next_item_width(-1)
    speed = (values.high - values.low) / 400
    changed, new_low, new_high = imgui.drag_float_range2(
        "##range", low, high, speed, values.low, values.high, "from %.6g", "to %.6g"
    )
    widgets.tooltip("Drag an end, or double-click it to type")
    if not changed:
        return own
    # imgui works in float32, which may fall just short of the column's own ends.
    low = -math.inf if np.float32(new_low) <= np.float32(values.low) else float(f"{new_low:.7g}")
    high = math.inf if np.float32(new_high) >= np.float32(values.high) else float(f"{new_high:.7g}")
    return [*others, Between(name, low, high)] if low > -math.inf or high < math.inf else others
