"""Panning, point queries and time filters on 20 million points: python -m benchmarks.explorer"""

from collections.abc import Callable
from functools import partial

import moderngl
import numpy as np
from imgui_bundle import imgui

from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from benchmarks.window import RATIO_HEADER, SIZE, Window, headless_window, ratio_row
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.features.flows.layer import FlowLayer
from gpuflow.features.flows.summarize import summarize_on
from gpuflow.filters.queries import Near, apply_queries
from gpuflow.filters.times import during
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import DAY, TimeFilter
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from gpuflow.render.scene import Scene
from gpuflow.viewer.selection_tool import NEAR_PIXELS

WALKS, ROUNDS, GRID = 100_000, 40, 64
_QUAD = {
    "vertex_shader": """#version 410 core
        out vec2 uv;
        void main() {
            uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);
            gl_Position = vec4(2 * uv - 1, 0, 1);
        }""",
    "fragment_shader": """#version 410 core
        uniform sampler2D image; in vec2 uv; out vec4 colour;
        void main() { colour = texture(image, uv); }""",
}


def panning(window: Window) -> list[tuple[float, float]]:
    gl, io = window.gl, imgui.get_io()
    quad = gl.vertex_array(gl.program(_QUAD["vertex_shader"], _QUAD["fragment_shader"]), [])
    texture = gl.texture(SIZE, 4, np.random.default_rng(0).bytes(4 * SIZE[0] * SIZE[1]))

    def bare_quad() -> None:
        window.screen.use()
        gl.enable_only(moderngl.NOTHING)
        texture.use()
        quad.render(moderngl.TRIANGLE_STRIP, 4)
        gl.finish()

    io.add_mouse_pos_event(1000, 500)
    io.add_mouse_button_event(0, True)
    pairs = []
    for step in range(5 * ROUNDS):
        io.add_mouse_pos_event(1000 + 60 * np.sin(step / 9), 500 + 60 * np.cos(step / 9))
        pairs.append((seconds_for(window.frame), seconds_for(bare_quad)))
    io.add_mouse_button_event(0, False)
    return pairs[10:]


def questions(scene: Scene) -> dict[str, list[tuple[float, float]]]:
    tracks, random, whole = scene.tracks, np.random.default_rng(0), Selection.whole(scene.tracks)
    summarize = partial(summarize_on, tracks, scene.layer(FlowLayer).grid(scene, SIZE), False, CpuBackend())

    def near() -> Selection:
        point = random.integers(tracks.points)
        radius = NEAR_PIXELS / scene.camera(SIZE).scale
        return apply_queries(whole, [Near(complex(tracks.x[point], tracks.y[point]), radius)])

    def period() -> Selection:
        start, stop = sorted(random.integers(0, DAY, 2).tolist())
        return during(whole, TimeFilter((start, stop)))

    def most_hours() -> Selection:
        return during(whole, TimeFilter(hours=frozenset(random.permutation(24)[:20].tolist())))

    def pairs(select: Callable[[], Selection]) -> list[tuple[float, float]]:
        return [
            (seconds_for(lambda: summarize(select())), seconds_for(summarize)) for _ in range(ROUNDS + 1)
        ][1:]

    return {"Point query": pairs(near), "Any period": pairs(period), "20 of the 24 hours": pairs(most_hours)}


def main() -> None:
    tracks = timed_walks(WALKS)
    scene = scene_of(tracks, {"grid": GRID, "backend": "cpu"}, SIZE)
    with headless_window() as window:
        window.app.show(scene, Request(FEATURES, Source(demo="walks")))
        window.settle()
        rows, renderer = (
            [ratio_row("Frame while panning", "textured quad", panning(window))],
            window.gl.info["GL_RENDERER"],
        )
    rows += [
        ratio_row(f"{name}, summarised", "plain summary", pairs) for name, pairs in questions(scene).items()
    ]
    introduction = f"{tracks.points:,} simulated points, grid {GRID}, {SIZE[0]}x{SIZE[1]} on {renderer}."
    write_table("explorer.md", f"{introduction} {machine('numba', 'moderngl')}", RATIO_HEADER, rows)


if __name__ == "__main__":
    main()
