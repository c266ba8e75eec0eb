"""The dataset of analysed traffic. Every picture asks for it, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpuflow.datasets.dataset import TableDataset

if TYPE_CHECKING:
    from gpuflow.features.traffic.data import TrafficData


@dataclass(frozen=True, eq=False)
class TrafficDataset(TableDataset):
    """A row for each road and interval, so that the time controls cover the counts as well as the probes."""

    data: "TrafficData"
