import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow.errors import GpuflowError
from gpuflow.features.lenses.geometry import grown_radii, shrink_to_fit, strength_for
from gpuflow.model.lens import MAX_STRENGTH, Lens, unwarp, warp


def grown_in_small_steps(centres, points, step):
    distances = np.abs(centres[:, None] - centres) + np.diag(np.full(len(centres), np.inf))
    radii, growing = np.zeros(len(centres)), np.ones(len(centres), bool)
    while growing.any():
        radii += step * np.sqrt(points) * growing
        growing &= (radii[:, None] + radii < distances).all(axis=1)
    return radii


def test_two_lenses_share_their_distance_by_the_roots_of_their_points():
    assert grown_radii([0, 600 + 800j], [900, 100]) == pytest.approx([750, 250])


def test_a_lens_grows_on_until_it_meets_one_that_has_stopped():
    assert grown_radii([0, 10, 100], [1, 1, 1]) == pytest.approx([5, 5, 85])


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 16))
def test_radii_are_those_of_slow_growth_and_never_overlap(seed, count):
    rng = np.random.default_rng(seed)
    centres, points = rng.random(count) + 1j * rng.random(count), rng.uniform(0.05, 1, count)
    radii = grown_radii(centres, points)
    gaps = np.abs(centres[:, None] - centres) - radii[:, None] - radii + np.diag(np.full(count, np.inf))
    assert gaps.min(axis=1) == pytest.approx(0, abs=1e-12)
    assert radii == pytest.approx(grown_in_small_steps(centres, points, 5e-4), abs=3e-3)


@pytest.mark.parametrize("fill", [0.3, 0.8, 0.99])
@pytest.mark.parametrize("core_radius", [1.0, 16.0, 250.0])
def test_the_core_is_shown_at_the_fill(core_radius, fill):
    lens = Lens(7, -3, 1000, strength_for(1000, core_radius, fill))
    assert abs(warp([lens.centre + 1j * core_radius], [lens])[0] - lens.centre) == pytest.approx(1000 * fill)


def test_strength_has_limits():
    assert [strength_for(10, core) for core in (8, 10, 30, 1e-9, 0)] == [1, 1, 1, MAX_STRENGTH, MAX_STRENGTH]


@pytest.mark.parametrize("fill", [0, 1, 80, -0.5, float("nan")])
def test_a_fill_must_be_a_share(fill):
    with pytest.raises(GpuflowError, match="between 0 and 1"):
        strength_for(10, 1, fill)


@pytest.mark.parametrize("strength", [1, 1.5, 10, 100, 1000])
def test_the_warp_is_monotonic_and_its_inverse_returns_the_point(strength):
    lens = Lens(3e8, -2e8, 1e8, strength)
    direction = np.exp(0.7j)
    shown = np.abs(warp(lens.centre + direction * np.geomspace(1, 1.5e8, 4000), [lens]) - lens.centre)
    assert np.diff(shown).min() > -1e-6
    # Further out, all is shown within a millionth of the rim, and float64 cannot tell places apart.
    radii = np.geomspace(1, lens.radius * (1 - 1e-6 ** (1 / strength)), 4000)
    places = lens.centre + direction * np.r_[0, radii, 1.01e8]
    shown = warp(places, [lens])
    assert (np.diff(np.abs(shown - lens.centre)) > 0).all()
    assert np.abs(shown[1:-1] - lens.centre) == pytest.approx(1e8 * (1 - (1 - radii / 1e8) ** strength), 1e-6)
    assert np.abs(unwarp(shown, [lens]) - places).max() < 0.1


def test_a_moved_lens_shrinks_to_keep_clear_of_the_others():
    others = [Lens(0, 0, 10, 2), Lens(100, 0, 30, 2)]
    assert shrink_to_fit(Lens(50, 0, 45, 3), others) == Lens(50, 0, 20, 3)
    assert shrink_to_fit(Lens(50, 0, 5, 3), others) == Lens(50, 0, 5, 3)
    assert shrink_to_fit(Lens(50, 0, 500, 3), []) == Lens(50, 0, 500, 3)
    assert shrink_to_fit(Lens(90, 0, 1, 3), others) is None
