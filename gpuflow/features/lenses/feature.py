"""Automatic fisheye lenses, which magnify the dense regions of a map."""

from typing import TYPE_CHECKING, ClassVar

from gpuflow.features.lenses.command import LENSES_COMMAND
from gpuflow.features.lenses.options import LensOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, Loaded
from gpuflow.render.options import ViewOptions

if TYPE_CHECKING:
    from gpuflow.datasets.dataset import Dataset
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


def _journey(options: OptionSet) -> Loaded:
    from gpuflow.features.lenses.demo import simulate_journey

    return Loaded.of(simulate_journey(), fisheye="auto" if options[ViewOptions].framing is None else None)


class LensesFeature(Feature):
    order = 90
    options = (LensOptions,)
    commands = (LENSES_COMMAND,)
    demos: ClassVar = {"journey": _journey}

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.lenses.layer import with_lenses

        return with_lenses(scene, options[LensOptions])

    def panel(self, scene: "Scene") -> "FeaturePanel | None":
        from gpuflow.features.lenses.panel import LensPanel

        return LensPanel() if scene.shows_tracks else None

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """A saved framing does not fit once its lenses are replaced."""
        return options if options[LensOptions].fisheye is None else options.updated(framing=None)

    def frames_by_data(self, options: OptionSet) -> bool:
        return bool(options[LensOptions].fisheye)


LENSES = LensesFeature()
