"""The options of flow maps."""

from collections.abc import Sequence

from gpuflow.options.declaration import OptionGroup, option
from gpuflow.render.themes import PALETTES

SUBLAYER_HINTS = {
    "gaps": "Faint dashes where the signal was lost",
    "raw": "The tracks as they are, shaded by how many pass",
    "quantized": "Paths snapped to the grid's vertices",
    "bundles": "The mean segment of each bundle",
    "curves": "Bundles joined by smooth curves",
    "streams": "Long curves that gather the bundles around them",
    "routes": "Show the main routes",
}
"""What `--layer` takes, with the tooltips of the window. Each has a class in `sublayers/`."""
WEIGHT_CHOICES = ("auto", "tracks", "passes")
COUNT, DIRECTION, SPEED = COLOURS = ("count", "direction", "speed")
COLUMN = "column:"
"""Comes before a column's name in a layer's `colour`."""


class GridOptions(OptionGroup):
    TITLE = "summary"

    grid: int | str | tuple[int, int] | None = option(
        None, "N square cells along the longer side, or NxM rectangles", metavar="N", control="Grid"
    )
    cell: float | None = option(None, "a cell's side, in metres or planar units", metavar="SIZE")
    directed: bool = option(False, "keep the two directions apart", control="Directed", steered=True)

    @property
    def is_automatic(self) -> bool:
        return self.grid is None and self.cell is None

    def check(self) -> None:
        from gpuflow.model.grid import parse_grid_size

        if self.grid is not None:
            parse_grid_size(self.grid)


class FlowOptions(OptionGroup):
    TITLE = "flows"

    layer: tuple[str, ...] = option(
        ("raw", "streams"),
        "what to draw",
        type=str | Sequence[str],
        choices=SUBLAYER_HINTS,
        repeated=True,
        control="Look",
        steered=True,
    )
    weight: str = option(
        "auto",
        "what width counts; auto takes passes for streams, and else tracks",
        choices=WEIGHT_CHOICES,
        control="Weight",
        steered=True,
    )
    colour: str = option(
        COUNT, "what colour shows: count, direction, speed, or a column", control="Colour", steered=True
    )
    palette: str = option(
        "ember",
        "the colours of counts; the last stresses rare flows",
        choices=PALETTES,
        control="Palette",
        steered=True,
    )

    @property
    def has_streams(self) -> bool:
        return "streams" in self.layer

    @property
    def counted(self) -> str:
        """What width shows: `tracks` or `passes`."""
        if self.weight != "auto":
            return self.weight
        return "passes" if self.has_streams else "tracks"
