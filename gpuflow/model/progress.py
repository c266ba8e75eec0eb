"""Callbacks by which long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[float], object]
"""A callback that is given the share that is done, from 0 to 1. It may raise, to cancel the work."""


def no_progress(share: float) -> None:
    """The Progress of a caller that gave none."""


def sub_progress(progress: Progress, start: float, end: float) -> Progress:
    """Returns the Progress of a piece of the work that takes `progress` from `start` to `end`."""
    return lambda done: progress(start + (end - start) * done)
