"""The reader of Tracks from files, or from a table in memory."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, starmap
from pathlib import Path
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.batches.parsing import Entry, Outcome, Parse, parse_alone, parse_each, with_shares
from gpuflow.io.batches.template import DateOrders, Unsettled
from gpuflow.io.batches.verdicts import with_first_verdict
from gpuflow.io.cleaner import clean
from gpuflow.io.dataframes import read_dataframe
from gpuflow.io.footage import has_y_down
from gpuflow.io.options import ReadOptions, part_of
from gpuflow.io.parsed_file import NoRowsError, ParsedFile, merge_files, prefix_errors
from gpuflow.io.repeats import RepeatSearch, probes_of
from gpuflow.io.restarted_ids import Listing, separate_restarts, steps_at, time_spans
from gpuflow.io.sources.files import File, find_files, open_files, searched_folders
from gpuflow.io.store import open_store
from gpuflow.io.tables.result_tables import ResultTableError
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.fixes import Fixes
from gpuflow.model.plausibility import OrderedFixes, warn_if_implausible
from gpuflow.model.progress import Progress
from gpuflow.model.report import WARNING, Report
from gpuflow.model.sources import Sources
from gpuflow.model.text import short_list
from gpuflow.model.tracks import Tracks
from gpuflow.options.keywords import takes_options

_PARSING_SHARE = 0.7
"""The share of a read's time that parsing takes. Cleaning is the rest."""


@dataclass(frozen=True)
class FileList:
    """Files that have been found already. `read` takes it as a source."""

    paths: list[Path]
    notes: list[str]
    folders: tuple[Path, ...] = ()
    """The folders that were searched, with all that is below them."""

    @classmethod
    def of(cls, sources: Iterable[str | os.PathLike[str]]) -> "FileList":
        report, sources = Report(), list(sources)
        paths = find_files(sources, formats.suffixes(), report)
        return cls(paths, report.notes, searched_folders(sources))

    @property
    def places(self) -> list[Path]:
        """The files and the folders, against which outputs are checked."""
        return [*self.paths, *self.folders]


@takes_options(ReadOptions)
def read(source: Any, *, progress: Progress | None = None, **given: Any) -> Tracks:
    """Reads and cleans tracks. `Tracks.report` tells what was assumed, dropped or repaired.

    `source` is a path, a folder, a glob, an archive, a list of those, or a pandas, GeoPandas,
    MovingPandas, Polars or Arrow object or a list of those. An id names the same track in every file,
    unless it is in two places at once. A file with no ids is one track. Several inputs get the column
    `source`. Columns named like lon and lat are degrees unless `planar`; others are planar unless
    `crs` is given.

    The positions stay as read. Pictures, summaries and visits use only the movement that was observed, by
    `max_gap` and `max_speed`: each is "auto" (the default), "none", or a limit.

    `progress` is called now and then, on the caller's thread, with the share that is done, from 0 to 1.
    An exception that it raises ends the read.
    """
    options = ReadOptions.of(given).replace(progress=_monotonic(progress))
    options.progress(0.0)
    tracks = with_options(_read(source, options), options)
    options.progress(1.0)
    return tracks


def with_options(tracks: Tracks, options: ReadOptions) -> Tracks:
    """Applies the options that hold for converted files too."""
    tracks = with_limits(tracks, options.limits(tracks.limits))
    options.check_y_down(tracks.crs)
    return replace(tracks, y_down=True) if options.y_down else tracks


def _monotonic(progress: Progress | None) -> Callable[[float], None]:
    """Returns a Progress that never falls, although a reader may have to start again."""
    furthest = 0.0

    def tell(share: float) -> None:
        nonlocal furthest
        furthest = max(furthest, share)
        if progress is not None:
            progress(furthest)

    return tell


def _read(source: Any, options: ReadOptions) -> Tracks:
    is_several = isinstance(source, list | tuple | Iterator) and not hasattr(source, "__arrow_c_stream__")
    sources = list(source) if is_several else [source]
    if all(isinstance(each, str | os.PathLike) for each in sources):
        source = FileList.of(sources)
    if not isinstance(source, FileList):
        return tracks_of(_read_tables(sources, options), Report(), options)
    report = Report(notes=list(source.notes))
    entries = _each_file(source.paths, report)
    first = next(entries)
    # One converted file needs no cleaning.
    if first.end - first.start == 1:
        with prefix_errors(first.file.path):
            stored = open_store(first.file, part_of(options, 0, _PARSING_SHARE), report)
        if stored is not None:
            return stored
    else:
        options = with_first_verdict(first.file, options)
    entries = chain(iter([first]), entries)
    del first
    return tracks_of(parse_files(entries, options, report), report, options, source.paths)


