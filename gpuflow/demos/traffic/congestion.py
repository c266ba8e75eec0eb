"""How fast each street is at each time: its demand against its capacity, and the rain."""

from dataclasses import dataclass

import numpy as np

from gpuflow.demos.city.driving import INBOUND_BY_HOUR, OUTBOUND_BY_HOUR
from gpuflow.model.arrays import Floats, Ints

DAYS = 28
FIRST_MONDAY = np.datetime64("2024-05-06T00:00:00", "us")
HEAVY_RAIN_MM = 2.0
RAIN_SPEED_LOSS = 0.14
RAIN_CAPACITY_LOSS = 0.17
CRITICAL_SPEED = 0.68
"""At capacity, as a share of the free-flow speed."""
_WEEKEND_BY_HOUR = (
    20,
    14,
    9,
    5,
    4,
    5,
    8,
    13,
    22,
    34,
    46,
    54,
    58,
    58,
    56,
    55,
    55,
    54,
    50,
    42,
    34,
    29,
    26,
    23,
    20,
)
_SHOWERS = 34


def simulate_rain(rng: np.random.Generator) -> Floats:
    """Millimetres in each hour."""
    hours = np.arange(DAYS * 24)[:, None]
    middles, widths = rng.uniform(0, DAYS * 24, _SHOWERS), rng.uniform(1.5, 4.5, _SHOWERS)
    showers = rng.uniform(1.5, 5, _SHOWERS) * np.maximum(1 - ((hours - middles) / widths) ** 2, 0)
    return np.asarray(showers.max(axis=1).round(1))


@dataclass(frozen=True)
class Congestion:
    rush_load: Floats
    """For each edge, demand over capacity in a usual rush hour."""
    inbound_share: Floats
    ease: Floats
    """A factor on each edge's speed, since the centre has more crossings."""
    day_factors: Floats
    rain_mm: Floats

    def demand(self, inbound_share: Floats | float, hours: Floats) -> Floats:
        """About 1 in a usual rush hour. `hours` count from the first midnight."""
        day, clock = (hours // 24).astype(np.int64) % DAYS, hours % 24
        inbound, outbound, weekend = (
            np.interp(clock, np.arange(25), by_hour) / 100
            for by_hour in (INBOUND_BY_HOUR, OUTBOUND_BY_HOUR, _WEEKEND_BY_HOUR)
        )
        workday = (inbound_share * inbound + (1 - inbound_share) * outbound) / 0.7
        return np.asarray(np.where(day % 7 < 5, workday**0.8, weekend) * self.day_factors[day])

    def state(self, edges: Ints, hours: Floats, chance: Floats) -> tuple[Floats, Floats]:
        """Flow as a share of the dry capacity, and speed as a share of the free-flow speed.

        `chance` multiplies the demand.
        """
        wetness = (
            np.minimum(self.rain_mm[hours.astype(np.int64) % len(self.rain_mm)] / HEAVY_RAIN_MM, 1) ** 0.5
        )
        capacity = 1 - RAIN_CAPACITY_LOSS * wetness
        load = self.rush_load[edges] * self.demand(self.inbound_share[edges], hours) * chance / capacity
        jam = 1 - np.exp(-2.4 * np.maximum(load - 1, 0))
        speed = np.where(load < 1, 1 - (1 - CRITICAL_SPEED) * load**3, CRITICAL_SPEED * (1 - 0.85 * jam))
        flow = np.minimum(load, 1 - 0.45 * jam**2) * capacity
        return flow, speed * self.ease[edges] * (1 - RAIN_SPEED_LOSS * wetness)
