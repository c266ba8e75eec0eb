"""Stops and flows between zones, over a map of flows."""

from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.features.trips.command import TRIPS
from gpuflow.features.trips.options import TripMapOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature

if TYPE_CHECKING:
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


class TripsFeature(Feature):
    order = 45
    options = (TripMapOptions,)
    commands = (TRIPS,)

    def check(self, options: OptionSet) -> None:
        asked = options[TripMapOptions]
        if asked.od is None and asked.od_field is not None:
            raise GpuflowError("--od-field names the zones of --od, and there are none.")
        if asked.od is not None:
            from gpuflow.io.plans.options import PlanOptions

            PlanOptions(asked.od).checked_paths()

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        asked = options[TripMapOptions]
        if not scene.shows_tracks:
            if asked.stops or asked.od is not None:
                flag = "--stops" if asked.stops else "--od"
                raise GpuflowError(f"{flag} is for a map of flows, and this is another kind of map.")
            return scene
        from gpuflow.features.trips.layer import TripLayer

        return scene.with_layers(TripLayer.of(scene, asked))

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.trips.panel import TripPanel

        return TripPanel()


TRIP_MAPS = TripsFeature()
