"""What the colour of each bundle shows, when it is not the count."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gpuflow.flows.measures import Picked, commonest, mean_speeds, means
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.column import Column
from gpuflow.model.summary import PASSES, Summary
from gpuflow.render.colours import CLASSES
from gpuflow.render.overlays.labels import round_below, speed_unit
from gpuflow.render.style import COLUMN, DIRECTION, SPEED

OUTLYING_SHARE = 0.02
"""Of the passes, at each end. Their values get the colour of the scale's end."""
FENCE = 2.0
"""In distances between the quartiles."""


class Mode(IntEnum):
    """As in lib/flow_scale.glsl."""

    COUNT, VALUE, CLASS, DIRECTION, DIFFERENCE = range(5)


@dataclass(frozen=True, eq=False)
class Colouring:
    mode: Mode = Mode.COUNT
    ramp: str = ""
    """One of `colours.RAMPS`. The count has the style's palette instead."""
    heading: str = ""
    shades: Floats | None = None
    """For each bundle, its place along the ramp or NaN. For a difference, its sign."""
    limits: tuple[float, float] = (0.0, 1.0)
    """The values at the ramp's ends."""
    classes: tuple[str, ...] = ()
    has_others: bool = False
    """Whether some bundles have no value, or none of `classes`."""


def colouring_of(summary: Summary, picked: Picked, colour: str) -> Colouring:
    tracks = picked.warped.original
    if colour == DIRECTION:
        return Colouring(Mode.DIRECTION, "direction", "Direction")
    if colour == SPEED:
        unit, factor = speed_unit(tracks.frame)
        return _by_value(summary, factor * mean_speeds(summary, picked), "speed", f"Mean speed ({unit})")
    if not colour.startswith(COLUMN):
        return Colouring()
    name = colour.removeprefix(COLUMN)
    column = tracks.columns[name]
    if column.labels is None:
        return _by_value(summary, means(summary, picked, name), "value", f"Mean {name}")
    return _by_class(summary, picked, column, name)


def _by_value(summary: Summary, values: Floats, ramp: str, heading: str) -> Colouring:
    known, low, high = np.isfinite(values), 0.0, 1.0
    if known.any():
        low, high = _usual_range(values[known], summary.sums.totals[PASSES][known])
        is_level = high - low <= 1e-6 * abs(high)
        notch = round_below((abs(high) or 1.0) / 10 if is_level else (high - low) / 5)
        low, high = notch * (math.floor(low / notch) - is_level), notch * (math.ceil(high / notch) + is_level)
    shades = np.clip((values - low) / (high - low), 0, 1)
    return Colouring(Mode.VALUE, ramp, heading, shades, (low, high), has_others=not known.all())


def _usual_range(values: Floats, passes: Ints) -> tuple[float, float]:
    """Heavy flows catch the eye, so they count most. Wild values, as from a jump of the GPS, do not count."""
    shares = [OUTLYING_SHARE, 0.25, 0.75, 1 - OUTLYING_SHARE]
    low, lower, upper, high = np.quantile(values, shares, weights=passes**1.5, method="inverted_cdf").tolist()
    reach = FENCE * (upper - lower) or math.inf
    return max(low, lower - reach), min(high, upper + reach)


def _by_class(summary: Summary, picked: Picked, column: Column, name: str) -> Colouring:
    """Labels get colours by their frequency in all the data, so a colour keeps its meaning under filters."""
    assert column.labels is not None
    fixes = np.bincount(column.values + 1, minlength=len(column.labels) + 1)[1:]
    named = np.argsort(-fixes, kind="stable")[: min(len(CLASSES), np.count_nonzero(fixes))]
    labels = tuple(map(str, column.labels[named]))
    classes = commonest(summary, picked, name, labels)
    shades = np.where(classes < len(labels), (classes + 0.5) / len(CLASSES), np.nan)
    heading = f"Commonest {name}"
    return Colouring(
        Mode.CLASS, "classes", heading, shades, classes=labels, has_others=bool(np.isnan(shades).any())
    )
