"""The choice of a stream's columns. The readers' own step makes it, for each kind of record apart.

A record's shape is the set of its fields that have values. Each shape keeps a sample, so no record is read
by another kind's columns. The first records say little, so the choice is made again as the samples grow,
until it is settled. After that, kinds are only added.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from gpuflow.datasets.live.layout import NO_ID, OTHER_KIND, Layout, Record
from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.model.fixes import Fixes

SETTLING_RECORDS = 2000
"""The number of fixes after which the choice stands. It is also the size of a sample."""
MAX_SHAPES = 64
RETRY_SECONDS = 2.0
"""How often a shape that is being passed over is looked at again."""
_FEW_RECORDS = 10
"""The size of a sample that cannot be read, or whose stream has gone quiet."""
_FLEET = 50
"""The number of ids from which records are taken for a fleet's although none has moved yet."""

Shape = frozenset[str]
Reader = Callable[[list[Record]], tuple[Layout, Fixes]]
"""The function that chooses the columns of records of one shape, and reads them."""


@dataclass(eq=False)
class _Sample:
    shape: Shape
    records: deque[Record] = field(default_factory=lambda: deque(maxlen=SETTLING_RECORDS))
    count: int = 0
    count_when_read: int = 0
    layout: Layout | None = None
    """The reader's choice for this shape alone, if it found one."""
    problem: str = ""
    crs: str | None = None
    moves: bool = False
    """Whether the positions look like those of things that move, and not like a gateway's or a stop's."""
    tracks: int = 0

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        """The claim to be the feed's main kind. A fleet outranks any number of records that lack its ids."""
        is_named = self.layout is not None and column_names.has_positions([*self.layout.position])
        return self.moves, self.moves and self.tracks > 1, self.moves and is_named, self.count

    def shrink(self) -> None:
        self.records = deque(list(self.records)[-_FEW_RECORDS:], SETTLING_RECORDS)

    def values(self, names: tuple[str, ...]) -> list[tuple[str, ...]]:
        return [tuple(str(record[name]) for name in names) for record in self.records]


