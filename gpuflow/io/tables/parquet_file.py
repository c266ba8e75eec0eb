"""Opening a Parquet file, within the limits and with its damage explained."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.sources.files import File
from gpuflow.io.sources.limits import check_size
from gpuflow.io.tables import names

_VARIED = names.TIME + names.POLYLINE + names.GEOMETRY
"""Other text is likely to repeat, and is kept encoded."""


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
        return parquet_reader(source, metadata)


def parquet_reader(source: Any, metadata: Any, checks_pages: bool = False) -> Any:
    import pyarrow.parquet

    return pyarrow.parquet.ParquetFile(
        source,
        metadata=metadata,
        read_dictionary=_repeating_text(metadata),
        page_checksum_verification=checks_pages,
    )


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
    """By name: PyArrow aborts the process if it is asked the size of a column whose metadata is damaged."""
    columns = map(metadata.schema.column, range(metadata.num_columns))
    texts = [each.name for each in columns if each.logical_type.type == "STRING" and each.path == each.name]
    return [name for name in texts if not names.find(_VARIED, [name])]
