"""The matrix as arrows between zones, and as a ring for the trips within each. Shapes are in pixels."""

from typing import NamedTuple

import numpy as np

from gpuflow.features.trips.matrix import NO_ZONE, Matrix
from gpuflow.features.trips.zones import Zones
from gpuflow.model.arrays import Floats, Ints, Points, unit
from gpuflow.model.text import pluralize
from gpuflow.render.camera import Camera

MAX_FLOWS = 150
MIN_WIDTH, MAX_WIDTH = 1.0, 13.0
OUTSIDE_NAME = "No zone"
_PIECES, _BEND = 32, 0.16
_LOOP_RADIUS, _CLEARANCE = 7.0, 9.0


class FlowMarks(NamedTuple):
    """The pairs of a matrix that are drawn, the busiest last."""

    matrix: Matrix
    zones: Zones
    pairs: Ints
    top: int
    """The trips that have MAX_WIDTH: those of the busiest arrow, since rings would often dwarf all arrows."""

    @classmethod
    def of(cls, matrix: Matrix, zones: Zones) -> "FlowMarks":
        pairs = np.flatnonzero((matrix.origins != NO_ZONE) & (matrix.destinations != NO_ZONE))
        pairs = pairs[np.argsort(matrix.counts[pairs], kind="stable")][-MAX_FLOWS:]
        arrows = pairs[matrix.origins[pairs] != matrix.destinations[pairs]]
        return cls(matrix, zones, pairs, int(matrix.counts[arrows if len(arrows) else pairs].max(initial=1)))

    @property
    def shares(self) -> Floats:
        return np.minimum(self.matrix.counts[self.pairs] / self.top, 1.0)

    def shapes(self, camera: Camera, scale: float) -> tuple[Points, Points, Floats]:
        """Returns each flow's line, the corners of its arrowhead, and its width times `scale`."""
        centres, widths = camera.pixels_of(self.zones.centres[1:]), scale * width_of(self.shares)
        start, end = (
            centres[zones[self.pairs] - 1] for zones in (self.matrix.origins, self.matrix.destinations)
        )
        is_loop = self.matrix.origins[self.pairs] == self.matrix.destinations[self.pairs]
        # Flows keep to the right, and clear of the rings at their ends.
        rings = np.zeros(len(centres))
        rings[self.matrix.origins[self.pairs[is_loop]] - 1] = scale * _LOOP_RADIUS + widths[is_loop]
        rooms = (
            rings[zones[self.pairs] - 1] + scale * _CLEARANCE / 2
            for zones in (self.matrix.origins, self.matrix.destinations)
        )
        heading, length = unit(end - start), np.maximum(np.abs(end - start), 1e-9)
        head = np.minimum(1.3 * widths + 6 * scale, length / 3)
        low, high = (np.minimum((room + widths / 2) / length, 0.25) for room in rooms)
        beside = -1j * heading * (widths / 2 + scale)
        control = (start + end) / 2 - 1j * heading * length * _BEND

        def curve(shares: Floats) -> Points:
            one, middle, other = (each[:, None] + beside[:, None] for each in (start, control, end))
            return np.asarray(
                (1 - shares) ** 2 * one + 2 * shares * (1 - shares) * middle + shares**2 * other
            )

        lines = curve(np.linspace(low, 1 - high - head / length, _PIECES + 1, axis=1))
        tips, bases = curve((1 - high)[:, None])[:, 0], lines[:, -1]
        wing = 1j * unit(tips - bases) * (0.85 * widths + 2.5 * scale)
        heads = np.column_stack([tips, bases + wing, bases - wing])
        circle = np.exp(2j * np.pi * np.linspace(0, 1, _PIECES + 1))
        lines[is_loop] = (start[:, None] + (scale * _LOOP_RADIUS + widths[:, None] / 2) * circle)[is_loop]
        heads[is_loop] = lines[is_loop, :1]
        return lines, heads, widths

    def name(self, zone: int) -> str:
        return self.matrix.plan.names[zone] or OUTSIDE_NAME

    def pair_tip(self, pair: int) -> tuple[str, list[tuple[str, str]]]:
        """Returns the heading and the rows of the hover text of a pair of the matrix."""
        matrix = self.matrix
        origin, destination, count = matrix.origins[pair], matrix.destinations[pair], int(matrix.counts[pair])
        rows = [("From", self.name(origin)), ("To", self.name(destination))]
        if origin != destination:
            back = matrix.counts[(matrix.origins == destination) & (matrix.destinations == origin)].sum()
            rows.append(("The other way", f"{back:,}"))
        return pluralize(count, "trip"), [*rows, ("Of all trips", f"{count / matrix.total:.1%}")]

    def zone_tip(self, zone: int) -> tuple[str, list[tuple[str, str]]]:
        labels = "Trips out", "Trips in", "Trips within"
        return self.name(zone), [
            (label, f"{each[zone]:,}") for label, each in zip(labels, self.matrix.totals, strict=True)
        ]

    def remarks(self) -> list[str]:
        """Returns a line for each kind of trip that has no arrow, or is off the scale."""
        matrix = self.matrix
        small = matrix.total - matrix.outside - int(matrix.counts[self.pairs].sum())
        within = int(matrix.totals[2][1:].max(initial=0))
        return [
            *["A ring is the trips within a zone"] * bool(within),
            *[f"The widest rings have up to {within:,}"] * (within > self.top),
            *[f"Not drawn: {small:,} in minor flows"] * bool(small),
            *[f"Not drawn: {matrix.outside:,} to or from no zone"] * bool(matrix.outside),
        ]


def width_of(shares: Floats) -> Floats:
    return np.maximum(MAX_WIDTH * shares, MIN_WIDTH)
