"""Folders of a feed's snapshots, which repeat each other's reports."""

import json
import re

import pytest

import gpuflow
from tests.io.formats import samples as s
from tests.io.formats.samples import LINE, WALK


def snake_case(message):
    return re.sub(
        r'"[a-z]\w+":', lambda name: re.sub("([A-Z])", r"_\1", name[0]).lower(), json.dumps(message)
    )


SNAPSHOTS = {
    "protobuf": lambda point, age: s.protobuf(s.feed_message([point], point[2] + age)),
    "camel case": lambda point, age: json.dumps(s.feed_message([point], point[2] + age)),
    "snake case": lambda point, age: snake_case(s.feed_message([point], point[2] + age)),
    "aircraft": lambda point, age: json.dumps(s.aircraft(point, age)),
}


@pytest.mark.parametrize("kind", SNAPSHOTS)
def test_snapshots_make_tracks_with_each_report_once(kind, write, tmp_path, lines):
    for point in WALK:
        for age in 1, 2:
            write(SNAPSHOTS[kind](point, age), f"{point[2]}-{age}.{'pb' if kind == 'protobuf' else 'json'}")
    tracks = gpuflow.read(tmp_path)
    assert ([line for _, line in lines(tracks)], tracks.time.tolist()) == (
        [list(map(tuple, LINE))],
        [t * 10**6 for _, _, t, _ in WALK],
    )
    assert tracks.report.dropped == {"repeat of a report": 6} and not tracks.report.warnings


def test_an_age_that_was_rounded_makes_no_new_report(write):
    first, second = s.aircraft(WALK[0], 1), s.aircraft(WALK[0], 2)
    second["now"] += 0.06
    assert gpuflow.read(write(s.json_lines([first, second, s.aircraft(WALK[1])]), "a.jsonl")).points == 2
