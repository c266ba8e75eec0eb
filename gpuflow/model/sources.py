"""The column that says which of several inputs each fix came from."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints
from gpuflow.model.column import Column


@dataclass(frozen=True, eq=False)
class Sources:
    """The labels of several inputs, and the name of their column."""

    column: str
    labels: NDArray[Any]

    @classmethod
    def of(cls, paths: Sequence[str], columns: Collection[str]) -> "Sources":
        """`columns` are the input's own, which keep their names."""
        taken, name = {each.casefold() for each in columns}, "source"
        while name in taken:
            name += "_file" if name == "source" else "_2"
        return cls(name, np.array(short_names(paths), object))

    def numbers(self, which: Sequence[int], lengths: Sequence[int]) -> NDArray[Any]:
        """Returns the number of each fix's input in as few bytes as can be, for runs of `lengths` fixes."""
        return np.repeat(np.array(which, np.min_scalar_type(len(self.labels))), lengths)


class PackedLabels:
    """A ColumnLoader that keeps labels in runs, or in a byte or two a fix, until they are used."""

    def __init__(self, numbers: NDArray[Any], labels: NDArray[Any]) -> None:
        changes = numbers[1:] != numbers[:-1]
        self._labels, self._numbers = labels, numbers
        self._ends: Ints | None = None
        if np.count_nonzero(changes) < len(numbers) // 10:
            self._ends = np.append(np.flatnonzero(changes) + 1, len(numbers))
            self._numbers = numbers[self._ends - 1]

    def __call__(self, rows: Ints | None) -> Column:
        numbers = self._numbers
        if self._ends is not None:
            numbers = np.repeat(numbers, np.diff(self._ends, prepend=0))
        return Column((numbers if rows is None else numbers[rows]).astype(np.int32), self._labels)


def short_names(paths: Sequence[str]) -> list[str]:
    """Returns the shortest kind of name that tells all the files apart, or else numbers those alike."""
    stems = [_stem(os.path.basename(path).encode(errors="replace").decode()) for path in paths]  # noqa: PTH119
    if len(set(stems)) == len(stems) and all(stems):
        return stems
    parts = [PurePath(os.path.normpath(path.encode(errors="replace").decode())).parts for path in paths]
    for names in _spellings(parts):
        if len(set(names)) == len(names) and all(names):
            return names
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]


def _spellings(paths: list[tuple[str, ...]]) -> Iterator[list[str]]:
    stems = [(*parts[:-1], _stem(parts[-1])) for parts in paths]
    for each in (stems, paths):
        # A folder or a name that all of them have tells nothing.
        shared = set(each[0]).intersection(*each)
        yield ["/".join(part for part in parts if part not in shared) or parts[-1] for parts in each]
    yield ["/".join(parts) for parts in paths]


def _stem(name: str) -> str:
    """Takes up to two endings off, as of `a.csv.gz`. The last part of `2024.03.01` is no ending."""
    for _ in range(2):
        stem, _, ending = name.rpartition(".")
        if not (stem and ending[:1].isalpha()):
            break
        name = stem
        if ending.lower() not in ("gz", "bz2", "xz", "zst"):
            break
    return name.strip()
