import numpy as np
import pytest

from gpuflow.demos.city.scene import simulate_city
from gpuflow.demos.plaza import simulate_plaza
from gpuflow.errors import GpuflowError
from gpuflow.options.declaration import OptionSet
from gpuflow.registry import FEATURES


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(GpuflowError, match=r"'town'.*city, plaza"):
        FEATURES.check_demo("town")


@pytest.mark.parametrize("name", ["city", "plaza"])
def test_a_default_scene_is_large_planar_in_metres_and_on_one_weekday(name):
    fewest_points, width_m = {"city": (1_000_000, 14_000), "plaza": (200_000, 110)}[name]
    tracks = FEATURES.demos[name](OptionSet()).dataset.tracks
    x0, y0, x1, y1 = tracks.bounds
    first_day, last_day = (time.astype("datetime64[D]") for time in tracks.period)
    assert fewest_points <= tracks.points <= 2_000_000
    assert (tracks.crs, tracks.frame.unit) == (None, "m")
    assert x1 - x0 == pytest.approx(width_m, rel=0.1)
    assert (x1 - x0) / (y1 - y0) == pytest.approx(1.6, rel=0.1)
    assert first_day == last_day
    assert np.is_busday(first_day)


@pytest.mark.parametrize("scene", [simulate_city, simulate_plaza])
def test_the_seed_decides_the_scene(scene):
    first, again, other = scene(1, 50), scene(1, 50), scene(2, 50)
    assert len(first) == 50
    for column in ("x", "y", "time", "offsets"):
        assert np.array_equal(getattr(first, column), getattr(again, column))
        assert not np.array_equal(getattr(first, column), getattr(other, column))
