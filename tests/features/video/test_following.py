import numpy as np
import pytest

from benchmarks.mot_scores import score
from benchmarks.street_video import Street
from gpuflow.features.video.api import track_video
from gpuflow.features.video.association import tracker
from gpuflow.features.video.association.appearance import colour_codes, colour_histograms, mean_shift
from gpuflow.features.video.association.target import CARRIED, WHOLE, Appearance, Observation, Target
from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.detection.bodies import fit_body_size
from gpuflow.features.video.images import median_of
from tests.features.video.clips import (
    BLUE,
    RED,
    SIZE,
    along_row,
    rows_of,
    textured,
    two_walkers,
    with_blocks,
    write,
)


def tracked(tmp_path, frames, **video):
    return rows_of(track_video(write(tmp_path / "a.mp4", frames, **video)))


@pytest.mark.parametrize(
    "street",
    [Street((384, 216), 7, 14, 7, seed=5), Street((320, 240), 6, 10, 6, seed=6, is_overhead=True)],
    ids=["from the side", "from above"],
)
def test_a_street_with_crossings_shadows_a_pillar_and_a_change_of_light(tmp_path, street):
    found = tracked(tmp_path, list(street.frames()), rate=street.rate)
    scores = score(street.truth, found[:, :4], radius=8)
    assert scores.mota > 0.9 and scores.idf1 > 0.9
    assert len(np.unique(found[:, 1])) == len(np.unique(street.truth[:, 1]))


@pytest.mark.parametrize(("zoom", "is_flat"), [(1, True), (3, False)])
def test_foot_points_are_right_at_any_size(tmp_path, zoom, is_flat):
    frames = two_walkers(np.full_like(textured(), 128) if is_flat else None, 24)
    rows = tracked(tmp_path, [frame.repeat(zoom, 0).repeat(zoom, 1) for frame in frames])
    rows[:, 2:4] /= zoom
    red = along_row(rows, 60)
    assert red[:, 0].tolist() == list(range(24))
    assert np.abs(red[:, 2:4] - np.column_stack([16 + 4 * red[:, 0], np.full(24, 60)])).max() < 1.5
    assert len(rows) == 48


def test_two_who_meet_and_turn_back_keep_their_identities(tmp_path):
    apart = [abs(n - 20) * 4 for n in range(41)]
    frames = [with_blocks(textured(), (94 - d, 70, RED), (98 + d, 72, BLUE)) for d in apart]
    rows = tracked(tmp_path, frames)
    sides = [rows[rows[:, 1] == track][[0, -1], 2] < 96 for track in np.unique(rows[:, 1])]
    assert sorted(map(list, sides)) == [[False, False], [True, True]]


def test_a_long_way_behind_a_wall_is_bridged(tmp_path):
    frames = [
        with_blocks(textured(), (12 + 3 * n, 70, RED), (96, 90, (20, 90, 20), 60, 70)) for n in range(56)
    ]
    red = along_row(tracked(tmp_path, frames), 70)
    assert red[:, 0].tolist() == list(range(56))
    assert np.abs(red[:, 2] - (12 + 3 * red[:, 0])).max() < 5


def test_someone_who_waits_is_kept_and_leaves_no_ghost(tmp_path):
    """Blue stands for most of the video, and so is part of the first background."""
    red = [20 + 5 * min(n, 12) + 5 * max(n - 34, 0) for n in range(50)]
    blue = [150 - 6 * max(n - 28, 0) for n in range(50)]
    frames = [with_blocks(textured(), (a, 50, RED), (b, 110, BLUE)) for a, b in zip(red, blue, strict=True)]
    rows = tracked(tmp_path, frames, rate=4)
    assert len(np.unique(rows[:, 1])) == 2
    assert len(along_row(rows, 50)) == 50
    assert along_row(rows, 110)[-1, 2] == pytest.approx(blue[-1], abs=2)


def test_a_vehicle_among_people_is_one_track(tmp_path):
    frames = [with_blocks(frame, (5 * n, 32, (30, 30, 30), 44, 28)) for n, frame in enumerate(two_walkers())]
    rows = tracked(tmp_path, frames)
    assert len(np.unique(rows[:, 1])) == 3
    assert len(along_row(rows, 32)) > 25


def test_sizes_are_learnt_after_an_empty_start_with_a_clock(tmp_path):
    frames = [textured()] * 210 + two_walkers()
    frames = [
        with_blocks(frame, (8 + 6 * (n % 3), 12, (255, 255, 255), 4, 8)) for n, frame in enumerate(frames)
    ]
    rows = tracked(tmp_path, frames, rate=4)
    assert len(np.unique(rows[:, 1])) == 2
    assert along_row(rows, 60)[0, 0] == 210


