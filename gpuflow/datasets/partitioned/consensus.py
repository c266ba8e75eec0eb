"""The cleaning of partitions so that they come out as the whole would. See model/assembly/decisions.py.

Each partition is first cleaned as if it were all there is, and records its evidence and its decisions. The
evidence is pooled, and the partitions that decided otherwise than the pool are cleaned again. A decision
depends only on earlier ones, so each round settles at least one more. Most data needs one or two.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from gpuflow.datasets.partitioned.executor import Executor, Future, Job, JobResult, run_all
from gpuflow.datasets.partitioned.partition import Bounds, Partition, bounds_of
from gpuflow.model.assembly.decisions import Decider, Decision, Evidence, NoFixes, Rule
from gpuflow.model.assembly.pipeline import no_fixes_error
from gpuflow.model.box import Box
from gpuflow.model.overview import Overview
from gpuflow.model.progress import Progress, sub_progress
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

DecisionKey = tuple[Callable[..., Any], int]
"""A rule, and the number of times that it has been asked before."""


class CleaningJob(NamedTuple):
    """The cleaning of one partition. `work` is given a Report, a Decider, and the values of `inputs`."""

    work: Callable[..., Tracks]
    inputs: Sequence[Future]


class _RecordingDecider(Decider):
    def __init__(self, pooled: dict[DecisionKey, Any]) -> None:
        self._pooled, self._asked = pooled, Counter[object]()
        self.evidence: dict[DecisionKey, Any] = {}
        self.decisions: dict[DecisionKey, Any] = {}

    def decide(self, rule: Rule[Evidence, Decision], evidence: Evidence) -> Decision:
        key = self._record(rule, evidence)
        decision: Decision = self._pooled[key] if key in self._pooled else rule([evidence])
        self.decisions[key] = decision
        return decision

    def check(self, rule: Rule[Evidence, None], evidence: Evidence) -> None:
        self._record(rule, evidence)

    def _record(self, rule: Callable[..., Any], evidence: object) -> DecisionKey:
        key = rule, self._asked[rule]
        self._asked[rule] += 1
        self.evidence[key] = evidence
        return key


class _CleaningResult(NamedTuple):
    decider: _RecordingDecider
    report: Report
    summary: tuple[Overview, int, Bounds] | None
    """The overview, the number of tracks and the bounds, or None if no fix is left."""


def clean_partitions(
    cleanings: Sequence[CleaningJob], executor: Executor, report: Report, progress: Progress
) -> tuple[list[Partition], Overview]:
    """Returns the partitions that have fixes left, and their overview. `report` gets what was changed."""
    results: dict[int, tuple[_CleaningResult, list[Future]]] = {}
    pooled: dict[DecisionKey, Any] = {}
    pending, left = list(range(len(cleanings))), 1.0
    while pending:
        jobs = [Job(partial(_clean, cleanings[at].work, pooled), cleanings[at].inputs) for at in pending]
        for at in pending:
            results.pop(at, None)
        this_round = sub_progress(progress, 1 - left, 1 - left / 2)
        results.update(zip(pending, run_all(executor, jobs, this_round), strict=True))
        cleaned_all, left = [results[at][0] for at in range(len(cleanings))], left / 2
        evidence = defaultdict(list)
        for each in cleaned_all:
            for key, found in each.decider.evidence.items():
                evidence[key].append(found)
        decided = {key for each in cleaned_all for key in each.decider.decisions}
        pooled = {key: key[0](evidence[key]) for key in decided}
        made = (each.decider.decisions.items() for each in cleaned_all)
        pending = [at for at, own in enumerate(made) if any(pooled[key] != value for key, value in own)]
    for key, found in evidence.items():
        if key not in decided:
            key[0](found)
    for each in cleaned_all:
        report.dropped += each.report.dropped
        report.repaired += each.report.repaired
    report.notes += dict.fromkeys(note for each in cleaned_all for note in each.report.notes)
    return _nonempty_partitions([results[at] for at in range(len(cleanings))], report)


def _nonempty_partitions(
    results: list[tuple[_CleaningResult, list[Future]]], report: Report
) -> tuple[list[Partition], Overview]:
    partitions, overviews, first = [], [], 0
    for cleaned, futures in results:
        if cleaned.summary is not None:
            overview, tracks, bounds = cleaned.summary
            numbers = range(first, first + tracks)
            partitions.append(Partition(_identity, futures, numbers, overview.points, bounds))
            overviews.append(overview)
            first += tracks
    if not partitions:
        raise no_fixes_error(report)
    extent, points = Box.union_of([each.extent for each in overviews]), sum(each.points for each in overviews)
    has_breaks = any(each.has_breaks for each in overviews)
    whole = replace(overviews[0], extent=extent, points=points, has_breaks=has_breaks, report=report)
    return partitions, whole


def _clean(work: Callable[..., Tracks], pooled: dict[DecisionKey, Any], *inputs: object) -> JobResult:
    decider, report = _RecordingDecider(pooled), Report()
    try:
        tracks = work(report, decider, *inputs)
    except NoFixes:
        return _CleaningResult(decider, report, None), ()
    return _CleaningResult(decider, report, (Overview.of(tracks), len(tracks), bounds_of(tracks))), [tracks]


def _identity(tracks: Tracks) -> Tracks:
    return tracks
