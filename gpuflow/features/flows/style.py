"""How a picture looks."""

from collections.abc import Collection
from dataclasses import dataclass

from gpuflow.errors import GpuflowError
from gpuflow.features.flows.segments import WEIGHTS
from gpuflow.render.colours import PALETTES, THEMES

FLOW_LAYERS = ("quantized", "bundles", "curves")
LAYERS = ("raw", *FLOW_LAYERS, "routes")
"""From the bottom up."""
DEFAULT_LAYERS = ("raw", "curves")
WIDEST = 10.0
COUNT, DIRECTION, SPEED = COLOURS = ("count", "direction", "speed")
COLUMN = "column:"
"""Comes before a column's name in `Style.colour`."""


def _require_one_of(flag: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise GpuflowError(f"--{flag} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True)
class Style:
    layers: tuple[str, ...] = DEFAULT_LAYERS
    weight: str = "tracks"
    """The count that width shows."""
    width: float = 1.0
    """A factor on the widths of flows."""
    arrows: bool = True
    palette: str = "ember"
    theme: str = "dark"
    bare: bool = False
    """No legend and no text."""
    colour: str = COUNT
    """One of COLOURS, or COLUMN and a name."""

    def __post_init__(self) -> None:
        for layer in self.layers:
            _require_one_of("layer", layer, LAYERS)
        _require_one_of("weight", self.weight, WEIGHTS)
        _require_one_of("palette", self.palette, PALETTES)
        _require_one_of("theme", self.theme, THEMES)
        if not 0 < self.width <= WIDEST:
            raise GpuflowError(f"--width is a factor above 0 and up to {WIDEST:g}, not {self.width}.")

    @property
    def flow_layers(self) -> tuple[str, ...]:
        return tuple(layer for layer in FLOW_LAYERS if layer in self.layers)

    @property
    def shows_flows(self) -> bool:
        return any(layer != "raw" for layer in self.layers)
