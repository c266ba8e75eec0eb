"""The dataset of a log of rooms. Every picture asks for it, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpuflow.datasets.dataset import TableDataset

if TYPE_CHECKING:
    from gpuflow.features.topology.analysis import VisitAnalysis


@dataclass(frozen=True, eq=False)
class RoomLogDataset(TableDataset):
    """Readings of who was in which room, with the visits that follow from them."""

    analysis: "VisitAnalysis"
