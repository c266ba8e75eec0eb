"""The people who cross the square: when, from where to where, how fast, and with whom."""

from typing import NamedTuple

import numpy as np

from gpuflow.demos.geometry import scatter
from gpuflow.demos.plaza.plan import ATTRACTIONS, ENTRANCES
from gpuflow.demos.tracks import HOUR_S
from gpuflow.model.arrays import Bools, Floats, Ints, Points

OPENING_S = 12 * HOUR_S
TRAIN_INTERVAL_S = 450
PLATFORM_WALK_S = 35.0
"""The scale of the time that passengers take from the train to the square."""
STATION_EXIT = 0
MIN_CROSSING_M = 36.0
PARTY_SIZE_CHANCES = (0.74, 0.19, 0.05, 0.02)
SHOULDER_TO_SHOULDER_M = 0.7
STROLLER_CHANCE = 0.14
STOP_CHANCE = 0.65
"""The share of strollers who stand still at the attraction."""
STOP_S = (8.0, 50.0)


class Itineraries(NamedTuple):
    """The plans of all people, with a row for each. The members of a party differ only in their places."""

    party: Ints
    start_s: Floats
    origin: Points
    waypoint: Points
    """A place to pass on the way: beside an attraction, or else the destination itself."""
    destination: Points
    entering: Points
    """The unit direction of the street or door by which they come."""
    leaving: Points
    strolls: Bools
    stop_s: Floats
    speed_m_s: Floats
    clearance_m: Floats
    """The room they like to leave between themselves and an obstacle."""


def plan_itineraries(people: int, rng: np.random.Generator) -> Itineraries:
    # As many parties are drawn as could be needed, and the first of them are used.
    sizes = 1 + rng.choice(len(PARTY_SIZE_CHANCES), people, p=PARTY_SIZE_CHANCES)
    party = np.repeat(np.arange(people), sizes)[:people]
    way_in, way_out = _choose_entrances(people, rng)
    origin, destination = _in_opening(way_in, rng), _in_opening(way_out, rng)
    strolls = rng.random(people) < STROLLER_CHANCE
    waypoint = np.where(strolls, _beside_attraction(origin, destination, rng), destination)
    stop_s = rng.uniform(*STOP_S, people) * (strolls & (rng.random(people) < STOP_CHANCE))
    speed_m_s = np.clip(rng.normal(1.4, 0.2, people), 0.8, 2.1) * np.where(strolls | (sizes > 1), 0.85, 1)
    place_in_party = np.arange(people) - (np.cumsum(sizes) - sizes)[party] - (sizes[party] - 1) / 2
    to_left = 1j * np.exp(1j * np.angle(destination - origin))
    abreast = SHOULDER_TO_SHOULDER_M * place_in_party * to_left[party]
    return Itineraries(
        party=party,
        start_s=_start_times_s(way_in, rng)[party],
        origin=origin[party] + abreast,
        waypoint=waypoint[party] + abreast,
        destination=destination[party] + abreast,
        entering=_inwards(way_in)[party],
        leaving=-_inwards(way_out)[party],
        strolls=strolls[party],
        stop_s=stop_s[party],
        speed_m_s=speed_m_s[party],
        clearance_m=(0.5 + 4 * rng.beta(1.6, 3, people))[party],
    )


def _choose_entrances(count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    centres, _, arrivals, departures = map(np.array, zip(*ENTRANCES, strict=True))
    weights = np.outer(arrivals, departures) * (np.abs(centres[:, None] - centres) > MIN_CROSSING_M)
    pairs = rng.choice(weights.size, count, p=weights.ravel() / weights.sum())
    return pairs // len(centres), pairs % len(centres)


def _in_opening(entrance: Ints, rng: np.random.Generator) -> Points:
    centres, half_openings, _, _ = map(np.array, zip(*ENTRANCES, strict=True))
    return np.asarray(centres[entrance] + half_openings[entrance] * rng.triangular(-1, 0, 1, len(entrance)))


def _inwards(entrance: Ints) -> Points:
    half_openings = np.array([opening.half_opening for opening in ENTRANCES])
    return np.asarray(-1j * half_openings / np.abs(half_openings))[entrance]


def _beside_attraction(origin: Points, destination: Points, rng: np.random.Generator) -> Points:
    """Picks places at an attraction not far out of the way, mostly on the side from which people come."""
    centres, radii_m = map(np.array, zip(*ATTRACTIONS, strict=True))
    way_m = np.abs(origin[:, None] - centres) + np.abs(destination[:, None] - centres)
    chosen = np.argmin(way_m + rng.gumbel(0, 12, way_m.shape), axis=1)
    side = np.angle(np.exp(1j * np.angle(origin - centres[chosen])) + 0.6 * scatter(rng, len(origin)))
    distance_m = radii_m[chosen] + rng.uniform(1.5, 3, len(origin))
    return np.asarray(centres[chosen] + np.exp(1j * side) * distance_m)


def _start_times_s(way_in: Ints, rng: np.random.Generator) -> Floats:
    """Spreads start times evenly over an hour, except that the station lets out a wave after each train."""
    anytime_s = rng.uniform(0, HOUR_S, len(way_in))
    train_s = anytime_s // TRAIN_INTERVAL_S * TRAIN_INTERVAL_S
    off_train_s = train_s + rng.gamma(2, PLATFORM_WALK_S, len(way_in))
    start_s = np.where(way_in == STATION_EXIT, off_train_s, anytime_s)
    return np.asarray(OPENING_S + np.round(start_s), np.float64)
