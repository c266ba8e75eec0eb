"""Scenes and requests from plain dictionaries of options, for benchmarks and tests."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.datasets.options import FeedOptions
from gpuflow.io.options import ReadOptions
from gpuflow.model.tracks import Tracks
from gpuflow.options.declaration import OptionSet
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.scene_builder import build_scene
from gpuflow.render.scene import Scene

Values = Mapping[str, Any]


def scene_of(tracks: Tracks | Dataset, options: Values, size: tuple[int, int]) -> Scene:
    return build_scene(FEATURES, as_dataset(tracks), OptionSet(options), size)


def request_of(files: Sequence[str], reading: Values, options: Values, feed: Values | None = None) -> Request:
    return Request.of_files(
        FEATURES, files, ReadOptions.of(reading), OptionSet(options), feed=FeedOptions.of(feed or {})
    )
