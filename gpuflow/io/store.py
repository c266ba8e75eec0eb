"""The Parquet file that `gpuflow convert` writes: its metadata, its seal of checksums, and its fast reader.

Other programs copy a file's metadata while they sort, filter or edit its rows. So it is trusted only while
the bytes of the rows still match the seal.
"""

import json
import zlib
from collections import Counter
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File
from gpuflow.io.sources.parquet_file import is_parquet, open_parquet, translate_parquet_errors
from gpuflow.io.units import parse_max_gap, parse_max_speed
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.assembly.breaks import limits_shown_by
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.column import Column, LazyColumns
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.limits import Limits
from gpuflow.model.parallel import in_parallel
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

VERSION = 2
METADATA_KEY, SEAL_KEY = b"gpuflow", b"gpuflow:seal"
PAGE_CHECKSUMS = "pages"
"""The seal's key for pages that each have a checksum, so that a column can be trusted by itself."""
TRACK_NUMBER, X_FIXED, Y_FIXED = PRIVATE_COLUMNS = "gpuflow_track", "gpuflow_x", "gpuflow_y"
"""The columns that gpuflow reads. Projecting the real coordinates again would be slower, and not exact."""
LIMIT_BREAK = "gpuflow_limit"
"""The column that marks the breaks that only a limit made, so that another limit can undo them."""
_FRAME_KEYS = {"resolution": "step"}
"""The fields of a Frame that the file stores under another name."""


@dataclass(frozen=True)
class StoreMetadata:
    """What a converted file says of itself. The names of the fields are stored as JSON keys."""

    frame: Frame
    y_down: bool
    roles: dict[str, str]
    """The file's column for each of id, x, y, and perhaps time and segment."""
    others: dict[str, str]
    """The file's column for each name in Tracks.columns."""
    id_type: str
    """NumPy's code for the type of the ids."""
    ids_repeat: bool
    box: list[float]
    """The bounding box of the file's x and y."""
    report: Report
    limits: Limits

    @property
    def has_limit_breaks(self) -> bool:
        return any(self.limits.numbers) and "segment" in self.roles

    def as_json(self) -> bytes:
        # Reasons are sorted, since partitions meet them in another order than the whole does.
        counts = {kind: dict(sorted(getattr(self.report, kind).items())) for kind in ("dropped", "repaired")}
        report = vars(self.report) | counts
        frame = {_FRAME_KEYS.get(name, name): value for name, value in asdict(self.frame).items()}
        info = {"version": VERSION, **vars(self), "frame": frame, "report": report}
        return json.dumps(info).encode()


def parse_metadata(metadata: dict[bytes, bytes] | None) -> StoreMetadata | None:
    """Returns gpuflow's part of a file's metadata, or None if it is missing or garbled."""
    try:
        info = json.loads((metadata or {})[METADATA_KEY])
        version = info.pop("version")
        if version in (1, VERSION):
            return _validate(info, version)
        is_newer = version > VERSION
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError):
        return None
    if is_newer:
        raise GpuflowError(
            f"The file is in version {version} of the converted format, and this gpuflow reads up to version "
            f"{VERSION}. Upgrade gpuflow, or convert the original data again."
        )
    return None


def footer_checksum(info: bytes, schema: pa.Schema, rows_in_groups: list[int]) -> int:
    """Returns the checksum of the footer, which is all that renaming or retyping a column changes."""
    layout = [[each.name, str(each.type)] for each in schema], rows_in_groups
    return zlib.crc32(json.dumps(layout).encode(), zlib.crc32(info))


