"""JSON, an item at a time: large files need little memory, and those cut short keep their whole items."""

import codecs
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

_MAX_DEPTH = 64
_LONG_LINE = 1 << 16
_BLOCK = 1 << 22
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1
_BETWEEN = re.compile(r"[\s,\x1e]*(?:(?://|```).*[\s,]*)*")
"""The gap between items: spaces, commas, JSON sequence marks, comments, and the fences of pasted text."""
_COLON = re.compile(r"\s*:\s*")
_LIST_OF_OBJECTS = re.compile(r"\[\s*\{")
_LIST_OF_EITHER = re.compile(r"\[\s*[\[{]")
_decode = json.JSONDecoder(strict=False).raw_decode


class JsonStream:
    """A JSON file that is decoded item by item."""

    def __init__(self, file: File, options: ReadOptions, report: Report) -> None:
        self.utf8 = as_utf8(file.content, report, options.encoding)
        _check_depth(self.utf8)
        self.truncated = file.truncated
        self.head: dict[str, Any] = {}
        """The other members of an object whose list gave the items. It is complete after the last."""
        self._report, self._progress = report, options.progress

    def items(self, list_names: tuple[str, ...], of_lists: bool = False) -> Iterator[Any]:
        """Yields each value of JSON Lines, or each element of a list or of an object's list so named.

        That list must hold objects, or with `of_lists` either objects or lists.
        """
        self._list_start = _LIST_OF_EITHER if of_lists else _LIST_OF_OBJECTS
        self._list_name = list_names[0] if list_names else ""
        # The text is a window on the file, which moves on as items are taken.
        self._text, self._at, self._bytes_read, self._lines_passed = "", 0, 0, 0
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        count = 0
        try:
            for item in self._top_level(list_names):
                count += 1
                if count % 1024 == 0:
                    self._progress(self._bytes_read / len(self.utf8))
                yield item
        except GpuflowError:
            raise
        except ValueError as error:
            if not (count and self._is_in_last_item()):
                line = self._lines_passed + self._text.count("\n", 0, getattr(error, "pos", self._at)) + 1
                cause = getattr(error, "msg", "a number is too long").removesuffix(" at")
                raise GpuflowError(
                    f"The JSON is damaged or cut short at line {line:,} ({cause}). Export it again."
                ) from None
            self.truncated = True
        finally:
            self._text = ""
        if self.truncated:
            report_truncation(self._report)

    def objects(
        self, list_names: tuple[str, ...], is_whole: Callable[[Any], bool], of_lists: bool = False
    ) -> Iterator[dict[str, Any]]:
        """Yields whole objects, of which the first keeps what it can of its list if the file is cut short."""
        elements: list[Any] = []
        for item in self.items(list_names, of_lists):
            if not is_whole(item):
                elements.append(item)
                continue
            if elements:
                yield self.head | {self._list_name: elements}
                elements = []
            yield item
        if elements:
            yield self.head | {self._list_name: elements}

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
            if name in list_names and self._list_start.match(self._text, self._at):
                self.head, self._list_name, has_list = members, name, True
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
        while True:
            end = between.end() if (between := _BETWEEN.match(self._text, self._at)) else self._at
            if len(self._text) - end > _LONG_LINE or not self._read_more():
                self._at = end
                return self._text[end : end + 1]

    def _read_more(self) -> bool:
        """Moves the window to `_at` and at least doubles what is left of it. Returns False at the end."""
        if self._bytes_read == len(self.utf8):
            return False
        block = self.utf8[self._bytes_read :][: max(_BLOCK, len(self._text) - self._at)]
        self._bytes_read += len(block)
        self._lines_passed += self._text.count("\n", 0, self._at)
        self._text, self._at = self._text[self._at :] + self._decoder.decode(bytes(block)), 0
        return True

    def _value(self) -> Any:
        while True:
            try:
                value, end = _decode(self._text, self._at)
            except RecursionError:  # A stray quote hides brackets from `_check_depth`.
                raise _too_deep() from None
            except json.JSONDecodeError as error:
                if not (_reaches_end(error) and self._read_more()):
                    raise
            else:
                self._at = end
                return value

    def _is_in_last_item(self) -> bool:
        """Whether the value that failed runs to the end of the file, as opposed to being damaged."""
        try:
            _decode(self._text, self._at)
        except json.JSONDecodeError as error:
            return _reaches_end(error) and self._bytes_read == len(self.utf8)
        except ValueError:
            return False
        return len(self._text[self._at :].strip()) < 8


def _reaches_end(error: json.JSONDecodeError) -> bool:
    return error.msg.startswith("Unterminated") or len(error.doc[error.pos :].strip()) < len("-Infinity")


def _check_depth(content: memoryview) -> None:
    depth, quotes, escape = 0, 0, b""
    for at in range(0, len(content), _BLOCK):
        block = escape + bytes(content[at : at + _BLOCK])
        if b"\\" in block:
            block = block.replace(b"\\\\", b"")
            escape = b"\\" if block.endswith(b"\\") else b""  # It applies to the next block's first byte.
            block = block.replace(b'\\"', b"")
        marks = np.frombuffer(block.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
        if not len(marks):
            continue
        quotes_so_far = quotes + np.cumsum(marks == ord('"'))
        depths = depth + np.cumsum(np.where(quotes_so_far & 1, 0, _DEPTH_CHANGE[marks]))
        if depths.max() > _MAX_DEPTH:
            raise _too_deep()
        depth, quotes = int(depths[-1]), int(quotes_so_far[-1])


def _too_deep() -> GpuflowError:
    return GpuflowError(
        f"The JSON is nested deeper than the limit of {_MAX_DEPTH} levels. Export it as plain records."
    )
