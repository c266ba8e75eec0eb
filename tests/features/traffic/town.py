"""A small grid of streets, and drives through it whose truth is known. Positions are metres, as x + iy."""

import json
import shutil

import numpy as np
import pandas as pd

from gpuflow.model.tracks import Tracks

BLOCK, SIDE = 200, 6
START = 1_709_535_600  # Monday 4 March 2024, 07:00 UTC


def write_lines(path, lines, **fields):
    features = [
        {
            "type": "Feature",
            "properties": {name: values[row] for name, values in fields.items()},
            "geometry": {"type": "LineString", "coordinates": [[p.real, p.imag] for p in map(complex, line)]},
        }
        for row, line in enumerate(lines)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def name_of(start, end):
    return "-".join(
        f"{corner.real / BLOCK:.0f}{corner.imag / BLOCK:.0f}" for corner in map(complex, (start, end))
    )


def write_town(path):
    """One line for each block and direction. `01-11` runs east from (0, 200) to (200, 200)."""
    corners = {BLOCK * complex(x, y) for x in range(SIDE) for y in range(SIDE)}
    lines = sorted(
        ((a, b) for a in corners for b in corners if abs(a - b) == BLOCK), key=lambda ends: name_of(*ends)
    )
    return write_lines(path, lines, id=[name_of(*line) for line in lines])


def drive(corners, speed=10.0, every=5.0, noise=0.0, seed=0):
    """Places, seconds, and each fix's road: None within 15 m of a junction."""
    corners = BLOCK * np.array(corners, complex)
    along = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    stations = np.arange(25, along[-1] - 20, speed * every)
    places = np.interp(stations, along, corners)
    ends = (np.interp(BLOCK * (stations // BLOCK + side), along, corners) for side in (0, 1))
    roads = [
        name_of(a, b) if 15 < s % BLOCK < BLOCK - 15 else None
        for s, a, b in zip(stations, *ends, strict=True)
    ]
    errors = noise * np.random.default_rng(seed).standard_normal(2 * len(places)).view(complex)
    return places + errors, START + (stations - 25) / speed, np.array(roads, object)


def tracks_of(places, seconds=None, track=None):
    return Tracks.from_arrays(np.real(places), np.imag(places), track=track, time=seconds)


def write_survey(folder, town):
    """A fast trip along the south side and a slow one along the north, and two weeks of two detectors.

    Their speeds fall evenly from 60 km/h to 0 at 100 veh/km, and are a fifth lower on the days with rain.
    """
    shutil.copy(town, folder)
    trips = {"007": drive([0, 5], speed=20), "=1+1": drive([5j, 5 + 5j], speed=3)}
    rows = [
        (name, time, at.real, at.imag)
        for name, trip in trips.items()
        for at, time, _ in zip(*trip, strict=True)
    ]
    pd.DataFrame(rows, columns=["id", "time", "x", "y"]).to_csv(folder / "probes.csv", index=False)
    sites = {"id": ["A", "B"], "x": 300, "y": [0, 1000], "bearing": 90, "name": ["a##b %s", "Öst"]}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)

    times = pd.date_range("2024-03-04", periods=14 * 96, freq="15min", tz="UTC")
    rain = 2.0 * (times.day % 3 == 1)
    pd.DataFrame({"time": times, "rain_mm": rain})[::4].to_csv(folder / "weather.csv", index=False)
    density = 45 - 40 * np.cos(2 * np.pi * np.arange(len(times)) / 96)
    speed = (60 - 0.6 * density) * (1 - 0.1 * rain) + np.random.default_rng(0).normal(0, 0.6, len(times))
    counts = pd.DataFrame({"time": times, "count": np.rint(density * speed / 4), "speed_kmh": speed})
    pd.concat([counts.assign(detector=name) for name in "AB"]).to_csv(folder / "counts.csv", index=False)
