"""Input splits: the memory that each file takes to read, and the cuts in a table that is too large."""

import codecs
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import PurePath
from typing import Any

import pyarrow as pa

from gpuflow.datasets.partitioned.budget import bytes_per_point, pack_ranges
from gpuflow.datasets.partitioned.executor import JobResult
from gpuflow.datasets.partitioned.inputs import InputFile
from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile, prefix_errors
from gpuflow.io.sources import archives
from gpuflow.io.sources.files import File
from gpuflow.io.sources.parquet_file import translate_parquet_errors
from gpuflow.io.text.csv_blocks import MAX_ROW_BYTES, row_too_long
from gpuflow.io.text.csv_layout import find_layout
from gpuflow.model.report import Report

TEXT_FACTOR = 12
"""The bytes of memory for each byte of text that is read, with short rows."""
_OTHER_FACTOR = 24
"""The bytes of memory for each byte of XML, JSON or a binary format."""
_COMPRESSION_RATIO = 8
"""The factor by which a file is taken to grow when unpacked, if it does not say."""
_HEAD_BYTES = 1 << 20
_HEAD_ROWS = 10_000
"""More rows than the choice of columns looks at."""
_LINE_SEARCH = 1 << 16
_NO_DATES = "The times have no date"


@dataclass(frozen=True)
class InputSplit:
    """A file, or a range of one, that is read at once."""

    input: InputFile
    cost: int
    """The bytes of memory that reading it takes, estimated from above."""
    span: range | None = None
    """The row groups, or the bytes that follow a header of `header` bytes. None for all of the file."""
    header: int | None = None

    def files(self, report: Report) -> list[File]:
        if self.span is None:
            return self.input.files(report)
        with self.input.opened() as stream:
            if self.header is None:
                return [File(self.input.name, _as_parquet(stream, self.span))]
            rows = stream.read_at(len(self.span), self.span.start)
            if rows.count(b'"') % 2:
                raise unsplittable_error("a quoted value may run over several lines")
            return [File(self.input.name, memoryview(stream.read_at(self.header, 0) + rows))]

    def head(self) -> File:
        """Returns the rows by which a file that is cut has its columns chosen. This is its first split."""
        with self.input.opened() as stream:
            if self.header is None:
                return File(self.input.name, _first_rows(stream))
            text = b""
            while text.count(b"\n") < _HEAD_ROWS and len(text) < min(stream.size(), MAX_ROW_BYTES):
                text += stream.read_at(min(_HEAD_BYTES, stream.size() - len(text)), len(text))
            return File(self.input.name, memoryview(text), truncated=len(text) < stream.size())


def plan_splits(inputs: Sequence[InputFile], options: ReadOptions, max_cost: int) -> JobResult:
    """Returns the splits of some files, as a job. Those above `max_cost` are cut if possible."""
    splits = []
    for each in inputs:
        with prefix_errors(each.name), each.opened() as stream:
            splits += _split(each, stream, options, max_cost)
    return splits, ()


def check_splits_agree(splits: Sequence[ParsedFile]) -> None:
    """Raises unless the splits of one file, each read alone, were understood as the whole would be."""
    columns = splits[0].report.columns
    if any(split.report.columns != columns for split in splits):
        raise unsplittable_error("its pieces suggest different columns, which --id and --time can settle")
    if "id" not in columns:
        raise unsplittable_error("it has no column of ids")
    if "segment" in columns:
        raise unsplittable_error("it has a column of segments")
    if "sequence" in columns:
        raise unsplittable_error("its rows are ordered by a column of sequence numbers")
    if any(note.startswith(_NO_DATES) for split in splits for note in split.report.notes):
        raise unsplittable_error("its times have no date")


def unsplittable_error(reason: str) -> GpuflowError:
    return GpuflowError(
        f"The file is too large to be read at once, and cannot be cut up, as {reason}. "
        "Give a larger --memory, or split it."
    )


