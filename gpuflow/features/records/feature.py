"""The table of the selected tracks or trips. It is no part of a picture, so it adds no layer to the Scene."""

from typing import TYPE_CHECKING

from gpuflow.features.records.command import RECORDS_COMMAND
from gpuflow.render.feature import Feature

if TYPE_CHECKING:
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


class RecordsFeature(Feature):
    order = 35
    commands = (RECORDS_COMMAND,)

    def has_panel(self, scene: "Scene") -> bool:
        return scene.shows_tracks

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.records.panel import RecordsPanel

        return RecordsPanel()


RECORDS = RecordsFeature()
