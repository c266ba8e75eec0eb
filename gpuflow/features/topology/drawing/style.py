"""How a diagram is shown at one moment, and in what colours."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.model.arrays import Floats, Ints
from gpuflow.render.colours import CLASSES, class_colour, mixed, palette_colours
from gpuflow.render.themes import THEMES, Colour

MAX_NAMED_TRACKS = len(CLASSES)
"""This many tracks can be told apart by colour, and are named in the legend."""


class DiagramColours(NamedTuple):
    background: Colour
    text: Colour
    accent: Colour
    floor: Colour
    furniture: Colour
    solid: Colour
    wall: Colour
    crowd: Colour


@dataclass(frozen=True, eq=False)
class DiagramStyle:
    """The colours, the time and the highlights with which one frame of a diagram is drawn."""

    theme: str
    track_colours: Floats
    pixel_ratio: float
    seconds: float | None
    """The position of the time slider, from the diagram's first time."""
    picked: frozenset[int]
    """The picked tracks. If there are any, the others are muted."""
    hovered_track: int | None
    marked_nodes: frozenset[int]
    magnified_node: int
    meetings: bool
    width: float
    arrows: bool

    @cached_property
    def colours(self) -> DiagramColours:
        theme = THEMES[self.theme]
        shades = (mixed(theme.background, theme.context, share) for share in (0.15, 0.3, 0.42, 0.95, 0.62))
        return DiagramColours(theme.background, theme.text, theme.accent, *shades)

    def emphasis(self, tracks: Ints) -> Ints:
        """Returns 1 for tracks that stand out, -1 for muted ones, and otherwise 0."""
        stands_out = np.isin(tracks, list(self.picked)) | (tracks == self.hovered_track)
        return np.where(stands_out, 1, -1 if self.picked else 0)


def track_colours(analysis: VisitAnalysis, theme: str) -> Floats:
    """Returns each track's colour. Among many tracks, those that start near each other get like hues."""
    count, stays = len(analysis.tracks), analysis.stays
    if count <= MAX_NAMED_TRACKS:
        return np.array([class_colour(track, theme) for track in range(count)])
    tracks, first = np.unique(stays.track, return_index=True)
    region = stays.region[first]
    centres = np.nan_to_num(analysis.plan.centres[region])
    turns, by_bearing = np.zeros(count), np.lexsort((region, np.angle(centres - centres.mean())))
    turns[tracks[by_bearing]] = np.arange(len(tracks)) / len(tracks)
    hues = palette_colours("direction", theme)[(turns * 255).astype(np.int64)]
    gammas = np.array([1, 0.6, 1.5])[np.arange(count) % 3, None]  # Neighbours differ in shade.
    return np.asarray(hues**gammas)
