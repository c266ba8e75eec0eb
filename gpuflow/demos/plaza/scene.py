"""The simulated square, from errands to tracks."""

import numpy as np

from gpuflow.demos.plaza.errands import plan_errands
from gpuflow.demos.plaza.walking import walk
from gpuflow.model.tracks import Tracks


def simulate_plaza(seed: int = 0, people: int = 2500) -> Tracks:
    """An hour of simulated people crossing a square. A person has about 140 fixes."""
    rng = np.random.default_rng(seed)
    return walk(plan_errands(people, rng), rng)
