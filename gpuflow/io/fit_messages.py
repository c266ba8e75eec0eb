"""The messages of a FIT file: where each lies, and the values of a field in many of them at once.

A file is a header, messages and a checksum, and more files may follow it. A message's first byte names one of
16 slots. A definition fills that slot with a list of fields. Any other message is laid out as its slot says.
"""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.sources.files import report_truncation
from gpuflow.model.arrays import Bytes, Floats, Ints
from gpuflow.model.progress import Progress
from gpuflow.model.report import Report

_TYPES = {
    0x00: "u1", 0x01: "i1", 0x02: "u1", 0x83: "i2", 0x84: "u2", 0x85: "i4", 0x86: "u4", 0x88: "f4",
    0x89: "f8", 0x0A: "u1", 0x8B: "u2", 0x8C: "u4", 0x8E: "i8", 0x8F: "u8", 0x90: "u8",
}  # fmt: skip
_ZERO_IS_NONE = {0x0A, 0x8B, 0x8C, 0x90}
"""In the other types of integer, the greatest value stands for none."""
_COMPRESSED, _DEFINITION, _HAS_DEVELOPER_FIELDS = 0x80, 0x40, 0x20
_FIELD_DESCRIPTION, _TIMESTAMP = 206, 253
_SLOTS = [
    each >> 5 & 3 if each & _COMPRESSED else 16 if each & _DEFINITION else each & 15 for each in range(256)
]
"""The slot for each first byte. Slot 16, for definitions, stays empty."""
_BYTES_PER_PROGRESS = 1 << 18


class Field(NamedTuple):
    number: int | None
    """Its number in the FIT profile. A developer's field has a name instead."""
    name: str
    offset: int
    size: int
    dtype: np.dtype[Any] | None
    """None unless it is a single number."""
    zero_is_none: bool


class Definition(NamedTuple):
    message_type: int
    fields: tuple[Field, ...]
    size: int
    """The bytes of a message, with the first."""


