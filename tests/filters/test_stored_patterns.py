"""Patterns in saved views and steering, where the labels may not be there yet, and on several inputs."""

import json
from pathlib import Path

import pytest

import gpuflow
from benchmarks.scenes import request_of
from gpuflow.filters.conditions import OneOf
from gpuflow.registry import FEATURES
from gpuflow.render.requests.steering import steered, steering_message
from gpuflow.render.requests.view_file import save_view

SIZE = (400, 300)
PATTERN, LABEL = OneOf("kind", frozenset(), patterns=frozenset({"b*"})), OneOf("kind", frozenset({"b*"}))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, kinds in (("plain", ["bus", "tram"]), ("starred", ["bus", "b*"])):
        rows = (f"{name}{k},{step},{k},{kind}\n" for k, kind in enumerate(kinds) for step in range(3))
        Path(f"{name}.csv").write_text("id,x,y,kind\n" + "".join(rows))


def scene_of(*names, **settings):
    return request_of(names, {"planar": True}, {"grid": 4, **settings}).scene(lambda _: SIZE)


def saved(name, **settings):
    source = request_of([name], {"planar": True}, {}).source
    save_view(FEATURES, scene_of(name, **settings), source, SIZE, path := Path("view.gpuflow"))
    return path


def test_a_saved_pattern_stays_one_where_a_label_has_its_text():
    assert scene_of(str(saved("plain.csv", where="kind=b*")), "starred.csv").filters.conditions == (PATTERN,)


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_view_means_the_label_and_never_a_pattern(version):
    path = saved("starred.csv")
    document = json.loads(path.read_text()) | {"version": version}
    document["settings"]["where"] = ["kind=b*"]
    path.write_text(json.dumps(document))
    assert scene_of(str(path)).filters.conditions == (LABEL,)
    with pytest.raises(gpuflow.GpuflowError, match=r"never has the value 'b\*'"):
        scene_of(str(path), "plain.csv")


def test_a_wall_is_steered_to_a_label_or_a_pattern_that_it_has_not_seen():
    wall = scene_of("plain.csv")
    message = steering_message(FEATURES, scene_of("starred.csv", where=["kind=b*", "id=star*"]))
    label, ids = steered(FEATURES, wall, message, SIZE).filters.conditions
    assert label == LABEL and ids.is_on_ids and ids.patterns == {"star*"}
    older = json.loads(message) | {"version": 1}
    older["view"]["where"] = ["kind=b*"]
    assert steered(FEATURES, wall, json.dumps(older).encode(), SIZE).filters.conditions == (LABEL,)


def test_the_source_of_several_inputs_is_filtered_and_listed():
    table = gpuflow.records(gpuflow.read(["plain.csv", "starred.csv"], planar=True), where="source=st*")
    assert table["id"].tolist() == ["starred0", "starred1"] and set(table["source"]) == {"starred"}
