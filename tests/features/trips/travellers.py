"""Simulated phones and ships, written after the rules were settled, to test them on unlike logs."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from tests.compute.observation.simulation import drifting, scatter
from tests.features.trips.scoring import Journal


def commuter(seed, interval, days=4):
    """Walks, cycles or rides, with halts at lights. Indoors, fixes are poor and half of them are lost."""
    random = np.random.default_rng([seed, 1])
    passed, corners = [0.0], [0j]
    for day in range(days):
        now = max(passed[-1] + 900, 86_400 * day + random.uniform(6, 9) * 3600)
        for _ in range(5):
            passed, corners = [*passed, now], [*corners, corners[-1]]
            speed, leg_m = [(1.4, 150), (4.5, 400), (11, 700)][random.integers(3)]
            heading = random.uniform(0, 2 * np.pi)
            for _ in range(random.integers(4, 12)):
                heading, length = heading + random.normal(0, 0.6), leg_m * random.uniform(0.5, 1.5)
                arrival = passed[-1] + length / speed * random.uniform(0.9, 1.3)
                halt = random.uniform(10, 120) if random.random() < 0.4 else 1e-3
                passed += [arrival, arrival + halt]
                corners += [corners[-1] + length * np.exp(1j * heading)] * 2
            now = passed[-1] + min(600 + random.exponential(3600), 3 * 3600)
    clock = np.arange(0, passed[-1] + 3600, interval) + random.uniform(0, interval / 5)
    clock += random.uniform(0, interval / 5, len(clock))
    is_indoors = np.interp(clock - 150, passed, corners) == np.interp(clock + 150, passed, corners)
    noise = np.where(is_indoors, 12, 4) * scatter(random, len(clock)) + 0.7 * drifting(random, clock)
    kept = random.random(len(clock)) > np.where(is_indoors, 0.5, 0.03)
    return _journal(clock[kept], (np.interp(clock, passed, corners) + noise)[kept], passed, corners)


def ship(seed, interval, voyages=24):
    """Gathers way slowly. It lies at a berth or swings round an anchor, and then reports every 3 min."""
    random = np.random.default_rng([seed, 2])
    passed, corners, cables = [0.0], [0j], [0.0]
    for _ in range(voyages + 1):
        passed, corners = [*passed, passed[-1] + random.uniform(0.5, 8) * 3600], [*corners, corners[-1]]
        cables.append(random.choice([0, random.uniform(60, 200)]))
        heading, speed = random.uniform(0, 2 * np.pi), random.uniform(3, 9)
        for _ in range(random.integers(2, 6) * (len(cables) <= voyages + 1)):
            heading, length = heading + random.normal(0, 0.5), random.uniform(1000, 5000)
            passed.append(passed[-1] + length / speed)
            corners.append(corners[-1] + length * np.exp(1j * heading))
    seconds = np.arange(0, passed[-1], 1.0)
    course = np.interp(seconds, passed, corners)
    is_moving = np.abs(np.gradient(course)) > 0
    cable = np.array(cables[1:])[np.cumsum(np.diff(is_moving.astype(int), prepend=0) < 0)] * ~is_moving
    # The tide turns a ship right round in 12 hours, and the wind sheers it to and fro.
    angle = 2 * np.pi * seconds / 44_700 + 0.25 * np.sin(2 * np.pi * seconds / 900)
    positions = uniform_filter1d(course, 50) + uniform_filter1d(cable, 900) * np.exp(1j * angle)
    rows = np.arange(0, len(seconds), interval)
    rows = rows[is_moving[rows] | (rows % 180 < interval)]
    return _journal(seconds[rows], positions[rows] + 3 * scatter(random, len(rows)), passed, corners)


def _journal(clock, positions, passed, corners):
    return Journal(clock, positions, np.zeros(len(clock), bool), np.array(passed), np.array(corners))
