"""The labels of lengths, durations, speeds and other numbers, rounded for reading."""

import math

from gpuflow.datasets.subset import Subset
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid


def round_below(value: float) -> float:
    """Returns the greatest of 1, 2 or 5 times a power of ten that is at most `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= value)


def length_label(length: float, unit: str) -> str:
    if unit == "m" and length >= 1000:
        length, unit = length / 1000, "km"
    elif unit == "m" and length < 1:
        length, unit = length * 100, "cm"
    return f"{float(f'{length:.3g}'):,g} {unit or ('unit' if length == 1 else 'units')}"


def cell_label(grid: Grid, frame: Frame, y: float) -> str:
    """Returns the size of a cell at height `y`."""
    resolution = frame.ground_resolution(y)
    sides = (length_label(side * resolution, frame.unit) for side in (grid.cell_width, grid.cell_height))
    return " by ".join(dict.fromkeys(sides))


def number_label(value: float, span: float) -> str:
    """Formats a value with as many digits as a scale of that `span` needs."""
    if not 1e-5 < span < 1e9:
        return f"{value:.3g}"
    text = f"{value + 0.0:,.{max(0, 2 - math.floor(math.log10(span)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def speed_unit(frame: Frame) -> tuple[str, float]:
    """Returns the unit's name, and the factor from metres or planar units a second."""
    return ("km/h", 3.6) if frame.unit == "m" else (f"{frame.unit or 'units'}/s", 1.0)


def duration_label(seconds: float) -> str:
    units = {"d": 86400, "h": 3600, "min": 60}
    unit, size = next(((unit, size) for unit, size in units.items() if seconds >= 1.5 * size), ("s", 1))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


def draft_note(subject: str, subset: Subset | None) -> str:
    """Returns the sentence that marks a draft, or nothing if the content is exact."""
    if subset is None or not subset.is_draft:
        return ""
    return f"{subject} from a sample of 1 in {subset.points_each:,.0f}. The exact picture follows."
