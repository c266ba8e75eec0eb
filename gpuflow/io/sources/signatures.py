"""The signatures of files that are not tables of text, so that they are refused by name and never misread."""

import re

from gpuflow.io.sources.files import File
from gpuflow.io.text_encoding import wide_encoding

JSON = "JSON or GeoJSON"
NMEA = "an NMEA log"

_BINARY = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\x00{4}": "a picture",
    rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3": "a video",
    rb"%PDF": "a PDF document",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "an office document",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"SQLite format 3": "a GeoPackage or SQLite database",
    rb"\x00\x00\x27\x0a": "part of a shapefile",
    rb".{8}\.FIT": "a FIT file",
    rb"ARROW1": "an Arrow IPC file",
}
_TEXT = {
    r"(?i)\s*<(\?xml|!doctype|!--|html|svg|\w+ xmlns)": "XML or HTML",
    r"([\s\x1e]|(//|```).*\n)*+(\{\s*[\"}]|\[\s*[\[{\]])": JSON,
    r"(?s)(.*\n)?[$!][A-Z]{5},[^\n]*\*[0-9A-F]{2}\s": NMEA,
    r"version https://git-lfs": "a Git LFS pointer",
}
_HEAD = 4096


def head_text(file: File, size: int = _HEAD) -> str:
    head = bytes(file.content[:size])
    return head.decode(wide_encoding(head) or "utf-8-sig", "replace")


def sniff_kind(file: File) -> str | None:
    """Returns what a file is, such as "a picture", or None if it may be a table of text."""
    head = bytes(file.content[:_HEAD])
    for signature, kind in _BINARY.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    text = head_text(file)
    for pattern, kind in _TEXT.items():
        if re.match(pattern, text):
            return kind
    # NULs are left out of the count: they pad the text of fixed-width exports.
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    return "binary data" if controls > len(text) / 100 or text.count("\0") > len(text) * 0.9 else None
