"""Flow maps from GPS and pedestrian tracks."""

from importlib import import_module

__version__ = "0.1.0"

# The names are loaded on first use, so that `gpuflow --help` does not wait for NumPy, Numba or OpenGL.
_MODULES = {
    "Counts": "features.gates.counts",
    "GpuflowError": "errors",
    "Picture": "render.outputs.picture",
    "PrincipalCurve": "features.traffic.principal_curves",
    "Summary": "features.flows.summarize",
    "Tracks": "datasets.tracks",
    "Visits": "features.topology.visits",
    "analyze_traffic": "features.traffic.analysis",
    "count": "features.gates.counts",
    "find_lenses": "features.lenses.placement",
    "find_visits": "features.topology.analysis",
    "plot": "api",
    "principal_curve": "features.traffic.principal_curves",
    "read": "datasets.tracks",
    "records": "features.records.table",
    "scan": "datasets.partitioned.scan",
    "summarize": "features.flows.summarize",
    "track_video": "features.video.api",
    "write_tracks": "datasets.export",
    "Trips": "features.trips.result",
    "trips": "features.trips.result",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'gpuflow' has no attribute {name!r}")
    return getattr(import_module(f"gpuflow.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
