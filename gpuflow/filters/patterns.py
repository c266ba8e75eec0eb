"""Patterns for labels: `*` is any text, `?` any one character, and `[*]` and `[?]` are those two themselves.

Capitals do not count. Patterns are matched by Arrow's RE2, whose time is linear in the length of a label.
"""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools

if TYPE_CHECKING:  # Arrow is slow to load, and most filters have no pattern.
    import pyarrow as pa

MAX_PATTERN_LENGTH = 200
_ESCAPE = re.compile(r"\[([*?])\]")
_TOKEN = re.compile(r"\[[*?]\]|\*+|.", re.DOTALL)


def escaped(label: str) -> str:
    """Returns the text that stands for this very label among patterns."""
    return re.sub(r"[*?]", r"[\g<0>]", label)


def unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text)


def is_pattern(text: str) -> bool:
    return not set("*?").isdisjoint(_ESCAPE.sub("", text))


def search_pattern(text: str) -> str:
    """Returns the pattern for what was typed into a search box. Plain text is looked for anywhere."""
    return text if is_pattern(text) else f"*{text}*"


def matching(texts: "pa.Array", patterns: Iterable[str]) -> Bools:
    """Marks the texts that any of the patterns matches from start to end. There must be a pattern."""
    import pyarrow.compute as pc

    from gpuflow.io.arrow import to_mask

    first, *others = (
        to_mask(pc.match_substring_regex(texts, _regex(each), ignore_case=True)) for each in patterns
    )
    for other in others:
        first = first | other
    return first


def _regex(pattern: str) -> str:
    def part(token: str) -> str:
        if token[0] in "*?":
            return "." if token == "?" else ".*"
        return f"\\x{{{ord(unescaped(token)):x}}}"

    if len(pattern) > MAX_PATTERN_LENGTH:
        raise GpuflowError(f"A pattern is limited to {MAX_PATTERN_LENGTH} characters.")
    tokens = _TOKEN.findall(pattern.encode(errors="backslashreplace").decode())  # as labels are encoded
    return f"(?s)^{''.join(map(part, tokens))}$"