class LayoutChooser:
    """Keeps the layouts of a stream, the main kind's first."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._samples: dict[Shape, _Sample] = {}
        self._other_kinds: set[Shape] = set()
        self._taken, self._retry_at = 0, 0.0
        self.layouts: list[Layout] = []
        self.problem = ""
        """The reason why the likeliest fixes among the records that are passed over cannot be read."""

    @property
    def is_settled(self) -> bool:
        return self._taken >= SETTLING_RECORDS

    def verdict(self, shape: Shape) -> Layout | str:
        """Returns the layout for records of a shape, or the reason why they are left out."""
        if (layout := _fitting(self.layouts, shape)) is not None:
            return layout
        placed = [each for each in self.layouts if shape.issuperset(each.position)]
        if not placed or shape in self._other_kinds:
            return OTHER_KIND
        return next((each for each in placed if shape.issuperset(each.id)), NO_ID)

    def observe(self, groups: dict[Shape, list[Record]]) -> bool:
        """Samples new records. Returns whether any earlier record would now be read in another way."""
        earlier, is_settled = list(self._samples), self.is_settled
        may_retry, due = not self.layouts or time.monotonic() > self._retry_at, []
        for shape, records in groups.items():
            is_taken = _fitting(self.layouts, shape) is not None
            if not (is_taken and is_settled):
                sample = self._sample(shape)
                sample.records.extend(records)
                sample.count += len(records)
                fills = not is_settled and self._taken + len(records) >= SETTLING_RECORDS
                if sample.count >= 2 * sample.count_when_read or (fills if is_taken else may_retry):
                    due.append(sample)
        is_revised = False
        if due:
            before, self._retry_at = list(map(self.verdict, earlier)), time.monotonic() + RETRY_SECONDS
            for sample in due:
                self._judge(sample)
            self._choose()
            verdicts = zip(before, map(self.verdict, earlier), strict=True)
            is_revised = any(old != new and Layout in (type(old), type(new)) for old, new in verdicts)
        self._taken += sum(len(each) for shape, each in groups.items() if _fitting(self.layouts, shape))
        return is_revised

    def shrink(self) -> None:
        for sample in self._samples.values():
            sample.shrink()

    def _sample(self, shape: Shape) -> _Sample:
        if shape not in self._samples and len(self._samples) >= MAX_SHAPES:
            rarest = min(self._samples.values(), key=lambda each: (each.layout is not None, each.count))
            del self._samples[rarest.shape]
        return self._samples.setdefault(shape, _Sample(shape))

    def _judge(self, sample: _Sample) -> None:
        sample.count_when_read = sample.count
        try:
            layout, fixes = self._read(list(sample.records))
        except GpuflowError as error:
            sample.problem = error.message  # A layout that has served stays, as a few bad values may pass.
            if sample.layout is None:
                sample.shrink()
            return
        sample.layout, sample.problem, sample.crs = layout, "", fixes.crs
        places = np.unique(np.column_stack([fixes.track, fixes.x, fixes.y]), axis=0)
        sample.tracks = len(fixes.ids)
        sample.moves = len(places) > sample.tracks or sample.tracks >= _FLEET

    def _choose(self) -> None:
        kept = self.layouts if self.is_settled else []
        ranked = sorted(
            self._samples.values(),
            key=lambda each: (_fitting(kept, each.shape) is not None, each.rank),
            reverse=True,
        )
        readable = [each for each in ranked if each.layout is not None]
        # Fields named x and y may be an accelerometer's, so movement on the Earth comes first.
        lead = next((each for each in readable if each.crs and each.moves and not kept), None)
        crs = (lead or readable[0]).crs if readable else None
        kinds: list[tuple[_Sample, Layout]] = []
        self._other_kinds = set()
        for sample in (each for each in readable if each.crs == crs):
            self._place(sample, kinds)
        chosen = sorted(dict.fromkeys(layout for _, layout in kinds), key=lambda each: not each.id)
        left = [each.shape for each in ranked if _fitting(kept, each.shape) is None]
        self.layouts = kept + [each for each in chosen if any(each.columns <= shape for shape in left)]
        failed = (each for each in ranked if each.problem and self.verdict(each.shape) == OTHER_KIND)
        # What is wrong with records that have a position matters more than that others have none.
        worst = max(failed, key=lambda each: any(map(column_names.is_geographic, each.shape)), default=None)
        self.problem = "" if worst is None else worst.problem

    def _place(self, sample: _Sample, kinds: list[tuple[_Sample, Layout]]) -> None:
        """Adds a lesser shape to `kinds`, unless it belongs to one of them or holds no fixes."""
        new = sample.layout
        assert new is not None
        if _fitting((layout for _, layout in kinds if layout.id or not new.id), sample.shape):
            return
        is_fix = sample.moves or not kinds
        for place, (other, old) in enumerate(kinds):
            if old.position != new.position:
                # Where tracks have a position already, another under a name such as `next_stop.lat` is none.
                if _share_ids(sample, other, new.id) and not column_names.has_positions([*new.position]):
                    is_fix = False
                    break
            elif old.id == new.id or (new.id and _stands_for(new.id, old.id, other)):
                kinds[place] = other, replace(old, id=new.id)
                if new.time and new.time != old.time:
                    kinds.append((sample, new))
                return
            elif _share_ids(sample, other, new.id):
                return  # These are fixes that lack their id. What they have instead would join tracks.
        if is_fix:
            kinds.append((sample, new))
        else:
            self._other_kinds.add(sample.shape)


def _fitting(layouts: Iterable[Layout], shape: Shape) -> Layout | None:
    return next((each for each in layouts if each.columns <= shape), None)


def _share_ids(sample: _Sample, other: _Sample, names: tuple[str, ...]) -> bool:
    return other.shape.issuperset(names) and not set(sample.values(names)).isdisjoint(other.values(names))


def _stands_for(new: tuple[str, ...], old: tuple[str, ...], sample: _Sample) -> bool:
    """Whether a sample's records may as well go by the id `new`, which more records have than `old`."""
    if not (old and sample.shape.issuperset(new)):
        return False
    news, olds = sample.values(new), sample.values(old)
    if column_names.find(column_names.TRIP_ID, [*old]):  # Any vehicle will do, but no row number.
        return len(set(news)) < len(news) or len(set(olds)) == len(olds)
    return len(set(news)) == len(set(olds)) == len(set(zip(news, olds, strict=True)))
