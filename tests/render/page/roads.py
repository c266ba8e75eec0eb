"""Simulated straight roads with known counts. In the first view, a unit is a pixel."""

import numpy as np
import pandas as pd

import gpuflow

SIZE, VIEW = (640, 480), (0, 0, 640, 480)
MORNING, EVENING = np.datetime64("2026-03-02T08:00"), np.datetime64("2026-03-02T18:00")
JOURNEYS = (
    # The kind, the ends, the time, how many, and their speed.
    ("bus", 20 + 303j, 620 + 303j, MORNING, 30, 4),
    ("bus", 620 + 303j, 20 + 303j, EVENING, 10, 4),
    ("tram", 503 + 20j, 503 + 460j, EVENING, 12, 2),
    # These two are one stream until the cells are small.
    ("van", 20 + 193j, 440 + 193j, MORNING, 7, 5),
    ("van", 20 + 199j, 440 + 199j, MORNING, 5, 5),
)


def road_table():
    parts = []
    for kind, start, end, time, count, speed in JOURNEYS:
        places = np.linspace(start, end, 41)
        times = time + (1e6 * np.abs(places - start) / speed).astype("m8[us]")
        for _ in range(count):
            columns = {"id": len(parts), "time": times, "x": places.real, "y": places.imag, "kind": kind}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def roads(**settings):
    return gpuflow.read(road_table(), planar=True, **settings)


def pixel(x, y):
    """Returns where a place is in the first view."""
    return x, SIZE[1] - y
