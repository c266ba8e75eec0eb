"""A picture with y pointing down, added in the window, turns the Scene over."""

from dataclasses import replace
from pathlib import Path

import pytest

from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.scene_builder import with_y_down

SAMPLES, SIZE = Path(__file__).parents[1] / "samples", (400, 300)


def opened(name):
    return Request.of_files([str(SAMPLES / name)], {}, {"grid": 4}).scene(lambda _: SIZE)


@pytest.mark.parametrize("view", ["video-v1.gpuflow", "traffic-v1.gpuflow"])
def test_a_video_and_a_study_of_traffic_stay(view):
    scene = opened(view)
    flipped = with_y_down(scene, SIZE)
    assert flipped.tracks.frame.mirrored and not scene.frame.mirrored
    assert len(scene.methods) == 1 and flipped.methods == scene.methods


def test_regions_are_turned_over_too():
    method = with_y_down(opened("regions-v1.gpuflow"), SIZE).layer(GeoTopoLayer)
    assert method.diagram_cache.analysis.tracks.frame.mirrored and method.arrangement.opened == {"West"}


def test_tracks_in_parts_do_not_shrink_to_their_sample():
    parts = object()
    assert with_y_down(replace(opened("people.csv"), parts=parts), SIZE).parts is parts
