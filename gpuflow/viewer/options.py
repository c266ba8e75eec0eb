"""The options of a window in a control room."""

from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import OptionGroup, option

ALL_MONITORS = "all"


def _parse_factor(value: float, flag: str) -> float:
    if not 0.25 <= value <= 100:
        raise GpuflowError(f"{flag} must be from 0.25 to 100, not {value:g}.")
    return value


class StalenessOptions(OptionGroup):
    TITLE = "live feed"

    stale: float = option(
        30.0, "warn after so many seconds without a fix", type=str, metavar="DURATION", parse=parse_duration
    )


class KioskOptions(OptionGroup):
    TITLE = "kiosk"

    kiosk: bool = option(False, "full screen, with a clock and no panel")
    monitor: str | None = option(None, "the kiosk's: 1, 2 ... from the left, or all", metavar="N")
    distance: float | None = option(
        None, "size text and widths for viewers so far away", unit="metres", parse=_parse_factor
    )
    magnify: float | None = option(None, "a factor on text and widths", metavar="FACTOR", parse=_parse_factor)
    rotate: float | None = option(
        None,
        "show each of several saved views for so long",
        type=str,
        metavar="DURATION",
        parse=parse_duration,
    )
    steer: str | None = option(
        None,
        "mqtt://HOST/TOPIC, through which a window steers the tiles and kiosks that are given it too",
        metavar="ADDRESS",
    )

    def check(self) -> None:
        if self.monitor is not None and not self.kiosk:
            raise GpuflowError("--monitor says where a kiosk goes. Add --kiosk.")
        name = self.monitor
        if name is not None and name != ALL_MONITORS and not (name.isdecimal() and int(name)):
            raise GpuflowError(f"--monitor must be a number from 1, or all, not {self.monitor!r}.")
