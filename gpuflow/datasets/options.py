"""The options of work in partitions, and of live feeds."""

from gpuflow.io.options import MORE_SECTION
from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import OptionGroup, option


class ScaleOptions(OptionGroup):
    TITLE = "scale"

    memory: str | float | None = option(
        None,
        "work in parts, and take no more memory than this, such as 4G",
        unit="bytes",
        metavar="SIZE",
        control="Memory",
        section=MORE_SECTION,
        candidates=lambda _: {f"{size}G": f"{size} GB" for size in (2, 4, 8, 16, 32, 64)},
    )
    scheduler: str | None = option(
        None, "work on this Dask cluster; the input may then be URLs", metavar="ADDRESS", from_file=False
    )


class FeedOptions(OptionGroup):
    TITLE = "live feed"

    follow: bool = option(
        False, "go on reading files, folders or - as they grow; mqtt://HOST/TOPIC always does"
    )
    window: float | None = option(
        None, "follow, and keep only the last 15m, say", type=str, metavar="DURATION", parse=parse_duration
    )
    keep: str | None = option(
        None, "keep MQTT messages here, so that they outlast a restart", metavar="FOLDER"
    )
