"""The dashes across what was not observed."""

import re

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow.cli.main import run
from gpuflow.features.flows.layer import flow_data
from gpuflow.features.flows.sublayers import gaps
from gpuflow.model.box import Box
from gpuflow.model.lens import Lens
from gpuflow.render.preparer import Preparer

SIZE = 500, 500


@pytest.fixture
def tracks():
    """Each goes east, is silent for an hour, and goes on further north. The second starts a day later."""
    x, later = np.tile(np.arange(100.0), 2), np.tile(np.arange(100) >= 50, 2)
    track = np.repeat([0, 1], 100)
    seconds = x + 3600 * later + 86_400 * track
    return gpuflow.Tracks.from_arrays(x + 20 * track, (100 - 40 * track) * later, track, seconds)


def dashes_of(tracks, lenses=(), **options):
    scene = scene_of(tracks, {"layer": "gaps", **options}, SIZE)
    scene = type(scene)(**vars(scene) | {"lenses": lenses})
    dashes = flow_data(Preparer(software_gl=True).prepare(scene, SIZE, 1.0)).results["gaps"]
    x, y = tracks.frame.from_fixed(dashes.lines.points.real, dashes.lines.points.imag)
    return dashes, x, y


def test_dashes_cover_a_part_of_each_gap_that_the_filters_leave(tracks):
    dashes, x, y = dashes_of(tracks)
    assert (dashes.total, dashes.is_complete) == (2, True)
    assert np.allclose(x, np.where(x < 60, 49 + y / 100, 69 + y / 60))
    assert (y[1::2] - y[::2]).sum() == pytest.approx(160 * gaps.DASH_PIXELS / gaps.PERIOD_PIXELS, rel=0.05)
    dashes, x, _ = dashes_of(tracks, period="1970-01-02/1970-01-03")
    assert dashes.total == 1 and x.min() >= 69
    assert dashes_of(tracks, period="1970-01-01T00:00/1970-01-01T00:30")[0].total == 0


def test_they_bend_through_a_lens_and_keep_their_length(tracks):
    (x, rim), (y, _) = tracks.frame.to_fixed([45, 60], [50, 50])
    plain, bent = dashes_of(tracks), dashes_of(tracks, (Lens(x, y, rim - x, 4.0),))
    first = bent[1] < 60
    assert bent[1][first].max() > 55 and bent[0].total == 2
    longest = [np.abs(np.diff(each[0].lines.points)[::2]).max() for each in (plain, bent)]
    assert longest[1] == pytest.approx(longest[0])


def test_only_what_is_in_view_is_dashed_and_the_longest_gaps_come_first(tracks, monkeypatch):
    starts, ends = np.array([-1e12 + 5j, 20j]), np.array([1e12 + 5j, 50 + 20j])
    dashes, fits = gaps.dashes_along(starts, ends, np.zeros(2), Box(0, 0, 100, 10), 10)
    assert fits and np.allclose(dashes, 5j + np.arange(0, 100, 10)[:, None] + [0, 4], atol=0.01)
    monkeypatch.setattr(gaps, "MAX_GAPS", 1)
    dashes, x, _ = dashes_of(tracks)
    assert (dashes.total, dashes.is_complete) == (2, False) and x.max() <= 50
    monkeypatch.setattr(gaps, "MAX_DASHES", 3)
    assert len(dashes_of(tracks)[1]) == 0


def test_pictures_have_the_dashes_and_their_legend(tracks, tmp_path):
    pixels = gpuflow.plot(tracks, layer="gaps", bare=True, size=SIZE).pixels
    is_lit = (pixels != pixels[0, 0]).any(axis=(1, 2))
    assert np.count_nonzero(np.diff(is_lit)) > 25
    gpuflow.write_tracks(tracks, tmp_path / "a.csv")
    assert run(f"render {tmp_path}/a.csv --layer gaps -o {tmp_path}/a.svg".split()) == 0
    svg = (tmp_path / "a.svg").read_text()
    assert "Not observed: 2 steps" in svg and re.search(r'id="gaps"><path d="(M[^M"]+){50}', svg)
