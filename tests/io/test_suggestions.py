"""A file with no header is read rightly or asked about, and a wrong order is warned about."""

import re
from itertools import permutations

import numpy as np
import pytest

import gpuflow
from gpuflow.errors import GpuflowError
from tests.io.walkers import as_text, walkers


def suggested(path):
    """Returns the columns that were read, or else those that the refusal spells out, and its text."""
    try:
        tracks = gpuflow.read(path)
    except GpuflowError as error:
        message = error.message
    else:
        assert "chosen by their values" in tracks.report.notes[0]
        return tracks.report.columns | ({"crs": tracks.crs} if tracks.crs else {}), ""
    assert "no header" in message
    found = re.search(r"continuous tracks with (.*?)\. ", message + " ")
    return dict(re.findall(r"--(\w+) (\S+)", found[1] if found else "")), message


def numbers(names, **roles):
    return {role: str(names.index(name) + 1) for role, name in roles.items()}


@pytest.mark.parametrize("by_id", [False, True])
def test_every_order_of_frame_id_x_and_y(write, by_id):
    for seed, names in enumerate(
        each for each in permutations(["frame", "id", "x", "y"]) if each.index("x") < each.index("y")
    ):
        columns = walkers(seed)
        if by_id:
            columns = {name: each[np.argsort(columns["id"], kind="stable")] for name, each in columns.items()}
        flags, _ = suggested(write(as_text(columns, names)))
        assert flags == numbers(names, id="id", time="frame", x="x", y="y"), names


def test_eth_with_plain_decimals_gets_positions_and_not_velocities(write):
    columns, names = walkers(0), ["frame", "id", "x", "z", "y", "vx", "z", "vy"]
    flags, _ = suggested(write(as_text(columns | {"z": 0 * columns["x"]}, names)))
    assert flags == numbers(names, id="id", time="frame", x="x", y="y")


def in_degrees(columns, longitude, latitude):
    seconds = 1_769_443_000 + 3 * columns["frame"]
    clock = np.datetime_as_string(seconds.astype("datetime64[s]"))
    degrees = {"lon": longitude + columns["x"] / 200, "lat": latitude + columns["y"] / 200}
    return (
        columns
        | degrees
        | {"epoch": seconds, "clock": clock, "name": np.char.add("cab", columns["id"].astype(str))}
    )


def test_degrees_in_an_order_that_does_not_show_are_left_to_the_user(write):
    """T-Drive's and Cabspotting's layouts, a little changed, have their coordinates in opposite orders."""
    taxis = as_text(in_degrees(walkers(0), -2.9, 53.4), ["name", "clock", "lon", "lat"], decimals=5)
    flags, message = suggested(write(taxis))
    assert (
        flags == {"id": "1", "time": "2"} and "columns 3 and 4, in an order that they do not show" in message
    )

    cab = in_degrees(walkers(0, people=1, steps=300), -2.9, 53.4) | {"occupied": np.arange(300) // 40 % 3}
    newest_first = {name: each[::-1] for name, each in cab.items()}
    flags, message = suggested(write(as_text(newest_first, ["lat", "lon", "occupied", "epoch"], decimals=5)))
    assert flags == {"time": "4"} and "columns 1 and 2" in message


def test_a_longitude_past_90_shows_the_order(write):
    names = ["lat", "lon", "epoch", "name"]
    flags, _ = suggested(write(as_text(in_degrees(walkers(0), -122.4, 37.7), names, decimals=5)))
    assert flags == {"id": "4", "time": "3", "x": "2", "y": "1", "crs": "EPSG:4326"}


def test_among_decoys_a_suggestion_is_right_or_absent(write):
    whole = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        columns = walkers(seed, people=int(rng.integers(3, 30)), steps=int(rng.integers(10, 60)))
        rows = len(columns["x"])
        columns |= {
            "row": np.arange(rows),
            "noise": rng.normal(size=rows),
            "flag": rng.integers(0, 2, rows),
            "team": columns["id"] % 2,
            "height": 1.5 + columns["id"] / 100,
            "speed": np.hypot(columns["vx"], columns["vy"]),
        }
        decoys = rng.choice(["row", "noise", "flag", "team", "height", "speed", "vx", "vy"], 2, replace=False)
        names = rng.permutation(["frame", "id", "x", "y", *decoys]).tolist()
        first, second = sorted("xy", key=names.index)
        right = numbers(names, id="id", time="frame", x=first, y=second)
        flags, _ = suggested(write(as_text(columns, names)))
        assert flags.items() <= right.items(), (seed, names)
        whole += flags == right
    assert whole >= 30


@pytest.mark.parametrize("cell", ["", "NaN", "n/a"])
def test_a_bad_cell_or_an_empty_column_changes_nothing(write, cell):
    rows = as_text(walkers(0), ["frame", "id", "x", "y"]).splitlines()
    rows[9] = cell + rows[9][rows[9].index(",") :]
    flags, _ = suggested(write("".join(f"{row},\n" for row in rows)))
    assert flags == {"id": "2", "time": "1", "x": "3", "y": "4"}


def test_noise_and_a_few_rows_get_no_suggestion(write):
    noise = dict(enumerate(np.random.default_rng(0).normal(size=(4, 500))))
    assert suggested(write(as_text(noise, range(4))))[0] == {}
    assert suggested(write("0,1,2.5,3.5\n0,2,4.5,5.5\n"))[0] == {}


@pytest.mark.parametrize(
    ("id", "time", "warning"),
    [
        (2, 1, None),
        (1, 2, "Most steps leap"),
        ("none", 1, "several places at once"),
        (3, 1, "only one or two fixes"),
    ],
)
def test_implausible_tracks_are_warned_about_in_memory_and_in_parts(write, id, time, warning):
    path, flags = (
        write(as_text(walkers(0), ["frame", "id", "x", "y"])),
        {"id": id, "time": time, "x": 3, "y": 4},
    )
    found = gpuflow.read(path, **flags).report.warnings
    assert [warning in each for each in found] == [True] * bool(warning)
    assert gpuflow.scan(path, **flags).overview_as_read.report.warnings == found


def test_ucy(real_data):
    path = real_data / "pedestrians/ucy/students001.txt"
    tracks = gpuflow.read(path)
    assert (len(tracks), tracks.points, tracks.report.warnings) == (415, 21_813, [])
    assert gpuflow.read(path, id=1, time=2, x=3, y=4).report.warnings
