"""Simulated logs of cars on a grid of streets, written apart from the demo, and how a cleaning is scored."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import gpuflow
from gpuflow.compute.observation.observe import observed

BLOCK_M, BLOCKS, STREETS_ANGLE = 500.0, 24, 0.3
METRES_PER_DEGREE = 111_194.9
OFF_ROAD_M = 50.0


class Log(NamedTuple):
    clock_s: np.ndarray
    positions: np.ndarray
    true_positions: np.ndarray
    is_wild: np.ndarray
    follows_outage: np.ndarray


def tracks_of(logs, on_earth, unit=1.0, epoch=1.7e9):
    """Takes logs, or pairs of seconds and positions in metres."""
    track = np.repeat(np.arange(len(logs)), [len(log[0]) for log in logs])
    seconds, places = (np.concatenate([log[part] for log in logs]) for part in (0, 1))
    if not on_earth:
        return gpuflow.Tracks.from_arrays(places.real / unit, places.imag / unit, track, seconds + epoch)
    lon, lat = 10 + places.real / METRES_PER_DEGREE / 0.5, 60 + places.imag / METRES_PER_DEGREE
    return gpuflow.Tracks.from_arrays(lon, lat, track, seconds + epoch, crs=4326)


def metres_of(tracks, unit=1.0):
    x, y = tracks.frame.from_fixed(tracks.x, tracks.y)
    return (x + 1j * y) * unit if tracks.crs is None else ((x - 10) * 0.5 + 1j * (y - 60)) * METRES_PER_DEGREE


def scatter(random, count):
    return random.normal(size=count) + 1j * random.normal(size=count)


def white(random, seconds):
    return 8 * scatter(random, len(seconds))


def drifting(random, seconds):
    """Nearly all of the error lasts for minutes."""
    clock = np.arange(0, seconds[-1] + 5, 5.0)
    drift = lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], scatter(random, len(clock)))
    return 10 * np.interp(seconds, clock, drift) + 0.3 * scatter(random, len(seconds))


def heavy_tailed(random, seconds):
    """Reflections throw single fixes tens of metres."""
    return 4 * scatter(random, len(seconds)) / np.sqrt(random.chisquare(3, len(seconds)) / 3)


def sticky(random, seconds):
    """The receiver repeats its error, and now and then takes a new one."""
    return 10 * scatter(random, len(seconds))[np.cumsum(random.random(len(seconds)) < 0.15) - 1]


JITTERS = white, drifting, heavy_tailed, sticky


def regular(random, interval, end, _):
    return np.arange(0.0, end, interval)


def irregular(random, interval, end, _):
    """As taxi logs are: whole seconds, a wide spread of intervals, and repeated rows."""
    seconds = np.cumsum(np.ceil(random.gamma(2, interval / 2, int(end / interval))))
    return seconds[seconds < end]


def quiet_when_parked(random, interval, end, is_moving):
    seconds = np.arange(0.0, end, interval)
    return seconds[is_moving(seconds) | is_moving(seconds - interval) | (seconds % 1800 < interval)]


def off_when_parked(random, interval, end, is_moving):
    seconds = np.arange(0.0, end, interval)
    return seconds[is_moving(seconds) | is_moving(seconds - interval)]


CLOCKS = regular, irregular, quiet_when_parked, off_when_parked


def itinerary(random, days):
    """Returns the times at which a car is at the corners of its rounds, and those corners, in blocks."""
    passed, corners = [0.0], [complex(*random.integers(0, BLOCKS, 2))]
    for day in range(days):
        now = max(passed[-1], 86_400 * day + random.uniform(6, 9) * 3600)
        for _ in range(6):
            passed.append(now)
            corners.append(corners[-1])
            for leg in range(random.integers(3, 7)):
                here, block = corners[-1], random.integers(0, BLOCKS)
                corners.append(complex(block, here.imag) if leg % 2 else complex(here.real, block))
                passed.append(passed[-1] + abs(corners[-1] - here) * BLOCK_M / random.uniform(7, 16) + 1e-3)
            now = passed[-1] + random.uniform(400, 5400)
    return passed, corners


def simulate(
    seed, interval, jitter=white, clock=regular, days=7, wild_m=(15e3, 80e3), wild_share=0.003, outages=3
):
    """One car's log. Outages last at least 8 intervals, and wild fixes come in ones, twos and threes."""
    random = np.random.default_rng(seed)
    passed, corners = itinerary(random, days)

    def place(seconds):
        return np.interp(seconds, passed, np.array(corners) * BLOCK_M * np.exp(1j * STREETS_ANGLE))

    seconds = clock(random, interval, days * 86_400, lambda at: place(at) != place(at + 1))
    lost = 86_400 * np.repeat(np.arange(days), outages) + random.uniform(7, 17, outages * days) * 3600
    found = lost + 8 * interval + random.choice([120, 600, 3600], len(lost)) * random.uniform(1, 2, len(lost))
    rows = np.flatnonzero(np.searchsorted(np.sort(lost), seconds) == np.searchsorted(np.sort(found), seconds))
    seconds, follows_outage = seconds[rows], np.diff(rows, prepend=-1) > 1
    positions, is_wild = place(seconds) + jitter(random, seconds), np.zeros(len(seconds), bool)
    for first in np.flatnonzero(random.random(len(seconds)) < wild_share):
        burst = slice(first, first + random.choice([1, 1, 1, 2, 3]))
        size = 1 if random.random() < 0.5 else len(positions[burst])
        positions[burst] += random.uniform(*wild_m, size) * np.exp(2j * np.pi * random.random(size))
        is_wild[burst] = True
    repeats = 1 + (random.random(len(seconds)) < 0.2 * (clock is irregular))
    log = Log(
        *(np.repeat(each, repeats) for each in (seconds, positions, place(seconds), is_wild, follows_outage))
    )
    return log._replace(follows_outage=log.follows_outage & (np.diff(log.clock_s, prepend=-1) > 0))


