"""The search for files that repeat each other's fixes, as an export does beside its source.

Each file offers a few of its fixes as probes, and all files are searched for them. Ids are left out of it,
since a copy may number its tracks anew. A file's probes do not depend on how it was cut up or sorted.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.crs import WGS84, is_projected
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes
from gpuflow.model.parallel import chunks
from gpuflow.model.report import Report
from gpuflow.model.sources import Sources
from gpuflow.model.text import short_list

PROBES = 32
_TIMED_SHARE, _UNTIMED_SHARE = 0.25, 0.9
"""The share of its probes that a repeated file has in others. Routes with no times share many points."""
_MIN_UNTIMED = 3
_DEGREES, _METRES, _OF_EXTENT = 2e-7, 0.03, 1e-7
"""The most by which writing moves a position."""
_FILTER_BITS, _TIME_SLOTS = 22, 1_000_003
"""The sizes of the tables that rule most fixes out at a glance, by key and by time."""
_LAST_HASH = np.uint64(2**64 - 1)
_PROBE = np.dtype([("hash", np.uint64), ("x", np.float64), ("y", np.float64), ("time", np.int64)])
_ODD = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)

Probes = NDArray[np.void]
Hashes = NDArray[np.uint64]


def probes_of(fixes: Fixes) -> Probes:
    """Returns the first fix at each of the places that have the least hashes."""
    found = np.empty(0, _PROBE)
    for part in chunks(len(fixes)):
        x, y = fixes.x[part], fixes.y[part]
        hashes = _hashes(x, y)
        # Nearly always, the lowest hashes that there is room for lie below a bound that spares the sort.
        least = found["hash"][-1] if len(found) == PROBES else _LAST_HASH
        for bound in (min(least, _LAST_HASH // max(1, len(x) // (4 * PROBES))), least):
            rows = np.flatnonzero(hashes <= bound)
            rows = rows[np.isfinite(x[rows]) & np.isfinite(y[rows]) & (fixes.track[part][rows] != NO_TRACK)]
            rows = rows[np.unique(hashes[rows], return_index=True)[1][:PROBES]]
            if len(rows) == PROBES or bound == least:
                break
        if not len(rows):
            continue
        more = np.empty(len(rows), _PROBE)
        more["hash"], more["x"], more["y"] = hashes[rows], x[rows], y[rows]
        more["time"] = NO_TIME if fixes.time is None else fixes.time[part][rows]
        found = joined_probes([found, more]) if len(found) else more
    return found


def joined_probes(parts: Sequence[Probes]) -> Probes:
    """Returns the probes of a file from those of its parts, in order."""
    every = np.concatenate(parts)
    return every[np.unique(every["hash"], return_index=True)[1][:PROBES]]


@dataclass(frozen=True)
class ProbeSet:
    """The probes of all files, as keys of their times and of the small cells in which they may lie."""

    cell: float
    keys: Hashes
    """The distinct keys, in order."""
    times: Ints

    def search(self, files: Sequence[Fixes]) -> list[Ints]:
        """Returns for each file the indices of the keys that it has."""
        shift, is_possible = np.uint64(64 - _FILTER_BITS), np.zeros(1 << _FILTER_BITS, bool)
        is_possible[self.keys >> shift] = True
        is_time = np.zeros(_TIME_SLOTS, bool)
        is_time[self.times % _TIME_SLOTS] = True

        def in_parts(fixes: Fixes) -> Iterator[Ints]:
            yield np.empty(0, np.int64)
            for part in chunks(len(fixes)):
                rows: slice | Ints = part
                if (time := fixes.time) is not None:
                    rows = part.start + np.flatnonzero(is_time[time[part] % _TIME_SLOTS])
                keys = _keys(fixes.x[rows], fixes.y[rows], None if time is None else time[rows], self.cell)
                keys = keys[is_possible[(keys >> shift).view(np.int64)] & (fixes.track[rows] != NO_TRACK)]
                at = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
                yield at[self.keys[at] == keys]

        return [np.unique(np.concatenate(list(in_parts(fixes)))) for fixes in files]


class RepeatSearch:
    """Holds the probes of each file, and judges what `wanted.search` found of them."""

    def __init__(self, probes: Sequence[Probes], crs: str | None) -> None:
        self._probes = np.concatenate(probes)
        self._owner = np.repeat(np.arange(len(probes)), list(map(len, probes)))
        x, y, time = (self._probes[name].copy() for name in ("x", "y", "time"))
        slack = _slack(x, y, crs)
        cell, sides = 4 * slack, (-slack, slack)
        corners = np.array([_keys(x + dx, y + dy, time, cell) for dx in sides for dy in sides])
        keys, at = np.unique(corners, return_inverse=True)
        self.wanted, self._key_of = ProbeSet(cell, keys, time), at.reshape(corners.shape)

    def report(self, found: Iterable[tuple[int, Ints]], sources: Sources, report: Report) -> None:
        """Warns of repeats. `found` has, in order, the number of a file and the keys in some part of it."""
        files, owner = len(sources.labels), self._owner
        first, last = np.full((2, len(self.wanted.keys)), -1)
        for file, keys in found:
            last[keys], first[keys[first[keys] < 0]] = file, file
        holders = np.concatenate([first[self._key_of], last[self._key_of]])
        other = np.where(holders == owner, -1, holders).max(axis=0)
        probes, hits, timed = (
            np.bincount(owner, weights, files)
            for weights in (None, other >= 0, self._probes["time"] != NO_TIME)
        )
        least = np.where(
            timed > probes / 2, _TIMED_SHARE * probes, np.fmax(_UNTIMED_SHARE * probes, _MIN_UNTIMED)
        )
        counted = (other >= 0) & (hits >= least)[owner]
        pairs = set(zip(owner[counted].tolist(), other[counted].tolist(), strict=True))
        if pairs:
            report.warn(_warning(pairs, hits / np.fmax(probes, 1), sources))


def _warning(pairs: set[tuple[int, int]], shares: Floats, sources: Sources) -> str:
    """Names as the copy of each pair the file that has more partners, or less of its own."""
    pairs = {(min(pair), max(pair)) for pair in pairs}
    partners = Counter(file for pair in pairs for file in pair)
    originals: dict[int, list[str]] = {}
    for pair in sorted(pairs):
        original, copy = sorted(pair, key=lambda file: (partners[file], shares[file], file))
        originals.setdefault(copy, []).append(repr(sources.labels[original]))
    copies = [f"{sources.labels[copy]!r} repeats {short_list(of, 1)}" for copy, of in originals.items()]
    more = f"; and so on for {len(copies) - 3:,} more" if len(copies) > 3 else ""
    return (
        f"Some fixes are in more than one file, and were read each time: {'; '.join(copies[:3])}{more}. "
        f"Move the copies out of the input, or filter them out by the column {sources.column!r}."
    )


def _slack(x: Floats, y: Floats, crs: str | None) -> float:
    if crs is not None:
        return _METRES if crs != WGS84 and is_projected(crs) else _DEGREES
    # The ends are left out, as they may be placeholders such as 1e38.
    ends = len(x) // 20
    extent = max(float(each[-1 - ends]) - float(each[ends]) for each in (np.sort(x), np.sort(y)))
    return _OF_EXTENT * (extent or 1.0)


def _keys(x: Floats, y: Floats, time: Ints | None, cell: float) -> Hashes:
    with np.errstate(over="ignore", invalid="ignore"):
        keys = _hashes(np.floor(x / cell), np.floor(y / cell))
    keys ^= (np.array([NO_TIME]) if time is None else time).view(np.uint64) * _ODD[2]
    return keys


def _hashes(x: Floats, y: Floats) -> Hashes:
    hashes: NDArray[Any] = (x + 0.0).view(np.uint64)  # Adding 0.0 copies, and makes -0.0 into 0.0.
    hashes ^= hashes >> np.uint64(32)
    hashes *= _ODD[0]
    hashes += (y + 0.0).view(np.uint64)
    hashes ^= hashes >> np.uint64(32)
    hashes *= _ODD[1]
    return hashes