@dataclass(frozen=True)
class Messages:
    """The data messages of a file. Methods take the indices of some, in order, as `which`."""

    content: Bytes
    starts: Ints
    kinds: Ints
    """Each message's index into `definitions`."""
    definitions: list[Definition]

    def of_type(self, message_type: int) -> Ints:
        return np.flatnonzero(
            np.array([each.message_type for each in self.definitions])[self.kinds] == message_type
        )

    def by_definition(self, which: Ints) -> Iterator[tuple[Definition, Ints]]:
        """Yields each definition, and where its messages are in `which`."""
        order = np.argsort(kinds := self.kinds[which], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(which) else ():
            yield self.definitions[kinds[rows[0]]], rows

    def field_bytes(self, field: Field, which: Ints) -> NDArray[Any]:
        return self.content.take(
            self.starts[which, None] + np.arange(field.offset, field.offset + field.size)
        )

    def field_values(self, field: Field, which: Ints) -> Floats:
        """Returns a numeric field of messages that have it, with NaN for none."""
        assert field.dtype is not None
        raw = self.field_bytes(field, which).view(field.dtype)[:, 0]
        with np.errstate(invalid="ignore"):
            values = raw.astype(np.float64)
        if field.dtype.kind != "f":
            values[raw == (0 if field.zero_is_none else np.iinfo(field.dtype).max)] = np.nan
        return values

    def numbers(self, which: Ints, number: int) -> Floats:
        """Returns the field with this number, with NaN where it is missing or not finite."""
        values = np.full(len(which), np.nan)
        for definition, rows in self.by_definition(which):
            for field in definition.fields:
                if field.number == number and field.dtype is not None:
                    values[rows] = self.field_values(field, which[rows])
        return np.where(np.isfinite(values), values, np.nan)

    def timestamps(self, which: Ints) -> Floats:
        """Returns seconds in FIT's epoch. A compressed header has 5 bits, which go on from the last time."""
        headers = self.content[self.starts]
        if not (is_compressed := headers >= _COMPRESSED)[which].any():
            return self.numbers(which, _TIMESTAMP)
        seconds = self.numbers(np.arange(len(headers)), _TIMESTAMP)
        timed = np.flatnonzero(is_compressed | np.isfinite(seconds))
        is_full = np.isfinite(seconds[timed])
        elapsed = np.cumsum(np.diff(np.where(is_full, seconds[timed], headers[timed]), prepend=0) % 32)
        last_full = np.maximum.accumulate(np.where(is_full, np.arange(len(timed)), 0))
        seconds[timed] = seconds[timed][last_full] + elapsed - elapsed[last_full]
        return seconds[which]


def find_messages(content: memoryview, progress: Progress, report: Report) -> Messages:
    """Keeps the whole messages of a file that is cut short, and refuses one that is damaged."""
    finder, at = _Finder(bytes(content), progress), 0
    try:
        while at < len(content):
            at = finder.walk_file(at)
    except EOFError:
        report_truncation(report)
    starts, kinds = (np.array(each, np.int64) for each in (finder.starts, finder.kinds))
    return Messages(np.frombuffer(content, np.uint8), starts, kinds, finder.definitions)


class _Finder:
    def __init__(self, content: bytes, progress: Progress) -> None:
        self._content, self._progress = content, progress
        self.starts, self.kinds = array("q"), array("q")
        self.definitions: list[Definition] = []
        self._known: dict[tuple[object, ...], int] = {}
        self._described: dict[tuple[int, int], tuple[str, int]] = {}
        """The name and the type of each developer's field."""

    def walk_file(self, start: int) -> int:
        """Returns where the file that begins at `start` ends."""
        header = self._content[start : start + 12]
        if header[8:] != b".FIT" or header[0] not in (12, 14):
            raise _damaged(f"no header at byte {start:,}")
        if any(self._bytes(start + 12, header[0] - 12)):
            _check_sum(self._bytes(start, 14))
        end = start + header[0] + int.from_bytes(header[4:8], "little")
        if self._walk_messages(start + header[0], end) > end:
            raise _damaged("its last message runs past its end")
        _check_sum(self._bytes(start, end + 2 - start))
        return end + 2

    def _walk_messages(self, at: int, end: int) -> int:
        """Only a message tells where the next one starts, so this loop does as little as it can."""
        content, add_start, add_kind = self._content, self.starts.append, self.kinds.append
        sizes, kinds, describing = [0] * 17, [0] * 17, dict[int, Definition]()
        last, stop = min(end, len(content)), 0
        while at < last:
            if at >= stop:
                self._progress(at / len(content))
                stop = min(at + _BYTES_PER_PROGRESS, last)
            while at < stop and (size := sizes[slot := _SLOTS[content[at]]]):
                add_start(at)
                add_kind(kinds[slot])
                at += size
            if at >= stop:
                continue
            if slot in describing:
                self._describe(describing[slot], self._bytes(at, describing[slot].size))
                at += describing[slot].size
            elif slot < 16:
                raise _damaged(f"the message at byte {at:,} has no definition")
            else:
                slot = content[at] & 15
                kinds[slot], at = self._define(at)
                definition = describing[slot] = self.definitions[kinds[slot]]
                is_plain = definition.message_type != _FIELD_DESCRIPTION
                sizes[slot] = describing.pop(slot).size if is_plain else 0
        if at > len(content):
            del self.starts[-1], self.kinds[-1]
        if at > len(content) or at < end:
            raise EOFError
        return at

    def _define(self, at: int) -> tuple[int, int]:
        """Returns the index of a definition, and its end. Some devices repeat one before each message."""
        head = self._bytes(at, 6)
        own, theirs = self._bytes(at + 6, 3 * head[5]), b""
        at += 6 + len(own)
        if head[0] & _HAS_DEVELOPER_FIELDS:
            theirs = self._bytes(at + 1, 3 * self._bytes(at, 1)[0])
            at += 1 + len(theirs)
        described = [
            self._described.get(key, ("", -1)) for key in zip(theirs[2::3], theirs[::3], strict=True)
        ]
        key = head[2:], own, theirs, *described
        if key not in self._known:
            numbers = [*own[::3], *[None] * len(described)]
            types = [*(("", each) for each in own[2::3]), *described]
            fields, offset = [], 1
            for number, size, (name, kind) in zip(numbers, own[1::3] + theirs[1::3], types, strict=True):
                dtype = np.dtype("<>"[bool(head[2])] + _TYPES[kind]) if kind in _TYPES else None
                single = dtype if dtype is not None and dtype.itemsize == size else None
                fields.append(Field(number, name, offset, size, single, kind in _ZERO_IS_NONE))
                offset += size
            self._known[key] = len(self.definitions)
            message_type = int.from_bytes(head[3:5], "big" if head[2] else "little")
            self.definitions.append(Definition(message_type, tuple(fields), offset))
        return self._known[key], at

    def _describe(self, definition: Definition, message: bytes) -> None:
        values = {
            field.number: message[field.offset : field.offset + field.size] for field in definition.fields
        }
        developer, number, kind, name = (values.get(each, b"") for each in range(4))
        if developer and number and kind:
            self._described[developer[0], number[0]] = (
                name.partition(b"\0")[0].decode(errors="replace"),
                kind[0],
            )

    def _bytes(self, start: int, size: int) -> bytes:
        if start + size > len(self._content):
            raise EOFError
        return self._content[start : start + size]


def _check_sum(checked: bytes) -> None:
    """Checks bytes that end in their CRC-16. As a polynomial, they are a multiple of x^16 + x^14 + x + 1.

    So is that polynomial with every exponent doubled any number of times, which divides many bits at once.
    """
    rest = int.from_bytes(checked, "little")
    while (bits := rest.bit_length()) > 16:
        stride = 1 << ((bits - 1) // 16).bit_length() - 1
        high = rest >> 16 * stride
        rest ^= high << 16 * stride ^ high << 14 * stride ^ high << stride ^ high
    if rest:
        raise _damaged("its checksum is wrong")


def _damaged(cause: str) -> GpuflowError:
    return GpuflowError(f"The FIT file is damaged ({cause}). Copy it again.")
