"""Simulated tracks in a table whose real columns are renamed, among decoys that are named like them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

import gpuflow

RIGHT, QUESTION, WRONG = "right", "question", "wrong"

_IDS = "id track_id vehicle_id mmsi tid tag track deviceId unit_id position.deviceId name Kennung unit who"
_TIMES = "timestamp time t fixTime recorded_at gps_time deviceTime Global_Time Zeitpunkt"
_DEGREES = "lon,lat Longitude,Latitude VP.long,VP.lat shape_pt_lon,shape_pt_lat longitudeE7,latitudeE7"
_PLANE = "x,y xCenter,yCenter vehicle_x,vehicle_y position_x,position_y Local_X,Local_Y"


class Case(NamedTuple):
    table: pa.Table
    lines: list[list[int]]
    """The rows of each track, in order."""
    seconds: np.ndarray
    columns: dict[str, str]


def _movement(rng):
    movers, steps = int(rng.choice([1, 2, 3, 8, 25])), int(rng.choice([25, 60, 200]))
    interval, speed = int(rng.choice([1, 5, 30])), rng.choice([1.4, 12, 200])
    heading = rng.uniform(0, 360, (movers, 1)) + rng.normal(0, rng.choice([2, 12]), (movers, steps)).cumsum(1)
    waits = interval * rng.choice([1, 1, 1, 2] if rng.random() < 0.5 else [1], (movers, steps))
    pace = speed * rng.uniform(0.7, 1.3, (movers, 1)) * rng.uniform(0.9, 1.1, (movers, steps))
    if rng.random() < 0.3:
        pace[:, steps // 2 : steps // 2 + steps // 5] = 0
    velocity = pace * np.exp(1j * np.radians(90 - heading))
    side = speed * interval * steps * rng.choice([1, 4])
    places = side * (rng.random((movers, 1)) + 1j * rng.random((movers, 1))) + (velocity * waits).cumsum(1)
    places += rng.normal(0, 0.03 * speed * interval, (movers, steps, 2)) @ [1, 1j] * rng.integers(2)
    starts = rng.integers(0, interval * steps // 3, (movers, 1)) * rng.integers(2)
    seconds = 1_715_000_000 + starts + waits.cumsum(1)
    mover = np.repeat(np.arange(movers), steps)
    return mover, seconds.ravel(), places.ravel(), velocity.ravel(), heading.ravel() % 360, interval


def decoy_case(seed):
    rng = np.random.default_rng(seed)
    mover, seconds, places, velocity, heading, interval = _movement(rng)
    rows, on_earth, is_text = len(mover), rng.random() < 0.6, rng.random() < 0.5
    first, last = np.searchsorted(mover, mover), np.searchsorted(mover, mover, "right") - 1

    def pick(names):
        return str(rng.choice(names.split()))

    def clock(values):
        return np.datetime_as_string(values.astype("datetime64[s]"), timezone="UTC") if is_text else values

    def pair(names, values, is_place=True):
        x, y = values.real, values.imag
        if on_earth and is_place:
            x, y = 8 + x / 111_320 / np.cos(np.radians(20)), 20 + y / 111_320
        scale = 1e7 if "E7" in names else 1
        return dict(zip(names.split(","), (np.round(x * scale, 7), np.round(y * scale, 7)), strict=True))

    real = {"id": pick(_IDS), "time": pick(_TIMES)}
    columns = {real["id"]: np.char.add("m", mover.astype(str)) if rng.random() < 0.5 else 400 + mover * 7}
    columns[real["time"]] = clock(seconds)
    columns |= (position := pair(pick(_DEGREES if on_earth else _PLANE), places))
    real |= dict(zip("xy", position, strict=True))
    cell = np.ptp(places.real) / 6
    decoys = [
        lambda: {"track": np.round(heading).astype(int) % 360},
        lambda: {pick("tag tid"): rng.choice(["T", "C", "V"], rows, p=[0.8, 0.15, 0.05])},
        lambda: {pick("tid vehicle user name team_id"): mover % 2 if mover.max() > 1 else 0 * mover},
        lambda: {pick("recordingId agent device trip_id"): 0 * mover},
        lambda: {pick("id event_id"): np.arange(rows)},
        lambda: {pick("cell_id zone_id"): (places.real // cell * 1000 + places.imag // cell).astype(int)},
        lambda: {pick("lane_id status_id sats"): rng.integers(1, 5, rows)},
        lambda: {pick("stop_id link_id"): (np.arange(rows) - first) // 3},
        lambda: {pick("serverTime received_at"): clock(seconds + rng.integers(1, 6 * interval, rows))},
        lambda: {pick("timestamp start_time"): clock(seconds[first])},
        lambda: {"frame": np.arange(rows) - first},
        lambda: {pick("travel_time Time_Headway"): rng.uniform(0, 90, rows).round(1)},
        lambda: pair(
            pick("lonVelocity,latVelocity xVelocity,yVelocity acc_x,acc_y x_w,y_w"), velocity, False
        ),
        lambda: pair("dest_lon,dest_lat" if on_earth else "goal_x,goal_y", places[last]),
        lambda: pair("sensor_x,sensor_y", rng.normal(size=(rows, 2)) @ [1, 1j], False),
    ]
    for at in rng.choice(len(decoys), rng.integers(1, 7), replace=False):
        columns = decoys[at]() | columns
    order = [np.arange(rows), np.argsort(seconds, kind="stable"), np.argsort(-seconds), rng.permutation(rows)]
    order = order[rng.integers(4)]
    columns["row"] = np.arange(rows) + 0.5
    table = pa.table({str(name): columns[name][order] for name in rng.permutation(list(columns))})
    return Case(table, [np.flatnonzero(mover == each).tolist() for each in np.unique(mover)], seconds, real)


def outcome(case):
    """Returns RIGHT, QUESTION or WRONG, and what was said."""
    try:
        tracks = gpuflow.read(case.table)
    except gpuflow.GpuflowError as error:
        names_a_column = any(repr(name) in error.message for name in case.table.column_names)
        return QUESTION if names_a_column and "Choose" in error.message else WRONG, error.message
    rows, chosen = tracks.columns["row"].values.astype(int), tracks.report.columns
    is_right = (
        sorted(each.tolist() for each in np.split(rows, tracks.offsets[1:-1])) == case.lines
        and tracks.time is not None
        and np.array_equal(tracks.time, case.seconds[rows] * 10**6)
        and all(chosen[axis] == case.columns[axis] for axis in "xy")
    )
    return RIGHT if is_right else WRONG, f"{chosen} {tracks.report.warnings}"
