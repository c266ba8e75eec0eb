"""The simulated square, which everyone walks across in time steps. People avoid obstacles, not each other."""

import numpy as np

from gpuflow.demos.geometry import scatter
from gpuflow.demos.plaza.itineraries import Itineraries, plan_itineraries
from gpuflow.demos.plaza.plan import OBSTACLE_CENTRES, OBSTACLE_RADII_M
from gpuflow.demos.tracks import make_tracks
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.tracks import Tracks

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
