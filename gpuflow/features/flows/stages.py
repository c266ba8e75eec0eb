"""The slow stages between picked fixes and a picture. The Preparer remembers their results."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.merge import merge_sums
from gpuflow.compute.density import DOT_PIXELS, UNITS_PER_PASS, density_image
from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.subset import Subset
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.arrows import Arrows, place_arrows
from gpuflow.features.flows.colour_map import ColourMap, ColourMode, colour_map_of
from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.features.flows.segments import WEIGHTS, mean_segments
from gpuflow.features.flows.summarize import Summary, summary_of
from gpuflow.model.arrays import Counters, Floats
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.render.camera import Camera
from gpuflow.render.content import Density
from gpuflow.render.gl.track_buffers import step_kinds

MAX_BUNDLES = 4_000_000
MAX_DENSITY_SIDE = 8192
DRAFT_DENSITY_SIDE = 1000
ARROW_SPACING_PIXELS = 52
LIGHTEST_ARROW_SHARE = 0.05
"""Of the heaviest count. Lighter flows get no arrows."""


def _part_sums(grid: Grid, directed: bool, backend: str, _: WarpedTracks, shown: Selection) -> Sums:
    return choose_backend(backend).sum_flows(shown.tracks, grid, directed, cull_to_box(shown, grid.reach))


def _sums(picked: Subset, grid: Grid, directed: bool, backend: str) -> Sums:
    return merge_sums(picked.map(partial(_part_sums, grid, directed, backend)))


def summary(picked: Subset, grid: Grid, directed: bool, backend: str) -> Summary:
    sums = _sums(picked, grid, directed, backend)
    if len(sums.keys) > MAX_BUNDLES:
        raise GpuflowError(
            f"{len(sums.keys):,} bundles are past the limit of {MAX_BUNDLES:,} for a picture. "
            "Use a smaller --grid or --view, or --layer raw."
        )
    tracks = len(picked.selection) if picked.parts is None else picked.counts[0]
    return summary_of(sums, grid, picked.warped.tracks.frame, directed, tracks, choose_backend(backend).name)


def flows(summary: Summary, picked: Subset, weight: str, colour: str) -> FlowMap:
    colouring, segments = colour_map_of(summary, picked, colour), mean_segments(summary, weight)
    segments = segments._replace(counts=segments.counts * picked.tracks_each)
    if colouring.shades is not None:
        segments = segments._replace(shades=colouring.shades)
    return FlowMap(summary, picked, segments, colouring)


def differences(
    summary: Summary, both: Subset, each: tuple[Subset, Subset], ratio: float, weight: str, backend: str
) -> FlowMap:
    """The shapes are those of both together. The second's counts are scaled by `ratio`."""

    def counts_of(picked: Subset) -> Floats:
        sums = _sums(picked, summary.grid, summary.directed, backend)
        rows = np.searchsorted(summary.sums.keys, sums.keys)
        return np.asarray(np.bincount(rows, sums.totals[WEIGHTS[weight]], len(summary)) * picked.tracks_each)

    gains = counts_of(each[0]) - ratio * counts_of(each[1])
    segments = mean_segments(summary, weight)._replace(counts=np.abs(gains), shades=np.sign(gains))
    return FlowMap(
        summary, both, segments, ColourMap(ColourMode.DIFFERENCE, "difference", shades=np.sign(gains))
    )


def top_count(flows: FlowMap, camera: Camera) -> int:
    return int(np.ceil(flows.segments.counts[flows.segments.may_touch(camera.visible)].max(initial=1)))


def arrows(flows: FlowMap, layer: str, camera: Camera, pixel_ratio: float, top_count: int) -> Arrows:
    grid, spacing = flows.summary.grid, ARROW_SPACING_PIXELS * pixel_ratio / camera.scale
    return place_arrows(
        flows.shape(layer).segments.within(camera.visible.grown(2 * spacing)),
        spacing,
        cell=min(grid.cell_width, grid.cell_height),
        lightest=LIGHTEST_ARROW_SHARE * top_count,
        directed=flows.summary.directed,
    )


def _part_density(camera: Camera, _: WarpedTracks, shown: Selection) -> Counters:
    nearby = cull_to_box(shown, camera.visible.grown(2 / camera.scale))
    return density_image(nearby, camera.visible, camera.width, camera.height)


def density(picked: Subset, camera: Camera, pixel_ratio: float, on_cpu: bool) -> Density:
    largest = DRAFT_DENSITY_SIDE if picked.is_draft else MAX_DENSITY_SIDE
    shrink = -(-max(camera.width, camera.height) // largest)
    camera = Camera.fitting(camera.visible, -(-camera.width // shrink), -(-camera.height // shrink))
    made = Density(camera, max(1.0, pixel_ratio / shrink), passes_each=picked.tracks_each / shrink)
    if not on_cpu:
        return replace(made, step_kinds=step_kinds(picked.shown, DOT_PIXELS / camera.scale))
    total = reduce(partial(np.add, dtype=np.uint64), picked.map(partial(_part_density, camera)))
    made.image = np.multiply(total, 1 / UNITS_PER_PASS, dtype=np.float32)
    made.measure(made.image)
    return made
