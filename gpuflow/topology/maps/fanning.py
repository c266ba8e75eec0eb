"""Sharing the way round a node among its edges."""

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints

_SPARE_ANGLE = 0.12
"""Between neighbouring ports, where there is room."""


def fanned_out(nodes: Ints, angles: Floats, before: Floats, after: Floats, is_free: Bools) -> Floats:
    """The angles at which edges can leave their nodes. Each argument has a value for each end of an edge."""
    order, angles = np.lexsort((angles, nodes)), angles.copy()
    order = order[is_free[order]]
    for ends in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
        if len(ends) > 1:
            angles[ends] = kept_apart(angles[ends], before[ends], after[ends])
    return angles


def kept_apart(angles: Floats, before: Floats, after: Floats) -> Floats:
    """The nearest angles, in the same order round the circle, with so much room before and after each.

    Broad ports move least.
    """
    from scipy.optimize import isotonic_regression

    room = after + np.roll(before, -1)
    room += min(_SPARE_ANGLE, (2 * np.pi - room.sum()) / (2 * len(room)))
    packed, free = np.cumsum(room) - room, 2 * np.pi - room.sum()
    # With the room taken out, they need only keep their order. Three laps make the middle one a circle.
    laps = ((angles - packed) + free * np.arange(-1, 2)[:, None]).ravel()
    fitted = isotonic_regression(laps, weights=np.tile((before + after) ** 2, 3)).x[
        len(angles) : -len(angles)
    ]
    return np.asarray(packed + np.minimum(fitted, fitted[0] + free))
