"""The errors that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class GpuflowError(ValueError):
    """Something the user can put right. The message names the cause and the fix."""


class NoDisplay(GpuflowError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"No window can be opened ({cause}). For a picture, use: gpuflow render FILES -o map.png"
        )


def install_advice(extra: str) -> str:
    """gpuflow is on no package index, so the command takes a folder."""
    return f'run pip install ".[{extra}]" in a clone of gpuflow'


@contextmanager
def needs_extra(extra: str, feature: str) -> Iterator[None]:
    """Goes round the imports of what an extra installs."""
    try:
        yield
    except ImportError as error:
        cause = "" if isinstance(error, ModuleNotFoundError) else f" ({' '.join(str(error).split())[:120]})"
        raise GpuflowError(f'{feature} needs the extra "{extra}"{cause}: {install_advice(extra)}.') from None
