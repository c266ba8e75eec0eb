"""What the open table shows. It follows the map's content, and all its slow work is on other threads."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar
from weakref import ref

import numpy as np
from imgui_bundle import imgui

from gpuflow.compute.cpu.threads import cancellable
from gpuflow.datasets.dataset import of_tracks
from gpuflow.features.records.fields import Field
from gpuflow.features.records.grid import Sorting
from gpuflow.features.records.listing import Listing
from gpuflow.features.records.table import RecordTable, row_rules
from gpuflow.filters.conditions import label_texts
from gpuflow.filters.patterns import matching, search_pattern
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.trips import TripRules
from gpuflow.render.content import Content
from gpuflow.viewer.latest import Latest
from gpuflow.viewer.session import Session
from gpuflow.viewer.tasks import Job

Result = TypeVar("Result")
FEED_SECONDS = 2.0
"""A feed's table is made again so often."""


class Shown(NamedTuple):
    listing: Listing
    table: RecordTable
    order: Ints
    """The row on each line."""


class TableState:
    """Three stages follow each other: the rows, the input's columns, and the order."""

    def __init__(self) -> None:
        self._source: tuple[object, Callable[[], Listing]] | None = None
        self._asked: object = None
        self._taken_at = 0.0
        self._seen: ref[Content] | None = None
        self._listing: Latest[Listing] = Latest()
        self._table: Latest[tuple[Listing, RecordTable]] = Latest()
        self._order: Latest[Shown] = Latest()

    @property
    def is_busy(self) -> bool:
        return any(stage.is_busy for stage in (self._listing, self._table, self._order))

    def is_behind(self, content: Content | None) -> bool:
        """Whether there is content that it has not seen. That comes after the table has been shown."""
        return content is not None and self._seen != ref(content)

    def close(self) -> None:
        for stage in (self._listing, self._table, self._order):
            stage.clear()

    def update(self, session: Session, rows: str, sorting: Sorting, is_held: bool) -> Shown | None:
        """Returns the newest table. If `is_held`, a feed's new fixes do not replace it."""
        self._follow(session.canvas.content, rows, is_held)
        if self._source is None:
            return None
        tasks, (key, make) = session.tasks, self._source
        if (listing := self._listing.get(tasks, key, _as_job(make))) is None:
            return None
        whole = self._table.get(tasks, listing, _as_job(lambda: (listing, listing.whole_table())))
        table = whole[1] if whole is not None and whole[0] is listing else listing.table
        field = next((each for each in table.fields if each.name == sorting.name), None)
        if table is listing.table and whole is not None and self._table.is_busy:
            # The last table stays until this one has its columns too, so that they do not come and go.
            return self._order.newest
        order = partial(_sorted, listing, table, field, sorting.descending)
        return self._order.get(tasks, (listing, table, sorting), _as_job(order))

    def _follow(self, content: Content | None, rows: str, is_held: bool) -> None:
        self._seen = None if content is None else ref(content)
        if content is None or content.is_draft:
            return
        dataset, filters, now = content.scene.dataset, content.scene.filters, imgui.get_time()
        rules = row_rules(rows, filters)
        asked = dataset.identity, filters, rules
        is_due = dataset.window is not None and now > self._taken_at + FEED_SECONDS
        if asked != self._asked or (is_due and not is_held and not self.is_busy):
            self._asked, self._taken_at = asked, now
            self._source = (asked, content.selection), _maker(content, rules)


def rows_with_id(table: RecordTable, typed: str) -> Bools:
    """Marks the rows whose id has this text in it, or matches it as a pattern."""
    ids = table.fields[0].values
    found = matching(label_texts(ids.values if ids.labels is None else ids.labels), [search_pattern(typed)])
    return found if ids.labels is None else found[ids.values]


def _maker(content: Content, rules: TripRules | None) -> Callable[[], Listing]:
    dataset, filters = content.scene.dataset, content.scene.filters
    if dataset.is_complete:
        return partial(Listing.of, dataset, filters, rules, of_tracks(content.selection))
    return partial(Listing.gathered, dataset, filters, rules, content.counts[1])


def _sorted(listing: Listing, table: RecordTable, field: Field | None, descending: bool) -> Shown:
    return Shown(listing, table, np.arange(len(table)) if field is None else field.order(descending))


def _as_job(work: Callable[[], Result]) -> Callable[[Job[Result]], Result]:
    def run(job: Job[Result]) -> Result:
        with cancellable(job.check):
            return work()

    return run
