"""Simulated travel on the Earth. Places are longitude + i latitude, and a trip is its places and seconds."""

import numpy as np

from gpuflow import Tracks
from gpuflow.demos.geometry import scatter
from gpuflow.model.box import Box

METRES_PER_DEGREE = 111_320
BEIJING, SHANGHAI, SEATTLE = 116.39 + 39.92j, 121.47 + 31.23j, -122.33 + 47.61j
CHINA = (SHANGHAI, 108.94 + 34.27j, 113.26 + 23.13j, 104.07 + 30.66j, 126.63 + 45.75j)
WORLD = (
    *(-0.12 + 51.5j, -74 + 40.7j, 139.7 + 35.7j, 151.2 - 33.9j, -46.6 - 23.5j, 72.9 + 19.1j, 18.4 - 33.9j),
    *(-118.2 + 34.1j, 103.8 + 1.35j, 37.6 + 55.8j, -99.1 + 19.4j, 31.2 + 30j, 2.35 + 48.85j, 116.4 + 39.9j),
)


def moved(place, metres):
    return place + (metres.real / np.cos(np.radians(place.imag)) + 1j * metres.imag) / METRES_PER_DEGREE


def metres_between(start, end):
    step, latitude = end - start, np.radians((start + end).imag / 2)
    return np.hypot(step.real * np.cos(latitude), step.imag) * METRES_PER_DEGREE


def trip(rng, corners, speed, every):
    """Follows straight legs at `speed` metres a second, with a fix every so many seconds."""
    corners = np.asarray(corners, complex)
    passed = np.r_[0, np.cumsum(metres_between(corners[:-1], corners[1:]))] / speed
    seconds = np.r_[np.arange(0, passed[-1], every), passed[-1] + 1]
    return moved(np.interp(seconds, passed, corners), 3 * scatter(rng, len(seconds))), seconds


def city(rng, centre, spread, trips, every=20):
    """Trips along a grid of streets, between places that lie about `spread` metres from the centre."""
    block = spread / 4
    starts, ends = (block * np.round(4 * scatter(rng, trips)) for _ in range(2))
    corners = np.c_[starts, ends.real + 1j * starts.imag, ends + block]
    return [trip(rng, moved(centre, each), 8, every) for each in corners]


def journey(rng, start, end, speed=30, every=60):
    along = np.linspace(0, 1, 12)
    aside = rng.normal(0, 0.05) * np.sin(np.pi * along) + rng.normal(0, 0.02, 12) * along * (1 - along)
    return trip(rng, start + (end - start) * (along + 1j * aside), speed, every)


def flight(rng, start, end, every=60):
    return journey(rng, start, end + 360 * round((start - end).real / 360), 240, every)


def parked(rng, place, fixes, every=1):
    return moved(place, 4 * scatter(rng, fixes)), every * np.arange(fixes, dtype=float)


def outings(rng, home, count, nearest, furthest, every=20):
    """Drives from home, each to another place."""
    ends = moved(home, np.geomspace(nearest, furthest, count) * np.exp(2j * np.pi * rng.random(count)))
    return [journey(rng, home, end, 20, every) for end in ends]


def one_person(rng, away_trips=20, distance=1e6, suburbs=3):
    """Returns the trips, and the centres of the home city and of the second one."""
    home = 11.58 + 48.14j
    away = moved(home, distance * np.exp(2j * np.pi * rng.random()))
    trips = city(rng, home, 3000, 600) + outings(rng, home, 8, 15e3, 80e3) + city(rng, away, 1500, away_trips)
    for suburb in moved(home, rng.uniform(15e3, 45e3, suburbs) * np.exp(2j * np.pi * rng.random(suburbs))):
        trips += city(rng, suburb, 700, 80) + [journey(rng, home, suburb, 20, 20) for _ in range(6)]
    return [*trips, parked(rng, home, 20_000, 20), *(journey(rng, home, away) for _ in range(2))], (
        home,
        away,
    )


def mostly_one_city(rng, trips=1500):
    """Nearly nine in ten fixes are in Beijing, and the rest in other cities, on trains and on flights."""
    found = city(rng, BEIJING, 6000, trips) + outings(rng, BEIJING, trips // 100, 30e3, 120e3)
    found += city(rng, SEATTLE, 4000, trips // 30) + [flight(rng, BEIJING, SEATTLE) for _ in range(3)]
    for other in CHINA:
        found += [*city(rng, other, 4000, trips // 70), journey(rng, BEIJING, other, 40)]
    return found


def worldwide(rng, count, falloff, trips=800):
    """Returns the trips in cities whose k-th has 1 / k ** falloff of the first's, and the cities' centres."""
    centres = rng.permutation(WORLD)[:count]
    sizes = np.maximum(trips / np.arange(1, count + 1) ** falloff, trips / 80).astype(int)
    found = [each for at, size in zip(centres, sizes, strict=True) for each in city(rng, at, 5000, size, 40)]
    return found + [flight(rng, centres[0], other, 600) for other in centres[1:4]], centres


def migration(rng, birds=6):
    """Each bird feeds near one nest for six weeks, and then flies 2,000 km south in ten days."""
    nest, goal, found = 9 + 47.8j, -5 + 34j, []
    for _ in range(birds):
        meadows = moved(nest, 1500 * scatter(rng, 240)).repeat(50)
        feeding = moved(meadows, 15 * scatter(rng, len(meadows)).reshape(-1, 50).cumsum(axis=1).ravel())
        days = np.array_split(journey(rng, nest, goal, 10, 300)[0], 10)
        places = np.concatenate([feeding, *(np.r_[day, parked(rng, day[-1], 200)[0]] for day in days)])
        found.append((places, 300.0 * np.arange(len(places))))
    return found


def as_tracks(trips, timed=True, planar=False):
    places, seconds = map(np.concatenate, zip(*trips, strict=True))
    track = np.repeat(np.arange(len(trips)), [len(each) for each, _ in trips])
    x = places.real if planar else (places.real + 180) % 360 - 180
    time = 1.7e9 + 600 * track + seconds if timed else None
    return Tracks.from_arrays(x, places.imag, track, time, None if planar else 4326)


def fixed(tracks, places):
    x, y = tracks.frame.to_fixed(np.real(places), np.imag(places))
    return x + 1j * y


def holds(box: Box, tracks, places):
    places = fixed(tracks, places)
    return box.holds(places.real, places.imag)


def kilometres(box: Box, tracks):
    return box.longer_side * tracks.frame.ground_resolution(box.centre[1]) / 1000
