"""Where and how a window is shown."""

import math
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.render.layout import MIN_OVERLAY_SIZE, pixel_ratio_for
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.request import Request
from gpuflow.viewer.options import KioskOptions, StalenessOptions

KIOSK_MAGNIFICATION = 1.5
DEFAULT_PIXELS_PER_MM = 1.6
"""The density of a 55-inch screen of 1920 pixels, assumed for a monitor that does not tell its size."""
UNIT_MM_PER_METRE = 0.4
"""An overlay unit's size for each metre of distance. Small text is then seen under 18 minutes of arc."""


class DisplayConfig(KioskOptions, StalenessOptions):
    """Where a window is shown, and what it shows."""

    wall: Wall | None = None
    views: tuple[Request, ...] = ()
    """The one view, or those that are shown in turn."""

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)
        if self.is_unattended and not self.views:
            raise GpuflowError(
                "A kiosk or a tile needs something to show. Give files, a feed or saved views."
            )
        if self.rotate is not None and self.steer is not None and self.is_unattended:
            raise GpuflowError("--rotate and --steer both choose the view. Give one of them.")

    @property
    def is_unattended(self) -> bool:
        """Whether it is a kiosk or a tile, which has no panels and takes no input but Q."""
        return self.kiosk or self.wall is not None

    def pixel_ratio(self, size: tuple[int, int], usual: float, pixels_per_mm: float) -> float:
        """Returns the factor on text and widths for a map of `size`. `usual` is the monitor's own."""
        if self.distance is not None:
            ratio = self.distance * UNIT_MM_PER_METRE * pixels_per_mm * (self.magnify or 1)
        elif self.is_unattended:
            ratio = pixel_ratio_for(size) * (self.magnify or (KIOSK_MAGNIFICATION if self.kiosk else 1))
        else:
            ratio = usual * (self.magnify or 1)
        # Any larger, and there would be no space for the legend.
        largest = min(side / least for side, least in zip(size, MIN_OVERLAY_SIZE, strict=True))
        return min(ratio, max(usual, math.floor(100 * largest) / 100))
