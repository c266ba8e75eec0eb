"""Gates, which count the tracks that cross a line."""

from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.features.gates.command import COUNT
from gpuflow.features.gates.options import GateOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, given_flags

if TYPE_CHECKING:
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


class GatesFeature(Feature):
    order = 95
    options = (GateOptions,)
    commands = (COUNT,)

    def check(self, options: OptionSet) -> None:
        if given := options[GateOptions].gate:
            from gpuflow.features.gates.reader import check_gates

            check_gates(given)

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        if not scene.shows_tracks:
            if asked := given_flags(options, GateOptions):
                raise GpuflowError(f"{asked[0]} is for a map of flows. For numbers alone, use: gpuflow count")
            return scene
        from gpuflow.features.gates.layer import GateLayer

        return scene.with_layers(GateLayer.of(scene, options[GateOptions]))

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.gates.panel import GatePanel

        return GatePanel()


GATES = GatesFeature()
