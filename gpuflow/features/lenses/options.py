"""The options of fisheye lenses."""

from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.options.declaration import OptionGroup, option


def _parse_fisheye(value: object, flag: str) -> bool:
    if value not in ("auto", "off", True, False):
        raise GpuflowError(f"{flag} must be auto or off, not {value!r}.")
    return value in ("auto", True)


def parse_fill(fill: float, flag: str = "--fill") -> float:
    if not 0 < fill < 1:
        raise GpuflowError(f"{flag} must be a share between 0 and 1, such as {LensOptions.fill}, not {fill}.")
    return fill


class LensOptions(OptionGroup):
    TITLE = "lenses"

    fisheye: bool | None = option(
        None,
        "auto magnifies the dense regions with lenses; or off",
        type=str | None,
        metavar="auto",
        parse=_parse_fisheye,
        control="Fisheye",
    )
    fill: float = option(
        0.8,
        "how much of its lens a region fills",
        unit="share",
        parse=parse_fill,
        control="Fill",
        steered=True,
    )
    lenses: tuple[dict[str, Any], ...] = option((), "each lens", repeated=True, saved_only=True, steered=True)
