"""Files that an earlier gpuflow wrote still open, and mean what they did. See samples/README.md."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.journal import Journal
from gpuflow.features.basemap.web_tiles import CachedTile, TileCache
from gpuflow.features.flows.layer import FlowLayer
from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.features.traffic.state import TrafficView
from gpuflow.features.video.layer import VideoLayer
from gpuflow.io.footage import read_footage
from gpuflow.registry import FEATURES
from gpuflow.render.requests.steering import steered

SIZE = (400, 300)


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(Path(__file__).with_name("samples"), tmp_path.resolve() / "samples")


def opened(view):
    return request_of([str(view)], {}, {}).scene(lambda _: SIZE)


def test_a_view_of_regions(samples):
    method = opened(samples / "regions-v1.gpuflow").layer(GeoTopoLayer)
    arrangement = method.arrangement
    assert (arrangement.view, arrangement.opened) == ("hybrid", {"West"})
    assert arrangement.groups == {frozenset({"Middle", "East"})}
    assert dict(arrangement.moves) == {"West": 0.25 - 0.5j}
    assert (method.min_stay, method.picked) == (2, {1})


def test_a_view_of_traffic(samples):
    study = opened(samples / "traffic-v1.gpuflow").layer(TrafficView)
    assert (study.when.hours, study.when.weekdays) == ({7, 8, 9, 16, 17, 18}, {0, 1, 2, 3, 4})
    assert str(study.against.comparisons[0]) == "rain_mm > 0"
    assert (study.maps_against, study.level, study.band) == (True, "road", 0.9)
    assert study.edge == study.data.traffic.detectors["B"]


def test_a_view_of_a_video(samples):
    scene = opened(samples / "video-v1.gpuflow")
    assert scene.tracks.ids.tolist() == ["1"]
    assert scene.layer(VideoLayer).opacity == 0.25


def test_the_note_beside_a_videos_tracks(samples):
    footage = read_footage(samples / "walkers.csv")
    assert (footage.video, footage.fps) == (samples / "walkers.mp4", 10)
    assert np.allclose(footage.homography.to_ground(np.array([[32.0, 12.0]])), [[4, 4.5]])


def test_a_steering_message(samples):
    scene = scene_of(gpuflow.read(samples / "people.csv"), {"grid": 4}, SIZE)
    scene = steered(FEATURES, scene, (samples / "steering-v1.json").read_bytes(), SIZE)
    assert (scene.style.theme, scene.layer(FlowLayer).directed, scene.filters.clock.hours) == (
        "light",
        True,
        {8},
    )
    assert np.allclose(scene.frame.from_fixed(*scene.view.centre), (12, 3))


def test_a_journal(samples):
    pytest.importorskip("filelock")
    journal = Journal(samples / "journal-v1", MqttAddress.parse("mqtt://localhost/fleet"))
    assert journal.session == "gpuflow5646154777e8e4c3"
    assert list(journal.earlier()) == [b'{"id": "a", "x": 1, "y": 2}\n']
    assert journal.outages() == []
    (samples / "outages-v1.json").rename(samples / "journal-v1" / "outages.json")
    assert journal.outages() == [(100.0, 119.5, "It was down.")]
    journal.close()


def test_the_cache_of_tiles(samples):
    assert TileCache(samples).get("http://localhost/1/0/0.png") == CachedTile(2e9, '"tag"', None, b"tile")


def test_a_flag_replaces_a_saved_way_of_reading_before_that_is_checked(samples):
    view = samples / "regions-v1.gpuflow"
    view.write_text(view.read_text().replace('"reading": {}', '"reading": {"tz": "Mars/Olympus"}'))
    with pytest.raises(gpuflow.GpuflowError, match="Mars/Olympus"):
        opened(view)
    assert request_of([str(view)], {"tz": "UTC"}, {}).source.reading.tz == "UTC"
