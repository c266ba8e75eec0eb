"""The escape, by a leading apostrophe, of text that a spreadsheet would run as a formula."""

import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.io import arrow

_FORMULA = r"'*[=+\-@\t\r]"
"""The start of a formula. One with apostrophes gets one more, so taking one off always restores it."""
_PLAIN_NUMBER = r"^[-+]?\d*\.?\d*(e[-+]?\d+)?$"


def escape_formulas(text: pa.Array) -> pa.Array:
    risky = arrow.matches(text, f"^{_FORMULA}") & ~arrow.matches(text, _PLAIN_NUMBER)
    if not risky.any():
        return text
    return pc.if_else(arrow.from_mask(risky), pc.binary_replace_slice(text, 0, 0, "'"), text)


def unescape_formulas(text: pa.Array) -> pa.Array:
    """Reverses `escape_formulas`."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return arrow.replaced(text, f"^'({_FORMULA})", r"\1")
