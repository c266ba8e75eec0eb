"""Checks that this OpenGL draws flows correctly, and that CUDA can read its buffers."""

from collections.abc import Iterator
from contextlib import closing

import moderngl
import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.selftest import cases
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.features.flows.layer import FlowLayer
from gpuflow.features.flows.options import FlowOptions
from gpuflow.model.box import Box
from gpuflow.model.tracks import Tracks
from gpuflow.options.declaration import OptionSet
from gpuflow.render.gl.resources import TrackBuffers
from gpuflow.render.options import StyleOptions
from gpuflow.render.outputs.picture import read_picture
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene

SIDE, RADIUS = 200, 80


def run_checks(gl: moderngl.Context) -> Iterator[tuple[str, bool]]:
    yield "instanced curves", draws_a_circle(gl, tessellate=False)
    yield "tessellated curves", draws_a_circle(gl, tessellate=True)
    if isinstance(backend := choose_backend("auto"), CudaBackend):
        shared, right = summarises_from_gl_buffers(gl, backend)
        yield "CUDA reads OpenGL's buffers " + ("in place" if shared else "through a copy"), right


def draws_a_circle(gl: moderngl.Context, tessellate: bool) -> bool:
    """Whether a track round a circle comes out as that circle, unbroken, with nothing else."""
    turn = RADIUS * np.exp(1j * np.linspace(0, 4 * np.pi, 1000))
    layer = FlowLayer(FlowOptions(layer=("curves",)))
    dataset = MemoryDataset(Tracks.from_arrays(turn.real, turn.imag))
    scene = Scene(dataset, StyleOptions(arrows=False, bare=True), "cpu", layers=(layer,))
    view = scene.frame.box_to_fixed(Box(0, 0, 0, 0).grown(SIDE / 2), "The view")
    scene = scene.framed((SIDE, SIDE), view, view, OptionSet({"grid": 13}))
    target = gl.framebuffer(gl.texture((SIDE, SIDE), 4))
    with closing(Renderer(gl, tessellate)) as renderer:
        renderer.draw(scene, target)
    rows, columns = np.nonzero(read_picture(target).pixels.max(axis=2) > 128)
    drawn = (columns + 1j * rows) - (SIDE - 1) / 2 * (1 + 1j)
    degrees_drawn = len(np.unique(np.floor(np.angle(drawn, deg=True)) % 360))
    return degrees_drawn == 360 and bool(np.all(np.abs(np.abs(drawn) - RADIUS) < 4))


def summarises_from_gl_buffers(gl: moderngl.Context, backend: CudaBackend) -> tuple[bool, bool]:
    """Whether CUDA read the buffers in place, and whether its result was right either way."""
    _, tracks, grid = next(cases(20_000))
    stop_sharing = backend.share_buffers(tracks, TrackBuffers(gl, tracks).position_names)
    try:
        right = backend.sum_flows(tracks, grid, False).same_as(CpuBackend().sum_flows(tracks, grid, False))
        return backend.resident(tracks).is_shared, right
    finally:
        stop_sharing()
