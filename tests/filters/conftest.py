import numpy as np
import pytest

from gpuflow import Tracks

START = np.datetime64("2026-03-27T00:00", "us")


@pytest.fixture(scope="session")
def wanderers():
    """Sixty random walks of 1 to 400 fixes in a square of about 100, over ten days."""
    random = np.random.default_rng(4)
    lengths = np.r_[1, 2, 129, 257, random.integers(3, 400, 56)]
    walks = [
        complex(*random.uniform(20, 80, 2))
        + np.cumsum(random.exponential(0.8, n) * np.exp(1j * np.cumsum(random.normal(0, 0.5, n))))
        for n in lengths
    ]
    seconds = np.concatenate(
        [random.integers(0, 8 * 86400) + np.cumsum(random.integers(1, 900, n)) for n in lengths]
    )
    points = np.concatenate(walks)
    return Tracks.from_arrays(
        points.real, points.imag, np.repeat(np.arange(60), lengths), START + seconds.astype("timedelta64[s]")
    )
