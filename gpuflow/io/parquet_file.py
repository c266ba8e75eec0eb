"""Opening a Parquet file, within the limits and with its damage explained."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.files import File
from gpuflow.io.limits import check_size

_ENCODED_BYTES_A_VALUE = 8
"""Text that takes less has many repeats, and is worth keeping encoded."""


def is_parquet(file: File) -> bool:
    return bytes(file.content[:4]) == b"PAR1"


def open_parquet(file: File, metadata: Any = None) -> Any:
    """A ParquetFile, for one thread. `metadata` is that of an earlier one."""
    import pyarrow.parquet

    with explaining_damage():
        source = arrow.reader_of(file.content)
        if metadata is None:
            metadata = pyarrow.parquet.read_metadata(source)
            groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
            rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
            check_size(rows, metadata.num_columns, sum(group.total_byte_size for group in groups))
        repeating = _repeating_text(metadata)
        return pyarrow.parquet.ParquetFile(source, metadata=metadata, read_dictionary=repeating)


@contextmanager
def explaining_damage() -> Iterator[None]:
    try:
        yield
    except (GpuflowError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, IndexError) as error:
        cause = " ".join(str(error).split())[:200]
        raise GpuflowError(f"The Parquet file is damaged or cut short ({cause}). Copy it again.") from None


def _repeating_text(metadata: Any) -> list[str]:
    if not metadata.num_row_groups:
        return []
    group = metadata.row_group(0)
    columns = [(metadata.schema.column(place), place) for place in range(metadata.num_columns)]
    return [
        column.path
        for column, place in columns
        if column.logical_type.type == "STRING"
        and column.path == column.name
        and group.column(place).total_uncompressed_size < _ENCODED_BYTES_A_VALUE * group.num_rows
    ]
