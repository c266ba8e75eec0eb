"""JSON, an item at a time: large files need little memory, and those cut short keep their whole items."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.parallel import chunks
from gpuflow.model.report import Report

_MAX_DEPTH = 64
_LONG_LINE = 1 << 16
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1
_BETWEEN = re.compile(r"[\s,\x1e]*(?:(?://|```).*[\s,]*)*")
"""The gap between items: spaces, commas, JSON sequence marks, comments, and the fences of pasted text."""
_COLON = re.compile(r"\s*:\s*")
_LIST_OF_OBJECTS = re.compile(r"\[\s*\{")
_decode = json.JSONDecoder(strict=False).raw_decode


class JsonStream:
    """A JSON file that is decoded item by item."""

    def __init__(self, file: File, options: ReadOptions, report: Report) -> None:
        self.utf8 = as_utf8(file.content, report, options.encoding)
        _check_depth(bytes(self.utf8))
        self.truncated = file.truncated
        self.head: dict[str, Any] = {}
        """The other members of an object whose list gave the items. It is complete after the last."""
        self._report, self._progress = report, options.progress

    def items(self, list_names: tuple[str, ...]) -> Iterator[Any]:
        """Yields each value of JSON Lines, or each element of a list or of an object's list so named."""
        self._text, self._at = str(self.utf8, "utf-8"), 0
        count = 0
        try:
            for item in self._top_level(list_names):
                count += 1
                if count % 1024 == 0:
                    self._progress(self._at / len(self._text))
                yield item
        except GpuflowError:
            raise
        except ValueError as error:
            if not (count and self._is_in_last_item()):
                line = self._text.count("\n", 0, getattr(error, "pos", self._at)) + 1
                cause = getattr(error, "msg", "a number is too long").removesuffix(" at")
                raise GpuflowError(
                    f"The JSON is damaged or cut short at line {line:,} ({cause}). Export it again."
                ) from None
            self.truncated = True
        finally:
            self._text = ""
        if self.truncated:
            report_truncation(self._report)

    def _top_level(self, list_names: tuple[str, ...]) -> Iterator[Any]:
        is_first = True
        while mark := self._next_mark():
            if mark == "[":
                yield from self._elements()
            elif mark == "{" and is_first:
                yield from self._object(list_names)
            else:
                yield from self._line()
            is_first = False

    def _line(self) -> Iterator[Any]:
        """Yields the value on the next line. A damaged line spoils only itself."""
        end = self._text.find("\n", self._at, self._at + _LONG_LINE)
        if end < 0 or not self._text.startswith(("{", "\x1e"), end + 1):
            yield self._value()
            return
        try:
            value, length = _decode(self._text[self._at : end])
        except (ValueError, RecursionError):
            self._report.drop("unreadable line", 1)
            self._at = end
        else:
            self._at += length
            yield value

    def _object(self, list_names: tuple[str, ...]) -> Iterator[Any]:
        """Yields the elements of an object's list, or else the object itself."""
        members: dict[str, Any] = {}
        has_list = False
        self._at += 1
        while self._next_mark() != "}":
            name = self._value()
            if not isinstance(name, str) or not (colon := _COLON.match(self._text, self._at)):
                raise json.JSONDecodeError("Expecting a name and a colon", self._text, self._at)
            self._at = colon.end()
            if name in list_names and _LIST_OF_OBJECTS.match(self._text, self._at):
                self.head, has_list = members, True
                yield from self._elements()
            else:
                members[name] = self._value()
        self._at += 1
        if not has_list:
            yield members

    def _elements(self) -> Iterator[Any]:
        self._at += 1
        while self._next_mark() != "]":
            yield self._value()
        self._at += 1

    def _next_mark(self) -> str:
        if between := _BETWEEN.match(self._text, self._at):
            self._at = between.end()
        return self._text[self._at : self._at + 1]

    def _value(self) -> Any:
        try:
            value, self._at = _decode(self._text, self._at)
        except RecursionError:  # A stray quote hides brackets from `_check_depth`.
            raise _too_deep() from None
        return value

    def _is_in_last_item(self) -> bool:
        """Whether the value that failed runs to the end of the file, as opposed to being damaged."""
        try:
            _decode(self._text, self._at)
        except json.JSONDecodeError as error:
            return error.msg.startswith("Unterminated") or len(self._text[error.pos :].strip()) < 8
        except ValueError:
            return False
        return len(self._text[self._at :].strip()) < 8


def _check_depth(content: bytes) -> None:
    if b"\\" in content:
        content = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(content.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    depth = quotes = 0
    for part in chunks(len(marks)):
        quotes_so_far = quotes + np.cumsum(marks[part] == ord('"'))
        depths = depth + np.cumsum(np.where(quotes_so_far & 1, 0, _DEPTH_CHANGE[marks[part]]))
        if depths.max() > _MAX_DEPTH:
            raise _too_deep()
        depth, quotes = int(depths[-1]), int(quotes_so_far[-1])


def _too_deep() -> GpuflowError:
    return GpuflowError(
        f"The JSON is nested deeper than the limit of {_MAX_DEPTH} levels. Export it as plain records."
    )
