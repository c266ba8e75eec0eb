"""Names propose the id, the time and the position, and the values decide."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

import gpuflow
from gpuflow.errors import GpuflowError
from gpuflow.io.dataframes import read_dataframe
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables import table_reader
from gpuflow.model.report import Report
from tests.io.decoys import RIGHT, WRONG, decoy_case, outcome
from tests.io.walkers import as_text, walkers

START = 1_715_000_000


def flight(rows=400):
    """One simulated aircraft in a slow turn, with its heading in whole degrees."""
    heading = 40 + np.arange(rows) / 20
    places = (0.001 * np.exp(1j * np.radians(90 - heading))).cumsum()
    return {"time": START + np.arange(rows), "lon": 8 + places.real, "lat": places.imag + 2}, heading.astype(
        int
    )


def read(columns, **options):
    return gpuflow.read(pa.table(columns), **options)


def test_among_decoys_the_result_is_right_or_a_question():
    outcomes = {seed: outcome(decoy_case(seed)) for seed in (*range(150), 20155)}
    assert not {seed: said for seed, (kind, said) in outcomes.items() if kind == WRONG}
    assert Counter(kind for kind, _ in outcomes.values())[RIGHT] >= 140


def test_a_heading_that_never_recurs_is_no_id_unless_the_user_says_so():
    columns, heading = flight()
    columns |= {"track": heading, "icao24": ["a1"] * 400}
    tracks = read(columns)
    assert tracks.ids.tolist() == ["a1"] and "'track' changes in the middle" in " ".join(tracks.report.notes)
    assert len(read(columns, id="track")) == 20


@pytest.mark.parametrize("name", ["track", "trip_id"])
def test_trips_that_follow_each_other_stay_the_id(name):
    columns, _ = flight()
    assert read(columns | {name: np.arange(400) // 50, "vehicle": ["v"] * 400}).ids.tolist() == list(range(8))


@pytest.mark.parametrize("name", ["tag", "tid"])
def test_one_marked_fix_is_no_track_of_its_own(name):
    assert len(read(flight()[0] | {name: ["V"] + ["T"] * 399})) == 1


def test_a_snapshot_of_many_aircraft_is_not_grouped_by_heading():
    rng = np.random.default_rng(0)
    columns = {
        "icao24": np.arange(3000),
        "track": rng.integers(0, 360, 3000),
        "time": START + np.arange(3000) // 1000,
    }
    assert len(read(columns | {"lon": rng.uniform(0, 40, 3000), "lat": rng.uniform(30, 60, 3000)})) == 3000


def test_far_apart_movers_that_never_overlap_in_time_are_not_joined():
    columns, _ = flight()
    second = np.arange(400) >= 200
    columns |= {"lon": columns["lon"] + 30 * second, "Kennung": np.where(second, "b", "a")}
    assert read(columns).ids.tolist() == ["a", "b"]
    assert read(columns | {"vehicle": ["plane"] * 400}).ids.tolist() == ["a", "b"]


def test_ids_that_start_again_in_each_scene_are_joined_to_it():
    scenes = [walkers(seed) | {"case_id": np.full(480, seed)} for seed in range(3)]
    columns = {name: np.concatenate([each[name] for each in scenes]) for name in scenes[0]}
    columns["track_id"] = columns.pop("id")
    tracks = read(columns)
    assert (len(tracks), tracks.report.columns["id"]) == (36, "case_id,track_id")


def test_people_who_keep_coming_back_to_places_are_not_grouped_by_place():
    rng = np.random.default_rng(0)
    venue, spots = rng.integers(0, 40, 600), rng.uniform(0, 1, (2, 40))
    columns = {"user_id": rng.integers(0, 10, 600), "venue_id": venue, "time": START + 3600 * np.arange(600)}
    assert (
        read(columns | {"lon": 8 + spots[0, venue], "lat": 50 + spots[1, venue]}).report.columns["id"]
        == "user_id"
    )


def test_two_sound_positions_are_asked_about():
    columns = walkers(0)
    x, y = columns.pop("x"), columns.pop("y")
    with pytest.raises(GpuflowError, match=r"'Local_X'.*'Global_X'.* `x`"):
        read(columns | {"Local_X": x, "Local_Y": y, "Global_X": x + 6e6, "Global_Y": y + 2e6})


def test_a_velocity_alone_is_no_position():
    columns = walkers(0)
    with pytest.raises(GpuflowError, match="No position columns"):
        read({"id": columns["id"], "lonVelocity": columns["vx"], "latVelocity": columns["vy"]})


def test_the_clock_with_the_steadier_speeds_is_the_time():
    columns, _ = flight()
    true = START + 10 * np.arange(400)
    columns |= {"time": true + np.random.default_rng(0).integers(0, 9, 400), "device_time": true}
    assert np.array_equal(read(columns).time, true * 10**6)


def test_a_shared_verdict_is_reached_once_and_flags_need_none(monkeypatch):
    columns, heading = flight()
    table, calls, weigh = pa.table(columns | {"track": heading}), [], table_reader.weigh
    monkeypatch.setattr(table_reader, "weigh", lambda *given: calls.append(1) or weigh(*given))
    options = ReadOptions().replace(verdicts={})
    # Three rows alone could not show that `track` is a heading.
    for rows in (table, table.slice(19, 3)):
        assert len(read_dataframe(rows, options, Report()).fixes.ids) == 1
    gpuflow.read(table, id="none", time="time", x="lon", y="lat")
    assert len(calls) == 1


def test_the_first_rows_of_a_feed_need_no_id_twice():
    table = pa.table(
        {"id": np.arange(30), "time": START + np.arange(30), "x": np.arange(30), "y": np.ones(30)}
    )
    assert len(read_dataframe(table, ReadOptions().replace(is_partial=True), Report()).fixes.ids) == 30


def test_partitions_choose_as_memory_does(write):
    columns = walkers(0)
    columns |= {"Kennung": columns["id"], "vehicle": columns["id"] % 2}
    path = write(as_text(columns, ["vehicle", "Kennung", "frame", "x", "y"], header=True))
    assert gpuflow.scan(path).overview_as_read.report.columns["id"] == "Kennung"


def test_tracks_that_follow_each_other_stay_apart_although_one_has_a_single_fix():
    track = np.char.add("A", np.repeat(np.arange(9), [50] * 4 + [1] + [50] * 3 + [49]).astype(str))
    assert len(read(flight()[0] | {"track": track})) == 9
