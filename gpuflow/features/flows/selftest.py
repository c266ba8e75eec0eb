"""Checks that this OpenGL draws flows correctly, and that CUDA can read its buffers."""

from contextlib import closing

import moderngl
import numpy as np

from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.selftest import cases
from gpuflow.features.flows.style import Style
from gpuflow.model.tracks import Tracks
from gpuflow.render.gl.track_buffers import TrackBuffers
from gpuflow.render.outputs.picture import read_picture
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene

SIDE, RADIUS = 200, 80


def draws_a_circle(gl: moderngl.Context, tessellate: bool) -> bool:
    """Whether a track round a circle comes out as that circle, unbroken, with nothing else."""
    turn = RADIUS * np.exp(1j * np.linspace(0, 4 * np.pi, 1000))
    style, view = (
        Style(layers=("curves",), arrows=False, bare=True),
        (-SIDE / 2, -SIDE / 2, SIDE / 2, SIDE / 2),
    )
    scene = Scene.of(
        Tracks.from_arrays(turn.real, turn.imag), style, (SIDE, SIDE), grid=13, view=view, backend="cpu"
    )
    target = gl.framebuffer(gl.texture((SIDE, SIDE), 4))
    with closing(Renderer(gl, tessellate)) as renderer:
        renderer.draw(scene, target)
    rows, columns = np.nonzero(read_picture(target).pixels.max(axis=2) > 128)
    ink = (columns + 1j * rows) - (SIDE - 1) / 2 * (1 + 1j)
    degrees_inked = len(np.unique(np.floor(np.angle(ink, deg=True)) % 360))
    return degrees_inked == 360 and bool(np.all(np.abs(np.abs(ink) - RADIUS) < 4))


def summarises_from_gl_buffers(gl: moderngl.Context, backend: CudaBackend) -> tuple[bool, bool]:
    """Whether CUDA read the buffers in place, and whether its result was right either way."""
    _, tracks, grid = next(cases(20_000))
    stop_sharing = backend.share_buffers(tracks, TrackBuffers(gl, tracks).position_names)
    try:
        right = backend.sum_flows(tracks, grid, False).same_as(CpuBackend().sum_flows(tracks, grid, False))
        return backend.resident(tracks).is_shared, right
    finally:
        stop_sharing()
