"""Cleaning parts so that they come out as the whole would. See model/assembling/whole.py.

Each part is first cleaned as if it were all there is, and notes its evidence and what it decided. The
evidence is pooled, and the parts that decided otherwise than the pool are cleaned again. A decision
depends only on earlier ones, so each round settles at least one more. Most data needs one or two.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from gpuflow.model.assembling.assemble import none_left
from gpuflow.model.assembling.whole import Decision, Evidence, NoFixes, Whole
from gpuflow.model.parts import Overview
from gpuflow.model.progress import Progress, portion
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks
from gpuflow.scale.crew import Crew, Held, Job, Outcome, run_all
from gpuflow.scale.shares import Bounds, Share, bounds_of

Question = tuple[Callable[..., Any], int]
"""A rule, and how often it has been asked before."""


class Cleaning(NamedTuple):
    work: Callable[..., Tracks]
    """It is given a Report, a Whole, and the values of `inputs`."""
    inputs: Sequence[Held]


class _Minutes(Whole):
    def __init__(self, pooled: dict[Question, Any]) -> None:
        self._pooled, self._asked = pooled, Counter[object]()
        self.evidence: dict[Question, Any] = {}
        self.decisions: dict[Question, Any] = {}

    def decide(self, rule: Callable[[Sequence[Evidence]], Decision], evidence: Evidence) -> Decision:
        question = self._noted(rule, evidence)
        decision: Decision = self._pooled[question] if question in self._pooled else rule([evidence])
        self.decisions[question] = decision
        return decision

    def check(self, rule: Callable[[Sequence[Evidence]], None], evidence: Evidence) -> None:
        self._noted(rule, evidence)

    def _noted(self, rule: Callable[..., Any], evidence: object) -> Question:
        question = rule, self._asked[rule]
        self._asked[rule] += 1
        self.evidence[question] = evidence
        return question


class _Cleaned(NamedTuple):
    minutes: _Minutes
    report: Report
    remains: tuple[Overview, int, Bounds] | None
    """With the number of tracks. None if no fix is left."""


def cleaned_alike(
    cleanings: Sequence[Cleaning], crew: Crew, report: Report, progress: Progress
) -> tuple[list[Share], list[Overview]]:
    """The parts that have fixes left. What was dropped, repaired or assumed is added to `report`."""
    results: dict[int, tuple[_Cleaned, list[Held]]] = {}
    pooled: dict[Question, Any] = {}
    due, left = list(range(len(cleanings))), 1.0
    while due:
        jobs = [Job(partial(_clean, cleanings[at].work, pooled), cleanings[at].inputs) for at in due]
        for at in due:
            results.pop(at, None)
        results.update(zip(due, run_all(crew, jobs, portion(progress, 1 - left, 1 - left / 2)), strict=True))
        every, left = [results[at][0] for at in range(len(cleanings))], left / 2
        evidence = defaultdict(list)
        for each in every:
            for question, found in each.minutes.evidence.items():
                evidence[question].append(found)
        decided = {question for each in every for question in each.minutes.decisions}
        pooled = {question: question[0](evidence[question]) for question in decided}
        due = [
            at
            for at, each in enumerate(every)
            if any(pooled[question] != made for question, made in each.minutes.decisions.items())
        ]
    for question, found in evidence.items():
        if question not in decided:
            question[0](found)
    for each in every:
        report.dropped += each.report.dropped
        report.repaired += each.report.repaired
    report.notes += dict.fromkeys(note for each in every for note in each.report.notes)
    return _remains([results[at] for at in range(len(cleanings))], report)


def _remains(
    results: list[tuple[_Cleaned, list[Held]]], report: Report
) -> tuple[list[Share], list[Overview]]:
    shares, overviews, first = [], [], 0
    for cleaned, held in results:
        if cleaned.remains is not None:
            overview, tracks, bounds = cleaned.remains
            shares.append(Share(_itself, held, range(first, first + tracks), overview.points, bounds))
            overviews.append(overview)
            first += tracks
    if not shares:
        raise none_left(report)
    return shares, overviews


def _clean(work: Callable[..., Tracks], pooled: dict[Question, Any], *inputs: object) -> Outcome:
    minutes, report = _Minutes(pooled), Report()
    try:
        tracks = work(report, minutes, *inputs)
    except NoFixes:
        return _Cleaned(minutes, report, None), ()
    return _Cleaned(minutes, report, (Overview.of(tracks), len(tracks), bounds_of(tracks))), [tracks]


def _itself(tracks: Tracks) -> Tracks:
    return tracks
