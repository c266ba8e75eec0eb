"""Drafts from a sample, and tracks that come in parts."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenes import scene_of
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cpu.threads import cancellable
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.datasets.export import selected_tracks
from gpuflow.datasets.subset import PartitionedSubset
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.layer import flow_data
from gpuflow.features.flows.sublayers import raw
from gpuflow.model.column import Column
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection, sample_tracks
from gpuflow.render import preparer as preparing
from gpuflow.render.outputs.picture import render_picture
from gpuflow.render.overlays.overlay import _sampling_line

SIZE = (300, 300)
FRAME = {"grid": 12, "view": (0.2, 0.2, 0.8, 0.8)}


@pytest.fixture(scope="module")
def walks():
    tracks = timed_walks(3000, 60)
    kinds = Column(np.arange(tracks.points, dtype=np.int32) // 600 % 3, np.array(["a", "b", "c"], object))
    return replace(tracks, columns={"kind": kinds})


@pytest.fixture
def small_drafts(monkeypatch):
    monkeypatch.setattr(preparing, "DRAFT_POINTS", 60_000)
    monkeypatch.setattr(preparing, "MAX_POINTS_WITHOUT_DRAFT", 100_000)


def test_a_draft_estimates_the_exact_counts_and_takes_exact_flows_that_are_at_hand(walks, small_drafts):
    scene, preparer = scene_of(walks, FRAME | {"hours": "0-12", "grid": 40}, SIZE), preparing.Preparer(True)
    assert preparer.wants_draft(scene, SIZE)
    drafter = preparing.PreviewBuilder(preparer)
    draft, exact = (each.prepare(scene, SIZE, 1) for each in (drafter, preparer))
    assert draft.is_draft and draft.selection.points < exact.selection.points / 2
    assert draft.counts == pytest.approx(exact.counts, rel=0.08)
    assert flow_data(draft).flows.segments.counts.sum() == pytest.approx(
        flow_data(exact).flows.segments.counts.sum(), rel=0.08
    )
    assert not preparer.wants_draft(scene.styled(width=2), SIZE)
    panned = replace(scene, detail=scene.view._replace(x0=scene.view.x0 + 9, x1=scene.view.x1 + 9))
    assert flow_data(drafter.prepare(panned, SIZE, 1)).flows is flow_data(exact).flows


def test_a_few_long_tracks_are_sampled_by_skipping_fixes():
    sample = sample_tracks(timed_walks(5, 4000), 2000)
    assert (len(sample.tracks), sample.tracks.points) == (5, 2000)


def hold_exact_work(monkeypatch):
    """Exact work waits for the returned event. Otherwise it may finish before any frame shows the draft."""
    gate, density = threading.Event(), raw.density_of

    def slow(picked, *others):
        assert picked.is_draft or gate.wait(60)
        return density(picked, *others)

    monkeypatch.setattr(raw, "density_of", slow)
    return gate


def test_the_window_marks_a_draft_and_then_shows_the_exact_picture(
    walks, small_drafts, open_app, monkeypatch
):
    user, seen = open_app(walks, **FRAME), []
    gate = hold_exact_work(monkeypatch)
    user.scroll((500, 300), 4)
    user.until(lambda: seen.append(user.drawing) or user.drawing.content.is_draft)
    gate.set()
    user.until(lambda: seen.append(user.drawing) or not (user.app.is_busy or user.app.is_moving))
    drafts = [drawing for drawing in seen if drawing.content.is_draft]
    assert not seen[-1].content.is_draft and _sampling_line(seen[-1]) == ""
    assert drafts and all("sample of 1 in 3" in _sampling_line(drawing) for drawing in drafts)


def test_a_draft_does_not_wait_for_stale_exact_work(walks, small_drafts, open_app, monkeypatch):
    user = open_app(walks, **FRAME)
    gate = hold_exact_work(monkeypatch)
    for _ in range(2):
        user.scroll((500, 300), 4)
        user.until(lambda: user.drawing.content.scene.detail == user.scene.view)
        user.wait(3)
        assert user.drawing.content.is_draft
    gate.set()
    user.rest()
    assert not user.drawing.content.is_draft and user.drawing.content.scene.detail == user.scene.view


def test_a_summary_stops_between_batches(walks):
    calls = []

    def check():
        calls.append(None)
        if len(calls) > 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), cancellable(check):
        CpuBackend(threads=1).sum_flows(walks, Grid.over(walks.extent, 9), False)
    assert len(calls) == 4


class Thirds(MemoryDataset):
    """Three partitions, whose sample is all the tracks."""

    is_complete = False

    def map(self, work):
        for third in (2, 0, 1):
            yield work(
                Selection.whole(self.tracks).of_tracks(np.arange(len(self.tracks)) % 3 == third).copied()
            )

    def subset(self, warped, selection, filters):
        return PartitionedSubset(warped, selection, map_partitions=self.map, filters=(filters,))


@pytest.mark.parametrize(
    "settings",
    [
        {"where": "kind!=b", "select": "near:0.1:0.5,0.5", "colour": "kind"},
        {"hours": "0-8", "versus": "8-12", "lenses": [{"x": 0.5, "y": 0.5, "radius": 0.2, "strength": 3}]},
    ],
)
def test_parts_give_the_same_picture_and_the_same_selection(walks, settings):
    whole, in_parts = (scene_of(tracks, FRAME | settings, (420, 300)) for tracks in (walks, Thirds(walks)))
    assert np.array_equal(*(render_picture(scene, (420, 300)).pixels for scene in (whole, in_parts)))
    copies = [selected_tracks(scene.dataset, scene.filters) for scene in (whole, in_parts)]
    assert sorted(copies[0].ids) == sorted(copies[1].ids) and sorted(copies[0].time) == sorted(copies[1].time)
