"""The result of parsing one file, and the merge of several."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.model.assembly.order import number_tracks
from gpuflow.model.column import concat_columns, lazy_columns
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes
from gpuflow.model.parallel import in_parallel
from gpuflow.model.report import Report

_NO_TRACKS = np.array([NO_TRACK], np.int32)
_ROWS_WORTH_THREADS = 1 << 19
Separate = Callable[[NDArray[np.int32], list[int]], NDArray[np.int64] | None]
"""Takes the id's number for each track of each file, and the files' counts. Gives finer keys, if any."""


class NoRowsError(GpuflowError):
    """The error for a file that holds nothing. Among other files, such a file is skipped."""


@dataclass(frozen=True)
class ParsedFile:
    """The fixes of one file before cleaning, and the report on them."""

    fixes: Fixes
    report: Report
    shares_ids: bool
    """Whether its tracks go on in other files under the same ids."""
    date_order: str | None = None
    """The order of day and month, `dmy` or `mdy`, if its dates show which."""


@contextmanager
def prefix_errors(source: str) -> Iterator[None]:
    """Puts the name of the source before any error about it, and keeps what that quotes to one line."""
    try:
        yield
    except GpuflowError as error:
        message = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in error.message)
        raise type(error)(f"{source}: {message}") from None


def merge_files(parts: dict[str, ParsedFile], report: Report, separate: Separate | None = None) -> Fixes:
    """Returns the fixes of all files, which are keyed by name. Their reports are added to `report`."""
    for part in parts.values():
        report.columns = part.report.columns | report.columns
        if part.report.dropped or part.report.repaired:
            report.dropped += part.report.dropped
            report.repaired += part.report.repaired
    notes = (note for part in parts.values() for note in part.report.notes)
    report.notes = list(dict.fromkeys([*report.notes, *notes]))
    every = [part.fixes for part in parts.values()]
    if len(every) == 1:
        return replace(every[0], columns=lazy_columns(every[0].columns))
    systems = {part.fixes.crs or "planar": name for name, part in parts.items()}
    if len(systems) > 1:
        each = ", but ".join(f"{name} is {system}" for system, name in systems.items())
        raise GpuflowError(f"{each}. Read them separately, or give --crs or --planar for all.")
    if len({fixes.y_down for fixes in every}) > 1:
        report.notes.append("Some files have y pointing down, so all are drawn that way.")
    shares_ids = [part.shares_ids for part in parts.values()]
    numbers, ids = merge_track_ids([fixes.ids for fixes in every], shares_ids, separate)
    track = np.empty(sum(map(len, every)), np.int32)
    for new, fixes, end in zip(numbers, every, accumulate(map(len, every)), strict=True):
        # The appended entry is where NO_TRACK, as an index, lands.
        np.concatenate([new, _NO_TRACKS]).take(fixes.track, 0, track[end - len(fixes) : end], "wrap")
    return concat_fixes(every, track, ids)


def concat_fixes(every: Sequence[Fixes], track: NDArray[np.int32], ids: NDArray[Any]) -> Fixes:
    """Concatenates the rows of several Fixes, with `track` and `ids` in place of their own."""
    lengths = list(map(len, every))
    missing = {
        "x": np.nan,
        "y": np.nan,
        "time": np.int64(NO_TIME),
        "segment": np.int32(0),
        "source": np.uint8(0),
    }

    def concat(name: str) -> Any:
        return _concat_optional([getattr(fixes, name) for fixes in every], lengths, missing[name])

    x, y, time, segment, source = (in_parallel if len(track) > _ROWS_WORTH_THREADS else map)(concat, missing)
    columns = concat_columns([fixes.columns for fixes in every], lengths)
    y_down = any(fixes.y_down for fixes in every)
    return Fixes(x, y, track, ids, time, every[0].crs, columns, segment, y_down, source)


def _concat_optional(arrays: list[Any], lengths: list[int], missing: object) -> Any:
    """Concatenates arrays, with `missing` for those that are None. Returns None if all are."""
    if all(each is None for each in arrays):
        return None
    pairs = zip(arrays, lengths, strict=True)
    return np.concatenate([np.full(length, missing) if each is None else each for each, length in pairs])


def merge_track_ids(
    each: list[NDArray[Any]], shares_ids: list[bool], separate: Separate | None = None
) -> tuple[list[NDArray[np.int32]], NDArray[Any]]:
    """Returns the new number of each track of each file, from their ids, and the ids of those numbers."""
    if len(each) == 1 or not any(map(len, each)):
        return [np.arange(len(ids), dtype=np.int32) for ids in each], each[0]
    if len({ids.dtype.kind for ids in each}) > 1:
        # Track 7 of a Parquet file goes on as "7" in a text file.
        each = [ids.astype(str).astype(object) for ids in each]
    sizes = [len(ids) for ids in each]
    ids, shared = np.concatenate(each), np.repeat(shares_ids, sizes)
    keys = -1 - np.arange(len(ids))
    if shared.any():
        keys[shared] = number_tracks(ids[shared])[0]
    numbers = number_tracks(keys)[0]
    if separate is not None and (finer := separate(numbers, sizes)) is not None:
        numbers = number_tracks(finer)[0]
    by_file = [numbers[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]
    return by_file, ids[np.unique(numbers, return_index=True)[1]]
