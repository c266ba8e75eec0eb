"""An hour of simulated people on a square of about 110 by 70 metres, who avoid obstacles but not each other.

Places are x + yj, in metres.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.demos.geometry import scatter
from gpuflow.demos.tracks import HOUR_S, make_tracks
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.tracks import Tracks


class Entrance(NamedTuple):
    """A street or a door that opens on to the square."""

    centre: complex
    half_opening: complex
    """The vector from the centre to the left side of the opening, for someone who comes in."""
    arrivals: float
    """How popular it is as a way on to the square, relative to the other entrances."""
    departures: float


class Obstacle(NamedTuple):
    centre: complex
    radius_m: float


ENTRANCES = (
    Entrance(0 + 43j, 3j, 30, 3),  # the station's exit
    Entrance(1 + 24j, 2.5j, 2, 19),  # the station's way in
    Entrance(110 + 49j, -5j, 17, 24),  # the high street
    Entrance(103 + 5j, -2.5 - 2.5j, 10, 14),  # the south-east street
    Entrance(37 + 0j, -4, 11, 9),  # the south street
    Entrance(73 + 70j, 3.5, 8, 13),  # the north street
    Entrance(14 + 67j, 1.5 + 0.8j, 5, 4),  # an alley
    Entrance(42 + 69j, 1.2, 5, 6),  # a department store
    Entrance(71 + 1j, -0.8, 3, 4),  # a bakery
    Entrance(109 + 26j, -0.8j, 2, 3),  # a bookshop
)

FOUNTAIN = Obstacle(56 + 39j, 8.0)
KIOSKS = (Obstacle(26 + 36j, 2.6), Obstacle(84 + 22j, 2.6), Obstacle(86 + 52j, 2.2))
STATUE = Obstacle(33 + 53j, 1.8)
PLANTERS = (
    Obstacle(22 + 17j, 3.2),
    Obstacle(41 + 19j, 2.4),
    Obstacle(62 + 14j, 3.0),
    Obstacle(58 + 60j, 3.0),
    Obstacle(92 + 37j, 2.8),
)
ATTRACTIONS = (FOUNTAIN, FOUNTAIN, STATUE, *KIOSKS)
"""The places that strollers go to. The fountain draws twice as many as the others."""
OBSTACLES = (FOUNTAIN, STATUE, *KIOSKS, *PLANTERS)
OBSTACLE_CENTRES = np.array([obstacle.centre for obstacle in OBSTACLES])
OBSTACLE_RADII_M = np.array([obstacle.radius_m for obstacle in OBSTACLES])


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


STEP_S = 0.5
MAX_WALK_S = 400
REACTION_S = 1.8
ARRIVED_M = 1.0
BODY_RADIUS_M = 0.35
LOOK_AHEAD_M = 18.0
DOORWAY_PULL_M = 11.0
"""The scale of the arcs in which people turn out of an entrance and line up with an exit."""
WANDER_RAD = 0.13
WANDER_PERIOD_S = (25.0, 110.0)
TRACKING_NOISE_M = 0.02


def walk(plans: Itineraries, rng: np.random.Generator) -> Tracks:
    people = len(plans.party)
    position, goal = plans.origin.copy(), plans.waypoint.copy()
    velocity = plans.speed_m_s * plans.entering
    stand_until_s = np.zeros(people)
    # A party wanders as one.
    phase = rng.uniform(0, 2 * np.pi, people)[plans.party]
    frequency = 2 * np.pi / rng.uniform(*WANDER_PERIOD_S, people)[plans.party]
    wander_rad = WANDER_RAD * rng.uniform(0.3, 1.5, people)[plans.party] * (1 + plans.strolls)
    who = np.arange(people)
    fixes = []
    for now_s in np.arange(0, MAX_WALK_S, STEP_S):
        fixes.append((who, position[who], np.full(len(who), now_s)))
        arrived = who[np.abs(goal[who] - position[who]) < ARRIVED_M]
        who = np.setdiff1d(who, arrived[goal[arrived] == plans.destination[arrived]], assume_unique=True)
        if not len(who):
            break
        goal[arrived], stand_until_s[arrived] = plans.destination[arrived], now_s + plans.stop_s[arrived]
        sway = np.sin(phase[who] + frequency[who] * now_s)
        aim = _aim(plans, who, position[who], goal[who]) * np.exp(1j * wander_rad[who] * sway)
        speed_m_s = plans.speed_m_s[who] * (1 + 0.05 * sway) * (now_s >= stand_until_s[who])
        wanted = speed_m_s * _steer(position[who], aim, plans.clearance_m[who])
        # Feet react faster near the goal, or they would circle it.
        reaction_s = np.clip(np.abs(aim) / 3, STEP_S, REACTION_S)
        velocity[who] += (wanted - velocity[who]) * STEP_S / np.where(speed_m_s > 0, reaction_s, 2 * STEP_S)
        position[who] = _resolve_collisions(position[who] + velocity[who] * STEP_S)
    person, positions, elapsed_s = (np.concatenate(column) for column in zip(*fixes, strict=True))
    order = np.argsort(person, kind="stable")
    noisy = positions[order] + TRACKING_NOISE_M * scatter(rng, len(order))
    return make_tracks(noisy, person[order], (plans.start_s[person] + elapsed_s)[order])


def _unit(vectors: Points) -> Points:
    return np.asarray(vectors / np.abs(vectors))


def _aim(plans: Itineraries, who: Ints, position: Points, goal: Points) -> Points:
    """Returns the way to the goal, bent so that people come and go along the line of the street or door."""
    to_goal_m = np.abs(goal - position)
    lead_m = DOORWAY_PULL_M * np.tanh(0.6 * to_goal_m / DOORWAY_PULL_M) * (goal == plans.destination[who])
    ahead = _unit(goal - lead_m * plans.leaving[who] - position)
    carried = 0.9 * np.exp(-np.abs(position - plans.origin[who]) / DOORWAY_PULL_M) * plans.entering[who]
    return to_goal_m * _unit(ahead + carried)


def _steer(position: Points, aim: Points, clearance_m: Floats) -> Points:
    """Returns the direction of `aim`, turned just enough to pass the first obstacle in the way."""
    heading = _unit(aim)
    # Seen from the walker: the real part is ahead and the imaginary part to the left.
    seen = (OBSTACLE_CENTRES - position[:, None]) * heading.conj()[:, None]
    reach_m = np.minimum(np.abs(aim), LOOK_AHEAD_M)[:, None]
    is_ahead = (seen.real > 0) & (seen.real < reach_m)
    in_way = is_ahead & (np.abs(seen.imag) < OBSTACLE_RADII_M + clearance_m[:, None])
    first = np.argmin(np.where(in_way, seen.real, np.inf), axis=1)
    rows = np.arange(len(position))
    centre = seen[rows, first]
    # The clearance shrinks near the goal, which may itself lie beside the obstacle.
    room_m = OBSTACLE_RADII_M[first] + np.minimum(clearance_m, np.abs(aim) / 4)
    overlap_rad = np.arcsin(np.minimum(room_m / np.abs(centre), 1)) - np.abs(np.angle(centre))
    turn_rad = -np.copysign(np.maximum(overlap_rad, 0), centre.imag) * in_way[rows, first]
    return np.asarray(heading * np.exp(1j * turn_rad))


def _resolve_collisions(position: Points) -> Points:
    """Slides anyone who turned too late along the obstacle's edge."""
    offsets = position[:, None] - OBSTACLE_CENTRES
    limits_m = OBSTACLE_RADII_M + BODY_RADIUS_M
    person, obstacle = np.nonzero(offsets.real**2 + offsets.imag**2 < limits_m**2)
    cleared = position.copy()
    cleared[person] = OBSTACLE_CENTRES[obstacle] + limits_m[obstacle] * _unit(offsets[person, obstacle])
    return cleared


def simulate_plaza(seed: int = 0, people: int = 2500) -> Tracks:
    """Simulates an hour of people crossing a square. A person has about 140 fixes."""
    rng = np.random.default_rng(seed)
    return walk(plan_itineraries(people, rng), rng)
