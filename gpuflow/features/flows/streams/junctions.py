"""Forks and joins: the end of a stream is bent onto the stream that its tracks go on to."""

import numpy as np

from gpuflow.features.flows.streams.elements import Links
from gpuflow.model.arrays import Floats, Ints, Points, best_in_groups, dot

MAX_REACH = 2.2
REACH_PER_LENGTH = 0.35
"""A short stream reaches less far, so that it keeps its place and its heading."""
MIN_TRUNK_SHARE = 0.7
"""A stream joins only one that carries at least this share of its own passes."""
MIN_LINK_SHARE = 0.1
MIN_LOOP_VERTICES = 4
BEND_LENGTH, BEND_PER_REACH = 1.5, 2.5
"""How much of a stream is bent: a length, and more for each cell that its end moves."""
ROUNDS = 6


def joined(points: Points, offsets: Ints, passes: Floats, links: Links) -> Points:
    """Returns the vertices with the ends joined. `links` lead from end vertices to inner vertices."""
    first, last = offsets[:-1], offsets[1:] - 1
    stream = np.repeat(np.arange(len(first)), np.diff(offsets))
    distance = np.cumsum(np.abs(np.diff(points, prepend=0)) * (np.diff(stream, prepend=-1) == 0))
    lengths = distance[last] - distance[first]

    # The end goes to the nearest place on the two edges beside the vertex that it is linked to.
    end, edge = np.tile(links.a, 2), np.append(links.b - 1, links.b)
    along = points[edge + 1] - points[edge]
    share = np.clip(dot(points[end] - points[edge], along) / np.maximum(dot(along, along), 1e-12), 0, 1)
    reach, weight = np.abs(points[edge] + share * along - points[end]), np.tile(links.passes, 2)
    fits = (stream[end] != stream[edge]) | (np.abs(end - edge) > MIN_LOOP_VERTICES)
    fits &= reach < np.minimum(MAX_REACH, REACH_PER_LENGTH * lengths[stream[end]])
    fits &= (passes[edge] > MIN_TRUNK_SHARE * passes[end]) & (weight > MIN_LINK_SHARE * passes[end])
    rows = np.flatnonzero(fits)
    rows = rows[best_in_groups(end[rows], weight[rows] / (1 + reach[rows] ** 2))]
    end, edge, share = end[rows], edge[rows], share[rows]

    bent = np.full(len(points), BEND_LENGTH)
    bent[end] += BEND_PER_REACH * reach[rows]
    falloffs = []
    for tips in (first[stream], last[stream]):
        span = np.minimum(bent[tips], lengths[stream])
        nearness = np.clip(1 - np.abs(distance - distance[tips]) / span, 0, 1)
        falloffs.append((tips, nearness**2 * (2 - nearness)))

    # A trunk may be bent in its turn, and two ends may seek each other, so they meet by half steps.
    moves, result = np.zeros(len(points), np.complex128), points
    for step in (*[0.5] * ROUNDS, 1.0):
        moves[end] += step * (result[edge] + share * (result[edge + 1] - result[edge]) - result[end])
        result = points + sum(moves[tips] * falloff for tips, falloff in falloffs)
    return result
