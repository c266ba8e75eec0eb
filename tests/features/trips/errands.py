"""Small logs with exact answers, in metres, and zones around their places."""

from dataclasses import replace

import numpy as np
import shapely

import gpuflow
from gpuflow.model.column import Column
from tests.compute.observation.simulation import tracks_of

MONDAY = float(np.datetime64("2026-03-02T00:00:00").astype(np.int64))
HOME, SHOP, WORK, FIELD = 0j, 3000 + 0j, 3000 + 3000j, -3000j
SPEED = 10.0
ZONES = {
    name: shapely.box(place.real - 400, place.imag - 400, place.real + 400, place.imag + 400)
    for name, place in (("Home", HOME), ("Shop", SHOP), ("Work", WORK))
}


def log(*plan, start=0.0, interval=10.0, speed=SPEED):
    """Returns seconds and places. The plan has places to go to, as complex numbers, and seconds to wait."""
    passed, corners = [start], [plan[0]]
    for each in plan[1:]:
        is_place = isinstance(each, complex)
        passed.append(passed[-1] + (abs(each - corners[-1]) / speed if is_place else each))
        corners.append(each if is_place else corners[-1])
    seconds = np.arange(start, passed[-1] + interval / 2, interval)
    return seconds, np.interp(seconds, passed, corners)


def silent(seconds, places, start, end):
    kept = (seconds <= start) | (seconds >= end)
    return seconds[kept], places[kept]


def spans(table):
    """The start and end of each row, in seconds."""
    columns = (table[name].astype(np.int64) / 1e6 - MONDAY for name in ("start", "end"))
    return np.column_stack(list(columns)).tolist()


def fleet():
    """Ada goes home, shop, work, shop, home. Ben goes home, shop, field. Cy stays at work.

    Ada leaves at 07:58, 08:33, 16:38 and 17:13, and Ben at 09:00 and 09:35. Her drives take 5 min each.
    Ada carries a load from home until 08:35.
    """
    ada = log(HOME, 3480, SHOP, 1800, WORK, 8 * 3600, SHOP, 1800, HOME, 600, start=7 * 3600)
    ben = log(HOME, 3600, SHOP, 1800, FIELD, 600, start=8 * 3600)
    tracks = tracks_of([ada, ben, log(WORK, 7200, start=8 * 3600)], False, epoch=MONDAY)
    seconds = tracks.time / 1e6 - MONDAY
    is_loaded = (np.arange(tracks.points) < len(ada[0])) & (seconds < 8 * 3600 + 35 * 60)
    return replace(
        tracks, ids=np.array(["Ada", "Ben", "Cy"], object), columns={"load": Column(is_loaded * 1.0)}
    )


def write_fleet(folder):
    gpuflow.write_tracks(fleet(), folder / "fleet.csv")
    features = [
        f'{{"type": "Feature", "properties": {{"name": "{name}", "code": "{name[0]}"}}, '
        f'"geometry": {shapely.to_geojson(shape)}}}'
        for name, shape in ZONES.items()
    ]
    (folder / "zones.geojson").write_text(
        f'{{"type": "FeatureCollection", "features": [{", ".join(features)}]}}'
    )
