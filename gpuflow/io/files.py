"""From paths, folders and globs to the bytes of each file."""

import glob
import gzip
import io
import os
import zlib
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io.part import NoRows
from gpuflow.model.report import Report

_GZIP = b"\x1f\x8b"
_GZIP_ALLOWANCE = 64 << 20
_GZIP_RATIO = 200
"""Real tracks shrink 3 to 30 times. Bombs shrink about 1,000 times."""


@dataclass(frozen=True)
class File:
    name: str
    """Without its folder or a final `.gz`."""
    content: memoryview
    """Already unpacked."""
    cut_short: bool = False

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()


def find_files(
    sources: Iterable[str | os.PathLike[str]], suffixes: Collection[str], report: Report
) -> list[Path]:
    """Each file once, in the order given. Folders give their files with one of `suffixes`."""
    found: dict[str, Path] = {}
    for source in sources:
        for match in _matches(os.fspath(source)):
            for path in _in_folder(match, suffixes, report) if match.is_dir() else [match]:
                found.setdefault(os.path.realpath(path), path)
    if not found:
        raise GpuflowError("No input was given. Name a file, a folder or a glob.")
    return list(found.values())


def open_file(path: Path) -> File:
    try:
        content = _mapped(path) or memoryview(path.read_bytes())
    except OSError as error:
        raise GpuflowError(f"The file cannot be opened ({error.strerror}). Check its permissions.") from None
    cut_short = False
    if content[:2] == _GZIP:
        content, cut_short = _unpacked(content)
    if not len(content):
        raise NoRows(f"The file is {'cut short' if cut_short else 'empty'}. Export or copy it again.")
    return File(_without_gz(path).name, content, cut_short)


def _mapped(path: Path) -> memoryview | None:
    """None for pipes and whatever else cannot be mapped."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with pa.memory_map(str(path)) as file:
                return memoryview(file.read_buffer()).cast("B") if file.size() else None
    return None


def _matches(source: str) -> list[Path]:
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
    # Names that start with . or _ are the bookkeeping of desktops and of Parquet writers.
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part.startswith((".", "_")) for part in path.relative_to(folder).parts)
    )
    known = [path for path in files if _without_gz(path).suffix.lower() in suffixes]
    if not known:
        raise GpuflowError(
            f"{folder}: The folder has no file in a format that gpuflow reads "
            f"({', '.join(suffixes)}). Name the files themselves if they have other endings."
        )
    if len(known) < len(files):
        report.notes.append(f"Files of other kinds in {folder} were skipped: {len(files) - len(known):,}.")
    return known


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _unpacked(packed: memoryview) -> tuple[memoryview, bool]:
    """The content of a gzip file, and whether it is cut short."""
    source, content = io.BytesIO(packed), bytearray()
    try:
        with gzip.GzipFile(fileobj=source) as stream:
            while block := stream.read1(1 << 20):
                content += block
                if len(content) > _GZIP_ALLOWANCE + _GZIP_RATIO * source.tell():
                    raise GpuflowError(
                        f"The file unpacks to more than the limit of {_GZIP_ALLOWANCE >> 20} MB plus "
                        f"{_GZIP_RATIO} times its size. If you trust it, unpack it first."
                    )
    except EOFError:
        return memoryview(content), True
    except (gzip.BadGzipFile, zlib.error) as error:
        raise GpuflowError(f"The gzip file is damaged ({error}). Copy it again.") from None
    return memoryview(content), False
