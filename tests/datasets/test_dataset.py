"""One protocol serves tracks in memory, in partitions and in a feed."""

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.compute.warp import warp_tracks
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.datasets.live import dataset as live
from gpuflow.datasets.live.dataset import LiveDataset
from gpuflow.datasets.partitioned import budget, sample
from gpuflow.errors import GpuflowError
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks
from gpuflow.render.live.preparer import LivePreparer
from gpuflow.render.preparer import Preparer
from tests.datasets.live.feeding import csv_lines, records

SIZE = (300, 200)


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 60)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(csv_lines(records(0, 30), header=True))
    return "log.csv"


@pytest.fixture
def feed(log):
    request = request_of([log], {"planar": True}, {}, feed={"follow": True})
    started = request.source.start(request.options)
    yield started, request
    started.close()


def everything(dataset):
    return dataset.subset(warp_tracks(dataset.tracks, ()), Selection.whole(dataset.tracks), FilterSet())


def test_every_dataset_gives_the_sums_and_the_density_of_its_own_tracks(log, feed):
    scene = LivePreparer(*feed).first_scene(SIZE, lambda: None)
    running = LiveDataset.of(feed[0], scene.dataset, needs_fixes=False)
    assert everything(running).has_running_totals
    for dataset in (MemoryDataset(gpuflow.read(log)), gpuflow.scan(log), scene.dataset, running):
        subset, plain = everything(dataset), everything(MemoryDataset(dataset.tracks))
        box = dataset.tracks.extent.grown(9)
        sums, tracks = subset.sums(Grid.over(box, 6), False, "cpu")
        assert len(sums.keys) and sums.same_as(plain.sums(Grid.over(box, 6), False, "cpu")[0])
        assert np.allclose(subset.density(box, 40, 40), plain.density(box, 40, 40))
        assert (tracks, sum(dataset.map(lambda part: part.points))) == dataset.counts == subset.counts


def test_a_scan_is_sampled_once_however_often_it_is_mirrored(log, monkeypatch):
    calls, sample_of = [], sample.sample_of
    monkeypatch.setattr(sample, "sample_of", lambda *given: calls.append(1) or sample_of(*given))
    scan = gpuflow.scan(log, planar=True)
    assert all(np.array_equal(scan.mirrored(True).tracks.y, -scan.tracks.y) for _ in range(2))
    assert len(calls) == 1


def test_a_second_view_and_a_cancelled_update_leave_the_running_totals_alone(feed, monkeypatch):
    def cancel():
        raise KeyboardInterrupt

    made, sums = [], live.LiveSums
    monkeypatch.setattr(live, "LiveSums", lambda *given: made.append(1) or sums(*given))
    preparer = LivePreparer(*feed)
    scene = preparer.first_scene(SIZE, lambda: None)
    scene = scene_of(scene.dataset, {"y_down": True, "grid": 8}, SIZE)
    scene = preparer.prepare(scene, SIZE, 1).scene
    LivePreparer(*feed).first_scene(SIZE, lambda: None)
    with pytest.raises(KeyboardInterrupt):
        preparer.prepare(scene, SIZE, 1, cancel)
    assert preparer.prepare(scene, SIZE, 1).scene.frame.mirrored and len(made) == 1


def test_a_log_of_rooms_has_times_and_ids_but_no_tracks(tmp_path, open_app):
    rows = [
        f"{name},2026-01-01T{hour:02}:00,{room}" for name in "ab" for hour, room in ((8, "Hall"), (9, "Lab"))
    ]
    (path := tmp_path / "rooms.csv").write_text("\n".join(["track,time,room", *rows]))
    scene = request_of([str(path)], {}, {"hours": "9-10", "select": "ids:b"}).scene(lambda _: SIZE)
    assert not isinstance(scene.records, Tracks) and scene.dataset.counts == (2, 4)
    assert Preparer(True).prepare(scene, SIZE, 1).counts == (1, 1)
    with pytest.raises(GpuflowError, match="no positions"):
        _ = scene.tracks
    user = open_app(request_of([str(path)], {}, {}))
    user.press("mod_ctrl", "t")
    assert "no positions" in user.problems[0] and not user.app.tasks.dialog.is_open