def _validate(info: dict[str, Any], version: int) -> StoreMetadata | None:
    report = Report(**info["report"])
    report.dropped, report.repaired = Counter(report.dropped), Counter(report.repaired)
    frame = dict(info["frame"])
    frame |= {name: frame.pop(key) for name, key in _FRAME_KEYS.items()}
    limits = limits_shown_by(report) if version == 1 else _limits(*info["limits"])
    info.update(frame=Frame(**frame), report=report, limits=limits)
    found = StoreMetadata(**info)
    names = [*(found.roles[role] for role in ("id", "x", "y")), *found.roles.values(), *found.others.values()]
    has_box = len([float(side) for side in found.box]) == 4
    return found if has_box and all(isinstance(name, str) for name in names) else None


def _limits(max_gap: object, max_speed: object) -> Limits:
    try:
        return Limits(parse_max_gap(max_gap, ""), parse_max_speed(max_speed, ""))
    except GpuflowError:
        raise ValueError("The limits are garbled.") from None


_TRAILER_BYTES = 8
MODIFIED_NOTE = (
    "The file was changed after gpuflow wrote it, so its plain columns were read and cleaned afresh."
)


class _RowGroup(NamedTuple):
    starts: Ints
    """The rows, within the group, at which its tracks start or go on."""
    numbers: NDArray[Any]
    ids: pa.Array
    segment_starts: Ints
    segments: NDArray[Any]
    others: pa.Table
    limit_breaks: Ints


def open_store(file: File, options: ReadOptions, report: Report) -> Tracks | None:
    """Reads a converted file. Returns None if it is none, has changed, or `options` read it another way."""
    if not is_parquet(file):
        return None
    parquet = open_parquet(file)
    info = parse_metadata(parquet.metadata.metadata)
    if info is None or not matches_options(info, options):
        return None
    with translate_parquet_errors():
        ranges = sealed_ranges(parquet.metadata, len(file.content))
    tracks = None if ranges is None else _read(file, parquet.metadata, info, ranges, options)
    if tracks is None:
        report.notes.append(MODIFIED_NOTE)
    return tracks


def matches_options(info: StoreMetadata, options: ReadOptions) -> bool:
    """Whether `options` read a file as it was written. Those given to `convert` may be given again."""
    given = {"id": options.id, "time": options.time, "x": options.x, "y": options.y}
    same_columns = all(
        name in (None, info.roles.get(role), info.report.columns.get(role)) for role, name in given.items()
    )
    same_system = options.crs in (None, info.frame.crs) and not (options.planar and info.frame.crs)
    return same_columns and same_system


def sealed_ranges(metadata: Any, size: int) -> list[tuple[int, int, int]] | None:
    """Returns the start, end and checksum of each row group's bytes, or None if the footer has changed."""
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    schema = metadata.schema.to_arrow_schema()
    footer = footer_checksum(metadata.metadata[METADATA_KEY], schema, [g.num_rows for g in groups])
    try:
        seal = json.loads(metadata.metadata[SEAL_KEY])
        ends, checksums = zip(*((int(end), int(checksum)) for end, checksum in seal["groups"]), strict=True)
        if seal["footer"] != footer or len(ends) != len(groups):
            return None
    except (KeyError, ValueError, TypeError, OverflowError):
        return None
    is_all_there_is = ends[-1] + metadata.serialized_size + _TRAILER_BYTES == size
    return list(zip((0, *ends), ends, checksums, strict=False)) if is_all_there_is else None


