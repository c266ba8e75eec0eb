"""The first unpacking of towns and coasts, begun early so that it runs while kernels are compiled."""

from contextlib import suppress

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.land import osm
from gpuflow.features.basemap.land.sources import is_inland
from gpuflow.features.basemap.land.towns import town_arrays
from gpuflow.model.box import Box
from gpuflow.model.mercator import wrap_longitude
from gpuflow.model.tracks import Tracks

SAMPLE_FIXES = 1000
MAX_COASTAL_DEGREES = 5.0
"""The first view of tracks that spread further is unlikely to show the detailed coast."""


def prefetch(tracks: Tracks) -> None:
    """Starts to derive what a picture of `tracks` is likely to need, unless it is in the cache."""
    with suppress(GpuflowError):  # The painter reports it.
        if osm.COAST and not osm.COAST.arrays.is_derived and _is_coastal(tracks):
            osm.COAST.arrays.derive_ahead("boxes")
        if not town_arrays().is_derived:
            town_arrays().derive_ahead("rival")


def _is_coastal(tracks: Tracks) -> bool:
    if not tracks.points:
        return False
    taken = slice(None, None, 1 + tracks.points // SAMPLE_FIXES)
    longitude, latitude = tracks.frame.fixed_to_degrees(tracks.x[taken], tracks.y[taken])
    core = Box.trimmed(wrap_longitude(longitude), latitude, len(latitude) // 10)
    return core.longer_side < MAX_COASTAL_DEGREES and not is_inland(core)
