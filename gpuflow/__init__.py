"""Flow maps from GPS and pedestrian tracks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuflow.api import plot
    from gpuflow.datasets.partitioned.scan import scan
    from gpuflow.errors import GpuflowError
    from gpuflow.features.flows.summarize import Summary, summarize
    from gpuflow.features.lenses.placement import find_lenses
    from gpuflow.features.topology.analysis import find_visits
    from gpuflow.features.topology.visits import Visits
    from gpuflow.features.traffic.analysis import analyze_traffic
    from gpuflow.features.traffic.principal_curves import PrincipalCurve, principal_curve
    from gpuflow.features.video.api import track_video
    from gpuflow.io.reader import read
    from gpuflow.io.writers.export import write_tracks
    from gpuflow.model.tracks import Tracks
    from gpuflow.render.outputs.picture import Picture

__version__ = "0.1.0"
__all__ = [
    "GpuflowError",
    "Picture",
    "PrincipalCurve",
    "Summary",
    "Tracks",
    "Visits",
    "analyze_traffic",
    "find_lenses",
    "find_visits",
    "plot",
    "principal_curve",
    "read",
    "scan",
    "summarize",
    "track_video",
    "write_tracks",
]

# Loaded on first use, so that `gpuflow --help` does not wait for NumPy, Numba or OpenGL.
_HOMES = {
    "GpuflowError": "errors",
    "Picture": "render.outputs.picture",
    "PrincipalCurve": "features.traffic.principal_curves",
    "Summary": "features.flows.summarize",
    "Tracks": "model.tracks",
    "Visits": "features.topology.visits",
    "analyze_traffic": "features.traffic.analysis",
    "find_lenses": "features.lenses.placement",
    "find_visits": "features.topology.analysis",
    "plot": "api",
    "principal_curve": "features.traffic.principal_curves",
    "read": "io.reader",
    "scan": "datasets.partitioned.scan",
    "summarize": "features.flows.summarize",
    "track_video": "features.video.api",
    "write_tracks": "io.writers.export",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuflow' has no attribute {name!r}")
    return getattr(import_module(f"gpuflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