def tracks_of(
    parts: dict[str, ParsedFile], report: Report, options: ReadOptions, paths: Sequence[Path] = ()
) -> Tracks:
    """Merges and cleans the parsed inputs, which it uses up."""
    fixes, name = _merge_inputs(parts, report), next(iter(parts))
    name += f" and {len(parts) - 1:,} more" if len(parts) > 1 else ""
    parts.clear()  # Frees the copy of each file's fixes.
    pa.default_memory_pool().release_unused()  # NumPy cannot use what Arrow holds on to.
    options.progress(_PARSING_SHARE)
    if paths and is_from_video(fixes, paths):
        fixes = replace(fixes, y_down=True)
    with prefix_errors(name):
        tracks = clean(fixes, report)
    warn_if_implausible(OrderedFixes.first_of(tracks), report)
    return tracks


def _merge_inputs(parts: dict[str, ParsedFile], report: Report) -> Fixes:
    """Merges whole inputs. Several are told apart by a column, and are searched for repeated fixes."""
    each = [part.fixes for part in parts.values()]

    def separate(numbers: Ints32, tracks: list[int]) -> Ints | None:
        listing, spans = Listing(numbers, tracks, range(len(each))), partial(time_spans, each, tracks)
        return separate_restarts(listing, spans, partial(steps_at, files=each), each[0].crs, report)

    if len(each) == 1:
        return merge_files(parts, report)
    sources = Sources.of(list(parts), {name for fixes in each for name in fixes.columns})
    # The search comes first, as the merge holds every fix twice.
    repeats = Report()
    if any(map(len, probes := probes_of(each))):
        search = RepeatSearch(probes, each[0].crs)
        search.report(enumerate(search.wanted.search(each)), sources, repeats)
        del search, probes
    pa.default_memory_pool().release_unused()
    fixes = merge_files(parts, report, separate)
    for warning in repeats.warnings:
        report.warn(warning.removeprefix(WARNING))
    return replace(fixes, source=sources.numbers(range(len(each)), list(map(len, each))), sources=sources)


def _read_tables(tables: list[Any], options: ReadOptions) -> dict[str, ParsedFile]:
    if any(isinstance(each, str | os.PathLike) for each in tables):
        raise GpuflowError("The list has both paths and other things. Give only paths, or only tables.")
    parts = {}
    for number, table in enumerate(tables, 1):
        name = "The table" if len(tables) == 1 else f"table {number}"
        with prefix_errors(name):
            parts[name] = read_dataframe(table, options, Report())
    return parts


def is_from_video(fixes: Fixes, paths: Iterable[Path]) -> bool:
    return fixes.crs is None and "frame" in fixes.columns and all(map(has_y_down, paths))


def parse_files(
    files: Iterable[tuple[File, float, float]],
    options: ReadOptions,
    report: Report,
    parse: Parse | None = None,
) -> dict[str, ParsedFile]:
    """Parses the files that `_each_file` yields. With `parse`, that is called for each in turn."""
    options = part_of(options, 0, _PARSING_SHARE)
    parts: dict[str, ParsedFile | None] = {}
    empty: list[NoRowsError] = []
    unsettled: dict[str, Entry] = {}
    orders: set[str | None] = set()

    def outcomes(entries: Iterable[Entry], known: DateOrders) -> Generator[tuple[File, Outcome], None, None]:
        if parse is None:
            return parse_each(entries, options, known)
        return ((entry.file, parse_alone(entry, options, known, parse)) for entry in entries)

    with closing(outcomes(starmap(Entry, files), None)) as each:
        for file, outcome in each:
            if isinstance(outcome, NoRowsError):
                empty.append(outcome)
                continue
            name = file.path if file.path not in parts else f"{file.path} ({len(parts) + 1})"
            parts[name] = None if isinstance(outcome, Unsettled) else outcome
            orders.add(outcome.date_order)
            if isinstance(outcome, Unsettled):
                unsettled[name] = Entry(file, 1, 1)
    with closing(outcomes(unsettled.values(), orders)) as each:
        for name, (_, outcome) in zip(unsettled, each, strict=True):
            if isinstance(outcome, NoRowsError):
                empty.append(outcome)
            parts[name] = outcome if isinstance(outcome, ParsedFile) else None
    settled = {name: part for name, part in parts.items() if part}
    report_empty_files(empty, bool(settled), report)
    return settled


def report_empty_files(empty: list[NoRowsError], has_others: bool, report: Report) -> None:
    if not has_others:
        raise empty[0]
    if results := [error for error in empty if isinstance(error, ResultTableError)]:
        names = [repr(Path(error.message.partition(": This is")[0]).name) for error in results]
        report.warn(
            f"Tables of gpuflow's own results lie among the tracks, and were skipped: {short_list(names)}."
        )
    if empty := [error for error in empty if error not in results]:
        first = empty[0].message
        report.notes.append(f"Files with no rows were skipped: {len(empty):,}. The first is {first}")


def _each_file(paths: list[Path], report: Report) -> Iterator[Entry]:
    suffixes = formats.suffixes()

    def files_of(path: Path) -> list[File]:
        with prefix_errors(str(path)):
            return open_files(path, suffixes, report)

    return with_shares(map(files_of, paths), list(map(_weight, paths)))


def _weight(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_size + 1
    return 1
