"""Simulated walkers, as the columns of a table."""

import numpy as np


def walkers(seed, people=12, steps=40, stride=0.4):
    """Each crosses a square of side 20 in a direction of their own. The rows are in order of frame."""
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 2 * np.pi, (people, 1)) + rng.normal(0, 0.15, (people, steps)).cumsum(axis=1)
    moves = stride * np.exp(1j * heading) * rng.uniform(0.6, 1.2, (people, steps))
    places = rng.uniform(0, 20, (people, 1)) + 1j * rng.uniform(0, 20, (people, 1)) + moves.cumsum(axis=1)
    frames = 10 * (rng.integers(0, steps // 2, (people, 1)) + np.arange(steps))
    ids = np.broadcast_to(np.arange(1, people + 1)[:, None], frames.shape)
    columns = {
        "id": ids,
        "frame": frames,
        "x": places.real,
        "y": places.imag,
        "vx": moves.real,
        "vy": moves.imag,
    }
    order = np.argsort(frames.ravel(), kind="stable")
    return {name: values.ravel()[order] for name, values in columns.items()}


def as_text(columns, names, header=False, decimals=3):
    def cell(value):
        return f"{value:.{decimals}f}" if isinstance(value, float) else str(value)

    rows = zip(*(columns[name].tolist() for name in names), strict=True)
    return "".join(",".join(map(cell, row)) + "\n" for row in [names] * header + list(rows))
