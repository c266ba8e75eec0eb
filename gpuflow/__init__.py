"""Flow maps from GPS and pedestrian tracks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuflow.errors import GpuflowError
    from gpuflow.flows.summarize import summarize
    from gpuflow.io.reading import read
    from gpuflow.io.writers.export import write_tracks
    from gpuflow.lenses.finding import find_lenses
    from gpuflow.model.summary import Summary
    from gpuflow.model.tracks import Tracks
    from gpuflow.render.outputs.picture import Picture
    from gpuflow.render.outputs.plotting import plot
    from gpuflow.scale.scanning import scan
    from gpuflow.topology.finding import find_visits
    from gpuflow.topology.visits import Visits
    from gpuflow.traffic.analysis import analyze_traffic
    from gpuflow.traffic.fitting.curves import PrincipalCurve, principal_curve
    from gpuflow.video.tracking import track_video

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
    "PrincipalCurve": "traffic.fitting.curves",
    "Summary": "model.summary",
    "Tracks": "model.tracks",
    "Visits": "topology.visits",
    "analyze_traffic": "traffic.analysis",
    "find_lenses": "lenses.finding",
    "find_visits": "topology.finding",
    "plot": "render.outputs.plotting",
    "principal_curve": "traffic.fitting.curves",
    "read": "io.reading",
    "scan": "scale.scanning",
    "summarize": "flows.summarize",
    "track_video": "video.tracking",
    "write_tracks": "io.writers.export",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuflow' has no attribute {name!r}")
    return getattr(import_module(f"gpuflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
