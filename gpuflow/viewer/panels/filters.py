"""The section Filters, on the tracks' ids and other columns."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.conditions import Between, Condition, OneOf, id_names
from gpuflow.model.tracks import Records
from gpuflow.render.overlays.gui import legible
from gpuflow.viewer import widgets
from gpuflow.viewer.panels.labels import LabelFilter, Labels
from gpuflow.viewer.session import Session

STALE_SECONDS = 30
"""While the tracks keep changing, a column is read again so often."""


class _Range(NamedTuple):
    low: float
    high: float


@dataclass
class _Shown:
    """The controls of one column, or of the ids."""

    is_on_ids: bool
    values: _Range | Labels | None = None
    """None until they have been read."""
    read_at: tuple[int, float] | None = None
    """Which tracks they were read from, and when."""
    labels: LabelFilter = field(default_factory=LabelFilter)


class ColumnFilterPanel:
    def __init__(self) -> None:
        self._shown: dict[str, _Shown] = {}
        self.is_busy = False

    def show(self, session: Session) -> None:
        scene, self.is_busy = session.scene, False
        records, conditions = scene.records, scene.filters.conditions
        applies = all(layer.takes_conditions for layer in scene.visible_layers)
        if not applies or not widgets.section("Filters", is_in_use=bool(conditions)):
            return
        imgui.set_next_item_width(-1)
        unused = [name for name in (*id_names(records)[:1], *records.columns) if name not in self._shown]
        added = widgets.choice("##add", "Add a column\N{HORIZONTAL ELLIPSIS}", unused)
        for name in (*[added] * (added in unused), *(condition.name for condition in conditions)):
            self._shown.setdefault(name, _Shown(name not in records.columns))
        for name, shown in list(self._shown.items()):
            _read_if_due(session, name, shown)
            with widgets.scope(name.replace("#", "")):
                self._show_column(session, name, shown)
            self.is_busy |= shown.labels.is_busy

    def _show_column(self, session: Session, name: str, shown: _Shown) -> None:
        conditions = session.scene.filters.conditions
        own = [condition for condition in conditions if condition.name == name]
        removed = imgui.small_button("\N{MULTIPLICATION SIGN}")
        widgets.tooltip("Remove this filter")
        imgui.same_line()
        input_name = session.scene.records.report.columns.get("id", name) if shown.is_on_ids else name
        imgui.text_unformatted(legible(name if input_name == name else f"{name} ({input_name})"))
        wanted: list[Condition] = own
        if removed:
            wanted = []
            del self._shown[name]
        elif isinstance(shown.values, _Range):
            wanted = _range(name, shown.values, own)
        elif shown.values is not None:
            if shown.is_on_ids and not session.scene.dataset.is_complete:
                widgets.note("These are of a sample. A pattern goes through all the tracks.")
            first = next((each for each in own if isinstance(each, OneOf)), None)
            others = _noted([each for each in own if each is not first])
            before = first or OneOf(name, frozenset(), is_on_ids=shown.is_on_ids)
            if (edited := shown.labels.show(session, shown.values, before)) != before:
                wanted = [edited, *others] if edited.texts or edited.patterns else others
        if wanted != own:
            session.scene = session.scene.filtered(
                conditions=(*(each for each in conditions if each not in own), *wanted)
            )


def _read_if_due(session: Session, name: str, shown: _Shown) -> None:
    dataset, now = session.scene.dataset, imgui.get_time()
    records = dataset.records
    if shown.read_at is not None and (
        shown.read_at[0] == id(records) or now < shown.read_at[1] + STALE_SECONDS
    ):
        return
    if shown.is_on_ids or name in records.columns:
        shown.read_at, column = (id(records), now), None if shown.is_on_ids else name
        read = partial(_values_of, records, column, dataset.is_complete)
        session.tasks.run(f"Reading {name}", lambda _: read(), partial(setattr, shown, "values"))


def _values_of(records: Records, name: str | None, has_all: bool) -> _Range | Labels:
    """Reads a column, or the ids. A sample has the labels of all the tracks, so its unused ones count."""
    if name is None:
        return Labels.of(records.ids, np.diff(records.offsets))
    column = records.columns[name]
    if column.labels is None:
        known = column.values[np.isfinite(column.values)]
        return _Range(float(known.min()), float(known.max())) if len(known) else _Range(0, 0)
    fixes = np.bincount(column.values + 1, minlength=len(column.labels) + 1)[1:]
    is_listed = (fixes > 0) | (not has_all)
    return Labels.of(column.labels[is_listed], fixes[is_listed])


def _noted(others: list[Condition]) -> list[Condition]:
    """Shows the conditions on a column that its controls cannot edit, and which they leave as they are."""
    for other in others:
        widgets.note(str(other))
    return others


def _range(name: str, values: _Range, own: list[Condition]) -> list[Condition]:
    ranges = [each for each in own if isinstance(each, Between)]
    others = _noted([each for each in own if each not in ranges])
    low = max((each.low for each in ranges), default=-math.inf)
    high = min((each.high for each in ranges), default=math.inf)
    shown = max(low, values.low), min(high, values.high)
    imgui.set_next_item_width(-1)
    speed = (values.high - values.low) / 400
    changed, new_low, new_high = imgui.drag_float_range2(
        "##range", *shown, speed, *values, "from %.6g", "to %.6g"
    )
    widgets.tooltip("Drag an end, or double-click it to type")
    if not changed:
        return own
    # imgui works in float32, which would move the end that was not touched, or fall short of the column's.
    if np.float32(new_low) != np.float32(shown[0]):
        low = -math.inf if np.float32(new_low) <= np.float32(values.low) else float(f"{new_low:.7g}")
    if np.float32(new_high) != np.float32(shown[1]):
        high = math.inf if np.float32(new_high) >= np.float32(values.high) else float(f"{new_high:.7g}")
    return [*others, Between(name, low, high)] if low > -math.inf or high < math.inf else others
