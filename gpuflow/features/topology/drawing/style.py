"""How a diagram is shown at one moment, and in what colours."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.features.topology.maps.graph import NO_NODE
from gpuflow.model.arrays import Floats, Ints
from gpuflow.render.colours import CLASSES, class_colour, mixed, palette_colours
from gpuflow.render.themes import THEMES, Colour

MAX_NAMED_TRACKS = len(CLASSES)
"""So many can be told apart by colour, and are named in the legend."""


@dataclass(frozen=True)
class DiagramStyle:
    theme: str = "dark"
    pixel_ratio: float = 1.0
    seconds: float | None = None
    """Where the time slider is, from the diagram's first time."""
    picked: frozenset[int] = frozenset()
    """Tracks. If there are any, the others are muted."""
    hovered: int | None = None
    """A track."""
    marked: frozenset[int] = frozenset()
    """Nodes."""
    enlarged: int = NO_NODE
    meetings: bool = False
    width: float = 1.0
    arrows: bool = True

    def emphasis(self, tracks: Ints) -> Ints:
        """1 for tracks that stand out, -1 for muted ones, and otherwise 0."""
        stands_out = np.isin(tracks, list(self.picked)) | (tracks == self.hovered)
        return np.where(stands_out, 1, -1 if self.picked else 0)


@dataclass(frozen=True)
class DiagramColours:
    background: Colour
    text: Colour
    floor: Colour
    furniture: Colour
    solid: Colour
    wall: Colour
    crowd: Colour
    accent: Colour


@cache
def diagram_colours(theme: str) -> DiagramColours:
    colours = THEMES[theme]

    shades = (mixed(colours.background, colours.context, share) for share in (0.15, 0.3, 0.42, 0.95, 0.62))
    floor, furniture, solid, wall, crowd = shades
    return DiagramColours(
        colours.background, colours.text, floor, furniture, solid, wall, crowd, colours.accent
    )


def track_colours(analysis: VisitAnalysis, theme: str) -> Floats:
    """A colour each for a few tracks. Among many, those that start near each other get like hues."""
    count, stays = len(analysis.tracks), analysis.stays
    if count <= MAX_NAMED_TRACKS:
        return np.array([class_colour(track, theme) for track in range(count)])
    tracks, first = np.unique(stays.track, return_index=True)
    region = stays.region[first]
    centres = np.nan_to_num(analysis.plan.centres[region])
    turns = np.zeros(count)
    turns[tracks[np.lexsort((region, np.angle(centres - centres.mean())))]] = np.arange(len(tracks)) / len(
        tracks
    )
    hues = palette_colours("direction", theme)[(turns * 255).astype(np.int64)]
    return np.asarray(
        hues ** np.array([1, 0.6, 1.5])[np.arange(count) % 3, None]
    )  # neighbours differ in shade
