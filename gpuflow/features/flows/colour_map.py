"""What the colour of each bundle or trail shows, when it is not the count."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.passes import lengths_and_seconds
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.options import COLUMN, DIRECTION, SPEED
from gpuflow.features.flows.statistics import column_totals, label_totals, speed_totals
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Floats, Ints, ratio
from gpuflow.model.selection import STOP, Selection
from gpuflow.model.summary import PASSES
from gpuflow.model.tracks import Tracks
from gpuflow.render.colours import CLASSES
from gpuflow.render.overlays.labels import round_below, speed_unit

OUTLYING_SHARE = 0.02
"""The share of the passes, at each end, whose values get the colour of the scale's end."""
FENCE = 2.0
"""How far a value may lie outside the quartiles, in distances between them."""
SAMPLED_FIXES = 20_000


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
    column: str | None = None
    """The column that it shows, if any."""
    codes: tuple[int, ...] = ()
    """The index of each of `classes` among that column's labels."""

    def shades(self, totals: Floats, count: int) -> Floats:
        """Returns the place along the ramp, or NaN, of each of `count` flows that have these totals."""
        if self.mode == ColourMode.VALUE:
            return self.value_shades(ratio(*totals))
        if self.mode == ColourMode.CLASS:
            classes = totals.argmax(axis=0)
            return np.where(classes < len(self.classes), (classes + 0.5) / len(CLASSES), np.nan)
        return np.zeros(count)

    def value_shades(self, values: NDArray[Any]) -> Floats:
        low, high = self.limits
        return np.asarray(np.clip((values - low) / (high - low), 0, 1))

    def label_shades(self, codes: NDArray[Any]) -> Floats:
        shades = np.full(len(codes), np.nan)
        for number, code in enumerate(self.codes):
            shades[codes == code] = (number + 0.5) / len(CLASSES)
        return shades


DIFFERENCES = ColourMap(ColourMode.DIFFERENCE, "difference")


def colour_map_of(summary: Summary, subset: Subset, colour: str) -> ColourMap:
    tracks = subset.warped.original
    colours = _without_values(tracks, colour)
    if colours.mode == ColourMode.CLASS:
        assert colours.column is not None
        totals = label_totals(summary, subset, colours.column, colours.classes)
        has_others = bool((totals.argmax(axis=0) == len(colours.classes)).any())
        return replace(colours, heading=f"Commonest {colours.heading}", totals=totals, has_others=has_others)
    if colours.mode != ColourMode.VALUE:
        return colours
    if colours.column is None:
        totals = speed_totals(summary, subset) * [[speed_unit(tracks.frame)[1]], [1]]
    else:
        totals = column_totals(summary, subset, colours.column)
    colours = _with_limits(colours, ratio(*totals), summary.sums.totals[PASSES])
    return replace(colours, heading=f"Mean {colours.heading}", totals=totals)


def colour_map_of_fixes(selection: Selection, colour: str, of_flows: ColourMap | None) -> ColourMap:
    """Returns the colours of single fixes. A value keeps the colour that it has in `of_flows`."""
    tracks, points = selection.tracks, selection.sampled_points(SAMPLED_FIXES)
    colours = _without_values(tracks, colour)
    if colours.mode == ColourMode.CLASS:
        assert colours.column is not None
        codes = tracks.columns[colours.column].values[points]
        return replace(colours, has_others=not np.isin(codes, colours.codes).all())
    if colours.mode != ColourMode.VALUE:
        return colours
    if colours.column is None:
        points = points[~np.isin(points + 1, selection.runs[:, STOP])]
        values = step_speeds(tracks, points, points + 1)
        colours = replace(colours, heading=colours.heading.replace("speed", "Speed"))
    else:
        values = tracks.columns[colours.column].values[points].astype(np.float64)
    colours = _with_limits(colours, values, np.ones(len(values), np.int64))
    return colours if of_flows is None else replace(colours, limits=of_flows.limits)


def step_speeds(tracks: Tracks, starts: Ints, ends: Ints) -> Floats:
    """Returns the speed between each pair of fixes in the legend's unit, or NaN."""
    lengths, seconds = lengths_and_seconds(tracks, np.column_stack([starts, ends]).astype(np.float64))
    return ratio(lengths, seconds) * speed_unit(tracks.frame)[1]


def _without_values(tracks: Tracks, colour: str) -> ColourMap:
    """Colours labels by their frequency in all the data, so that a colour keeps its meaning under filters."""
    if colour == DIRECTION:
        return ColourMap(ColourMode.DIRECTION, "direction", "Direction")
    if colour == SPEED:
        return ColourMap(ColourMode.VALUE, "speed", f"speed ({speed_unit(tracks.frame)[0]})")
    if not colour.startswith(COLUMN):
        return ColourMap()
    name = colour.removeprefix(COLUMN)
    column = tracks.columns[name]
    if column.labels is None:
        return ColourMap(ColourMode.VALUE, "value", name, column=name)
    named = column.label_ranking()[0][: len(CLASSES)]
    labels = tuple(map(str, column.labels[named]))
    return ColourMap(ColourMode.CLASS, "classes", name, classes=labels, column=name, codes=tuple(named))


def _with_limits(colours: ColourMap, values: Floats, passes: Ints) -> ColourMap:
    known, low, high = np.isfinite(values), 0.0, 1.0
    if known.any():
        low, high = _usual_range(values[known], passes[known])
        is_level = high - low <= 1e-6 * abs(high)
        notch = round_below((abs(high) or 1.0) / 10 if is_level else (high - low) / 5)
        low, high = notch * (math.floor(low / notch) - is_level), notch * (math.ceil(high / notch) + is_level)
    return replace(colours, limits=(low, high), has_others=not known.all())


def _usual_range(values: Floats, passes: Ints) -> tuple[float, float]:
    """Returns the ramp's ends. Heavy flows catch the eye, so they count most; wild values do not count."""
    shares = [OUTLYING_SHARE, 0.25, 0.75, 1 - OUTLYING_SHARE]
    low, lower, upper, high = np.quantile(values, shares, weights=passes**1.5, method="inverted_cdf").tolist()
    reach = FENCE * (upper - lower) or math.inf
    return max(low, lower - reach), min(high, upper + reach)
