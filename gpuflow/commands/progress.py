"""A progress bar on stderr, for work that turns out to be long, and only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any

QUIET_SECONDS = 0.5


@contextmanager
def terminal_progress(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share that is done."""
    is_terminal, started = sys.stderr is not None and sys.stderr.isatty(), monotonic()
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)
        elif is_terminal and share < 1 and monotonic() - started >= QUIET_SECONDS:
            bar = stack.enter_context(_bar(title, share))

    with ExitStack() as stack:
        yield show


def _bar(title: str, share: float) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(title, total=1, completed=share)  # type: ignore[arg-type]
    return bar
