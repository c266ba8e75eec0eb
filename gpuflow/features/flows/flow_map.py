"""A flow summary as it is drawn, with the widths and colours of its bundles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.subset import Subset
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.colour_map import DIFFERENCES, ColourMap, colour_map_of
from gpuflow.features.flows.geometry import WEIGHTS, BundleSegments, mean_segments
from gpuflow.features.flows.options import FlowOptions
from gpuflow.features.flows.scale import FlowScale
from gpuflow.features.flows.summarize import Summary, summary_of
from gpuflow.model.arrays import Floats, sums_by
from gpuflow.model.grid import Grid
from gpuflow.model.summary import PASSES
from gpuflow.render.camera import Camera
from gpuflow.render.content import warped_camera
from gpuflow.render.gl.lines import Lines

Shape = TypeVar("Shape")

MAX_BUNDLES = 4_000_000


class CountTerm(NamedTuple):
    """Some fixes whose counts, times a factor, add to the counts that are shown. A comparison has two."""

    subset: Subset
    passes: Floats
    """Their passes through each bundle of the map."""
    counts: Floats
    """The same for what width shows, which may be tracks."""
    factor: float


@dataclass(frozen=True, eq=False)
class FlowMap:
    """A summary with a width and a colour for each bundle. It is the same object until those change."""

    summary: Summary
    subset: Subset
    segments: BundleSegments
    colours: ColourMap
    weight: str
    terms: tuple[CountTerm, ...]
    shapes: dict[str, Any] = field(default_factory=dict)
    """What each sublayer has made from it, whatever the view."""

    @property
    def anchor(self) -> complex:
        """The place from which positions are uploaded, which keeps them small enough for float32."""
        return complex(*self.summary.grid.box.centre)

    def shape(self, sublayer: str, make: Callable[["FlowMap"], Shape]) -> Shape:
        if sublayer not in self.shapes:
            self.shapes[sublayer] = make(self)
        shape: Shape = self.shapes[sublayer]
        return shape


@dataclass(frozen=True, eq=False)
class LayerData:
    """All that is drawn of one selection. It lies in the units of the warped tracks."""

    subset: Subset
    options: FlowOptions
    is_context: bool
    """Whether it is all that the filters leave, under the tracks that queries picked."""
    is_dimmed: bool
    """Whether its flows are grey: as context, under a highlight, or during the playback."""
    flows: FlowMap | None = None
    scale: FlowScale | None = None
    dots: Lines | None = None
    """They mark tracks that are too short for a stream."""
    trail_colours: ColourMap | None = None
    """The colours of the trails, during the playback."""
    results: Mapping[str, Any] = field(default_factory=dict)
    """What each sublayer's `prepare` returned, by name, from the bottom up."""

    @property
    def has_flows(self) -> bool:
        return self.flows is not None and len(self.flows.summary) > 0

    def camera_for(self, camera: Camera) -> Camera:
        """Returns the camera that shows this data where `camera` shows the tracks."""
        return warped_camera(camera, self.subset.warped)


def summarize_subset(subset: Subset, grid: Grid, directed: bool, backend: str) -> Summary:
    sums, tracks = subset.sums(grid, directed, backend)
    if len(sums.keys) > MAX_BUNDLES:
        raise GpuflowError(
            f"{len(sums.keys):,} bundles are past the limit of {MAX_BUNDLES:,} for a picture. "
            "Use a smaller --grid or --view, or --layer raw."
        )
    return summary_of(sums, grid, subset.warped.tracks.frame, directed, tracks, choose_backend(backend).name)


def map_flows(summary: Summary, subset: Subset, weight: str, colour: str) -> FlowMap:
    colours, segments = colour_map_of(summary, subset, colour), mean_segments(summary, weight)
    shades = colours.shades(colours.totals, len(summary))
    term = CountTerm(
        subset, summary.sums.totals[PASSES].astype(np.float64), segments.counts, subset.tracks_each
    )
    segments = segments._replace(counts=segments.counts * subset.tracks_each, shades=shades)
    return FlowMap(summary, subset, segments, colours, weight, (term,))


def map_differences(
    summary: Summary, both: Subset, each: tuple[Subset, Subset], ratio: float, weight: str, backend: str
) -> FlowMap:
    """Maps the first subset's counts less `ratio` times the second's, on the shapes of both together."""
    gains, terms = np.zeros(len(summary)), []
    for subset, sign in zip(each, (1, -ratio), strict=True):
        sums, _ = subset.sums(summary.grid, summary.directed, backend)
        rows = np.searchsorted(summary.sums.keys, sums.keys)
        passes, counts = (sums_by(rows, sums.totals[at], len(summary)) for at in (PASSES, WEIGHTS[weight]))
        gains += sign * (counts * subset.tracks_each)
        terms.append(CountTerm(subset, passes, counts, sign * subset.tracks_each))
    segments = mean_segments(summary, weight)._replace(counts=np.abs(gains), shades=np.sign(gains))
    return FlowMap(summary, both, segments, DIFFERENCES, weight, tuple(terms))
