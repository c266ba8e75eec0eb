"""The words for a gate, its two directions and its counts."""

from collections.abc import Sequence

import numpy as np

from gpuflow.features.gates.crossings import GateCrossings
from gpuflow.features.gates.gate import Gate
from gpuflow.model.arrays import Ints
from gpuflow.model.frame import Frame
from gpuflow.model.text import heading_name
from gpuflow.model.time_filter import TimeFilter


def gate_title(gate: Gate) -> str:
    return f"Gate {gate.name}" if gate.name.isdecimal() else gate.name


def direction_names(gate: Gate, frame: Frame) -> tuple[str, str]:
    """Returns where what crosses from left to right is heading, and where what crosses back is."""
    places = gate.places(frame) - gate.places(frame)[0]
    if gate.is_closed:
        is_clockwise = np.sum((places[:-1].conj() * places[1:]).imag) < 0
        return ("in", "out") if is_clockwise else ("out", "in")
    rightward, on_earth = complex(-1j * places[-1]), frame.crs is not None
    return heading_name(rightward, on_earth), heading_name(-rightward, on_earth)


def interval_label(start: int, starts: Ints, seconds: float, clock: TimeFilter) -> str:
    """Formats the start of an interval with only as much as tells it from the others."""
    first, last, time = (clock.shown(each) for each in (starts[0], starts[-1], start))
    of_day = "" if seconds >= 86_400 else f"{time:%H:%M:%S}" if seconds < 60 else f"{time:%H:%M}"
    if first.date() == last.date():
        return of_day
    return f"{time:%Y-%m-%d} {of_day}".strip()


def count_text(counts: Sequence[int]) -> str:
    """Formats one count, or those of two compared times."""
    return " against ".join(f"{each:,}" for each in counts)


def count_rows(results: Sequence[GateCrossings], number: int, frame: Frame) -> list[tuple[str, str]]:
    """Returns the rows of a gate's tooltip. There is a result for each of the compared times."""
    there, back = direction_names(results[0].gates[number], frame)
    columns = {
        f"Left to right ({there})": [each.totals[number, 0] for each in results],
        f"Right to left ({back})": [each.totals[number, 1] for each in results],
        "Different tracks": [each.tracks[number] for each in results],
    }
    if any(gaps := [each.unobserved[number] for each in results]):
        columns["Gaps over it, not counted"] = gaps
    return [(label, count_text(counts)) for label, counts in columns.items()]
