"""The filter on a column of labels, or on the ids: a search box, patterns, and a tick box for each label."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
from imgui_bundle import imgui
from numpy.typing import NDArray

from gpuflow.filters.conditions import MAX_PATTERNS, OneOf, label_texts
from gpuflow.filters.patterns import is_pattern, matching, search_pattern
from gpuflow.io import arrow
from gpuflow.model.arrays import Ints
from gpuflow.model.text import short_list
from gpuflow.render.overlays.gui import legible, literal
from gpuflow.viewer import widgets
from gpuflow.viewer.latest import Latest
from gpuflow.viewer.session import Session

MAX_ROWS = 8
_SEARCH_TIP = "Any part of a value, or a pattern: * is any text and ? one character. Enter keeps all matches"


@dataclass(frozen=True, eq=False)
class Labels:
    """Distinct labels with their numbers of fixes, the commonest first."""

    values: NDArray[Any]
    texts: pa.Array
    fixes: Ints

    @classmethod
    def of(cls, values: NDArray[Any], fixes: Ints) -> Self:
        """Values may repeat, as ids do."""
        encoded = label_texts(values).dictionary_encode()
        codes = arrow.to_numpy(encoded.indices, np.int32, -1)
        firsts = np.flatnonzero(codes > np.maximum.accumulate(np.append(-1, codes))[:-1])
        totals = np.bincount(codes + 1, fixes, len(firsts) + 1)[1:].astype(np.int64)
        order = np.argsort(-totals, kind="stable")
        return cls(values[firsts[order]], encoded.dictionary.take(arrow.from_numpy(order)), totals[order])

    def found(self, typed: str) -> Ints:
        return np.flatnonzero(matching(self.texts, [search_pattern(typed)]))


class LabelFilter:
    """Edits one OneOf. With nothing chosen, all labels count."""

    def __init__(self) -> None:
        self._typed = ""
        self._search: Latest[tuple[Labels, Ints]] = Latest()
        self._keeps_typed = False
        """Whether Enter was pressed, and waits for the search."""

    @property
    def is_busy(self) -> bool:
        return self._search.is_busy

    def show(self, session: Session, labels: Labels, condition: OneOf) -> OneOf:
        """Returns the condition as edited."""
        imgui.set_next_item_width(-1)
        self._typed = imgui.input_text_with_hint("##search", "Search, or AB*", self._typed)[1]
        self._keeps_typed |= widgets.was_entered()
        widgets.tooltip(_SEARCH_TIP)
        typed, rows = self._typed.strip(), None
        if typed:
            every = labels
            answer = self._search.get(session.tasks, (labels, typed), lambda _: (every, every.found(typed)))
            labels, rows = answer or (labels, None)
            if rows is not None:
                condition = self._offer_pattern(session, typed, len(rows), condition)
        else:
            self._search.clear()
            self._keeps_typed = False
        return _show_chosen(_show_boxes(labels, rows, condition))

    def _offer_pattern(self, session: Session, typed: str, count: int, condition: OneOf) -> OneOf:
        dataset, pattern = session.scene.dataset, search_pattern(typed)
        may_come = dataset.window is not None or not dataset.is_complete
        if not count and not self._search.is_busy:
            subject = f"matches {typed}" if is_pattern(typed) else f"holds {typed}"
            where = " yet" if dataset.window is not None else " in the sample" * may_come
            widgets.note(f"No value {subject}{where}.", widgets.PROBLEM_COLOUR)
        can_keep = (count > 0 or may_come) and len(condition.patterns) < MAX_PATTERNS
        verb = "Leave out" if condition.negated else "Keep"
        label = f"{verb} all {count:,}###keep" if count else f"{verb} those that do###keep"
        if can_keep and widgets.button(label, f"Filter by the pattern {pattern} (Enter)", -1):
            self._keeps_typed = True
        if not self._keeps_typed or self._search.is_busy:
            return condition
        self._keeps_typed = False
        return replace(condition, patterns=condition.patterns | {pattern}) if can_keep else condition


def _show_boxes(labels: Labels, rows: Ints | None, condition: OneOf) -> OneOf:
    """Shows the labels of `rows`, or all. Those that a pattern has chosen are ticked, and locked."""
    count, texts = len(labels.values if rows is None else rows), condition.texts
    if not count:
        return condition
    height = imgui.get_frame_height_with_spacing()
    imgui.begin_child("labels", (0, min(count, MAX_ROWS) * height))
    for line in widgets.visible_rows(count, height):
        row = line if rows is None else int(rows[line])
        label, fixes = str(labels.values[row]), labels.fixes[row]
        is_matched = bool(condition.patterns and matching(labels.texts[row : row + 1], condition.patterns)[0])
        is_ticked = is_matched or label in texts
        imgui.begin_disabled(is_matched)
        tip = f"{fixes:,} points" if fixes else ""
        if widgets.checkbox(f"{literal(label)}##{row}", is_ticked, tip) != is_ticked:
            texts ^= {label}
        imgui.end_disabled()
    imgui.end_child()
    return condition if texts is condition.texts else replace(condition, texts=texts)


def _show_chosen(condition: OneOf) -> OneOf:
    """Lists the patterns and the ticked labels, which the search or the scrolling may hide."""
    if not condition.texts and not condition.patterns:
        return condition
    for number, pattern in enumerate(sorted(condition.patterns)):
        if imgui.small_button(f"\N{MULTIPLICATION SIGN}##pattern {number}"):
            condition = replace(condition, patterns=condition.patterns - {pattern})
        widgets.tooltip("Remove this pattern")
        imgui.same_line()
        imgui.text_unformatted(legible(pattern))
    if condition.texts:
        widgets.note(short_list(sorted(condition.texts)))
    negated = widgets.checkbox("All but these", condition.negated, "Leave these out, and keep the rest")
    return replace(condition, negated=negated)