def score(logs, tracks, unit=1.0, on_grid=True):
    """Returns the share of the drawn distance that is false, and the share of the observed that is drawn.

    A step between two sound fixes, with no outage between, is observed, and counts as on the road even if it
    cuts a corner. A drawn step is false if the car was parked all through it, if an end of it is a wild fix
    that was left where it was, or if it spans an outage and is longer than 19 in 20 of the observed driving
    steps. On the grid of streets, one that keeps to a single street is not.
    """
    view = observed(tracks)
    positions, truth, is_wild, follows_outage = (
        np.concatenate(part) for part in list(zip(*logs, strict=True))[1:5]
    )
    is_step, is_drawn = np.ones((2, tracks.points - 1), bool)
    is_step[tracks.offsets[1:-1] - 1] = is_drawn[view.line_offsets[1:-1] - 1] = False
    drawn, driven = np.abs(np.diff(metres_of(view, unit))) * is_drawn, np.abs(np.diff(truth))
    is_left = is_wild & (np.abs(metres_of(view, unit) - positions) < OFF_ROAD_M)
    is_observed = is_step & ~follows_outage[1:] & ~is_wild[1:] & ~is_wild[:-1]
    across = np.diff(truth) * np.exp(-1j * STREETS_ANGLE)
    leaves_street = np.minimum(np.abs(across.real), np.abs(across.imag)) > OFF_ROAD_M if on_grid else True
    is_hole = (
        follows_outage[1:] & leaves_street & (drawn > np.quantile(driven[is_observed & (driven > 0)], 0.95))
    )
    is_false = is_hole | is_left[1:] | is_left[:-1] | (driven == 0)
    kinds = [drawn[each].sum() / drawn.sum() for each in (is_hole, is_left[1:] | is_left[:-1], driven == 0)]
    kept = np.where(drawn > 0, driven, 0)[is_observed].sum() / driven[is_observed].sum()
    return drawn[is_false].sum() / drawn.sum(), kept, kinds
