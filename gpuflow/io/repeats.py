"""The search for files that repeat each other's fixes, as an export does beside its source.

Each file offers a few of its fixes as probes, and all files are searched for them. Ids are left out of it,
since a copy may number its tracks anew. A file's probes do not depend on how it was cut up or sorted.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.io.file_runs import FileRun, map_runs
from gpuflow.io.snapshots import SNAPSHOT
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
_FILTER_BITS, _TIME_BITS = 22, 20
"""The sizes of the tables that rule most fixes out at a glance, by key and by time."""
_LAST_HASH = np.uint64(2**64 - 1)
_PROBE = np.dtype([("hash", np.uint64), ("x", np.float64), ("y", np.float64), ("time", np.int64)])
_ODD = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)

Probes = NDArray[np.void]
Hashes = NDArray[np.uint64]


def probes_of(files: Sequence[Fixes]) -> list[Probes]:
    """Returns for each file the first fix at each of the places that have the least hashes."""

    def of_run(run: FileRun) -> list[Probes]:
        if len(run.files) == 1:
            return [_probes_of_one(run.fixes)]
        fixes, sizes = run.fixes, np.diff(run.edges)
        hashes = _hashes(fixes.x, fixes.y)
        bounds = _LAST_HASH // np.maximum(sizes // (2 * PROBES), 1).astype(np.uint64)
        rows, counts = _least_of_each(run, hashes, np.flatnonzero(hashes <= np.repeat(bounds, sizes)))
        if (lacks := (counts < PROBES) & (bounds < _LAST_HASH)).any():
            is_candidate = np.repeat(lacks, sizes)
            is_candidate[rows] = True
            rows, counts = _least_of_each(run, hashes, np.flatnonzero(is_candidate))
        found = _as_probes(fixes, rows, hashes[rows])
        return [found[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()])]

    # Snapshots repeat each other by nature, and cleaning drops the repeats.
    files = [each.take(np.empty(0, np.int64)) if SNAPSHOT in each.columns else each for each in files]
    return [probes for each in map_runs(of_run, files) for probes in each]


def _least_of_each(run: FileRun, hashes: Hashes, rows: Ints) -> tuple[Ints, Ints]:
    """Returns those of `rows` that are probes, and how many each file has."""
    rows = _with_places(run.fixes, rows)
    rows = rows[np.lexsort((hashes[rows], run.file_of(rows)))]
    file = run.file_of(rows)
    is_first = (np.diff(file, prepend=-1) != 0) | (np.diff(hashes[rows], prepend=_LAST_HASH) != 0)
    rows, file = rows[is_first], file[is_first]
    is_kept = np.arange(len(rows)) - np.searchsorted(file, file) < PROBES
    return rows[is_kept], np.bincount(file[is_kept], minlength=len(run.files))


def _with_places(fixes: Fixes, rows: Ints) -> Ints:
    return rows.compress(
        np.isfinite(fixes.x[rows]) & np.isfinite(fixes.y[rows]) & (fixes.track[rows] != NO_TRACK)
    )


def _as_probes(fixes: Fixes, rows: Ints, hashes: Hashes) -> Probes:
    probes = np.empty(len(rows), _PROBE)
    probes["hash"], probes["x"], probes["y"] = hashes, fixes.x[rows], fixes.y[rows]
    probes["time"] = NO_TIME if fixes.time is None else fixes.time[rows]
    return probes


def _probes_of_one(fixes: Fixes) -> Probes:
    found = np.empty(0, _PROBE)
    for part in chunks(len(fixes)):
        x, y = fixes.x[part], fixes.y[part]
        hashes = _hashes(x, y)
        # Nearly always, the lowest hashes that there is room for lie below a bound that spares the sort.
        least = found["hash"][-1] if len(found) == PROBES else _LAST_HASH
        for bound in (min(least, _LAST_HASH // max(1, len(x) // (4 * PROBES))), least):
            rows = _with_places(fixes, part.start + np.flatnonzero(hashes <= bound)) - part.start
            rows = rows[np.unique(hashes[rows], return_index=True)[1][:PROBES]]
            if len(rows) == PROBES or bound == least:
                break
        if not len(rows):
            continue
        more = _as_probes(fixes, part.start + rows, hashes[rows])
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
        is_time = np.zeros(1 << _TIME_BITS, bool)
        is_time[_time_slots(self.times)] = True

        def in_parts(run: FileRun) -> Iterator[Ints]:
            """Yields the file in the high half of a number, and the index of the key in the low half."""
            yield np.empty(0, np.int64)
            fixes = run.fixes
            for part in chunks(len(fixes)):
                rows = np.arange(part.start, part.stop)
                if (time := fixes.time) is not None:
                    rows = part.start + np.flatnonzero(is_time[_time_slots(time[part])])
                keys = _keys(fixes.x[rows], fixes.y[rows], None if time is None else time[rows], self.cell)
                kept = is_possible[(keys >> shift).view(np.int64)] & (fixes.track[rows] != NO_TRACK)
                rows, keys = rows[kept], keys[kept]
                at = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
                yield (run.file_of(rows) << 32 | at)[self.keys[at] == keys]

        def of_run(run: FileRun) -> list[Ints]:
            found = np.sort(np.concatenate(list(in_parts(run))))
            file, at = np.divmod(found[np.diff(found, prepend=-1) != 0], 2**32)
            edges = np.searchsorted(file, np.arange(len(run.files) + 1)).tolist()
            return [at[start:end] for start, end in pairwise(edges)]

        return [keys for each in map_runs(of_run, files) for keys in each]


class RepeatSearch:
    """Holds the probes of each file, and judges what `wanted.search` found of them."""

    def __init__(self, probes: Sequence[Probes], crs: str | None) -> None:
        self._probes = np.frombuffer(b"".join(each.tobytes() for each in probes), _PROBE)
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


def _time_slots(times: Ints) -> Ints:
    return np.asarray(times.view(np.uint64) * _ODD[0] >> np.uint64(64 - _TIME_BITS)).view(np.int64)


def _hashes(x: Floats, y: Floats) -> Hashes:
    hashes: NDArray[Any] = (x + 0.0).view(np.uint64)  # Adding 0.0 copies, and makes -0.0 into 0.0.
    hashes ^= hashes >> np.uint64(32)
    hashes *= _ODD[0]
    hashes += (y + 0.0).view(np.uint64)
    hashes ^= hashes >> np.uint64(32)
    hashes *= _ODD[1]
    return hashes
