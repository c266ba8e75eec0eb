"""One fundamental diagram: for each period a cloud, a curve and a band."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from imgui_bundle import imgui, implot

from gpuflow.features.traffic.diagrams import PAIRS, DiagramCurve, DiagramFit
from gpuflow.features.traffic.drawing.plot_style import (
    AXIS_LABELS,
    BARE_PLOT_FLAGS,
    PERIOD_COLOURS,
    X,
    Y,
    em,
    pixels_of,
    rgba,
    round_ticks,
    scatter,
)
from gpuflow.model.arrays import Floats
from gpuflow.render.colours import mixed
from gpuflow.render.themes import THEMES, Colour

HEADROOM = 1.05


class AxisRanges(NamedTuple):
    """What the axes of flow, speed and density show. Plots that share one zoom and pan together."""

    lows: tuple[implot.BoxedValue, ...]
    highs: tuple[implot.BoxedValue, ...]
    limits: Floats

    @classmethod
    def up_to(cls, limits: Floats) -> "AxisRanges":
        highs = tuple(implot.BoxedValue(HEADROOM * limit) for limit in limits)
        return cls(tuple(implot.BoxedValue(0.0) for _ in limits), highs, limits)

    def set_up(self, axis: int, column: int, length: float) -> None:
        implot.setup_axis(
            axis, AXIS_LABELS[column], implot.AxisFlags_.no_highlight | implot.AxisFlags_.no_initial_fit
        )
        implot.setup_axis_links(axis, self.lows[column], self.highs[column])
        implot.setup_axis_limits_constraints(axis, 0, HEADROOM * self.limits[column])
        round_ticks(axis, self.lows[column].value, self.highs[column].value, length)


def draw_diagram(
    fits: Sequence[DiagramFit],
    which: int,
    ranges: AxisRanges,
    size: imgui.ImVec2,
    theme: str,
    most_points: int | None = None,
) -> None:
    """`which` is an index into PAIRS. A cloud of more than `most_points` is drawn as a sample."""
    if not implot.begin_plot(f"##diagram {which}", size, BARE_PLOT_FLAGS | implot.Flags_.no_mouse_text):
        return
    pair = PAIRS[which]
    ranges.set_up(X, pair[0], size.x - 4 * em())
    ranges.set_up(Y, pair[1], size.y - 3 * em())
    # The smaller cloud lies on top, or it would be lost.
    coloured = sorted(zip(fits, PERIOD_COLOURS[theme], strict=False), key=lambda each: -len(each[0].states))
    for fit, colour in coloured:
        states = fit.states[_sample(len(fit.states), most_points)]
        crowding = max(len(states), 1) / 100
        alpha, radius = (
            np.clip(0.7 * crowding**-0.45, 0.08, 0.75),
            np.clip(0.19 * crowding**-0.15, 0.1, 0.19),
        )
        scatter(states[:, pair[0]], states[:, pair[1]], rgba(colour, alpha), radius * em())

    implot.push_plot_clip_rect()
    curves = [(curve, colour) for fit, colour in coloured if (curve := fit.curves[which]) is not None]
    for curve, colour in curves:
        _draw_band(curve, colour)
    for curve, _ in curves:
        _draw_polyline(curve.centres, rgba(THEMES[theme].background, 0.85), 0.36)
    for curve, colour in curves:
        _draw_polyline(curve.centres, rgba(mixed(colour, THEMES[theme].text, 0.18)), 0.19)
    if not curves:
        _draw_centred_text("No curve" if any(len(fit.states) for fit in fits) else "No points", theme)
    implot.pop_plot_clip_rect()
    if implot.is_plot_hovered():
        mouse = implot.get_plot_mouse_pos()
        imgui.set_tooltip(f"{AXIS_LABELS[pair[0]]}: {mouse.x:,.0f}\n{AXIS_LABELS[pair[1]]}: {mouse.y:,.0f}")
    implot.end_plot()


@lru_cache(32)
def _sample(count: int, most: int | None) -> slice | list[int]:
    """At random, since every nth hour would be the same few hours of the day."""
    if most is None or count <= most:
        return slice(None)
    return list(np.random.default_rng(0).choice(count, most, replace=False))


@lru_cache(64)
def _outlines(curve: DiagramCurve) -> list[Floats]:
    """The band as simple polygons. Its inner edge crosses itself in a tight bend."""
    corners = np.stack([curve.left[:-1], curve.left[1:], curve.right[1:], curve.right[:-1]], axis=1)
    area = shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)))
    parts = [part for part in shapely.get_parts(area) if part.geom_type == "Polygon"]
    return [
        shapely.get_coordinates(shapely.orient_polygons(part, exterior_cw=True).exterior)[:-1]
        for part in parts
    ]


def _draw_band(curve: DiagramCurve, colour: Colour) -> None:
    for outline in _outlines(curve):
        implot.get_plot_draw_list().add_concave_poly_filled(
            pixels_of(outline), imgui.get_color_u32(rgba(colour, 0.13))
        )
        _draw_polyline(np.vstack([outline, outline[:1]]), rgba(colour, 0.6), 0.055)


def _draw_polyline(points: Floats, colour: imgui.ImVec4, weight: float) -> None:
    ink = imgui.get_color_u32(colour)
    implot.get_plot_draw_list().add_polyline(
        pixels_of(points), ink, thickness=max(weight * em(), 1.0), flags=0
    )


def _draw_centred_text(text: str, theme: str) -> None:
    corner, size, extent = implot.get_plot_pos(), implot.get_plot_size(), imgui.calc_text_size(text)
    at = imgui.ImVec2(corner.x + (size.x - extent.x) / 2, corner.y + (size.y - extent.y) / 2)
    implot.get_plot_draw_list().add_text(at, imgui.get_color_u32(rgba(THEMES[theme].text, 0.6)), text)
