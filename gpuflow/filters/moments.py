"""The query that a click on a flow makes: for the trips that some tracks were on at some moments."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

import numpy as np

from gpuflow.model.arrays import Bools, Ints, ranges_from
from gpuflow.model.fixes import MICROS, NO_TIME, TIME_LIMIT
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Records

_TIME_MARK, _FIX_MARK = "@", "#"


@dataclass(frozen=True)
class ByMoment:
    """Pairs of a track and a moment. Unlike trips' numbers, they hold in samples, feeds and other rules."""

    packed: bytes
    """The rows of `pairs`. As bytes, a great many are still quick to compare."""
    is_timed: bool
    """Whether a moment is a time in microseconds, or else the number of a fix within its track."""
    ids: tuple[str, ...] | None = None
    """The ids for which the tracks' numbers stand. Without them, the numbers are those of one Tracks."""

    @classmethod
    def at(cls, tracks: Records, fixes: Ints) -> Self:
        """Returns the query for the trips that go on from these fixes."""
        owners = np.searchsorted(tracks.offsets, fixes, "right") - 1
        if tracks.time is None or tracks.time.min() == NO_TIME:
            return cls(_packed(owners, fixes - tracks.offsets[owners]), False)
        return cls(_packed(owners, tracks.time[fixes]), True)

    @classmethod
    def parse(cls, texts: list[str]) -> Self:
        """Reads what `texts` has written. It raises ValueError or ArithmeticError on anything else."""
        is_timed = all(text.rfind(_TIME_MARK) > text.rfind(_FIX_MARK) for text in texts)
        pairs = [text.rsplit(_TIME_MARK if is_timed else _FIX_MARK, 1) for text in texts]
        numbers: dict[str, int] = {}
        owners = [numbers.setdefault(name, len(numbers)) for name, _ in pairs]
        moments = np.array(
            [round(float(text) * MICROS) if is_timed else int(text) for _, text in pairs], np.int64
        )
        if (np.abs(moments) > TIME_LIMIT).any():
            raise ValueError
        return cls(_packed(np.array(owners), moments), is_timed, tuple(numbers))

    @property
    def pairs(self) -> Ints:
        return np.frombuffer(self.packed, np.int64).reshape(-1, 2)

    def texts(self, tracks: Records) -> list[str]:
        """Returns each pair as ID@SECONDS, since 1970, or as ID#FIX."""
        named = self.by_id(tracks)
        assert named.ids is not None
        mark, unit = (_TIME_MARK, MICROS) if self.is_timed else (_FIX_MARK, 1)
        return [
            f"{named.ids[owner]}{mark}{Decimal(moment) / unit:f}" for owner, moment in named.pairs.tolist()
        ]

    def by_id(self, tracks: Records) -> Self:
        """Returns the same query with ids in place of the numbers of `tracks`."""
        if self.ids is not None:
            return self
        numbers, owners = np.unique(self.pairs[:, 0], return_inverse=True)
        ids = tuple(map(str, np.take(tracks.ids, numbers, mode="clip").tolist()))
        return replace(self, packed=_packed(owners, self.pairs[:, 1]), ids=ids)

    def among(self, numbers: Ints) -> Self:
        """Returns the query for a sample, whose tracks have these sorted numbers among all."""
        if self.ids is not None:
            return self
        owners, moments = self.pairs[np.isin(self.pairs[:, 0], numbers)].T
        return replace(self, packed=_packed(np.searchsorted(numbers, owners), moments))

    def matches(self, selection: Selection) -> Bools:
        runs, fixes = selection.runs, self._fixes(selection.tracks)
        rows = np.searchsorted(runs[:, START], fixes, "right") - 1
        rows, fixes = rows[rows >= 0], fixes[rows >= 0]
        picked = np.zeros(selection.group_count, np.bool_)
        picked[runs[rows[fixes < runs[rows, STOP]], TRACK]] = True
        return picked

    def _fixes(self, tracks: Records) -> Ints:
        """Returns the last fix up to each moment that lies within its track."""
        owners, moments = self._pairs_in(tracks)
        low, high, time = tracks.offsets[owners], tracks.offsets[owners + 1], tracks.time
        if not self.is_timed:
            return np.asarray((low + moments)[(moments >= 0) & (moments < high - low)])
        if time is None:
            return low[:0]
        is_within = (time[low] <= moments) & (moments <= time[high - 1])
        while (high - low > 1).any():
            middle = (low + high) // 2
            is_earlier = time[middle] <= moments
            low, high = np.where(is_earlier, middle, low), np.where(is_earlier, high, middle)
        return np.asarray(low[is_within])

    def _pairs_in(self, tracks: Records) -> tuple[Ints, Ints]:
        """Returns the numbers among `tracks`, and the moments. Several tracks may have one id."""
        owners, moments = self.pairs.T
        if self.ids is None:
            return owners, moments
        codes = {name: code for code, name in enumerate(self.ids)}
        of_track = np.array([codes.get(str(each), -1) for each in tracks.ids.tolist()])
        order, wanted = np.argsort(of_track), np.array([codes[name] for name in self.ids], np.int64)[owners]
        first, stop = (np.searchsorted(of_track[order], wanted, side) for side in ("left", "right"))
        return order[ranges_from(first, stop - first)], np.repeat(moments, stop - first)


def _packed(owners: Ints, moments: Ints) -> bytes:
    return np.column_stack([owners, moments]).astype(np.int64).tobytes()
