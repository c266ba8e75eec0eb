"""XML as a stream of elements, through expat: no tree is built, and no entity is expanded."""

import re
from collections.abc import Collection
from contextlib import suppress
from xml.parsers import expat

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import head_text, xml_root
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

_MAX_DEPTH = 64
_BLOCK = 1 << 20
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_AMPERSAND_IN_TEXT = re.compile(
    rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|" + _BARE_AMPERSAND.pattern, re.DOTALL
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([-\w]+)", re.IGNORECASE)
_TRUNCATION_ERRORS = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def has_root(file: File, roots: Collection[str], suffix: str) -> bool:
    """Whether the root element is one of `roots`. The suffix decides if the root is not near the start."""
    if not head_text(file).lstrip().startswith("<"):
        return False
    root = xml_root(file)
    return root in roots if root else file.suffix == suffix


def escape_ampersands(content: memoryview, report: Report) -> memoryview:
    """Escapes each `&` that starts no reference, as in the names that many programs write unescaped."""
    if not _BARE_AMPERSAND.search(content):
        return content
    escaped = _AMPERSAND_IN_TEXT.sub(lambda found: b"&amp;" if found[0] == b"&" else found[0], content)
    if len(escaped) > len(content):
        report.notes.append("The XML has a bare &, which was read as text.")
    return memoryview(escaped)


class XmlReader:
    """The base of streaming readers. Names lose their prefixes, which files often forget to declare."""

    OPENS: Collection[str] = ()
    """The elements for which `on_start` is called."""

    def __init__(self) -> None:
        self.path: list[str] = [""]
        """The open elements. In `on_start` and `on_end`, the last is the parent."""
        self._text: list[str] = []

    def on_start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def on_end(self, name: str, text: str) -> None:
        """Handles an end tag. `text` is trimmed, and is what follows the last child if there is one."""
        raise NotImplementedError

    def on_truncation(self, text: str) -> None:
        """Handles a file that ends inside `path`, after `text`."""

    def parse(self, file: File, options: ReadOptions, report: Report) -> None:
        content = as_utf8(file.content, report, options.encoding or _declared_encoding(file))
        # Loggers that lose power leave padding.
        head, tail = bytes(content[:_BLOCK]), bytes(content[-_BLOCK:])
        start, padding = len(head) - len(head.lstrip()), len(tail) - len(tail.rstrip(b"\0\x1a"))
        content = escape_ampersands(content[start : len(content) - padding], report)
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_declarations
        try:
            for at in range(0, len(content), _BLOCK):
                parser.Parse(content[at : at + _BLOCK])
                options.progress(at / len(content))
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            if error.code not in _TRUNCATION_ERRORS:
                raise GpuflowError(
                    f"The XML is damaged at line {error.lineno:,} ({expat.errors.messages[error.code]}). "
                    "Mend it or export it again."
                ) from None
            report_truncation(report)
            self.on_truncation("".join(self._text))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if ":" in name:
            name = name.rpartition(":")[2]
        if name in self.OPENS:
            self.on_start(name, attributes)
        self.path.append(name)
        self._text.clear()
        if len(self.path) > _MAX_DEPTH + 1:
            raise GpuflowError(
                f"The XML is nested deeper than the limit of {_MAX_DEPTH} levels. Export it again."
            )

    def _end(self, _: str) -> None:
        self.on_end(self.path.pop(), "".join(self._text).strip())
        self._text.clear()


def _declared_encoding(file: File) -> str | None:
    if declared := _DECLARED_ENCODING.match(file.content[:200]):
        with suppress(LookupError, UnicodeError):
            # A text encoding, as opposed to base64 and the like, and one that the declaration is written in.
            if b"<?xml".decode(declared[1].decode()) == "<?xml":
                return declared[1].decode()
    return None


def _refuse_declarations(*_: object) -> None:
    raise GpuflowError(
        "The XML declares entities or attributes of its own, and the limit on those is none, as they can "
        "expand without end or name other files. Remove its DOCTYPE."
    )
