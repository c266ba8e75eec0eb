"""The first part of the input's first files, of a size that is quick to read again and again."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, formats
from gpuflow.io.formats import geopackage, shapefile, xlsx
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.reader import FileList
from gpuflow.io.sources import archives
from gpuflow.io.sources.exports import is_zipped_export
from gpuflow.io.sources.files import File, open_files, unpack
from gpuflow.io.sources.parquet_file import is_parquet, parquet_reader, translate_parquet_errors
from gpuflow.model.report import Report

MAX_BYTES, MAX_ROWS, MAX_FILES = 2 << 20, 30_000, 40
_UNCUT = geopackage, shapefile, xlsx
"""The formats that can only be opened whole."""


@dataclass(frozen=True)
class Sample:
    files: list[File]
    is_whole: bool
    """Whether this is all of the input."""
    notes: list[str]

    @classmethod
    def of(cls, sources: Sequence[str], problem: str = "") -> "Sample":
        """The file with whose name `problem` starts comes first, since its columns are the ones to see."""
        listing = FileList.of(sources)
        paths = sorted(listing.paths, key=lambda path: not problem.startswith((f"{path}:", f"{path}/")))
        files, left, is_whole = list[File](), MAX_BYTES, True
        for file, is_all in _heads(paths, problem):
            if left <= 0 or len(files) == MAX_FILES:
                return cls(files, False, listing.notes)
            with prefix_errors(file.path):
                files.append(head := _head(file))
            left, is_whole = left - len(head.content), is_whole and is_all and head is file
        return cls(files, is_whole, listing.notes)


def is_long_and_uncut(file: File) -> bool:
    return len(file.content) > MAX_BYTES and any(each.recognises(file) for each in _UNCUT)


def _heads(paths: list[Path], problem: str) -> Iterator[tuple[File, bool]]:
    for path in paths:
        with prefix_errors(str(path)):
            head = _start_of_packed(path)
            files = head or open_files(path, formats.suffixes(), Report())
        for file in sorted(files, key=lambda file: not problem.startswith(f"{file.path}:")):
            yield file, not head


def _start_of_packed(path: Path) -> list[File]:
    """Unpacks only the start of a large packed file. Returns nothing if it is none, or that will not do."""
    with suppress(GpuflowError, OSError), path.open("rb") as stream:
        start = memoryview(stream.read(MAX_BYTES))
        if stream.read(1) and (archives.is_compressed(start) or archives.is_zip(start)):
            if archives.is_zip(start) and is_zipped_export(path):
                return []
            files = unpack(File(str(path), start, truncated=True), formats.suffixes(), Report())
            if not any(is_parquet(file) or each.recognises(file) for file in files for each in _UNCUT):
                return files
    return []


def _head(file: File) -> File:
    if is_parquet(file):
        return _first_rows(file)
    if len(file.content) <= MAX_BYTES or is_long_and_uncut(file):
        return file
    head = file.content[:MAX_BYTES]
    # The cut is after a line, so that it splits no letter. In UTF-16, it must also be at an even byte.
    end = bytes(head).rfind(b"\n") + 1
    return replace(file, content=head if b"\0" in bytes(head[:64]) or not end else head[:end], truncated=True)


def _first_rows(file: File) -> File:
    import pyarrow.parquet

    with translate_parquet_errors():
        source = arrow.buffer_reader(file.content)
        if (metadata := pyarrow.parquet.read_metadata(source)).num_rows <= MAX_ROWS:
            return file
        parquet, content = parquet_reader(source, metadata), pa.BufferOutputStream()
        rows = pa.Table.from_batches([next(parquet.iter_batches(MAX_ROWS, use_threads=False))])
        own = {key: value for key, value in (metadata.metadata or {}).items() if key != b"ARROW:schema"}
        pyarrow.parquet.write_table(rows.replace_schema_metadata(own), content, compression="none")
    return replace(file, content=memoryview(content.getvalue()).cast("B"))


def table_names(files: Sequence[str]) -> dict[str, str]:
    """Returns the sheets or layers of the first files."""
    kinds = ((formats.detect_format(file), file) for file in Sample.of(files).files if len(file.content))
    return {
        name: name for kind, file in kinds if hasattr(kind, "table_names") for name in kind.table_names(file)
    }
