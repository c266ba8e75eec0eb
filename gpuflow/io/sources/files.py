"""The bytes of each input file, from paths, folders, globs, archives and standard input."""

import glob
import os
import posixpath
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path, PurePath, PurePosixPath

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io.parsed_file import NoRowsError, prefix_errors
from gpuflow.io.sources import archives
from gpuflow.io.sources.archives import ARCHIVES, COMPRESSED, Payload, UnpackBudget
from gpuflow.io.sources.exports import HEAD_BYTES, Peek, choose_tracks
from gpuflow.model.report import Report

STANDARD_INPUT = Path("-")
CUT_SHORT = "file cut short"

_MAX_NESTING = 4
"""The most layers of packing, as in a .tar.gz of zip files of .csv.gz files."""
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


@dataclass(frozen=True)
class File:
    """An open input file, or a member of an archive."""

    path: str
    """The path as the user knows it. That of a member of an archive starts with the archive's."""
    content: memoryview
    """The unpacked bytes."""
    truncated: bool = False
    beside: Callable[[str], memoryview | None] = lambda _: None
    """Reads another file's content, by its path from this one's folder. Never pass it a name from a file."""

    @cached_property
    def name(self) -> str:
        """The name, without its folder or a final `.gz`."""
        return unpacked_name(os.path.basename(self.path))  # noqa: PTH119 (pathlib is slow)

    @property
    def stem(self) -> str:
        return _split_suffix(self.name)[0]

    @property
    def suffix(self) -> str:
        return _split_suffix(self.name)[1].lower()

    def require_content(self) -> None:
        if not len(self.content):
            state = "cut short" if self.truncated else "empty"
            raise NoRowsError(f"The file is {state}. Export or copy it again.")


def find_files(
    sources: Iterable[str | os.PathLike[str]], suffixes: Collection[str], report: Report
) -> list[Path]:
    """Lists each file once, in the order given. Folders give their archives and files with `suffixes`."""
    found: dict[str, Path] = {}
    real_folder = cache(os.path.realpath)
    for source in sources:
        for match in _expand_source(os.fspath(source)):
            is_folder = match != STANDARD_INPUT and match.is_dir()
            for path in _in_folder(match, suffixes, report) if is_folder else [match]:
                folder, name = os.path.split(path)
                real = os.path.realpath(path) if path.is_symlink() else f"{real_folder(folder)}{os.sep}{name}"
                found.setdefault(os.path.normcase(real), path)
    if not found:
        raise GpuflowError("No input was given. Name a file, a folder or a glob.")
    paths = {path for path in found.values() if path.name.endswith((".shp", ".SHP"))}
    return [path for path in found.values() if not is_sidecar(path, paths)]


def searched_folders(sources: Iterable[str | os.PathLike[str]]) -> tuple[Path, ...]:
    """Returns the folders among `sources`, and those at which a pattern's `**` starts."""
    starts = (os.path.expanduser(source).partition("**")[0] or "." for source in sources)  # noqa: PTH111
    return tuple(Path(start) for start in starts if os.path.isdir(start))  # noqa: PTH112 (never raises)


def open_files(path: Path, suffixes: Collection[str], report: Report) -> list[File]:
    """Opens a file, or if it is an archive, its members with one of `suffixes`. They may be empty."""
    try:
        if path == STANDARD_INPUT:
            file = File("stdin", _standard_input())
        else:
            file = File(str(path), _content(path), beside=partial(_read_sibling, path))
        return unpack(file, suffixes, report)
    except MemoryError:
        raise GpuflowError("The file does not fit in memory. Split it, or free some memory.") from None


def unpack(file: File, suffixes: Collection[str], report: Report) -> list[File]:
    """Unpacks a file that is already open, as `open_files` does."""
    return _unpack(file, suffixes, report, UnpackBudget(len(file.content)), _MAX_NESTING)


def open_file(path: Path, suffixes: Collection[str] = (".csv", ".tsv", ".txt", ".parquet", ".xlsx")) -> File:
    """Opens just one file. An archive must hold only one, or only one with any of `suffixes`."""
    file, *others = open_files(path, suffixes, Report())
    if others:
        raise GpuflowError(
            f"The archive holds {len(others) + 1:,} files, such as {file.name!r} and {others[0].name!r}. "
            "Unpack it and name one."
        )
    file.require_content()
    return file


