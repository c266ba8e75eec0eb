"""From text in any common encoding to UTF-8."""

import codecs
import re

import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.model.report import Report

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by the NUL beside each Latin letter."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if re.match(rb"([\t\n\r -~]\x00){8}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\x00[\t\n\r -~]){8}", head) else None


def as_utf8(content: memoryview, report: Report) -> memoryview:
    if encoding := wide_encoding(bytes(content[:16])):
        # An incremental decoder holds back half a character at the end of a cut file.
        return memoryview(codecs.getincrementaldecoder(encoding)("replace").decode(content).encode())
    if bytes(content[:3]) == codecs.BOM_UTF8:
        content = content[3:]
    try:
        arrow.one_string(content).validate(full=True)
    except pa.ArrowInvalid:
        report.notes.append(
            "Text that is not UTF-8 was read as Windows-1252. If ids look wrong, save it as UTF-8."
        )
        escaped = str(content, "utf-8", "surrogateescape")
        return memoryview(re.sub("[\udc80-\udcff]", _from_windows_1252, escaped).encode())
    return content


def _from_windows_1252(escape: re.Match[str]) -> str:
    byte = ord(escape[0]) - 0xDC00
    # Five bytes have no letter there. They must still keep ids apart.
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)
