"""A picture with y pointing down, added in the window, turns the Scene over."""

from pathlib import Path

import pytest

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.registry import FEATURES
from gpuflow.render.requests.scene_builder import with_y_down

SAMPLES, SIZE = Path(__file__).parents[1] / "samples", (400, 300)


def opened(name):
    return request_of([str(SAMPLES / name)], {}, {"grid": 4}).scene(lambda _: SIZE)


@pytest.mark.parametrize("view", ["video-v1.gpuflow", "traffic-v1.gpuflow"])
def test_a_video_and_a_study_of_traffic_stay(view):
    scene = opened(view)
    flipped = with_y_down(FEATURES, scene, SIZE)
    assert flipped.frame.mirrored and not scene.frame.mirrored
    [kept] = (layer for layer in scene.layers if layer.SURVIVES_MIRRORING)
    assert flipped.layer(type(kept)) == kept
    assert [type(layer) for layer in flipped.visible_layers] == [
        type(layer) for layer in scene.visible_layers
    ]


def test_regions_are_turned_over_too():
    method = with_y_down(FEATURES, opened("regions-v1.gpuflow"), SIZE).layer(GeoTopoLayer)
    assert method.diagram_cache.analysis.tracks.frame.mirrored and method.arrangement.opened == {"West"}


def test_tracks_in_parts_do_not_shrink_to_their_sample():
    scene = scene_of(gpuflow.scan(SAMPLES / "people.csv"), {}, SIZE)
    flipped = with_y_down(FEATURES, scene, SIZE).dataset
    assert not flipped.is_complete and flipped.counts == scene.dataset.counts
    assert set(flipped.map(lambda tracks: tracks.frame.mirrored)) == {True} and flipped.tracks.frame.mirrored
