"""The first picture after installing. Its kernels are compiled on two cores, which takes two processes."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from gpuflow.compute.observation.judge import awaits_compiling
from gpuflow.datasets.dataset import Dataset, MemoryDataset
from gpuflow.model.parallel import usable_cores
from gpuflow.model.progress import Progress, no_progress
from gpuflow.model.tracks import Tracks
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import FeatureSet
from gpuflow.render.preparer import Preparer
from gpuflow.render.requests.scene_builder import build_scene

_OBSERVE = """
import gc, sys
sys.path.append(sys.argv[1])
gc.disable()  # Compiling makes many objects and frees few.
from gpuflow.compute.observation.observe import observe
from gpuflow.model.tracks import Tracks
observe(Tracks.from_arrays([0, 1], [0, 1], time=[0, 1]))
"""
_SIZE = 200, 200


def compile_side_by_side(
    features: FeatureSet, dataset: Dataset, options: OptionSet, progress: Progress | None
) -> None:
    """Has another process compile the rules of observation, if `dataset` would wait for them.

    Meanwhile this one compiles the kernels of a default picture. If the other fails, nothing is lost.
    """
    limits = dataset.limits
    if limits is None or not limits.holds_stops or (dataset.is_complete and dataset.as_read.time is None):
        return
    if usable_cores() < 2 or not awaits_compiling():
        return
    for feature in features if dataset.is_complete else ():
        feature.prefetch(dataset.as_read, options)
    # -P keeps the working folder, which may hold anyone's files, off the path of imports.
    command = [sys.executable, "-P", "-c", _OBSERVE, str(Path(__file__).parents[3])]
    quiet = subprocess.DEVNULL
    with suppress(OSError), subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as other:
        try:
            spiral = np.exp((0.01 + 0.2j) * np.arange(200))
            sample = MemoryDataset(Tracks.from_arrays(spiral.real, spiral.imag))
            scene = build_scene(features, sample, OptionSet({"backend": "cpu"}), _SIZE)
            Preparer(software_gl=True).prepare(scene, _SIZE, 1.0)
            while other.poll() is None:
                (progress or no_progress)(1.0)  # It raises if the user has cancelled.
                with suppress(subprocess.TimeoutExpired):
                    other.wait(0.1)
        finally:
            other.kill()
