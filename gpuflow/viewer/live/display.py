"""Where and how a window is shown."""

import math
from dataclasses import dataclass

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.errors import GpuflowError
from gpuflow.render.layout import MIN_OVERLAY_SIZE, pixel_ratio_for
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.request import Request

ALL_MONITORS = "all"
KIOSK_MAGNIFICATION = 1.5
DEFAULT_PIXELS_PER_MM = 1.6
"""A 55-inch screen of 1920 pixels. It is assumed for a monitor that does not tell its size."""
UNIT_MM_PER_METRE = 0.4
"""Of viewing distance. The smallest text, 13 units high, is then seen under 18 minutes of arc."""


@dataclass(frozen=True)
class DisplayConfig:
    kiosk: bool = False
    monitor: str | None = None
    distance: float | None = None
    magnify: float | None = None
    wall: Wall | None = None
    steer: MqttAddress | None = None
    stale: float | None = None
    """Seconds."""
    views: tuple[Request, ...] = ()
    """Shown in turn, or the one that is shown."""
    rotate: float | None = None
    """Seconds."""

    def __post_init__(self) -> None:
        if self.monitor is not None and not self.kiosk:
            raise GpuflowError("--monitor says where a kiosk goes. Add --kiosk.")
        if self.monitor not in (None, ALL_MONITORS) and not (
            str(self.monitor).isdecimal() and int(str(self.monitor))
        ):
            raise GpuflowError(f"--monitor must be a number from 1, or all, not {self.monitor!r}.")
        for flag, value in (("--distance", self.distance), ("--magnify", self.magnify)):
            if value is not None and not 0.25 <= value <= 100:
                raise GpuflowError(f"{flag} must be from 0.25 to 100, not {value:g}.")
        if self.is_unattended and not self.views:
            raise GpuflowError(
                "A kiosk or a tile needs something to show. Give files, a feed or saved views."
            )
        if self.rotate is not None and self.steer is not None and self.is_unattended:
            raise GpuflowError("--rotate and --steer both choose the view. Give one of them.")

    @property
    def is_unattended(self) -> bool:
        """Then it has no panels, and takes no input but Q."""
        return self.kiosk or self.wall is not None

    def pixel_ratio(self, size: tuple[int, int], usual: float, pixels_per_mm: float) -> float:
        """For a map of `size`, on a monitor whose own ratio is `usual`."""
        if self.distance is not None:
            ratio = self.distance * UNIT_MM_PER_METRE * pixels_per_mm * (self.magnify or 1)
        elif self.is_unattended:
            ratio = pixel_ratio_for(size) * (self.magnify or (KIOSK_MAGNIFICATION if self.kiosk else 1))
        else:
            ratio = usual * (self.magnify or 1)
        # Any larger, and there would be no room for the legend.
        largest = min(side / least for side, least in zip(size, MIN_OVERLAY_SIZE, strict=True))
        return min(ratio, max(usual, math.floor(100 * largest) / 100))
