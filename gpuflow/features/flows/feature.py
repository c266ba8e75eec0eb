"""Flow maps: bundles of tracks on a grid. They are the map unless another feature has supplied one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from gpuflow.features.flows.command import BENCH, SUMMARIZE
from gpuflow.features.flows.options import FlowOptions, GridOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, Loaded
from gpuflow.render.options import FRAMING_BOXES, AnalysisOptions, ViewOptions

if TYPE_CHECKING:
    import moderngl

    from gpuflow.datasets.dataset import Dataset
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel

WALL_GRID = 96
"""Tiles may hold different fixes for a while, so their grid is not chosen to suit the fixes."""
_BYTES_PER_BUNDLE = 1000


def _city(_: OptionSet) -> Loaded:
    from gpuflow.demos.city.scene import simulate_city

    return Loaded.of(simulate_city())


def _plaza(_: OptionSet) -> Loaded:
    from gpuflow.demos.plaza import simulate_plaza

    return Loaded.of(simulate_plaza())


def _logs(_: OptionSet) -> Loaded:
    from gpuflow.demos.city.logs import simulate_logs

    return Loaded.of(simulate_logs())


class FlowsFeature(Feature):
    order = 40
    options = (GridOptions, FlowOptions)
    commands = (SUMMARIZE, BENCH)
    demos: ClassVar = {"city": _city, "plaza": _plaza, "logs": _logs}

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.flows.layer import FlowLayer

        return scene.with_layers(FlowLayer.of(scene, options))

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.flows.panel import FlowPanel

        return FlowPanel()

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """A grid that is asked for is laid over a saved view, in place of the saved grid."""
        asked, bounds = options[GridOptions], options[AnalysisOptions].bounds
        saved = options[ViewOptions].framing
        if saved is None or (asked.is_automatic and bounds is None):
            return options
        boxes = dict.fromkeys(FRAMING_BOXES, saved["view"])
        return options.updated(framing=boxes | {"bounded": False})

    def tile_defaults(self, options: OptionSet) -> OptionSet:
        return options.with_defaults(grid=WALL_GRID) if options[GridOptions].cell is None else options

    def memory(self, options: OptionSet) -> int:
        from gpuflow.features.flows.flow_map import MAX_BUNDLES
        from gpuflow.model.grid import parse_grid_size

        asked = options[GridOptions]
        cells = parse_grid_size(asked.grid or 1)
        return _BYTES_PER_BUNDLE * min(5 * cells[0] * cells[-1] * (2 if asked.directed else 1), MAX_BUNDLES)

    def self_test(self, gl: "moderngl.Context") -> Iterator[tuple[str, bool]]:
        from gpuflow.features.flows.selftest import run_checks

        return run_checks(gl)


FLOWS = FlowsFeature()
