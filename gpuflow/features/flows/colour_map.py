"""What the colour of each bundle shows, when it is not the count."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.options import COLUMN, DIRECTION, SPEED
from gpuflow.features.flows.statistics import column_totals, label_totals, speed_totals
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Floats, Ints, ratio
from gpuflow.model.column import Column
from gpuflow.model.summary import PASSES
from gpuflow.render.colours import CLASSES
from gpuflow.render.overlays.labels import round_below, speed_unit

OUTLYING_SHARE = 0.02
"""The share of the passes, at each end, whose values get the colour of the scale's end."""
FENCE = 2.0
"""How far a value may lie outside the quartiles, in distances between them."""


class ColourMode(IntEnum):
    """What colour shows. The numbers are those of lib/flow_scale.glsl."""

    COUNT, VALUE, CLASS, DIRECTION, DIFFERENCE = range(5)


@dataclass(frozen=True, eq=False)
class ColourMap:
    """The colour of each bundle, and what the legend says of it."""

    mode: ColourMode = ColourMode.COUNT
    ramp: str = ""
    """One of `colours.RAMPS`. The count has the style's palette instead."""
    heading: str = ""
    totals: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """[quantity, bundle]: sums over the passes, which add up when bundles are taken together."""
    limits: tuple[float, float] = (0.0, 1.0)
    """The values at the ramp's ends."""
    classes: tuple[str, ...] = ()
    has_others: bool = False
    """Whether some bundles have no value, or none of `classes`."""

    def shades(self, totals: Floats, count: int) -> Floats:
        """Returns the place along the ramp, or NaN, of each of `count` flows that have these totals."""
        if self.mode == ColourMode.VALUE:
            low, high = self.limits
            return np.clip((ratio(*totals) - low) / (high - low), 0, 1)
        if self.mode == ColourMode.CLASS:
            classes = totals.argmax(axis=0)
            return np.where(classes < len(self.classes), (classes + 0.5) / len(CLASSES), np.nan)
        return np.zeros(count)


def colour_map_of(summary: Summary, subset: Subset, colour: str) -> ColourMap:
    tracks = subset.warped.original
    if colour == DIRECTION:
        return ColourMap(ColourMode.DIRECTION, "direction", "Direction")
    if colour == SPEED:
        unit, factor = speed_unit(tracks.frame)
        totals = speed_totals(summary, subset) * [[factor], [1]]
        return _by_value(summary, totals, "speed", f"Mean speed ({unit})")
    if not colour.startswith(COLUMN):
        return ColourMap()
    name = colour.removeprefix(COLUMN)
    column = tracks.columns[name]
    if column.labels is None:
        return _by_value(summary, column_totals(summary, subset, name), "value", f"Mean {name}")
    return _by_class(summary, subset, column, name)


def _by_value(summary: Summary, totals: Floats, ramp: str, heading: str) -> ColourMap:
    values = ratio(*totals)
    known, low, high = np.isfinite(values), 0.0, 1.0
    if known.any():
        low, high = _usual_range(values[known], summary.sums.totals[PASSES][known])
        is_level = high - low <= 1e-6 * abs(high)
        notch = round_below((abs(high) or 1.0) / 10 if is_level else (high - low) / 5)
        low, high = notch * (math.floor(low / notch) - is_level), notch * (math.ceil(high / notch) + is_level)
    return ColourMap(ColourMode.VALUE, ramp, heading, totals, (low, high), has_others=not known.all())


def _usual_range(values: Floats, passes: Ints) -> tuple[float, float]:
    """Returns the ramp's ends. Heavy flows catch the eye, so they count most; wild values do not count."""
    shares = [OUTLYING_SHARE, 0.25, 0.75, 1 - OUTLYING_SHARE]
    low, lower, upper, high = np.quantile(values, shares, weights=passes**1.5, method="inverted_cdf").tolist()
    reach = FENCE * (upper - lower) or math.inf
    return max(low, lower - reach), min(high, upper + reach)


def _by_class(summary: Summary, subset: Subset, column: Column, name: str) -> ColourMap:
    """Colours labels by their frequency in all the data, so that a colour keeps its meaning under filters."""
    assert column.labels is not None
    named = column.label_ranking()[0][: len(CLASSES)]
    labels = tuple(map(str, column.labels[named]))
    totals = label_totals(summary, subset, name, labels)
    heading, has_others = f"Commonest {name}", bool((totals.argmax(axis=0) == len(labels)).any())
    return ColourMap(ColourMode.CLASS, "classes", heading, totals, classes=labels, has_others=has_others)