def _read(
    file: File, metadata: Any, info: StoreMetadata, ranges: list[tuple[int, int, int]], options: ReadOptions
) -> Tracks | None:
    offsets = np.cumsum([0, *(metadata.row_group(number).num_rows for number in range(len(ranges)))])
    x, y = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32)
    time = np.empty(offsets[-1], np.int64) if "time" in info.roles else None
    roles = {role: name for role, name in info.roles.items() if role not in ("x", "y")}
    wanted = [*PRIVATE_COLUMNS, *roles.values(), *info.others.values()]
    wanted += [LIMIT_BREAK] * info.has_limit_breaks

    def read_group(number: int) -> _RowGroup | None:
        start, end, checksum = ranges[number]
        if zlib.crc32(file.content[start:end]) != checksum:
            return None
        with translate_parquet_errors():
            table = open_parquet(file, metadata).read_row_group(number, wanted, use_threads=False)
        rows = slice(offsets[number], offsets[number + 1])
        x[rows], y[rows], numbers = (decode_int32(table[name]) for name in (X_FIXED, Y_FIXED, TRACK_NUMBER))
        if time is not None:
            time[rows] = arrow.to_numpy(arrow.plain(table[roles["time"]]), np.int64, NO_TIME)
        segment = decode_int32(table[roles["segment"]]) if "segment" in roles else np.zeros(1, np.int32)
        starts, segment_starts = run_starts(numbers), run_starts(segment)
        ids = arrow.plain(table[roles["id"]].take(arrow.from_numpy(starts)))
        others = table.select(list(info.others.values()))
        cuts = true_rows(table[LIMIT_BREAK], rows) if info.has_limit_breaks else starts[:0]
        return _RowGroup(starts, numbers[starts], ids, segment_starts, segment[segment_starts], others, cuts)

    groups = []
    for group in in_parallel(read_group, range(len(ranges))):
        if group is None:
            return None
        groups.append(group)
        options.progress(len(groups) / len(ranges))
    return _concat_groups(groups, offsets, info, x, y, time)


def _concat_groups(
    groups: list[_RowGroup], offsets: Ints, info: StoreMetadata, x: Ints32, y: Ints32, time: Ints | None
) -> Tracks:
    """Joins row groups into Tracks. A long track, or a long segment, may go on in the next group."""
    pairs = list(zip(groups, offsets, strict=False))
    new_tracks = run_starts(np.concatenate([group.numbers for group in groups]))
    starts = np.concatenate([group.starts + offset for group, offset in pairs])[new_tracks]
    ids = pa.concat_arrays([group.ids for group in groups]).take(arrow.from_numpy(new_tracks))
    new_segments = run_starts(np.concatenate([group.segments for group in groups]))
    segment_starts = np.concatenate([group.segment_starts + offset for group, offset in pairs])[new_segments]
    others = pa.concat_tables([group.others for group in groups])
    columns = LazyColumns({name: partial(decode_column, others[key]) for name, key in info.others.items()})
    track_offsets, track_ids = np.append(starts, len(x)), decode_values(ids).astype(info.id_type)
    breaks = segment_starts[~np.isin(segment_starts, starts)]
    limit_breaks = np.concatenate([group.limit_breaks for group in groups])
    rest = info.report, columns, info.y_down, info.limits, limit_breaks
    return Tracks(x, y, track_offsets, track_ids, info.frame, time, breaks, *rest)


def true_rows(column: pa.ChunkedArray, rows: slice) -> Ints:
    """Returns those of `rows` at which a column that fills them is true."""
    return np.asarray(np.flatnonzero(arrow.to_mask(arrow.plain(column))) + rows.start)


def decode_int32(column: pa.ChunkedArray) -> NDArray[np.int32]:
    return arrow.to_numpy(arrow.plain(column), np.int32)


def decode_values(array: pa.Array) -> NDArray[Any]:
    if array.type == arrow.TEXT:
        return np.fromiter(array.to_pylist(), object, len(array))
    if array.type == pa.bool_():
        return arrow.to_mask(array)
    if pa.types.is_timestamp(array.type):
        return arrow.to_numpy(array, np.int64, NO_TIME).view("datetime64[us]")
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    return np.array(arrow.to_numpy(array, dtype.type, np.nan if kind == "f" else 0))


def decode_column(stored: pa.ChunkedArray, rows: Ints | None) -> Column:
    if pa.types.is_dictionary(stored.type) or arrow.is_text(stored.type):
        labels, numbers = arrow.distinct(stored)
        column = Column(np.array(numbers), decode_values(labels))
    else:
        column = Column(decode_values(arrow.plain(stored)))
    return column if rows is None else column.take(rows)
