"""Parquet files, opened within the limits and with their damage explained."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.sources.files import File
from gpuflow.io.sources.limits import check_size

_HIGH_CARDINALITY = column_names.TIME + column_names.POLYLINE + column_names.GEOMETRY
"""The columns whose text is varied. Other text is likely to repeat, and is kept encoded."""


def is_parquet(file: File) -> bool:
    return bytes(file.content[:4]) == b"PAR1"


def open_parquet(file: File, metadata: Any = None) -> Any:
    """Opens a ParquetFile for one thread. `metadata` is that of an earlier one."""
    import pyarrow.parquet

    with translate_parquet_errors():
        source = arrow.buffer_reader(file.content)
        if metadata is None:
            metadata = pyarrow.parquet.read_metadata(source)
            groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
            rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
            check_size(rows, metadata.num_columns, sum(group.total_byte_size for group in groups))
        return parquet_reader(source, metadata)


def parquet_reader(source: Any, metadata: Any, checks_pages: bool = False) -> Any:
    import pyarrow.parquet

    # Columns are picked by name, as PyArrow aborts if asked the size of a damaged column.
    columns = map(metadata.schema.column, range(metadata.num_columns))
    texts = [each.name for each in columns if each.logical_type.type == "STRING" and each.path == each.name]
    repeating = [name for name in texts if not column_names.find(_HIGH_CARDINALITY, [name])]
    return pyarrow.parquet.ParquetFile(
        source, metadata=metadata, read_dictionary=repeating, page_checksum_verification=checks_pages
    )


@contextmanager
def translate_parquet_errors() -> Iterator[None]:
    try:
        yield
    except (GpuflowError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, IndexError) as error:
        cause = " ".join(str(error).split())[:200]
        raise GpuflowError(f"The Parquet file is damaged or cut short ({cause}). Copy it again.") from None
