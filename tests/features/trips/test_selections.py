"""Queries that pick trips: in pictures, exports, drafts, partitions and stored views."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow.compute.trips.selections import trips_of
from gpuflow.datasets.export import selected_tracks
from gpuflow.datasets.partitioned import budget
from gpuflow.filters.moments import ByMoment
from gpuflow.filters.queries import apply_queries, parse_query, query_text
from gpuflow.model.selection import Selection
from gpuflow.model.trips import DEFAULT_RULES, TripRules
from gpuflow.registry import FEATURES
from gpuflow.render import preparer as preparing
from gpuflow.render.requests.steering import steered, steering_message
from tests.features.trips.errands import fleet, write_fleet
from tests.test_stored_formats import opened

SIZE = (400, 300)
BRIDGE = "near:50:1500,0"
HOME, WORK = "-99,-99,99,-99,0,99", "2900,2900,3100,2900,3000,3100"


def prepared(scene):
    return preparing.Preparer(True).prepare(scene, SIZE, 1)


def picked(selection, rules=DEFAULT_RULES):
    trips = trips_of(selection, rules)
    return [
        f"{selection.tracks.ids[track]}{number}"
        for track, number in zip(trips.track, trips.number, strict=True)
    ]


@pytest.mark.parametrize(
    ("select", "trips", "tracks"),
    [
        (BRIDGE, ["Ada1", "Ada4", "Ben1"], ["Ada", "Ben"]),
        (f"inside:{WORK}", ["Ada2", "Ada3"], ["Ada", "Cy"]),
        ("like:50:2000,0,1000,0", ["Ada4"], ["Ada"]),
        (f"trip:{HOME}:{WORK}", [], ["Ada"]),
        ([BRIDGE, "near:50:3000,1500"], [], ["Ada"]),
    ],
)
def test_each_query_picks_trips_or_else_whole_tracks(select, trips, tracks):
    content = prepared(scene_of(fleet(), {"select": select, "grid": 8}, SIZE))
    assert picked(content.selection) == trips and content.trip_count == len(trips)
    parked = 721 * ("Cy" in tracks)  # A track with no trip is picked whole.
    assert content.counts[1] == 31 * len(trips) + parked
    whole = prepared(scene_of(fleet(), {"select": select, "select_by": "tracks", "grid": 8}, SIZE))
    chosen = np.isin(fleet().ids, tracks)
    assert whole.counts == (len(tracks), np.diff(fleet().offsets)[chosen].sum()) and whole.trip_count is None


def test_trips_that_share_a_fix_are_picked_apart_and_drawn_as_one_run():
    tracks, rules = fleet(), TripRules("load")
    for text, names in (
        ("near:9:3000,600", ["Ada2", "Ada4"]),
        ("near:9:3000,1200", ["Ada2", "Ada3", "Ada4"]),
    ):
        selection = apply_queries(Selection.whole(tracks), [parse_query(text, tracks)], rules)
        assert picked(selection, rules) == names and len(selection.runs) == 2


def test_an_export_holds_only_the_picked_trips():
    scene = scene_of(fleet(), {"select": BRIDGE, "grid": 8}, SIZE)
    copy = selected_tracks(scene.dataset, scene.filters)
    assert np.diff(copy.line_offsets).tolist() == [31] * 3 and copy.ids.tolist() == ["Ada", "Ben"]


@pytest.mark.parametrize("has_times", [True, False])
def test_the_text_of_a_click_picks_the_same_trips_whatever_the_ids(has_times):
    tracks = replace(fleet(), ids=np.array(['a@1,"b"#2', "#", "Cy"], object))
    tracks = tracks if has_times else replace(tracks, time=None, breaks=np.array([1000]))
    whole = Selection.whole(tracks)
    query = ByMoment.at(tracks, trips_of(whole).first[[1, -1]] + 3)
    again = parse_query(query_text(query, tracks), tracks)
    one, other = (picked(apply_queries(whole, [each], DEFAULT_RULES)) for each in (query, again))
    assert one == other == ['a@1,"b"#22', "#2" if has_times else "#1"]


def test_a_draft_picks_the_same_trips_from_fewer_fixes(monkeypatch):
    monkeypatch.setattr(preparing, "DRAFT_POINTS", 1500)
    scene = scene_of(fleet(), {"grid": 8}, SIZE)
    scene = scene.filtered(
        queries=(ByMoment.at(scene.tracks, trips_of(Selection.whole(scene.tracks)).first[3:5] + 15),)
    )
    draft = preparing.PreviewBuilder(preparing.Preparer(True)).prepare(scene, SIZE, 1)
    assert draft.is_draft and picked(draft.selection) == ["Ada4", "Ben1"] and draft.trip_count == 2


def test_partitions_pick_and_count_the_same_trips(tmp_path, monkeypatch):
    write_fleet(tmp_path)
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 4000)
    scan = gpuflow.scan(tmp_path / "fleet.csv")
    content = prepared(scene_of(scan, {"select": BRIDGE, "grid": 8}, SIZE))
    assert not content.scene.dataset.is_complete and (content.trip_count, content.counts) == (3, (2, 93))


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "samples", tmp_path.resolve() / "samples")


def test_a_view_of_version_3_picks_trips_and_older_ones_pick_tracks(samples):
    view = samples / "view-v3.gpuflow"
    scene = opened(view)
    assert scene.filters.trips == ("load", 600, 80) and prepared(scene).counts == (1, 6)
    for version in (1, 2):
        old = json.loads((samples / f"view-v{version}.gpuflow").read_text())
        view.write_text(json.dumps(old | {"files": ["van.csv"], "settings": {"select": [BRIDGE]}}))
        assert prepared(opened(view)).counts == (1, scene.tracks.points)


def test_steering_of_version_2_picks_trips_and_version_1_picks_tracks(samples):
    plain = scene_of(gpuflow.read(samples / "van.csv"), {"grid": 4}, SIZE)
    scene = steered(FEATURES, plain, (samples / "steering-v2.json").read_bytes(), SIZE)
    assert scene.filters.picked_trips == ("load", 600, 80)
    assert steered(FEATURES, plain, steering_message(FEATURES, scene), SIZE).filters == scene.filters
    old = json.loads((samples / "steering-v1.json").read_text())
    old["view"]["select"] = [BRIDGE]
    assert steered(FEATURES, scene, json.dumps(old).encode(), SIZE).filters.picks_tracks
