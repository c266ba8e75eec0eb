"""The conversion of text in any common encoding to UTF-8."""

import codecs
import re
from itertools import pairwise

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.model.parallel import chunks, in_parallel
from gpuflow.model.report import Report

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {"Windows-1251": "cp1251", "GB 18030": "gb18030", "Shift JIS": "cp932"}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""The letter of each escaped byte. Five have none in Windows-1252, and must still keep ids apart."""
_INVALID_BYTES = re.compile("[\udc80-\udcff]+")
_INVALID_WORD = re.compile(r"[A-Za-z]{0,12}[\udc80-\udcff][\w\udc80-\udcff]{0,20}")
_CONTINUATIONS = bytes(range(0x80, 0xC0))
_BYTES_PER_CHUNK = 16 << 20
_HEAD = 4096


def wide_encoding(head: bytes) -> str | None:
    """Detects UTF-16 or UTF-32, by the byte-order mark or else by the NUL beside each Latin letter."""
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    if re.match(rb"([\t\n\r -~]\x00){8}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\x00[\t\n\r -~]){8}", head) else None


def as_utf8(content: memoryview, report: Report, encoding: str | None = None) -> memoryview:
    """Converts text to UTF-8. A byte-order mark overrides `encoding`, so one flag serves mixed files."""
    head = bytes(content[:16])
    if wide := wide_encoding(head):
        return _transcode(content, wide, "replace")
    if head.startswith(codecs.BOM_UTF8):
        content, encoding = content[3:], None
    if encoding is not None:
        try:
            return _transcode(content, encoding, "strict")
        except UnicodeError as error:
            raise GpuflowError(f"The text is not {encoding} ({error}). Check --encoding.") from None
    if _is_utf8(content):
        return content
    for name, code_page in _CODE_PAGES.items():
        if _header_shows(code_page, bytes(content[:_HEAD])):
            report.notes.append(f"The text was read as {name}, going by its header. See --encoding.")
            return _transcode(content, code_page, "backslashreplace")
    return _as_windows_1252(content, report)


def check_encoding(encoding: str) -> None:
    try:
        b"a,b ".decode(encoding, "ignore")
        codecs.getincrementaldecoder(encoding)
    except (LookupError, TypeError, ValueError):
        raise GpuflowError(
            f"{encoding!r} is not a known text encoding. Give --encoding a name such as cp1251 or gbk."
        ) from None


def _is_utf8(content: memoryview) -> bool:
    def is_valid(piece: memoryview) -> bool:
        try:
            arrow.wrap_string(piece).validate(full=True)
        except pa.ArrowInvalid:
            return False
        return True

    cuts = [*range(0, len(content), _BYTES_PER_CHUNK), len(content)]
    for index in range(1, len(cuts) - 1):
        # A piece must not start inside a character.
        lead = bytes(content[cuts[index] : cuts[index] + 3])
        cuts[index] += len(lead) - len(lead.lstrip(_CONTINUATIONS))
    return all(in_parallel(is_valid, (content[start:end] for start, end in pairwise(cuts))))


def _transcode(content: memoryview, encoding: str, errors: str) -> memoryview:
    # An incremental decoder holds back half a character at the end of a cut file.
    decoder, text = codecs.getincrementaldecoder(encoding)(errors), bytearray()
    for part in chunks(len(content), _BYTES_PER_CHUNK):
        text += decoder.decode(bytes(content[part])).encode()
    return memoryview(text)


def _header_shows(code_page: str, head: bytes) -> bool:
    """Whether the words for longitude and latitude appear, in the code page's own script."""
    words = re.split(r'[,;|\t\r\n"]', head.decode(code_page, "replace"))
    return column_names.has_positions([word for word in words if not column_names.key(word).isascii()])


def _as_windows_1252(content: memoryview, report: Report) -> memoryview:
    """Reads as Windows-1252 only the bytes that are not UTF-8, as files that were joined may mix the two."""
    decoder, text, example = codecs.getincrementaldecoder("utf-8")("surrogateescape"), bytearray(), ""
    for part in chunks(len(content), _BYTES_PER_CHUNK):
        escaped = decoder.decode(content[part], part.stop == len(content))
        if not example and (word := _INVALID_WORD.search(escaped)):
            example = word[0].translate(_WINDOWS_1252)
        text += _INVALID_BYTES.sub(lambda strays: strays[0].translate(_WINDOWS_1252), escaped).encode()
    report.notes.append(
        f"Text that is not UTF-8 was read as Windows-1252, as in {example!r}. If that is garbled, give "
        "--encoding, such as cp1250, cp1251, gbk or shift_jis."
    )
    return memoryview(text)
