"""Text that a spreadsheet would run as a formula, and the apostrophe that keeps it text."""

import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.io import arrow

_FORMULA = r"'*[=+\-@\t\r]"
"""Text that already has apostrophes gets one more, so that taking one off always restores it."""
_PLAIN_NUMBER = r"^[-+]?\d*\.?\d*(e[-+]?\d+)?$"


def escape_formulas(text: pa.Array) -> pa.Array:
    risky = arrow.matches(text, f"^{_FORMULA}") & ~arrow.matches(text, _PLAIN_NUMBER)
    if not risky.any():
        return text
    return pc.if_else(arrow.from_mask(risky), pc.binary_replace_slice(text, 0, 0, "'"), text)


def unescape_formulas(text: pa.Array) -> pa.Array:
    """The reverse of `defused`."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return arrow.replaced(text, f"^'({_FORMULA})", r"\1")
