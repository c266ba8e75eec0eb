"""The sublayer `streams`: long smooth curves whose width is the traffic of all the bundles around them."""

from typing import NamedTuple

import numpy as np

from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import CountTerm, FlowMap
from gpuflow.features.flows.geometry import BundleSegments, Curves
from gpuflow.features.flows.statistics import tracks_in_groups
from gpuflow.features.flows.streams.builder import COUNT_BLURS
from gpuflow.features.flows.sublayers.bundles import BundlesSublayer, Readings
from gpuflow.model.arrays import Floats, Ints, unit
from gpuflow.model.box import Box

MIN_LANE_PASSES = 0.2
"""Averaging along a stream spreads a trace of each direction past where anyone went. It is not drawn."""
MAX_SPIKE_EDGES, EDGES_PER_SPIKE = 8, 100
"""A few of the heaviest edges do not set the scale. A turning loop within one cell counts each pass twice."""


class _Vertices(NamedTuple):
    """What is shown at each vertex of the streams, and the edges that are drawn, by their first vertex."""

    passes: Floats
    forward: Floats
    counts: Floats
    shades: Floats
    edges: Ints
    terms: list[Floats]


class StreamsSublayer(BundlesSublayer):
    name = "streams"
    spacing, arrow_spacing_pixels = 3.0, 90

    def curves(self, flows: FlowMap) -> tuple[BundleSegments, Curves]:
        streams, shown = flows.summary.stream_lines, _vertices(flows)
        points, a, b = streams.points, shown.edges, shown.edges + 1
        tangents, along = np.zeros_like(points), points[b] - points[a]
        for ends in (streams.edges, streams.edges + 1):
            tangents[ends] += unit(points[streams.edges + 1] - points[streams.edges])
        start, end = (unit(tangents[ends]) * np.abs(along) for ends in (a, b))
        counts, shades = shown.counts, shown.shades
        share = (shown.forward[a] + shown.forward[b]) / (shown.passes[a] + shown.passes[b])
        segments = BundleSegments(points[a], points[b], (counts[a] + counts[b]) / 2, share, shades[a])
        curves = Curves(points[a], points[b], start, end, counts[a], counts[b], shades[a], shades[b])
        return segments, curves.reversed_where(share < 0.5)

    def top_count(self, flows: FlowMap, box: Box) -> int:
        counts = np.sort(self.segments(flows).within(box).counts)
        spikes = min(MAX_SPIKE_EDGES, len(counts) // EDGES_PER_SPIKE)
        return max(round(float(counts[-1 - spikes])), 1) if len(counts) else 1

    def rows_near(self, flows: FlowMap, box: Box) -> Ints:
        return np.flatnonzero(self.segments(flows).may_touch(box))

    def readings(self, flows: FlowMap) -> Readings:
        shown = _vertices(flows)
        ends = shown.edges[:, None] + np.arange(2)
        means = (counts[ends].mean(axis=1) for counts in (shown.passes, shown.forward))
        passes, forward = (np.rint(mean).astype(np.int64) for mean in means)
        return Readings(flows.summary.stream_lines.vertex_of_bundle, ends, passes, forward, None)

    def term_counts(self, flows: FlowMap, rows: Ints) -> list[Floats]:
        shown = _vertices(flows)
        return [(each[shown.edges[rows]] + each[shown.edges[rows] + 1]) / 2 for each in shown.terms]


def _vertices(flows: FlowMap) -> _Vertices:
    def make(flows: FlowMap) -> _Vertices:
        streams, colours = flows.summary.stream_lines, flows.colours
        passes, forward = streams.counts(flows.summary.sums)
        terms = [_counts(flows, term) for term in flows.terms]
        counts = np.sum([term.factor * each for term, each in zip(flows.terms, terms, strict=True)], axis=0)
        if colours.mode == ColourMode.DIFFERENCE:
            shades = np.sign(counts)
        else:
            shades = colours.shades(np.array([streams.along(each) for each in colours.totals]), len(counts))
        least = MIN_LANE_PASSES if flows.summary.directed else 0
        edges = streams.edges[passes[streams.edges] + passes[streams.edges + 1] > 2 * least]
        return _Vertices(passes, forward, np.abs(counts), shades, edges, terms)

    return flows.shape("stream vertices", make)


def _counts(flows: FlowMap, term: CountTerm) -> Floats:
    streams = flows.summary.stream_lines
    passes = streams.along(term.passes)
    if flows.weight == "passes":
        return passes
    # A track passes through several of a stream's bundles, so their counts of tracks cannot be added up.
    tracks = tracks_in_groups(flows.summary, term.subset, streams.vertex_of_bundle, len(passes))
    return np.minimum(passes, streams.blurred(tracks, COUNT_BLURS))
