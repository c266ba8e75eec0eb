"""Zones, and the origin-destination matrix of the trips between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gpuflow.io.plans.geometry import shapely_points
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Ints, Points
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import chunks
from gpuflow.model.table import ResultTable
from gpuflow.model.text import pluralize
from gpuflow.model.trips import TripSpans

NO_ZONE = 0
_NUDGE = 0.25 + 0.001j
"""A place on a border goes to the zone on its right, or else above it. Corners are whole numbers."""


def zones_at(plan: Plan, places: Points) -> Ints:
    """Returns the zone of each place. One on a zone's outer edge is inside."""
    tree, zones = shapely.STRtree(plan.shapes), np.full(len(places), NO_ZONE)
    shapely.prepare(plan.shapes)
    for part in chunks(len(places)):
        own = places[part]
        place, zone = tree.query(shapely_points(own))
        for nudge in (0, _NUDGE):  # The second round settles borders.
            at = own[place] + nudge
            is_inside = shapely.intersects_xy(plan.shapes[zone], at.real, at.imag)
            place, zone = place[is_inside], zone[is_inside]
            zones[part][place] = zone
    return zones


@dataclass(frozen=True, eq=False)
class Matrix:
    """The pairs of zones that have trips, ordered by origin and then destination. NO_ZONE comes last."""

    plan: Plan
    origins: Ints
    destinations: Ints
    counts: Ints
    pair_of_trip: Ints

    @classmethod
    def of(cls, trips: TripSpans, plan: Plan) -> "Matrix":
        size = len(plan.names)
        origins, destinations = (
            (zones_at(plan, ends) - 1) % size for ends in (trips.origin, trips.destination)
        )
        pairs, pair_of_trip, counts = np.unique(origins * size + destinations, False, True, True)
        return cls(plan, (pairs // size + 1) % size, (pairs % size + 1) % size, counts, pair_of_trip)

    @cached_property
    def table(self) -> ResultTable:
        names = np.array(self.plan.names, object)
        return ResultTable(
            {"origin": names[self.origins], "destination": names[self.destinations], "trips": self.counts}
        )

    @property
    def total(self) -> int:
        return len(self.pair_of_trip)

    @property
    def outside(self) -> int:
        """The number of trips with an end in no zone."""
        return int(self.counts[(self.origins == NO_ZONE) | (self.destinations == NO_ZONE)].sum())

    @cached_property
    def totals(self) -> tuple[Ints, Ints, Ints]:
        """For each zone, the trips that leave it, those that arrive, and those that stay within it."""
        size, stays = len(self.plan.names), self.origins == self.destinations
        leaving, arriving, within = (
            np.bincount(zones, self.counts * counted, size).astype(np.int64)
            for zones, counted in ((self.origins, ~stays), (self.destinations, ~stays), (self.origins, stays))
        )
        return leaving, arriving, within

    def misplaced_note(self, frame: Frame) -> str:
        """Returns a warning if the zones seem to be elsewhere than the trips."""
        if not self.total or (self.origins + self.destinations != 2 * NO_ZONE).any():
            return ""
        x0, y0, x1, y1 = shapely.total_bounds(self.plan.shapes)
        (x0, x1), (y0, y1) = frame.from_fixed([x0, x1], [y0, y1])
        return (
            f"No trip starts or ends in any zone. The zones span {x0:.7g},{y0:.7g},{x1:.7g},{y1:.7g}: "
            "check that the tracks have the same coordinates."
        )

    def outside_note(self) -> str:
        if not self.outside:
            return ""
        verb = "has" if self.outside == 1 else "have"
        return f"{self.outside:,} of {pluralize(self.total, 'trip')} {verb} an end in no zone."
