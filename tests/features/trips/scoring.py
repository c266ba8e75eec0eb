"""The true trips of a simulated log, and the shares of them that are found and of the found that are true."""

from typing import NamedTuple

import numpy as np

import gpuflow
from gpuflow.demos.city import logs as demo
from tests.compute.observation import simulation as cars

MIN_STOP_S, SLACK_S, FAR_M = 300, 30, 100
EPOCH = 1.7e9


class Journal(NamedTuple):
    """A log, with the times and places between which the object truly went straight."""

    clock_s: np.ndarray
    positions: np.ndarray
    follows_outage: np.ndarray
    passed_s: np.ndarray
    corners: np.ndarray


def car_journal(seed, interval, jitter, clock, days=7, outages=3):
    log = cars.simulate(seed, interval, jitter, clock, days, outages=outages)
    passed_s, corners = cars.itinerary(np.random.default_rng(seed), days)
    return Journal(*log[:2], log.follows_outage, np.array(passed_s), np.array(corners) * cars.BLOCK_M)


def van_journals(seed, interval, vans):
    pairs = zip(demo.van_logs(seed, interval, vans), demo.van_weeks(seed, vans), strict=True)
    return [Journal(*log[:2], np.diff(log.clock_s, prepend=0) > interval, *week) for log, week in pairs]


def true_trips(journal, found):
    """Returns the start and end of each movement between stops, less the outages in which it got far.

    An outage in which it went straight on is no hole, and may cut the trip or not, as `found` has it.
    """
    clock_s, _, follows_outage, passed_s, corners = journal
    moves = np.flatnonzero(np.diff(corners) != 0)
    is_first = np.append(True, passed_s[moves[1:]] - passed_s[moves[:-1] + 1] >= MIN_STOP_S)
    spans = np.column_stack([passed_s[moves[is_first]], passed_s[moves[np.roll(is_first, -1)] + 1]])
    way_m = np.append(0, np.cumsum(np.abs(np.diff(corners))))

    def gone(times):
        return np.diff(np.interp(times, passed_s, way_m))[..., 0]

    outages = clock_s[np.flatnonzero(follows_outage)[:, None] + [-1, 0]]
    is_straight = np.abs(np.diff(np.interp(outages, passed_s, corners))[:, 0]) > 0.9 * gone(outages)
    is_joined = is_straight & _are_inside(outages, spans) & _are_inside(outages, found)
    seen = np.concatenate(
        [clock_s[:1], outages[(gone(outages) > FAR_M) & ~is_joined].ravel(), clock_s[-1:]]
    ).reshape(-1, 2)
    pieces = np.clip(spans[:, None, :], seen[:, :1], seen[:, 1:]).reshape(-1, 2)
    return pieces[gone(pieces) > FAR_M]


def _are_inside(spans, others):
    return ((others[:, 0] <= spans[:, :1]) & (spans[:, 1:] <= others[:, 1])).any(axis=1)


def score(journals, on_earth=True, slack_s=SLACK_S, **options):
    """Returns the shares of true trips that are found and of found trips that are true, and the true count.

    A trip is found if both its start and its end are right, to within the fixes around them and `slack_s`.
    """
    table = gpuflow.trips(cars.tracks_of(journals, on_earth, epoch=EPOCH), **options).table
    found = np.column_stack([table[name].astype(np.int64) / 1e6 - EPOCH for name in ("start", "end")])
    matched = count = 0
    for number, journal in enumerate(journals):
        own, clock_s = found[table["track"] == number], journal.clock_s
        truth = true_trips(journal, own)
        after = np.searchsorted(clock_s, truth).clip(1, len(clock_s) - 1)
        usual = np.quantile(np.diff(clock_s), 0.5)
        slack = np.minimum(clock_s[after] - clock_s[after - 1], 4 * usual).clip(usual) + slack_s
        agrees = (np.abs(own[None] - truth[:, None]) <= slack[:, None]).all(axis=2)
        matched, count = matched + min(agrees.any(axis=0).sum(), agrees.any(axis=1).sum()), count + len(truth)
    return matched / count, matched / max(len(found), 1), count
