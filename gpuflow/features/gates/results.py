"""What a picture shows of its gates: the counts, and the bars of their charts."""

from dataclasses import dataclass

import numpy as np

from gpuflow.features.gates.crossings import GateCrossings, find_crossings
from gpuflow.features.gates.gate import Gate
from gpuflow.features.gates.intervals import round_interval
from gpuflow.filters.times import time_span
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import MICROS
from gpuflow.render.scene import Scene

USUAL_BARS, MAX_BARS = 60, 400


@dataclass(frozen=True, eq=False)
class GateResults:
    found: tuple[GateCrossings, ...]
    """The crossings at the times that are shown, and at those with which they are compared."""
    shown: GateCrossings
    """Both together."""
    interval: float | None
    """The seconds for each bar, or None if the tracks have no times."""
    starts: Ints
    bars: Ints
    """The counts, as [gate, interval, direction]."""


def gate_results(scene: Scene, gates: tuple[Gate, ...], interval: float | None) -> GateResults:
    """An interval that would make more bars than can be seen gives way to a longer one."""
    every = find_crossings(scene.dataset, gates, scene.frame, scene.filters)
    found = tuple(GateCrossings.during(gates, (clock,), every) for clock in scene.filters.clocks)
    # Two compared times may overlap, and the chart has each crossing once.
    shown = GateCrossings.during(gates, scene.filters.clocks, every)
    span = None if scene.records.period is None else time_span(scene.records)
    edges = np.concatenate([each.edges(*span) for each in shown.clocks]) if span else np.empty(0, np.int64)
    if span is None or not len(edges):
        return GateResults(found, shown, None, edges, np.zeros((len(gates), 0, 2), np.int64))
    length = int(np.ptp(edges))
    if interval is None or interval * MICROS * MAX_BARS < length:
        interval = round_interval(length, USUAL_BARS if interval is None else MAX_BARS)
    starts = shown.interval_starts(span, interval)
    return GateResults(found, shown, interval, starts, shown.by_interval(starts)[:, :-1])