def _split(file: InputFile, stream: pa.NativeFile, options: ReadOptions, max_cost: int) -> list[InputSplit]:
    size = stream.size()
    head = memoryview(stream.read_at(min(size, 512), 0))
    if bytes(head[:4]) == b"PAR1":
        return _parquet_splits(file, stream, max_cost)
    suffix = File(file.name, head).suffix
    factor = TEXT_FACTOR if suffix in delimited.SUFFIXES else _OTHER_FACTOR
    if archives.is_compressed(head) or archives.is_zip(head):
        return [InputSplit(file, factor * _unpacked_size(stream, head))]
    if TEXT_FACTOR * size > max_cost and (header := _header_size(file, stream, options)) is not None:
        step = max(1, max_cost // TEXT_FACTOR - header - _LINE_SEARCH * (max_cost > 100 * _LINE_SEARCH))
        edges = sorted({header, *(_line_start(stream, at) for at in range(header + step, size, step)), size})
        return [InputSplit(file, max_cost, range(*ends), header) for ends in pairwise(edges)]
    return [InputSplit(file, factor * size)]


def _parquet_splits(file: InputFile, stream: pa.NativeFile, max_cost: int) -> list[InputSplit]:
    import pyarrow.parquet

    with translate_parquet_errors():
        metadata = pyarrow.parquet.read_metadata(stream)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        each_row = bytes_per_point(max(0, metadata.num_columns - 4))
        costs = [max(each_row * group.num_rows, 6 * group.total_byte_size) for group in groups]
    if sum(costs) <= max_cost:
        return [InputSplit(file, sum(costs))]
    return [InputSplit(file, sum(costs[at.start : at.stop]), at) for at in pack_ranges(costs, max_cost)]


def _as_parquet(stream: pa.NativeFile, groups: range) -> memoryview:
    import pyarrow.parquet

    with translate_parquet_errors():
        return _encoded(pyarrow.parquet.ParquetFile(stream).read_row_groups(groups))


def _first_rows(stream: pa.NativeFile) -> memoryview:
    import pyarrow.parquet

    with translate_parquet_errors():
        file = pyarrow.parquet.ParquetFile(stream)
        batches = islice(file.iter_batches(_HEAD_ROWS, use_threads=False), 1)
        return _encoded(pa.Table.from_batches(batches, file.schema_arrow))


def _encoded(table: pa.Table) -> memoryview:
    import pyarrow.parquet

    content = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, content, compression="none", use_dictionary=False)
    return memoryview(content.getvalue()).cast("B")


def _unpacked_size(stream: Any, head: memoryview) -> int:
    size: int = stream.size()
    if archives.is_zip(head):
        with suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return max(size, sum(member.file_size for member in zipfile.ZipFile(stream).infolist()))
    elif bytes(head[:2]) == b"\x1f\x8b" and size > 4:
        # That is the size of the last member alone, less any whole 4 GB.
        stated = int.from_bytes(stream.read_at(4, size - 4), "little")
        if size <= stated <= 100 * size and _COMPRESSION_RATIO * size < 2**32:
            return stated
    return _COMPRESSION_RATIO * size


def _header_size(file: InputFile, stream: pa.NativeFile, options: ReadOptions) -> int | None:
    """Returns the bytes up to the first row, or None unless it is 8-bit delimited text with a header."""
    head = stream.read_at(min(stream.size(), _HEAD_BYTES), 0)
    text = memoryview(head.removeprefix(codecs.BOM_UTF8))
    is_archive = PurePath(file.name).suffix.lower() in archives.ARCHIVES or archives.is_tar(text)
    if is_archive or b"\0" in head or b"\n" not in head:
        return None
    if formats.detect_format(File(file.name, text)).NAME != delimited.NAME:
        return None
    layout = find_layout(text, [name for name in (options.x, options.y) if name])
    return len(head) - len(text) + layout.start if layout.has_header else None


def _line_start(stream: pa.NativeFile, position: int) -> int:
    size: int = stream.size()
    for at in range(position, min(position + MAX_ROW_BYTES, size), _LINE_SEARCH):
        if (found := stream.read_at(min(_LINE_SEARCH, size - at), at).find(b"\n")) >= 0:
            return int(at + found + 1)
    if position + MAX_ROW_BYTES < size:
        raise row_too_long()
    return size
