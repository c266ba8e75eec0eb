"""The fixes that a question leaves, as the lenses show them, whether they are in memory or in parts."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.warp import WarpedTracks, warp_tracks
from gpuflow.datasets.dataset import Parts, joined
from gpuflow.errors import GpuflowError
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.times import during
from gpuflow.model.lens import Lens
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks, with_mirroring

Result = TypeVar("Result")

MAX_GATHERED_POINTS = 20_000_000
"""Of tracks that are in parts."""


@dataclass(eq=False)
class Subset:
    warped: WarpedTracks
    selection: Selection
    """Of the original tracks. With `parts`, those are only their sample."""
    parts: Parts | None = None
    questions: tuple[FilterSet, ...] = ()
    """What `selection` answers, one after the other. Parts are asked them again."""
    points_each: float = 1.0
    """In a draft, how many fixes each of these stands for."""
    tracks_each: float = 1.0
    _counted: tuple[int, int] | None = None

    @cached_property
    def shown(self) -> Selection:
        return self.warped.selection(self.selection)

    @property
    def is_draft(self) -> bool:
        return self.points_each != 1

    @property
    def counts(self) -> tuple[int, int]:
        """Of tracks and of fixes. In a draft they are estimates."""
        if self.parts is None:
            return round(len(self.selection) * self.tracks_each), round(
                self.selection.points * self.points_each
            )
        if self._counted is None:
            list(self.map(lambda *_: None))
        assert self._counted is not None
        return self._counted

    def during(self, clock: TimeFilter) -> "Subset":
        questions = (*self.questions, FilterSet(clock))
        return replace(self, selection=during(self.selection, clock), questions=questions, _counted=None)

    def map(self, work: Callable[[WarpedTracks, Selection], Result]) -> Iterator[Result]:
        """`work` is given warped tracks, and their fixes that are picked."""
        if self.parts is None:
            yield work(self.warped, self.shown)
            return
        tracks = points = 0
        of_part = partial(
            _of_part, work, self.questions, self.warped.lenses, self.warped.original.frame.mirrored
        )
        with closing(self.parts.map(of_part)) as results:
            for result, part_tracks, part_points in results:
                check_cancelled()
                tracks, points = tracks + part_tracks, points + part_points
                yield result
        self._counted = tracks, points


def _of_part(
    work: Callable[[WarpedTracks, Selection], Result],
    questions: tuple[FilterSet, ...],
    lenses: tuple[Lens, ...],
    is_mirrored: bool,
    part: Tracks,
) -> tuple[Result, int, int]:
    part = with_mirroring(part, is_mirrored)
    selection, shown = Selection.whole(part), warp_tracks(part, lenses)
    for question in questions:
        selection = question.apply(selection)
    return work(shown, shown.selection(selection)), len(selection), selection.points


def selected_tracks(tracks: Tracks, parts: Parts | None, question: FilterSet) -> Tracks:
    """A copy of all that `question` leaves, with y as the input had it."""
    copy_of = partial(_copy_of, question, tracks.frame.mirrored)
    copies, points = [], 0
    for copy in filter(None, [copy_of(tracks)] if parts is None else parts.map(copy_of)):
        check_cancelled()
        copies.append(copy)
        if (points := points + copy.points) > MAX_GATHERED_POINTS and parts is not None:
            raise GpuflowError(
                f"The selection is past the limit of {MAX_GATHERED_POINTS:,} points. Narrow it."
            )
    if not copies:
        raise GpuflowError("No track is selected.")
    return joined(copies)


def _copy_of(question: FilterSet, is_mirrored: bool, tracks: Tracks) -> Tracks | None:
    selection = question.apply(Selection.whole(with_mirroring(tracks, is_mirrored)))
    return with_mirroring(selection.copied(), False) if len(selection) else None