def test_perspective_is_found_among_groups_and_specks():
    random = np.random.default_rng(0)
    bottom = random.uniform(100, 500, 300)
    height = (0.2 * bottom + 10) * random.normal(1, 0.05, 300)
    height[:40] *= 1.6
    height[40:160] = random.uniform(4, 12, 120)
    size, _ = fit_body_size(np.column_stack([bottom, bottom, height, 0.4 * height, 0.2 * height**2]))
    assert size.height_at(np.array([100, 500])) == pytest.approx([30, 110], rel=0.05)
    assert (size.aspect, size.reach) == pytest.approx((0.2, 0.4))


def test_mean_shift_goes_to_its_own_colour():
    image = with_blocks(np.zeros((*SIZE[::-1], 3), np.uint8), (50, 60, RED), (60, 60, BLUE))
    codes = colour_codes(image, image.any(axis=2).view(np.uint8))
    looks = colour_histograms(codes, np.array([[50.0, 60, 10, 24], [60, 60, 10, 24]]))
    ends = [
        mean_shift(codes, np.zeros_like(codes), look, np.array([55.0, 60, 10, 24]))[0][0] for look in looks
    ]
    assert ends == pytest.approx([50, 60], abs=1)


def test_a_mix_up_is_undone_from_the_meeting():
    red, blue = np.eye(2)
    first, second = (Target(FrameTime(0, 0), np.array([0.0, 0, 10, 24]), look, 1) for look in (red, blue))
    for target, y, look in (first, 1, red), (second, 2, blue):
        target.path, target.appearance = (
            [Observation(n, n, n, y, 10, 24) for n in range(6)],
            Appearance(look, 2),
        )
    first.met[second] = 0.9, 2
    tracker.undo_identity_swap(first, Appearance(red, 1), [first, second])
    assert [each.y for each in first.path] == [1] * 6
    tracker.undo_identity_swap(first, Appearance(blue, 1), [first, second])
    assert [each.y for each in first.path] == [2, 2, 2, 1, 1, 1]
    assert [each.y for each in second.path] == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_median_is_that_of_sorting(count):
    images = np.random.default_rng(count).integers(0, 256, (count, 9, 9, 3), np.uint8)
    assert (median_of(list(images)) == np.sort(images, axis=0)[(count - 1) // 2]).all()


def test_scores_agree_with_motmetrics():
    motmetrics = pytest.importorskip("motmetrics")
    random = np.random.default_rng(2)
    places = random.uniform(0, 25, (6, 2)) + random.normal(0, 1, (60, 6, 2)).cumsum(axis=0)
    truth = np.column_stack([*np.divmod(np.arange(360), 6), places.reshape(-1, 2)])
    found = truth + random.normal(0, 2, truth.shape) * [0, 0, 1, 1]
    found[:, 1] = (found[:, 1] + found[:, 0] // 25) % 7
    truth, found = truth[random.random(360) < 0.9], found[random.random(360) < 0.9]
    events = motmetrics.MOTAccumulator(auto_id=True)
    for frame in range(60):
        real, ours = truth[truth[:, 0] == frame], found[found[:, 0] == frame]
        distances = np.linalg.norm(real[:, None, 2:] - ours[:, 2:], axis=2)
        events.update(real[:, 1], ours[:, 1], np.where(distances <= 5, distances, np.nan))
    names = ["mota", "idf1", "num_misses", "num_false_positives", "num_switches"]
    expected = motmetrics.metrics.create().compute(events, metrics=names).iloc[0].tolist()
    assert min(expected) > 0
    assert score(truth, found, 5) == pytest.approx(expected)


def test_tracking_goes_on_after_a_blackout_and_a_turn_to_night_vision(tmp_path):
    night = 255 - textured()
    frames = two_walkers() + [np.zeros_like(night)] * 12 + two_walkers(count=15)
    frames += [night] * 6 + two_walkers(night, 15)
    rows = tracked(tmp_path, frames, rate=2)
    for start in 52, 73:
        assert ((rows[:, 0] >= start + 5) & (rows[:, 0] < start + 15)).sum() == 20


def test_one_who_comes_in_where_another_went_out_is_someone_else(tmp_path):
    frames = [with_blocks(textured(), (80 - 4 * n, 60, RED), (4 * n - 84, 60, BLUE)) for n in range(42)]
    rows = tracked(tmp_path, frames)
    assert [np.ptp(rows[rows[:, 1] == track, 0]) < 24 for track in np.unique(rows[:, 1])] == [True, True]


def test_a_path_is_judged_by_its_own_sightings_whoever_ends_up_with_it():
    target = Target(FrameTime(0, 0), np.array([0.0, 0, 10, 24]), np.ones(1), 1)
    for evidence, is_credible in (WHOLE, True), (CARRIED, False):
        target.path = [Observation(n, n, 5 * n, 0, 10, 24, evidence) for n in range(50)]
        assert target.is_credible(1) == is_credible
