"""The time zones in which tracks lie, from the boundaries that tzfpy holds."""

import re
from collections import Counter

import numpy as np

from gpuflow.model.mercator import wrap_longitude
from gpuflow.model.tracks import Tracks

SAMPLE_FIXES = 400
MIN_SHARE, MAX_ZONES = 0.15, 3
_AT_SEA = re.compile(r"Etc/GMT([-+]\d+)?")


def local_zones(tracks: Tracks) -> list[tuple[str, float]]:
    """Returns the main zones with their shares of the fixes, the largest first. Planar tracks have none.

    A zone of the high seas is an offset. It is given only if no zone on land has enough of the fixes.
    """
    if tracks.crs is None or not tracks.points:
        return []
    from tzfpy import get_tz

    taken = np.linspace(0, tracks.points - 1, min(SAMPLE_FIXES, tracks.points)).astype(np.int64)
    longitude, latitude = tracks.frame.fixed_to_degrees(tracks.x[taken], tracks.y[taken])
    counts = Counter(map(get_tz, wrap_longitude(longitude).tolist(), latitude.tolist()))
    main = [(name, count / len(taken)) for name, count in counts.most_common() if name]
    main = [(name, share) for name, share in main if share >= MIN_SHARE]
    on_land = [(name, share) for name, share in main if not _AT_SEA.fullmatch(name)]
    return (on_land or [(_offset_of(name), share) for name, share in main])[:MAX_ZONES]


def _offset_of(name: str) -> str:
    """Returns the offset of a zone such as Etc/GMT+5, whose sign is the opposite of the usual one."""
    return f"{-int(name.removeprefix('Etc/GMT') or 0):+03d}:00"
