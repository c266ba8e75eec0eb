"""Input files, found and opened on this machine or through fsspec."""

import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from gpuflow.datasets.partitioned.executor import JobResult
from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.reader import FileList
from gpuflow.io.sources.files import STANDARD_INPUT, File, data_files, is_sidecar, open_files, unpack
from gpuflow.model.report import Report

_BEFORE_THE_PATH = re.compile(r"^file://(/(?=[A-Za-z]:/))?")
"""The scheme of a file URL. In file:///C:/logs, the third slash is no part of the path."""


@dataclass(frozen=True)
class InputFile:
    """A file to read. `name` is what the user calls it, and `place` is an absolute path or a URL."""

    name: str
    place: str

    @contextmanager
    def opened(self) -> Iterator[pa.NativeFile]:
        """Opens the file. It is not mapped, as mapped pages would count against the budget."""
        with _explain_errors():
            if is_url(self.place):
                system, path = _filesystem_of(self.place)
                stream = pa.PythonFile(system.open(path, "rb", cache_type="none"), "r")
            else:
                stream = pa.OSFile(self.place)
        with stream, _explain_errors(OSError):
            yield stream

    def stamp(self) -> object:
        """Returns a value that changes if the file does."""
        with _explain_errors():
            if is_url(self.place):
                system, path = _filesystem_of(self.place)
                system.invalidate_cache(path)
                return system.size(path)
            status = Path(self.place).stat()
            return status.st_size, status.st_mtime_ns

    def files(self, report: Report) -> list[File]:
        """Returns the data files that this one holds, as `open_files` does."""
        if not is_url(self.place) and os.path.abspath(self.name) == self.place:  # noqa: PTH100
            return open_files(Path(self.name), formats.suffixes(), report)
        return unpack(File(self.name, self._content(), beside=self._beside), formats.suffixes(), report)

    def _content(self) -> memoryview:
        with self.opened() as stream, _explain_errors():
            return memoryview(stream.read_buffer()).cast("B")

    def _beside(self, name: str) -> memoryview | None:
        folder = posixpath.dirname if is_url(self.place) else os.path.dirname
        with suppress(GpuflowError):
            return replace(self, place=f"{folder(self.place)}/{name}")._content()
        return None


def is_url(source: object) -> bool:
    return isinstance(source, str) and "://" in source


def local_paths(sources: Sequence[str]) -> list[Path]:
    """Returns the files and folders of these paths and URLs that are on this machine."""
    paths = [source for source in sources if not is_url(source)]
    found = FileList.of(paths).places if paths else []
    for source in sources:
        if source.startswith("file://"):
            with suppress(GpuflowError):  # It may be on the workers alone.
                found += FileList.of([_BEFORE_THE_PATH.sub("", source)]).places
    return found


def local_inputs(listing: FileList) -> list[InputFile]:
    for path in listing.paths:
        if path == STANDARD_INPUT or not path.is_file():
            raise GpuflowError(f"{path}: A pipe cannot be read in parts. Save it to a file first.")
    return [InputFile(str(path), os.path.abspath(path)) for path in listing.paths]  # noqa: PTH100


def list_urls(urls: Sequence[str]) -> JobResult:
    """Lists the files at some URLs, and any notes. It is a job, as the workers have the credentials."""
    found: list[str] = []
    report = Report()
    for url in urls:
        with prefix_errors(url), _explain_errors():
            found += _matches(url, report)
    paths = {url: PurePosixPath(url) for url in found}
    others = set(paths.values())
    inputs = [InputFile(url, url) for url, path in paths.items() if not is_sidecar(path, others)]
    return (inputs, report.notes), ()


def _matches(url: str, report: Report) -> Iterator[str]:
    system, path = _filesystem_of(url)
    if system.isfile(path):
        yield url
        return
    matches = [path] if system.isdir(path) else sorted(system.glob(path))
    if not matches:
        raise GpuflowError("No file matches, as the workers see it. Check the address and the pattern.")
    for match in matches:
        if system.isdir(match):
            inside = {posixpath.relpath(each, match): each for each in system.find(match)}
            names = data_files(inside, formats.suffixes(), url, report)
            yield from (_url_like(url, path, inside[name], system) for name in names)
        else:
            yield _url_like(url, path, match, system)


def _url_like(url: str, path: str, other: str, system: Any) -> str:
    """Returns the URL of the path `other`. Where paths leave out the host, that is taken from `url`."""
    whole, path = url.rstrip("/"), path.rstrip("/")
    return whole.removesuffix(path) + other if whole.endswith(path) else str(system.unstrip_protocol(other))


def _filesystem_of(url: str) -> tuple[Any, str]:
    from fsspec.core import url_to_fs

    system, path = url_to_fs(url)
    return system, path


@contextmanager
def _explain_errors(kind: type[Exception] = Exception) -> Iterator[None]:
    """Turns errors of `kind` into GpuflowError. Each of fsspec's file systems raises its own kinds."""
    try:
        yield
    except (GpuflowError, MemoryError):
        raise
    except ImportError as error:
        raise GpuflowError(f"The workers lack a package for this kind of address ({error}).") from None
    except kind as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else str(error)[:200]
        raise GpuflowError(
            f"It cannot be opened ({cause}). Check the path, and on a cluster that every worker can read it."
        ) from None