def _unpack(
    file: File, suffixes: Collection[str], report: Report, budget: UnpackBudget, layers: int
) -> list[File]:
    content = file.content
    if not (archives.is_compressed(content) or archives.is_zip(content) or archives.is_tar(content)):
        return [file]
    if not layers:
        raise GpuflowError(
            f"The file is packed more than the limit of {_MAX_NESTING} times over. If you trust it, "
            "unpack it first."
        )
    if archives.is_compressed(content):
        content, truncated = archives.decompress(content, budget)
        inner = [replace(file, content=content, truncated=truncated or file.truncated)]
    elif archives.is_tar(content) or archives.is_truncated_zip(content):
        if archives.is_zip(content):
            members, truncated = archives.truncated_zip_members(content, budget), True
        else:
            members, truncated = archives.tar_members(content, budget)
        if truncated and any(name in _OFFICE_PARTS or name.startswith("xl/") for name in members):
            raise GpuflowError("The workbook is cut short. Copy it again.")
        if truncated:
            report.notes.append(f"{file.path} is cut short or damaged. What comes before that was kept.")
        loaders = {name: partial(archives.unpacked_member, each) for name, each in members.items()}
        inner = _members(file, loaders, suffixes, report)
    else:
        archive = archives.open_zip(content, budget)
        if not _OFFICE_PARTS.isdisjoint(archive.namelist()):
            return [file]
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        loaders = {entry.filename: partial(archives.zip_member, archive, entry) for entry in entries}
        inner = _members(file, loaders, suffixes, report)
    return [each for member in inner for each in _unpack(member, suffixes, report, budget, layers - 1)]


def _members(
    archive: File, loaders: Mapping[str, Callable[..., Payload]], suffixes: Collection[str], report: Report
) -> list[File]:
    loads = {posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/"): loaders[name] for name in loaders}

    def beside(folder: str, name: str) -> memoryview | None:
        load = loads.get(posixpath.normpath(posixpath.join(folder, name)))
        return None if load is None else load().content

    def peek(name: str) -> bytes:
        return bytes(loads[name](HEAD_BYTES).content[:HEAD_BYTES])

    # A lone member is what was meant, whatever its ending.
    names = list(loads) if len(loads) == 1 else data_files(loads, suffixes, archive.path, report, peek)
    return [
        File(f"{archive.path}/{_printable(name)}", *loads[name](), partial(beside, posixpath.dirname(name)))
        for name in names
    ]


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)[1:-1]


def _standard_input() -> memoryview:
    if sys.stdin is None or sys.stdin.isatty():
        raise GpuflowError("Nothing is piped to standard input. Pipe a file in, or name one.")
    return memoryview(sys.stdin.buffer.read())


def _read_sibling(path: Path, name: str) -> memoryview | None:
    folder = path.parent
    return _content(folder / name) if os.path.isfile(folder / name) else None  # noqa: PTH113 (never raises)


def _content(path: Path) -> memoryview:
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (pathlib is slow)
            # Small files are not mapped, as a process gets few maps. A pipe has no size.
            is_large = os.fstat(file.fileno()).st_size > 1 << 20
            return (is_large and _memory_map(path)) or memoryview(file.readall())
    except OSError as error:
        raise GpuflowError(f"The file cannot be opened ({error.strerror}). Check its permissions.") from None


def _memory_map(path: Path) -> memoryview | None:
    with suppress(OSError, ValueError), pa.memory_map(str(path)) as file:
        return memoryview(file.read_buffer()).cast("B")
    return None


def _expand_source(source: str) -> list[Path]:
    if source == str(STANDARD_INPUT):
        return [STANDARD_INPUT]
    pattern = os.path.expanduser(source)  # noqa: PTH111 (Path raises on an unknown user)
    with suppress(OSError):
        if source and Path(pattern).exists():
            return [Path(pattern)]
    if "://" in source:
        raise GpuflowError(f"{source}: Only local files are read. Download it first.")
    if not any(mark in pattern for mark in "*?["):
        raise GpuflowError(f"{source}: There is no such file or folder. Check the path.")
    matches = sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207 (Path.glob needs a relative pattern)
    if not matches:
        raise GpuflowError(f"{source}: No file matches. Check the path and the pattern.")
    return list(map(Path, matches))


