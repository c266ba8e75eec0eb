"""The writer of the converted Parquet file, which `io.store` reads."""

import io
import json
import os
import zlib
from contextlib import suppress
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.io import arrow
from gpuflow.io.atomic import atomic_write
from gpuflow.io.store import (
    LIMIT_BREAK,
    METADATA_KEY,
    PAGE_CHECKSUMS,
    PRIVATE_COLUMNS,
    SEAL_KEY,
    TRACK_NUMBER,
    X_FIXED,
    Y_FIXED,
    StoreMetadata,
    footer_checksum,
)
from gpuflow.io.writers.track_rows import RowSource, TrackRows
from gpuflow.model.column import Column
from gpuflow.model.progress import Progress
from gpuflow.model.tracks import Tracks

ROWS_PER_GROUP = 1 << 19


class _ChecksumStream(io.RawIOBase):
    """A stream that keeps a checksum of each range of the bytes written."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._size, self._checksum = stream, 0, 0
        self.ranges: list[tuple[int, int]] = []
        """The end of each range, and its CRC-32."""

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self._stream.write(content)
        self._size, self._checksum = self._size + len(content), zlib.crc32(content, self._checksum)
        return len(content)

    def end_range(self) -> None:
        self.ranges.append((self._size, self._checksum))
        self._checksum = 0


def write_store(source: RowSource, path: str | os.PathLike[str], progress: Progress) -> None:
    import pyarrow.parquet

    groups = source.in_slices(row_groups, (*PRIVATE_COLUMNS, LIMIT_BREAK), progress)
    rows, group = next(groups)
    info, labels, sizes = _metadata(rows, source).as_json(), _labels_of(rows), []
    schema = _table(rows, slice(0, 1), labels).schema.with_metadata({METADATA_KEY: info})
    delta_coded = [name for name in (*PRIVATE_COLUMNS, rows.roles.get("time")) if name]
    no_dictionary = {*delta_coded, rows.roles["x"], rows.roles["y"]}
    with atomic_write(path) as stream:
        checksummed = _ChecksumStream(stream)
        writer = pyarrow.parquet.ParquetWriter(
            checksummed,
            schema,
            compression="zstd",
            write_page_index=False,  # It would lie between the sealed bytes and the footer.
            write_page_checksum=True,
            use_dictionary=[name for name in schema.names if name not in no_dictionary],
            column_encoding=dict.fromkeys(delta_coded, "DELTA_BINARY_PACKED"),
        )
        try:
            for part, fixes in chain(iter([(rows, group)]), groups):
                if part is not rows:
                    rows, labels = part, _labels_of(part)
                sizes.append(fixes.stop - fixes.start)
                writer.write_table(_table(rows, fixes, labels), sizes[-1])
                checksummed.end_range()
        except BaseException:
            with suppress(OSError, pa.ArrowException):  # The first failure is the one to tell of.
                writer.close()
            raise
        footer = footer_checksum(info, schema, sizes)
        seal = {"footer": footer, "groups": checksummed.ranges, PAGE_CHECKSUMS: True}
        writer.add_key_value_metadata({SEAL_KEY: json.dumps(seal)})
        writer.close()


def row_groups(tracks: Tracks, start: int = 0) -> list[slice]:
    """Divides the fixes into row groups of whole tracks, unless a track is longer than a group."""
    groups = []
    while start < tracks.points:
        limit = min(start + ROWS_PER_GROUP, tracks.points)
        last_track_end = int(tracks.offsets[np.searchsorted(tracks.offsets, limit, "right") - 1])
        groups.append(slice(start, last_track_end if last_track_end > start else limit))
        start = groups[-1].stop
    return groups


def _metadata(rows: TrackRows, source: RowSource) -> StoreMetadata:
    tracks, report = rows.tracks, source.overview.report
    x0, y0, x1, y1 = source.overview.extent
    x, y = tracks.frame.from_fixed([x0, x1, x0, x1], [y0, y0, y1, y1])
    box = np.nan_to_num([x.min(), y.min(), x.max(), y.max()]).tolist()
    id_type = tracks.ids.dtype.str if tracks.ids.dtype.kind in "biufMU" else "|O"
    columns = rows.roles, rows.others, id_type, source.ids_repeat
    return StoreMetadata(tracks.frame, tracks.y_down, *columns, box, report, tracks.limits)


def _labels_of(rows: TrackRows) -> dict[str, pa.Array]:
    columns = rows.columns(slice(0, 1))
    return {name: _labels(column.labels) for name, column in columns.items() if column.labels is not None}


def _labels(labels: NDArray[Any]) -> pa.Array:
    """Converts labels to Arrow. Objects that are all whole numbers or all floats stay so."""
    if labels.dtype == object and len(kinds := set(map(type, labels))) == 1 and kinds <= {int, float, bool}:
        labels = np.array(labels.tolist())
    return arrow.from_values(labels)


def _table(rows: TrackRows, group: slice, labels: dict[str, pa.Array]) -> pa.Table:
    tracks, plain = rows.tracks, rows.columns(group)
    numbers = plain[rows.roles["id"]].values + rows.first_number
    private = {TRACK_NUMBER: numbers, X_FIXED: tracks.x[group], Y_FIXED: tracks.y[group]}
    columns = {name: _array(column, labels.get(name)) for name, column in plain.items()}
    for name, values in private.items():
        columns[name] = arrow.from_numpy(values.astype(np.int32, copy=False))
    if any(tracks.limits.numbers) and "segment" in rows.roles:
        columns[LIMIT_BREAK] = arrow.from_values(
            np.isin(np.arange(group.start, group.stop), tracks.limit_breaks)
        )
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _array(column: Column, labels: pa.Array | None) -> pa.Array:
    array = arrow.from_values(column.values) if labels is None else arrow.from_codes(column.values, labels)
    array = arrow.plain(array)
    if array.type == arrow.TEXT:
        return array.cast(pa.string())
    return array.view(pa.timestamp("us", "UTC")) if pa.types.is_timestamp(array.type) else array
