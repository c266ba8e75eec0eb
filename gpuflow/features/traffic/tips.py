"""The numbers of a road, as the window and a page show them under the cursor."""

from collections.abc import Iterator

import numpy as np

from gpuflow.features.traffic.data import Moment
from gpuflow.features.traffic.state import TrafficResult, TrafficView
from gpuflow.features.traffic.states import EdgeMeans
from gpuflow.model.arrays import Floats, unit
from gpuflow.model.text import pluralize
from gpuflow.render.drawing import Drawing
from gpuflow.render.page_parts import Tip

LANE_PIXELS = 1.0
"""A road's tip lies this far to its right, which tells the two directions apart."""


def road_lines(edge: int, result: TrafficResult, moment: Moment | None) -> list[str]:
    """Returns a road's numbers: of the playback's interval, of the period, or of A, B and the difference."""
    if moment is not None or len(result.periods) == 1:
        return _mean_lines(result.means if moment is None else moment.means, edge)
    lines = []
    for name, period, means in zip("AB", result.periods, result.each, strict=True):
        lines += [f"{name}: {period.label}", *(f"    {line}" for line in _mean_lines(means, edge))]
    # The rounded numbers are subtracted, so that the three that are shown agree.
    a, b = (np.round([means.speeds[edge], means.flows[edge]]) for means in result.each)
    gains = zip(a - b, ("km/h", "veh/h"), strict=True)
    if known := [f"    {gain:+,.0f} {name}" for gain, name in gains if not np.isnan(gain)]:
        lines += ["Difference, A less B", *known]
    return lines


def _mean_lines(means: EdgeMeans, edge: int) -> list[str]:
    lines, speed, flow = [], means.speeds[edge], means.flows[edge]
    if not np.isnan(speed):
        lines.append(f"{speed:.0f} km/h, from {pluralize(int(means.intervals[edge]), 'interval')}")
    if not np.isnan(flow):
        lines.append(f"{flow:,.0f} veh/h")
    return lines or ["no measurement"]


def road_tips(view: TrafficView, drawing: Drawing, means: EdgeMeans, radii: Floats) -> Iterator[Tip]:
    """Yields a tip for each measured road, and over those one for each circle, which has these radii."""
    result, moment, traffic = drawing.content.results[type(view)], view.moment(drawing), view.data.traffic

    def tip(edge: int, pixels: np.ndarray, width: float) -> Tip:
        return Tip(
            pixels, traffic.label(edge), [(line, "") for line in road_lines(edge, result, moment)], width
        )

    def pixels_of(places: np.ndarray) -> np.ndarray:
        return drawing.camera.pixels_of(places.conj() if view.flips(drawing.scene) else places)

    if (roads := traffic.roads) is not None:
        lines = np.split(pixels_of(roads.points), roads.offsets[1:-1])
        for arc in np.flatnonzero(means.intervals[roads.edge]).tolist():
            yield tip(
                int(roads.edge[arc]), lines[arc] - 1j * LANE_PIXELS * unit(np.gradient(lines[arc])), 0.0
            )
    for edge in sorted(view.data.circles.tolist(), key=lambda edge: -radii[edge]):
        yield tip(edge, pixels_of(traffic.places[[edge]]), 2 * float(radii[edge]))