def _in_folder(folder: Path, suffixes: Collection[str], report: Report) -> list[Path]:
    def peek(name: str) -> bytes:
        with (folder / name).open("rb") as stream:
            return stream.read(HEAD_BYTES)

    with prefix_errors(str(folder)):
        return [folder / name for name in data_files(_walk(folder, ""), suffixes, str(folder), report, peek)]


def _walk(folder: str | Path, prefix: str) -> Iterator[str]:
    """Yields the files at any depth. Links to folders are not followed."""
    with suppress(PermissionError), os.scandir(folder) as entries:
        for entry in list(entries):
            with suppress(OSError):
                if entry.is_dir(follow_symlinks=False):
                    yield from _walk(entry.path, f"{prefix}{entry.name}/")
                elif entry.is_file():
                    yield prefix + entry.name


def _split_suffix(name: str) -> tuple[str, str]:
    """Returns the stem and the suffix as pathlib does, in a fraction of its time."""
    dot = name.rfind(".")
    return (name[:dot], name[dot:]) if 0 < dot < len(name) - 1 else (name, "")


def report_truncation(report: Report) -> None:
    report.drop(CUT_SHORT, 1)
    report.notes.append("A file is cut short. Its whole rows were kept.")


_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_HIDDEN = re.compile(r"(^|/)(?!\.\.?/)[._]")
_PROSE = re.compile(r"(read_?me|licen[cs]e|citation|copying|changelog)\b.*\.txt", re.IGNORECASE)


def unpacked_name(name: str) -> str:
    """Strips the suffix of a compression: `a.csv.gz` becomes `a.csv`."""
    stem, dot, suffix = name.rpartition(".")
    return stem if stem and dot + suffix.lower() in COMPRESSED else name


def is_sidecar(path: PurePath, others: Collection[PurePath]) -> bool:
    """Whether a file is part of a shapefile that is among `others`."""
    return (
        bool(others)
        and path.suffix.lower() in _SIDECARS
        and any(path.with_suffix(s) in others for s in (".shp", ".SHP"))
    )


def data_files(
    names: Iterable[str], suffixes: Collection[str], where: str, report: Report, peek: Peek = lambda _: b""
) -> list[str]:
    """Returns the sorted data files among `names`, relative POSIX paths in the folder or archive `where`."""
    names = list(names)
    shapefiles = {PurePosixPath(name) for name in names if name.endswith((".shp", ".SHP"))}
    # Names that start with . or _ are the bookkeeping of desktops and of Parquet writers.
    shown = (name for name in names if not _HIDDEN.search(name))
    visible = [name for name in shown if not (shapefiles and is_sidecar(PurePosixPath(name), shapefiles))]
    visible.sort(key=lambda path: path.split("/"))
    base = {path: path.rpartition("/")[2] for path in visible}
    suffix = {path: _split_suffix(unpacked_name(base[path]))[1].lower() for path in visible}
    wanted, is_geolife = {*suffixes, *ARCHIVES}, ".plt" in suffix.values()
    known = [path for path in visible if suffix[path] in wanted]
    known = [p for p in known if not (_PROSE.fullmatch(base[p]) or (is_geolife and base[p] == "labels.txt"))]
    if not known:
        raise GpuflowError(
            f"There is no file in a format that gpuflow reads ({', '.join(suffixes)}). "
            "Name the files themselves if they have other endings."
        )
    if len(known) < len(visible):
        report.notes.append(f"Files of other kinds in {where} were skipped: {len(visible) - len(known):,}.")
    repeated = _also_unpacked(known, suffix)
    if repeated:
        report.notes.append(
            f"Packed files in {where} that are also there unpacked were skipped: {len(repeated):,}."
        )
    found = [path for path in known if path not in repeated]
    return choose_tracks(found, peek, where, report) if ".gpx" in suffixes else found


def _also_unpacked(names: list[str], suffix: dict[str, str]) -> set[str]:
    """Finds `a.csv.gz` beside `a.csv`, and `a.zip` beside `a.csv` or `a/`, which would give fixes twice."""
    packed = {name for name in names if name.lower().endswith(COMPRESSED + ARCHIVES)}
    if not packed:
        return packed
    plain = [PurePosixPath(name) for name in names if name not in packed]
    there = {name for path in plain for name in (path, path.with_suffix(""), *path.parents)}
    inner = {name: PurePosixPath(unpacked_name(name)) for name in packed}
    return {p for p in packed if (inner[p].with_suffix("") if suffix[p] in ARCHIVES else inner[p]) in there}
