import numpy as np
import pytest

from gpuflow import Tracks, summarize
from gpuflow.features.flows.arrows import place_arrows
from gpuflow.features.flows.geometry import link_curves, mean_segments


def summary_of(paths, directed=False, grid=10):
    points = np.concatenate(paths)
    tracks = Tracks.from_arrays(
        points.real, points.imag, np.repeat(np.arange(len(paths)), list(map(len, paths)))
    )
    summary = summarize(tracks, grid, bounds=(-50, -50, 50, 50), directed=directed)
    return summary, mean_segments(summary, "tracks")


@pytest.mark.parametrize("sense", [1, -1])
def test_curves_run_round_a_circle_the_way_the_track_does(sense):
    summary, segments = summary_of([37 * np.exp(1j * sense * np.linspace(0, 13, 900))], directed=True)
    curves = link_curves(summary, segments)
    assert set(curves.start) == set(curves.end) == set(segments.middle)
    for place, tangent in ((curves.start, curves.start_tangent), (curves.end, curves.end_tangent)):
        assert np.abs(np.angle(tangent / (1j * sense * place))).max() < 0.01


def test_a_fork_keeps_the_count_through_each_midpoint():
    straight, turning = np.array([-45 + 2j, 45 + 2j]), np.array([-45 + 2j, 4 + 2j, 4 + 45j])
    summary, segments = summary_of([straight] * 7 + [turning] * 3)
    curves = link_curves(summary, segments)
    places, counts = np.r_[curves.start, curves.end], np.r_[curves.start_count, curves.end_count]
    for middle, count in zip(segments.middle, segments.counts, strict=True):
        assert np.sort(counts[places == middle])[-2:].tolist() == [count, count]
    fork = max(segments.middle[segments.counts == 10], key=lambda place: place.real)
    assert sorted(counts[places == fork]) == [3, 10, 10]


def test_a_lone_chord_is_drawn_whole():
    summary, segments = summary_of([np.array([-2 + 2j, 12 + 2j])])
    curves = link_curves(summary, segments)
    assert sorted(zip(curves.start.real, curves.end.real, strict=True)) == [
        (segments.end0[0].real, segments.middle[0].real),
        (segments.middle[0].real, segments.end1[0].real),
    ]


def test_lanes_that_keep_left_meet_and_lanes_that_keep_right_stay():
    def gap(eastbound_y):
        summary, segments = summary_of(
            [np.array([-45, 45]) + 1j * eastbound_y, np.array([45, -45]) + 2j], True
        )
        return (segments.middle[1] - segments.middle[0]).imag * summary.frame.resolution

    assert gap(3) == pytest.approx(0) and gap(1) == pytest.approx(1)


def arrow_headings(paths, directed=False):
    summary, segments = summary_of(paths, directed)
    cell = summary.grid.cell_width
    return set(np.round(place_arrows(segments, 2 * cell, cell, 1, directed).heading))


def test_arrows_need_a_clear_direction():
    east, west = np.array([-45 + 2j, 45 + 2j]), np.array([45 + 2j, -45 + 2j])
    assert arrow_headings([east] * 2 + [west]) == {1}
    assert arrow_headings([east] + [west] * 4) == {-1}
    assert arrow_headings([east] * 3 + [west] * 2) == set()
    assert arrow_headings([east] * 3 + [west] * 2, directed=True) == {1, -1}


def test_a_two_way_road_that_the_grid_splits_gets_no_arrow():
    assert arrow_headings([np.array([-45, 45]) + 4.5j] * 6 + [np.array([45, -45]) + 5.5j] * 5) == set()
