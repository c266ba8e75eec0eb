from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def measure():
    """Turns tracks into positions (x + yj, in metres) and the moves from each fix to the next."""

    def measured(tracks):
        x, y = tracks.frame.from_fixed(tracks.x, tracks.y)
        positions = x + 1j * y
        moves = np.delete(np.arange(tracks.points), tracks.offsets[1:] - 1)
        start, end = positions[moves], positions[moves + 1]
        seconds = (tracks.time[moves + 1] - tracks.time[moves]) / 1e6
        hours = tracks.time // 3_600_000_000 % 24
        return SimpleNamespace(
            positions=positions,
            origins=positions[tracks.offsets[:-1]],
            destinations=positions[tracks.offsets[1:] - 1],
            departure_hours=hours[tracks.offsets[:-1]],
            start=start,
            end=end,
            seconds=seconds,
            hours=hours[moves],
            speeds_m_s=np.abs(end - start) / seconds,
        )

    return measured
