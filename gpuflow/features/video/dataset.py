"""The dataset of a tracked video. Every picture asks for it, so it does not import OpenCV."""

from dataclasses import dataclass

from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.model.limits import Limits
from gpuflow.render.scene import LayerState


@dataclass(frozen=True, eq=False)
class VideoDataset(MemoryDataset):
    """Tracks from a video, with the layer that shows that video and holds their edits."""

    layer: LayerState

    def with_limits(self, limits: Limits) -> None:
        """The layer holds the tracks too, and makes them anew at each edit."""
