"""The verdict on the first file's columns, which holds for every file with its header.

Only the first file is asked, so the result does not depend on how the others are shared out among jobs.
"""

from contextlib import suppress
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.formats import delimited, json_records, parquet
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File
from gpuflow.model.progress import no_progress

MAX_FIRST_BYTES = 4 << 20
"""A larger file is not read twice. Such files have enough rows to be judged one by one."""


class _FixedVerdicts(dict[Any, Any]):
    """Verdicts to which a reader cannot add."""

    def setdefault(self, key: Any, default: Any = None) -> Any:
        return self.get(key, default)


def with_verdict_on(file: File | None, options: ReadOptions) -> ReadOptions:
    """Adds what the values of `file` show about its header, unless the options have that already."""
    verdicts = dict(options.verdicts or {})
    with suppress(GpuflowError):  # The error comes again when the file is read.
        if file is not None and (module := formats.detect_format(file)) in (delimited, json_records, parquet):
            module.read(file, options.replace(verdicts=verdicts, progress=no_progress, among_others=True))
    return options.replace(verdicts=_FixedVerdicts(verdicts))


def with_first_verdict(first: File, options: ReadOptions) -> ReadOptions:
    """Returns the options for several files."""
    return with_verdict_on(first if len(first.content) <= MAX_FIRST_BYTES else None, options)
