"""Cleaning parts so that they come out as the whole would. See model/assembling/whole.py.

Each part is first cleaned as if it were all there is, and notes its evidence and what it decided. The
evidence is pooled, and the parts that decided otherwise than the pool are cleaned again. A decision
depends only on earlier ones, so each round settles at least one more. Most data needs one or two.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from gpuflow.datasets.dataset import Overview
from gpuflow.datasets.partitioned.executor import Executor, Future, Job, JobResult, run_all
from gpuflow.datasets.partitioned.partition import Bounds, Partition, bounds_of
from gpuflow.model.assembly.decisions import Decider, Decision, Evidence, NoFixes
from gpuflow.model.assembly.pipeline import no_fixes_error
from gpuflow.model.progress import Progress, sub_progress
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

DecisionKey = tuple[Callable[..., Any], int]
"""A rule, and how often it has been asked before."""


class CleaningJob(NamedTuple):
    work: Callable[..., Tracks]
    """It is given a Report, a Whole, and the values of `inputs`."""
    inputs: Sequence[Future]


class _RecordingDecider(Decider):
    def __init__(self, pooled: dict[DecisionKey, Any]) -> None:
        self._pooled, self._asked = pooled, Counter[object]()
        self.evidence: dict[DecisionKey, Any] = {}
        self.decisions: dict[DecisionKey, Any] = {}

    def decide(self, rule: Callable[[Sequence[Evidence]], Decision], evidence: Evidence) -> Decision:
        question = self._noted(rule, evidence)
        decision: Decision = self._pooled[question] if question in self._pooled else rule([evidence])
        self.decisions[question] = decision
        return decision

    def check(self, rule: Callable[[Sequence[Evidence]], None], evidence: Evidence) -> None:
        self._noted(rule, evidence)

    def _noted(self, rule: Callable[..., Any], evidence: object) -> DecisionKey:
        question = rule, self._asked[rule]
        self._asked[rule] += 1
        self.evidence[question] = evidence
        return question


class _CleaningResult(NamedTuple):
    minutes: _RecordingDecider
    report: Report
    remains: tuple[Overview, int, Bounds] | None
    """With the number of tracks. None if no fix is left."""


def clean_partitions(
    cleanings: Sequence[CleaningJob], crew: Executor, report: Report, progress: Progress
) -> tuple[list[Partition], list[Overview]]:
    """The parts that have fixes left. What was dropped, repaired or assumed is added to `report`."""
    results: dict[int, tuple[_CleaningResult, list[Future]]] = {}
    pooled: dict[DecisionKey, Any] = {}
    due, left = list(range(len(cleanings))), 1.0
    while due:
        jobs = [Job(partial(_clean, cleanings[at].work, pooled), cleanings[at].inputs) for at in due]
        for at in due:
            results.pop(at, None)
        results.update(
            zip(due, run_all(crew, jobs, sub_progress(progress, 1 - left, 1 - left / 2)), strict=True)
        )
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
    return _nonempty_partitions([results[at] for at in range(len(cleanings))], report)


def _nonempty_partitions(
    results: list[tuple[_CleaningResult, list[Future]]], report: Report
) -> tuple[list[Partition], list[Overview]]:
    shares, overviews, first = [], [], 0
    for cleaned, held in results:
        if cleaned.remains is not None:
            overview, tracks, bounds = cleaned.remains
            shares.append(Partition(_identity, held, range(first, first + tracks), overview.points, bounds))
            overviews.append(overview)
            first += tracks
    if not shares:
        raise no_fixes_error(report)
    return shares, overviews


def _clean(work: Callable[..., Tracks], pooled: dict[DecisionKey, Any], *inputs: object) -> JobResult:
    minutes, report = _RecordingDecider(pooled), Report()
    try:
        tracks = work(report, minutes, *inputs)
    except NoFixes:
        return _CleaningResult(minutes, report, None), ()
    return _CleaningResult(minutes, report, (Overview.of(tracks), len(tracks), bounds_of(tracks))), [tracks]


def _identity(tracks: Tracks) -> Tracks:
    return tracks
