"""The kernel indexes bare pointers. Here its source runs as Python, with every index checked."""

import numpy as np
import pytest

import gpuflow
from gpuflow.compute.observation import judge
from gpuflow.compute.observation.observe import observe, observed


class Checked:
    def __init__(self, array):
        self._array = array

    def __getitem__(self, index):
        assert index >= 0
        return self._array[index].item()

    def __setitem__(self, index, value):
        assert index >= 0
        self._array[index] = value


def odd_tracks(seed):
    """Lines of any length from 1, with leaps, silences, stays, repeats, equal times and missing ones."""
    random = np.random.default_rng(seed)
    lengths = np.append(np.arange(1, 12), random.integers(12, 200, 4))
    count, track = lengths.sum(), np.repeat(np.arange(len(lengths)), lengths)
    pace = np.repeat(random.choice([0, 0, 30, 600], count), 25)[:count]
    noise = random.choice([0, 4]) * random.normal(size=(2, count))
    x, y = np.cumsum([pace, pace * random.normal(size=count) / 4], axis=1) + noise
    x += 9000 * (random.random(count) < 0.08) + 7000 * np.cumsum(random.random(count) < 0.02)
    seconds = np.cumsum(random.choice([0, 30, 9000], count, p=[0.1, 0.86, 0.04])) + 1e9
    seconds[random.random(count) < 0.01] = np.nan
    if seed % 2:
        return gpuflow.Tracks.from_arrays(x / 1e5, y / 1e5 + 50, track, seconds, 4326)
    return gpuflow.Tracks.from_arrays(x, y, track, seconds)


@pytest.mark.parametrize("seed", range(12))
def test_no_index_is_out_of_range_and_the_view_is_sound(seed, monkeypatch):
    tracks = odd_tracks(seed)
    found, view = observe(tracks), observed(tracks)
    assert found.left_out.wild_fixes == len(found.wild) > 0 and tracks.extent.contains(view.extent)
    assert (np.diff(view.breaks) > 0).all() and not np.isin(view.breaks, view.offsets).any()
    is_set_aside = np.isin(np.arange(tracks.points), found.wild)
    for first, last in found.stops:
        assert np.ptp(view.x[first : last + 1]) == np.ptp(view.y[first : last + 1]) == 0
        is_set_aside[first : last + 1] = True
    is_moved = (view.x != tracks.x) | (view.y != tracks.y)
    is_repeat = np.diff(tracks.time, prepend=0) == 0
    assert not (is_moved & ~is_set_aside & ~is_repeat).any()
    monkeypatch.setattr(judge, "pointer_to", Checked)
    monkeypatch.setattr(judge, "_judge_lines", judge._judge_lines.py_func)
    assert observe(odd_tracks(seed)).left_out.counts == found.left_out.counts
